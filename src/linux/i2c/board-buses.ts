// What a board's own buses are for, and how a Raspberry Pi is told to enable them.
import {
  describeNode,
  hasPath,
  readNodeCell,
  readNodeStrings,
  resolveReference,
} from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';

export type BusRole = 'header' | 'display' | 'hdmi';

export const roleNames: Readonly<Record<BusRole, string>> = {
  header: "the header's pins 3 and 5",
  display: 'a display or camera connector',
  hdmi: 'HDMI',
};

/** An HDMI port names the bus on which it asks the monitor for its modes. */
function isHdmiBus(sysfs: Sysfs, node: string): boolean {
  const phandle = readNodeCell(sysfs, node, 'phandle');
  return ['hdmi', 'hdmi0', 'hdmi1'].some((label) => {
    const port = resolveReference(sysfs, { label });
    return port !== undefined && phandle !== undefined && readNodeCell(sysfs, port, 'ddc') === phandle;
  });
}

export function roleOf(sysfs: Sysfs, node: string | undefined): BusRole | undefined {
  if (node === undefined) return undefined;
  if (isHdmiBus(sysfs, node)) return 'hdmi';
  const is = (label: string): boolean => resolveReference(sysfs, { label }) === node;
  if (is('i2c_arm')) return 'header';
  return ['i2c_csi_dsi', 'i2c_csi_dsi0', 'i2c_csi_dsi1'].some(is) ? 'display' : undefined;
}

/** The line of config.txt that enables a bus, if there is one for it alone. */
export function lineThatEnables(sysfs: Sysfs, node: string): string | undefined {
  const { labels } = describeNode(sysfs, node);
  if (labels.includes('i2c_arm') || labels.includes('i2c1')) return 'dtparam=i2c_arm=on';
  const parameter = ['i2c_vc', 'i2c_csi_dsi0', 'i2c_csi_dsi1'].find(
    (name) => labels.includes(name) && hasPath(sysfs, `/__overrides__/${name}`),
  );
  if (parameter) return `dtparam=${parameter}=on`;
  // Before the Pi 5, this and i2c_vc are the two channels of one mux.
  if (labels.includes('i2c_csi_dsi')) return 'dtparam=i2c_vc=on';

  const soc = readNodeStrings(sysfs, '', 'compatible').at(-1);
  const overlays = soc === 'brcm,bcm2711' ? /^i2c[3-6]$/ : soc === 'brcm,bcm2712' ? /^i2c[23]$/ : undefined;
  const overlay = labels.find((label) => overlays?.test(label));
  return overlay && `dtoverlay=${overlay}`;
}
