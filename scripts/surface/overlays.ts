// What overlays and desktops rely on: compatibles, properties, parameters and the input devices' names.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type * as DeviceTrees from '../../src/devicetree/index.js';
import type * as Library from '../../src/index.js';
import type { Binding } from '../../src/panel/binding.js';

/** The firmwares that give a chip another name. */
const variants: Record<string, string[]> = { ft5406: ['m06', 'm09', 'm12', 'evervision'] };

function* listProperties(
  owner: string,
  { properties, children = {} }: Pick<Binding, 'properties' | 'children'>,
): Generator<string> {
  for (const [name, { type }] of Object.entries(properties)) yield `property ${owner} ${name}: ${type}`;
  for (const [name, child] of Object.entries(children)) {
    // Numbered nodes are all alike, so the first stands for the rest.
    if (/-(?!1$)\d+$/.test(name)) yield `node ${owner}/${name}`;
    else yield* listProperties(`${owner}/${name}`, child);
  }
}

export async function listOverlays(root: string): Promise<string[]> {
  const built = (path: string) => import(join(root, 'dist', path));
  const { bundledOverlays, drivers, loadPanel, replay }: typeof Library = await built('index.js');
  const { compile, DeviceTree }: typeof DeviceTrees = await built('devicetree/index.js');

  const entries = [
    ...listProperties('*', { properties: (await built('panel/binding.js')).commonProperties }),
  ];
  // The described chips share the binding of the register map.
  const registerMap = drivers.find(({ overlay }) => overlay === 'tiny-usb-touch')!;
  for (const driver of drivers) {
    const isDescribed = driver !== registerMap && driver.children === registerMap.children;
    const own = Object.entries(driver.properties).filter(([name]) => !(name in registerMap.properties));
    entries.push(
      ...driver.compatibles.map((name) => `compatible ${name}`),
      ...listProperties(driver.overlay, isDescribed ? { properties: Object.fromEntries(own) } : driver),
    );
  }
  for (const overlay of bundledOverlays()) {
    const fileName = join(root, 'overlays', `${overlay}.dts`);
    const tree = DeviceTree.parse(compile(readFileSync(fileName), { fileName, symbols: true }).blob);
    for (const { name, value } of tree.findNode('/__overrides__')?.properties ?? []) {
      const choices =
        Buffer.from(value)
          .toString('latin1')
          .match(/(?<=[{,])[\w-]+(?==')/g) ?? [];
      entries.push(
        ...['', ...choices.map((one) => `=${one}`)].map((one) => `parameter ${overlay} ${name}${one}`),
      );
    }
    for (const variant of [undefined, ...(variants[overlay] ?? [])]) {
      const { device } = replay(loadPanel(fileName), { variant, steps: [] });
      if (device) entries.push(`device ${[overlay, variant].join(' ').trim()}: ${device.name}`);
    }
  }
  for (const [name, status] of Object.entries((await built('errors.js')).ExitStatus))
    entries.push(`status ${name}: ${status}`);
  return entries;
}
