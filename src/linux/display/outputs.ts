import type { Sysfs } from '../system/sysfs.js';

const DRM = '/sys/class/drm';

export interface Output {
  /** As the kernel and Wayland compositors have it, such as `HDMI-A-1`. */
  readonly name: string;
  readonly isOff: boolean;
}

/** The connectors that have a display on them. None of these files makes the kernel probe. */
export function listOutputs(sysfs: Sysfs): Output[] {
  return sysfs.list(DRM).flatMap((entry) => {
    const name = /^card\d+-(.+)/.exec(entry)?.[1];
    if (!name || sysfs.text(`${DRM}/${entry}/status`) !== 'connected') return [];
    return [{ name, isOff: /^(Off|Standby|Suspend)$/.test(sysfs.text(`${DRM}/${entry}/dpms`) ?? '') }];
  });
}
