// init and doctor with a Raspberry Pi's tree as the live one. What they print is held against that tree.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inspectOverlay, inspectOverlayContents } from '../../src/config/overlay.js';
import { DeviceTree } from '../../src/devicetree/index.js';
import { parsePanel } from '../../src/index.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { planChip } from '../../src/setup/init/compose.js';
import { writeOverlaySource } from '../../src/setup/init/overlay-source.js';
import { failureOf } from '../linux/machine.js';
import {
  configured,
  hasPiData,
  isEnabled,
  officialBoard,
  officialBoards,
  officialOverlayFile,
  plugAdapter,
  plugBus,
  smallBoard,
  treeOf,
} from '../linux/pi.js';
import { projectRoot } from '../support/cli.js';
import { answering, SimulatedPi, touching } from './simulated-pi.js';

async function init(pi: SimulatedPi, given = {}, answers = {}) {
  const ui = answering(answers);
  const plan = await pi.finish(planChip({ ...pi, ui }, { interrupt: 17, ...given }));
  return { source: writeOverlaySource(plan), ...ui };
}

/** Gives the steps that did not pass. */
async function doctor(pi: SimulatedPi, report, ui = pi.ui) {
  const results = await pi.finish(diagnose({ ...pi, ui }, () => report));
  return results.filter(({ status }) => status === 'fail' || status === 'warn');
}

const overlay = (command: string, bus?) =>
  inspectOverlay(command.split(' ')[0], command.split(' ').slice(1), { bus });
const bus = (number: number) => ({ kind: 'number', number });
const configLineIn = (advice: string) => /\bdt(param|overlay)=\S+/.exec(advice)?.[0];
const refusal = (work: Promise<unknown>) =>
  work.then(
    () => expect.unreachable(),
    (error) => error,
  );

/** Notes each line that is requested. */
function watchLines({ hardware }: SimulatedPi) {
  const requested = [];
  const openLine = hardware.openLine.bind(hardware);
  hardware.openLine = (location, mode) => requested.push(location.offset) && openLine(location, mode);
  return requested;
}

/** For each board: the stock config.txt, a USB port and its controller, and who has lines 28 to 40. */
const wifi = { 36: 'Wi-Fi', 38: 'Wi-Fi', 32: 'Bluetooth', 31: 'Bluetooth' };
const pi3 = { stock: ['dtoverlay=vc4-kms-v3d'], usb: '/soc/usb@7e980000', users: wifi, hdmi: 2 };
const pi4 = {
  stock: ['dtoverlay=vc4-kms-v3d-pi4'],
  users: { ...wifi, 28: 'Ethernet', 29: 'Ethernet' },
  hdmi: 20,
};
const vl805 = { usb: '/scb/pcie@7d500000/pci@0,0/usb@0,0', port: '1-1.3', place: 'hub@1/device@3' };
const pi5 = {
  stock: ['dtoverlay=vc4-kms-v3d-pi5'],
  users: { 32: 'Ethernet' },
  port: '3-1',
  place: 'device@1',
};
const rp1 = '/axi/pcie@1000120000/rp1';
const facts = {
  small: {
    stock: [],
    usb: '/soc/usb@300000',
    port: '3-1',
    place: 'device@1',
    users: { 36: 'Wi-Fi' },
    hdmi: 20,
  },
  'bcm2710-rpi-zero-2-w': { ...pi3, port: '1-1', place: 'device@1' },
  'bcm2710-rpi-3-b': { ...pi3, port: '1-1.2', place: 'usb1@1/device@2' },
  'bcm2710-rpi-3-b-plus': { ...pi3, port: '1-1.1.2', place: 'usb-port@1/usb-port@1/device@2' },
  'bcm2711-rpi-4-b': { ...pi4, ...vl805 },
  'bcm2711-rpi-400': { ...pi4, ...vl805 },
  'bcm2711-rpi-cm4': { ...pi4, usb: '/scb/xhci@7e9c0000', port: '1-1.3', place: 'hub@1/device@3' },
  'bcm2712-rpi-5-b': { ...pi5, usb: `${rp1}/usb@300000` },
  'bcm2712-rpi-cm5-cm5io': { ...pi5, usb: `${rp1}/usb@200000` },
};

test.skipIf(!hasPiData)("every one of Raspberry Pi's trees is tried", () => {
  expect(Object.keys(facts).slice(1).sort()).toEqual([...officialBoards].sort());
});

describe.each(Object.keys(facts))('on the board %s', (name) => {
  const { stock, usb, port, place, users, hdmi } = facts[name];
  const run = test.skipIf(name !== 'small' && !hasPiData);
  const board = (...lines: string[]) =>
    configured(name === 'small' ? smallBoard() : officialBoard(name), [...stock, ...lines]);
  const chipsIn = (tree: DeviceTree) => tree.allCompatible('edt,edt-ft5406').filter(isEnabled);

  run('as it comes, nothing is probed, and the advice for each bus enables that bus', async () => {
    const tree = board();
    const pi = new SimulatedPi('ft5406', {}, tree);
    const errors = [await refusal(init(pi)), await refusal(init(pi, { bus: bus(1) }))];
    const [step] = await doctor(pi, overlay('ft5406 i2c1'));
    const lines = [...errors.map(({ hint }) => hint), step.cure].map(configLineIn);
    expect([step.step, ...lines]).toEqual(['adapter', ...Array(3).fill('dtparam=i2c_arm=on')]);
    expect(pi.hardware.adapter.transfers).toBe(0);

    for (const label of ['i2c1', 'i2c0', 'i2c_csi_dsi', 'i2c_csi_dsi0'].filter((one) =>
      tree.findByLabel(one),
    )) {
      const [{ cure }] = await doctor(pi, overlay('ft5406', { kind: 'node', node: { label } }));
      expect([label, isEnabled(tree.getByLabel(label))]).toEqual([label, false]);
      expect([label, isEnabled(board(configLineIn(cure)).getByLabel(label))]).toEqual([label, true]);
    }
  });

  run(
    "on the header's bus, init's overlay lands there, and the board's own lines are left alone",
    async () => {
      const tree = board('dtparam=i2c_arm=on');
      const pi = new SimulatedPi('ft5406 interrupt=17', {}, tree);
      const { source, asked, warnings } = await init(pi, {}, { '--bus': '/dev/i2c-1' });
      expect([asked[0].choices, warnings]).toEqual([['/dev/i2c-1'], []]);
      const merged = configured(board(), ['dtoverlay=panel'], { panel: treeOf(source) });
      expect(chipsIn(merged).map(({ parent }) => parent.path)).toEqual([tree.getByLabel('i2c_arm').path]);
      expect(
        await doctor(pi, inspectOverlayContents(source, 'panel.dts', ['sizex=800', 'sizey=480'])),
      ).toEqual([]);

      const requested = watchLines(pi);
      for (const [line, user] of Object.entries({ ...users, 3: "panel's own bus" })) {
        const says = expect.stringContaining(user);
        expect(await refusal(init(pi, { bus: bus(1), reset: Number(line) }))).toMatchObject({
          message: says,
        });
        expect(await doctor(pi, overlay(`ft5406 i2c1 reset=${line}`))).toMatchObject([
          { step: 'lines', status: 'fail', detail: says },
        ]);
        if (line === '3') continue;
        const open = () =>
          pi.machine.hardware.openLine({ controller: { label: 'gpio' }, offset: Number(line) }, {});
        expect(failureOf(open).message).toEqual(says);
      }
      expect(requested).toEqual([]);
    },
  );

  run("on a USB adapter, init's overlay hangs the chip on that very port", async () => {
    const tree = board();
    const pi = new SimulatedPi('ft5406 interrupt=17', {}, tree);
    plugAdapter(pi.machine, tree.getNode(usb), 30, port);
    const { source, warnings } = await init(pi, { size: { x: 800, y: 480 } });
    const merged = configured(tree, ['dtoverlay=panel'], { panel: treeOf(source) });
    const buses = chipsIn(merged).map(
      ({ parent }) => merged.getByPhandle(parent.parent.readU32('i2c-parent')).path,
    );
    expect([buses, warnings]).toEqual([[`${usb}/${place}/interface@0`], []]);
    expect(await doctor(pi, inspectOverlayContents(source, 'panel.dts'))).toEqual([]);

    const other = tree
      .getNode(usb)
      .parent.children.find(({ name, path }) => /^usb@[23]00000/.test(name) && path !== usb);
    if (other) plugAdapter(pi.machine, other, 31, '1-1');
    expect(pi.inspector.findAdapter(parsePanel(source).bus).number).toBe(30);

    const monitorBus = hdmi ?? 13;
    if (!hdmi) plugBus(pi.machine, monitorBus, tree.getByLabel('ddc0').path);
    expect(await doctor(pi, overlay('ft5406 interrupt=17', bus(monitorBus)))).toMatchObject([
      { step: 'adapter', status: 'warn', detail: expect.stringContaining('HDMI') },
    ]);
  });
});

describe.skipIf(!hasPiData)("with Raspberry Pi's files", () => {
  test("each overlay that is named for a bus exists for that board, by the firmware's map", async () => {
    const map = DeviceTree.parse(readFileSync(join(dirname(officialOverlayFile('')), 'overlay_map.dtb')));
    for (const [name, numbers] of [
      ['bcm2711-rpi-4-b', [3, 4, 5, 6]],
      ['bcm2712-rpi-5-b', [2, 3]],
    ]) {
      const { inspector } = new SimulatedPi('ft5406', {}, officialBoard(name));
      for (const number of numbers) {
        const line = configLineIn(failureOf(() => inspector.findAdapter(bus(number))).hint);
        expect([line, map.getNode(`/i2c${number}`).hasProperty(name.slice(0, 7))]).toEqual([
          `dtoverlay=i2c${number}`,
          true,
        ]);
      }
    }
  });

  test("the manual's parameters put the adapter under a USB controller of each board", () => {
    const manual = readFileSync(join(projectRoot, 'docs/reference/kernel-driver.md'), 'utf8');
    const rows = [...manual.matchAll(/^\| (.+?) +\| `(usb-path=.*?)`/gm)];
    const boards = {
      '3 B': 'bcm2710-rpi-3-b',
      '3 B+': 'bcm2710-rpi-3-b-plus',
      '4 B, 400': 'bcm2711-rpi-4-b',
      CM4: 'bcm2711-rpi-cm4',
      '5, CM5': 'bcm2712-rpi-5-b',
    };
    expect([...new Set(rows.map(([, title]) => title))]).toEqual(Object.keys(boards));
    for (const [, title, parameters] of rows) {
      const line = `dtoverlay=ft5406,${parameters.replace('=N', '=2')}`;
      const merged = configured(officialBoard(boards[title]), [line], { ft5406: overlay('ft5406').tree });
      const { path } = merged.getByPhandle(merged.getNode('/usb-i2c').readU32('i2c-parent'));
      const { usb, place } = facts[boards[title]];
      expect(path.replace('200000', '300000')).toBe(`${usb}/${place.replace(/\d$/, '2')}/interface@0`);
    }
  });

  test("the manual's recipe for the 7-inch display frees the chip, keeps the picture, and finds the reset line", async () => {
    const manual = readFileSync(join(projectRoot, 'docs/reference/raspberry-pi.md'), 'utf8');
    const [line] = /^dtoverlay=vc4-kms-dsi-7inch,\S+/m.exec(manual);
    const tree = configured(officialBoard('bcm2711-rpi-4-b'), ['dtoverlay=vc4-kms-v3d-pi4', line]);
    const stateOf = (compatible: string) => tree.allCompatible(compatible).map(isEnabled);
    expect([stateOf('edt,edt-ft5506'), stateOf('raspberrypi,7inch-dsi')]).toEqual([[false], [true]]);

    const { machine, inspector } = new SimulatedPi('ft5406', {}, tree);
    machine.node(
      machine.gpioChip(2, '7inch-touchscreen-p'),
      `${tree.getByLabel('i2c_csi_dsi').path}/reg_display@45`,
    );
    const { panel } = inspectOverlay(officialOverlayFile('vc4-kms-dsi-7inch'));
    expect(inspector.findAdapter(panel.bus).number).toBe(10);
    expect(inspector.findGpioChip(panel.pins['reset-gpios'].line.controller).name).toBe('gpiochip2');
  });
});

describe('the header', () => {
  const withBus = (more = '', ...lines: string[]) =>
    new SimulatedPi(
      'ft5406 interrupt=17',
      {},
      configured(smallBoard(more), ['dtparam=i2c_arm=on', ...lines]),
    );
  const computeModule = '/ { compatible = "raspberrypi,3-compute-module", "brcm,bcm2711"; };';

  test("a pin's number that no device has is refused, except on a Compute Module", async () => {
    expect(await refusal(init(withBus(), { bus: bus(1), interrupt: 40 }))).toMatchObject({
      exitStatus: 2,
      hint: expect.stringContaining('Header pin 40 is GPIO 21'),
    });
    const warningsFor = async (interrupt) =>
      (await init(withBus(computeModule), { bus: bus(1), interrupt })).warnings;
    expect([await warningsFor(40), await warningsFor(44)]).toEqual([
      [expect.stringContaining('GPIO 21')],
      [],
    ]);
  });

  test('a typed answer is vetted as a flag is, and may be a pin', async () => {
    const typing = (answer) =>
      init(withBus(), { bus: bus(1), interrupt: undefined }, { '--interrupt': answer });
    expect((await refusal(typing('36'))).message).toContain('Wi-Fi');
    expect((await typing('pin 36')).said).toContain('INT:  GPIO 16, which is pin 36 of the header');
    expect((await refusal(typing('pin6'))).message).toBe('Pin 6 of the header is ground.');
  });

  test("a GPIO that another device has gets a warning, with the pin's GPIO", async () => {
    const pi = withBus('', 'dtparam=spi=on');
    const advice = /SPI bus.*header pin 11 is GPIO 17/s;
    expect((await init(pi, { bus: bus(1), interrupt: 11 })).warnings).toEqual([
      expect.stringMatching(advice),
    ]);
    const [{ step, status, detail, cure }] = await doctor(pi, overlay('ft5406 i2c1 interrupt=11'));
    expect([step, status, detail + cure]).toEqual(['lines', 'warn', expect.stringMatching(advice)]);
  });

  test("a silent interrupt line may have been given by its pin's number", async () => {
    const pi = new SimulatedPi('ft5406 interrupt=11', {}, configured(smallBoard(), ['dtparam=i2c_arm=on']));
    pi.hardware.wire.stick(1, 1e9);
    const announce = () => pi.after(300, () => pi.hardware.chip.touch([{ id: 0, x: 1, y: 2 }]));
    expect(await doctor(pi, overlay('ft5406 i2c1 interrupt=11'), touching(2000, announce))).toMatchObject([
      { step: 'interrupt', cure: expect.stringContaining('header pin 11 is GPIO 17') },
    ]);
  });

  test('beside another bus, the disabled one is offered, and HDMI is not', async () => {
    const pi = new SimulatedPi('ft5406', {}, smallBoard('&i2c3 { status = "okay"; };'));
    expect((await init(pi, {}, { '--bus': '/dev/i2c-3' })).asked[0].choices).toEqual([
      '/dev/i2c-3',
      '/dev/i2c-1',
    ]);
    expect((await refusal(init(pi, {}, { '--bus': '/dev/i2c-1' }))).hint).toContain('dtparam=i2c_arm=on');
  });

  test("HDMI is probed only when it is named, and its silence is not blamed on the panel's wiring", async () => {
    const pi = new SimulatedPi('ft5406 addr=0x50', {}, smallBoard());
    expect(await refusal(init(pi, { bus: bus(20) }))).toMatchObject({
      message: expect.stringContaining('HDMI'),
      hint: expect.stringContaining('bus 1'),
    });
  });
});

describe('other adapters', () => {
  function withBridge(id: string, between: string) {
    const pi = new SimulatedPi('ft5406', {}, false);
    pi.machine.adapter(3, `${pi.machine.usbDevice('1-1', id, '12')}/1-1:1.0/${between}`, 'bridge');
    return pi;
  }

  test.each([
    ['04d8:00dd', '0003:04D8:00DD.0001'],
    ['a257:2013', 'dln2-i2c.1.auto'],
  ])("%s is taken, with a word that the kernel's driver may not get there", async (id, between) => {
    const { warnings } = await init(withBridge(id, between));
    expect(warnings).toEqual([expect.stringContaining("the kernel's driver probably cannot")]);
  });

  test("a webcam's bus is passed over", async () => {
    const pi = new SimulatedPi('ft5406');
    pi.machine.usbAdapter(2, '1-2', 'eb1a:2860');
    expect((await init(pi)).said[0]).toContain('/dev/i2c-3');
  });
});

test('doctor does not advise a modprobe that would fail', async () => {
  const pi = new SimulatedPi('ft5406 interrupt=17', {}, configured(smallBoard(), ['dtparam=i2c_arm=on']));
  pi.machine.remove('/sys/class/misc/uinput');
  pi.machine.file('/lib/modules/6.12.47+rpt-rpi-v8/modules.dep', 'kernel/drivers/i2c/i2c-dev.ko.xz:\n');
  expect(await doctor(pi, overlay('ft5406 i2c1 interrupt=17'))).toMatchObject([
    { step: 'modules', cure: "Raspberry Pi's kernel 6.12.47+rpt-rpi-v8 is built without uinput." },
  ]);
});
