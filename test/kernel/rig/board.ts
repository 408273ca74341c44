// The guest's device tree: QEMU's own, with the two labels that overlays for a Raspberry Pi expect.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyPiOverlay, DeviceTree } from '../../../src/devicetree/index.js';
import { cached, runTool } from './host.js';
import { boardArguments, emulator } from './qemu.js';

/** With no USB 3 ports ahead of them, USB 2 ports have the same number in the tree and in sysfs. */
export const usbController = ['-device', 'qemu-xhci,addr=2,p2=15,p3=0'];

const additions = `
/ {
  /delete-node/ gpio-keys;

  gpio: pl061@9030000 {
    interrupt-controller;
    #interrupt-cells = <2>;
    /* Without this, a driver whose node names a Pi pin group would wait forever for a pin controller. */
    pinctrl-use-default;
  };

  pcie@10000000 {
    usb: usb@2,0 {
      reg = <0x1000 0 0 0 0>;
    };
  };
};`;

export async function boardTree(): Promise<Uint8Array> {
  const folder = await cached('board', [boardArguments, additions], async (cwd) => {
    await runTool(emulator, [...boardArguments, '-machine', 'dumpdtb=virt.dtb'], { cwd });
    const source = await runTool('dtc', ['-q', '-O', 'dts', 'virt.dtb'], { cwd });
    await runTool('dtc', ['-q', '-@', '-o', 'board.dtb', '-'], { cwd, input: source + additions });
  });
  return readFileSync(join(folder, 'board.dtb'));
}

export function withOverlay(tree: Uint8Array, overlay: Uint8Array): Uint8Array {
  return applyPiOverlay(DeviceTree.parse(tree), DeviceTree.parse(overlay)).toBlob();
}

/** The board with several bundled overlays at once. They name their nodes alike, so the muxes become mux1, mux2, ... */
export async function boardWithMuxes(overlays: readonly Uint8Array[]): Promise<Uint8Array> {
  let tree = DeviceTree.parse(await boardTree());
  for (const [index, overlay] of overlays.entries()) {
    tree = applyPiOverlay(tree, DeviceTree.parse(overlay));
    tree.getNode('/usb-i2c').rename(`mux${index + 1}`);
    tree
      .getByLabel('gpio')
      .getChild('touch-pins')
      .rename(`pins${index + 1}`);
  }
  return tree.toBlob();
}
