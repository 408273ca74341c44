import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspectOverlayContents } from '../../src/config/overlay.js';
import { applyPiOverlay, compile, DeviceTree } from '../../src/devicetree/index.js';
import { parsePanel } from '../../src/index.js';
import { judgeKernel } from '../../src/setup/check/kernels.js';
import { findBrokenParameters } from '../../src/setup/check/parameters.js';
import { parseAddress, parseChip, parseLine, parseName, parseSize } from '../../src/setup/init/answers.js';
import { planChip } from '../../src/setup/init/compose.js';
import { writeOverlaySource } from '../../src/setup/init/overlay-source.js';
import { scratch, touchlay } from '../support/cli.js';
import { bundled, everyChip, play } from '../support/panels.js';
import { answering, SimulatedPi } from './simulated-pi.js';

async function init(pi: SimulatedPi, given = {}, answers = {}) {
  const ui = answering(answers);
  const plan = await pi.finish(planChip({ ...pi, ui }, { interrupt: 17, ...given }));
  const source = writeOverlaySource(plan);
  return { plan, source, panel: parsePanel(source), asked: ui.asked, warnings: ui.warnings };
}

test.each([
  ['ft5406', 'generic', 'edt,edt-ft5406', 0x38],
  ['ft5406', 'm06', 'edt,edt-ft5406', 0x38],
  ['ft5406 chip=ft6236', undefined, 'focaltech,ft6236', 0x38],
  ['ft5406 chip=ft5726', undefined, 'evervision,ev-ft5726', 0x38],
  ['gt911', undefined, 'goodix,gt911', 0x5d],
  ['gt911 addr=0x14', '9271', 'goodix,gt9271', 0x14],
  ['cst816s', undefined, 'hynitron,cst816s', 0x15],
])(
  '%s (%s) is identified with nothing but register addresses',
  async (wiring, variant, compatible, address) => {
    const pi = new SimulatedPi(wiring, { chip: { variant } });
    const { panel, asked } = await init(pi);
    expect(panel).toMatchObject({
      compatible,
      address,
      interrupt: { line: { offset: 17 }, bias: 'pull-up' },
    });
    expect(asked.map(({ flag }) => flag)).not.toContain('--chip');
    expect(Math.max(...pi.writes.map(({ length }) => length))).toBe(wiring.startsWith('gt') ? 2 : 1);
  },
);

test.each([
  ['tsc2007', 'ti,tsc2007', []],
  ['st1232', 'sitronix,st1633', []],
  ['ili251x', 'ilitek,ili251x', []],
  ['tiny-usb-touch addr=0x2b', 'touchlay,register-map', ['0x2b']],
])('%s cannot be identified, so it is asked for and gets no write', async (wiring, chip, addresses) => {
  const pi = new SimulatedPi(wiring);
  const { panel, asked } = await init(pi, {}, { '--chip': chip, '--address': '0x2b' });
  expect([panel.compatible, panel.address, pi.writes]).toEqual([chip, bundled(wiring).address, []]);
  expect(asked.find(({ flag }) => flag === '--address')?.choices ?? []).toEqual(addresses);
});

test.each(everyChip.filter(({ command }) => !/whole|inv|swap|descriptor/.test(command)))(
  'the overlay for $name is clean, and gives the events that the bundled one does',
  async ({ command, variant }) => {
    const wanted = bundled(command);
    const { x, y } = wanted.touch;
    const { source, panel } = await init(new SimulatedPi(command, { chip: { variant } }), {
      chip: wanted.compatible,
      address: wanted.address,
      interrupt: wanted.interrupt ? 27 : 'none',
      reset: command.includes('reset') ? 6 : 'none',
      size: x.size ? { x: x.size, y: y.size } : 'unknown',
    });
    const report = inspectOverlayContents(source, 'panel.dts');
    expect([report.diagnostics, findBrokenParameters(report, [])]).toEqual([[], []]);
    expect(panel.interrupt).toEqual(wanted.interrupt);
    if (wanted.interrupt) expect(panel.pins).toEqual(wanted.pins);

    const steps = '100 touch 0:100,120,3000\n120 touch 0:101,120,3000\n150 touch\n200 end';
    const { lines } = play(panel, steps, { chip: { variant } });
    expect(lines).toEqual(play(wanted, steps, { chip: { variant } }).lines);
    expect(lines.length).toBeGreaterThan(1);
  },
);

test('the overlay follows the hubs to the port in use, and merges with the nodes that the board has', async () => {
  const pi = new SimulatedPi('gt911', {}, false);
  const usb = '/scb/pcie@7d500000/pci@0,0/usb@0,0';
  pi.machine.node(pi.machine.usbDevice('1-1', '0424:9514', '480'), `${usb}/usb1@1`);
  pi.machine.usbDevice('1-1.4', '05e3:0610', '480');
  pi.machine.usbAdapter(3, '1-1.4.12');
  const { source, panel } = await init(pi);
  expect(panel.bus).toEqual({
    kind: 'usb',
    ids: [{ vendor: 0x403, product: 0xc631 }],
    ports: [1, 4, 12],
    controller: { path: usb },
  });
  expect(judgeKernel('mainline', inspectOverlayContents(source, 'a').node, panel).accepted).toBe(true);

  const board =
    '/dts-v1/; / { gpio: gpio {}; scb { pcie@7d500000 { pci@0,0 { usb@0,0 { usb1@1 { eth@1 {}; }; }; }; }; }; };';
  const tree = (text) => DeviceTree.parse(compile(text, { symbols: true }).blob);
  const merged = applyPiOverlay(tree(board), tree(source));
  const [parent] = merged.getNode('/usb-i2c-1-1-4-12').readCells('i2c-parent');
  expect(merged.findByPhandle(parent).path).toBe(`${usb}/usb1@1/hub@4/device@c/interface@0`);
});

test('with no USB adapter it asks before it probes a native bus, and aims at its label', async () => {
  const pi = new SimulatedPi('gt911', {}, false);
  pi.machine.node(pi.machine.adapter(1, '/sys/devices/platform/i2c'), '/soc/i2c@7e804000', 'i2c1');
  pi.machine.adapter(20, '/sys/devices/platform/hdmi');
  await expect(init(pi)).rejects.toThrow('unanswered: --bus');
  expect(pi.hardware.adapter.transfers).toBe(0);

  const { panel, asked } = await init(pi, {}, { '--bus': '/dev/i2c-1' });
  expect([asked[0].choices, panel.bus]).toEqual([
    ['/dev/i2c-1', '/dev/i2c-20'],
    { kind: 'node', node: { label: 'i2c1' } },
  ]);
});

test('a chip that is held in reset is let out before the scan', async () => {
  const pi = new SimulatedPi('ft5406 reset=6');
  pi.hardware.chip.driveReset(0);
  await expect(init(pi)).rejects.toMatchObject({
    code: 'chip-silent',
    hint: expect.stringContaining('--reset'),
  });
  expect((await init(pi, { reset: 6 })).panel.pins['reset-gpios']).toMatchObject({
    line: { offset: 6 },
    activeLow: true,
  });
});

test.each([
  [/no line 60; its lines are 0 to 53/, { interrupt: 60 }],
  [/both the interrupt and the reset/, { reset: 17 }],
  [/has no reset pin/, { chip: 'ti,tsc2007', reset: 6, address: 0x38 }],
  [/nothing answers at 0x40/, { address: 0x40 }],
  [/kernel driver owns address 0x38/, {}, (b) => b.hardware.adapter.ownedAddresses.add(0x38)],
  [
    /service touchlay@default.service is using/,
    {},
    (b) => b.process(99999998, 'node', 'touchlay@default.service', ['/dev/i2c-3']),
  ],
  [/SDA is stuck low/, {}, (b) => Object.assign(b.hardware.adapter, { transfer: () => new Uint8Array(1) })],
])('it refuses with %s', async (message, given, cause?) => {
  const pi = new SimulatedPi('ft5406');
  cause?.(pi);
  await expect(init(pi, given)).rejects.toThrow(message);
  expect(pi.hardware.adapter.openDescriptors).toBe(0);
});

test("a device's name stays text", async () => {
  const { plan } = await init(new SimulatedPi('ft5406'));
  const unit = fc.constantFrom(...'"\\/*;{}<>&#$\' é屏?', '*/', '\\n', '__FILE__', '/include/ "x"');
  fc.assert(
    fc.property(fc.string({ unit, minLength: 1, maxLength: 6 }), (name) => {
      expect(parsePanel(writeOverlaySource({ ...plan, name: parseName(name) })).touch.deviceName).toBe(name);
    }),
  );
});

test('answers are read as people write them', () => {
  expect(['27', 'GPIO27', 'bcm 27', 'None'].map(parseLine)).toEqual([27, 27, 27, 'none']);
  expect(['0x5D', '5d', '38'].map(parseAddress)).toEqual([0x5d, 0x5d, 0x38]);
  expect(['800x480', '800 × 480'].map(parseSize)).toEqual([
    { x: 800, y: 480 },
    { x: 800, y: 480 },
  ]);
  expect(['GT911', 'ft5406', 'ti,tsc2007'].map(parseChip)).toEqual([
    'goodix,gt911',
    'edt,edt-ft5406',
    'ti,tsc2007',
  ]);
  expect(() => parseChip('tsc207')).toThrow('Did you mean tsc2007?');
  expect(() => parseAddress('0xba')).toThrow('7-bit');
  expect(() => parseName('two\nlines')).toThrow('one line');
});

test('it never overwrites unasked, and says so before it looks at any hardware', () => {
  const cwd = scratch({ 'panel.dts': 'mine' });
  const { status, stderr } = touchlay(['init', '--bus', '999999'], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringMatching(/panel.dts exists already\n.*--force/)]);
  expect(touchlay(['init', '--bus', '999999', '--force'], { cwd }).stderr).toContain('no I2C bus 999999');
  expect(readFileSync(join(cwd, 'panel.dts'), 'utf8')).toBe('mine');
});
