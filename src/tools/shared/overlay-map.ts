import { existsSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { DeviceTree } from '../../devicetree/fdt/tree.js';
import { readTree } from './tool.js';

const platforms: Readonly<Record<string, readonly string[]>> = {
  bcm2712: ['bcm2712'],
  bcm2711: ['bcm2711'],
  bcm2835: ['bcm2708', 'bcm2709', 'bcm2710', 'bcm2835', 'bcm2836', 'bcm2837'],
};

export type MappedOverlay =
  | { readonly path: string; readonly parameters: readonly string[]; readonly warning?: string }
  | { readonly refusal: string };

function platformOf(base: DeviceTree): string | undefined {
  for (const compatible of base.root.readStrings('compatible') ?? []) {
    const chip = compatible.slice(compatible.indexOf(',') + 1);
    const platform = Object.keys(platforms).find((name) => platforms[name]?.includes(chip));
    if (platform) return platform;
  }
  return undefined;
}

/** Follows the overlay_map.dtb beside an overlay, which names its variant for each family of Pi. */
export function mapOverlay(path: string, base: DeviceTree): MappedOverlay {
  const { dir, name } = parse(path);
  const mapPath = join(dir, 'overlay_map.dtb');
  const platform = existsSync(mapPath) ? platformOf(base) : undefined;
  const entry = platform && readTree(mapPath).root.findChild(name);
  const variant = entry ? entry.readStrings(platform) : [];
  const renamed = entry && !variant ? entry.readString('renamed') : undefined;

  if (entry && !variant && !renamed) {
    const advice = entry.readString('deprecated');
    const fault = advice ? `is deprecated: ${advice}` : `is not supported on the '${platform}' platform`;
    return { refusal: `overlay '${name}' ${fault}` };
  }
  const replacement = variant?.[0] || renamed;
  if (!replacement) {
    const usual = join(dir, `${name}.dtbo`);
    return { path: existsSync(path) || !existsSync(usual) ? path : usual, parameters: [] };
  }
  const [newName, ...parameters] = replacement.split(',');
  const warning = renamed && `overlay '${name}' has been renamed '${renamed}'`;
  return { path: join(dir, `${newName}.dtbo`), parameters, warning };
}
