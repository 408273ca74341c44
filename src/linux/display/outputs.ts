import type { Sysfs } from '../system/sysfs.js';

const DRM = '/sys/class/drm';

export interface Output {
  /** As the kernel and Wayland compositors have it, such as `HDMI-A-1`. */
  readonly name: string;
  readonly isOff: boolean;
}

/**
 * The connectors that have a display on them. None of these files makes the kernel probe. The composite
 * output cannot tell, so it counts if it is in use, or is among those that `wereInUse`.
 */
export function listOutputs(sysfs: Sysfs, wereInUse: readonly Output[] = []): Output[] {
  return sysfs.list(DRM).flatMap((entry) => {
    const name = /^card\d+-(.+)/.exec(entry)?.[1];
    const read = (attribute: string): string => sysfs.text(`${DRM}/${entry}/${attribute}`) ?? '';
    // A writeback connector renders to memory, and reads as connected and on.
    if (!name || name.startsWith('Writeback-')) return [];
    const status = read('status');
    if (status !== 'connected' && status !== 'unknown') return [];
    const enabled = read('enabled');
    if (status === 'unknown' && enabled !== 'enabled' && !wereInUse.some((one) => one.name === name))
      return [];
    return [{ name, isOff: enabled === 'disabled' || /^(Off|Standby|Suspend)$/.test(read('dpms')) }];
  });
}
