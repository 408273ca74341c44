import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inspectOverlay } from '../../src/config/overlay.js';
import { applyPiOverlay, compile, DeviceTree } from '../../src/devicetree/index.js';
import { bundledOverlays, parsePanel } from '../../src/index.js';
import { writeOverlaySource } from '../../src/setup/init/overlay-source.js';
import { projectRoot, scratch } from '../support/cli.js';
import { linuxIncludePaths, raspberryPiTrees } from './linux-source.js';

const sourceOf = (name: string) => join(projectRoot, `overlays/${name}.dts`);
const compileFile = (fileName: string) =>
  compile(readFileSync(fileName), { fileName, symbols: true, includePaths: linuxIncludePaths() }).blob;

test.each(bundledOverlays())("%s has the same bytes as with Debian's dtc -@", (name) => {
  const reference = execFileSync('dtc', ['-q', '-@', '-O', 'dtb', sourceOf(name)]);
  expect(Buffer.from(compileFile(sourceOf(name))).equals(reference)).toBe(true);
});

const boards = raspberryPiTrees().map((file) => ({ name: file.split('/arch/')[1], blob: compileFile(file) }));
const hasLabels = ({ blob }) => ['gpio', 'usb'].every((label) => DeviceTree.parse(blob).findByLabel(label));

test('only the Pi 5 lacks &gpio and &usb, since Linux 6.12 does not describe its RP1', () => {
  expect(boards.length).toBeGreaterThan(20);
  expect(boards.filter((board) => !hasLabels(board)).map(({ name }) => basename(name))).toEqual([
    'bcm2712-rpi-5-b.dts',
  ]);
});

describe.each(boards.filter(hasLabels))('on $name', ({ blob }) => {
  const base = DeviceTree.parse(blob);
  const gpioLine = { controller: { path: base.getByLabel('gpio').path }, offset: 27 };

  test("every bundled overlay applies with Debian's fdtoverlay", () => {
    const folder = scratch({ base: blob });
    for (const name of bundledOverlays()) {
      writeFileSync(join(folder, 'overlay'), compileFile(sourceOf(name)));
      execFileSync('fdtoverlay', ['-i', 'base', '-o', 'merged', 'overlay'], { cwd: folder });
      const panel = parsePanel(readFileSync(join(folder, 'merged')));
      const wiring = { bus: { kind: 'usb' }, interrupt: { line: gpioLine, bias: 'pull-up' } };
      expect(panel, name).toMatchObject(name === 'evdev' ? { evdev: {} } : wiring);
    }
  });

  test('the parameters move it behind a hub, or onto a native bus', () => {
    const merged = (...parameters) => applyPiOverlay(base, inspectOverlay('ft5406', parameters).tree);
    expect(parsePanel(merged('hub-port=3', 'port=4').toBlob()).bus).toMatchObject({
      kind: 'usb',
      ports: [3, 4],
    });

    const { path } = base.getByLabel('i2c1');
    const native = merged(`i2c-path=${path}`, 'reset=17');
    expect(parsePanel(native.toBlob())).toMatchObject({
      bus: { node: { path } },
      pins: { 'reset-gpios': { line: { ...gpioLine, offset: 17 }, activeLow: true } },
    });
    expect([native.getNode(path).readString('status'), native.findNode('/usb-i2c')]).toEqual([
      'okay',
      undefined,
    ]);
  });
});

test.each([
  ['bcm2837-rpi-zero-2-w', '', '/soc/usb@7e980000/device@1'],
  ['bcm2837-rpi-3-b', 'usb-path=/soc/usb/usb1,port=2', '/soc/usb@7e980000/usb1@1/device@2'],
  [
    'bcm2711-rpi-4-b',
    'usb-path=/scb/pcie/pci/usb,hub-port=1,port=3',
    '/scb/pcie@7d500000/pci@0,0/usb@0,0/hub@1/device@3',
  ],
])("on %s, the manual's parameters put the adapter in its place", (board, parameters, path) => {
  const base = DeviceTree.parse(boards.find(({ name }) => name.endsWith(`/${board}.dts`)).blob);
  const merged = applyPiOverlay(base, inspectOverlay('ft5406', parameters.split(',').filter(Boolean)).tree);
  expect(merged.getByPhandle(merged.getNode('/usb-i2c').readU32('i2c-parent')).parent.path).toBe(path);
});

test.each(['goodix,gt911', 'edt,edt-ft5406', 'touchlay,register-map'])(
  "what init writes for %s on a Pi 4 needs only Debian's dtc and fdtoverlay",
  (chip) => {
    const [hub, id] = [
      { vendor: 0x2109, product: 0x3431 },
      { vendor: 0x0403, product: 0xc631 },
    ];
    const controller = { path: '/scb/pcie@7d500000/pci@0,0/usb@0,0', labels: [] };
    const route = {
      controller,
      hops: [
        { reg: 1, id: hub },
        { reg: 3, id },
      ],
    };
    const wiring = { address: 0x38, interrupt: 17, reset: 4, size: 'unknown', name: 'Our "left" panel' };
    const source = writeOverlaySource({ adapter: { usb: { id, port: '1-1.3' } }, route, chip, ...wiring });
    const cwd = scratch({ base: boards.find(({ name }) => name.endsWith('/bcm2711-rpi-4-b.dts')).blob });

    execFileSync('dtc', ['-q', '-@', '-O', 'dtb', '-o', 'overlay', '-'], { cwd, input: source });
    expect(readFileSync(join(cwd, 'overlay')).equals(compile(source, { symbols: true }).blob)).toBe(true);
    execFileSync('fdtoverlay', ['-i', 'base', '-o', 'merged', 'overlay'], { cwd });
    expect(parsePanel(readFileSync(join(cwd, 'merged')))).toMatchObject({
      compatible: chip,
      bus: { ports: [1, 3] },
    });
  },
);
