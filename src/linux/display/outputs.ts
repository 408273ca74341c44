import type { Sysfs } from '../system/sysfs.js';

const DRM = '/sys/class/drm';

export interface Connector {
  /** Such as `card1`. */
  readonly card: string;
  readonly name: string;
  /** Empty for an attribute that cannot be read. */
  read(attribute: string): string;
}

/** Without the writeback connectors, which render to memory and read as connected and on. */
export function listConnectors(sysfs: Sysfs): Connector[] {
  return sysfs.list(DRM).flatMap((entry) => {
    const [, card, name] = /^(card\d+)-(?!Writeback-)(.+)/.exec(entry) ?? [];
    const read = (attribute: string): string => sysfs.text(`${DRM}/${entry}/${attribute}`) ?? '';
    return card && name ? { card, name, read } : [];
  });
}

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
  return listConnectors(sysfs).flatMap(({ name, read }) => {
    const status = read('status');
    if (status !== 'connected' && status !== 'unknown') return [];
    const enabled = read('enabled');
    if (status === 'unknown' && enabled !== 'enabled' && !wereInUse.some((one) => one.name === name))
      return [];
    return [{ name, isOff: enabled === 'disabled' || /^(Off|Standby|Suspend)$/.test(read('dpms')) }];
  });
}
