// How init and doctor bring in what other modules work out.
import { describe, expect, test } from 'vitest';
import { inspectOverlay, inspectOverlayContents } from '../../src/config/overlay.js';
import { parsePanel } from '../../src/index.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { composeOverlay } from '../../src/setup/init/compose.js';
import { sleep } from '../../src/setup/waiting.js';
import { plainTouchscreen, SimulatedEvdevHardware } from '../../src/simulation/evdev-hardware.js';
import { SimulatedKernelDevice } from '../../src/simulation/kernel-device.js';
import { configured, hasPiData, officialOverlayFile, smallBoard } from '../linux/pi.js';
import { addUsbNode } from '../linux/usb-node.js';
import { scratch, touchlay } from '../support/cli.js';
import { Hand, isRequest } from '../support/hand.js';
import { bundled, play } from '../support/panels.js';
import { answering, SimulatedPi } from './simulated-pi.js';

async function init(pi: SimulatedPi, given = {}, answers?: object) {
  const ui = answering(answers, answers !== undefined);
  const { text } = await pi.finish(composeOverlay({ ...pi, ui }, given));
  return { text, panel: parsePanel(text), ...ui };
}

async function doctor(pi: SimulatedPi, command: string, options = {}) {
  const [name, ...parameters] = command.split(' ');
  const results = await pi.finish(diagnose(pi, () => inspectOverlay(name, parameters), options));
  expect([pi.hardware.adapter.openDescriptors, pi.hardware.heldLines.size]).toEqual([0, 0]);
  return Object.fromEntries(results.map(({ step, ...outcome }) => [step, outcome]));
}

function withKernelDevices(...names: string[]) {
  const pi = new SimulatedPi('ft5406');
  const [first, ...others] = names.map((name) => ({ ...plainTouchscreen(), name }));
  const kernel = new SimulatedEvdevHardware(first);
  for (const other of others) kernel.plug(new SimulatedKernelDevice(other, kernel.clock));
  pi.hardware.inputDevices = () => kernel.inputDevices();
  return pi;
}

describe("a kernel driver's touchscreen", () => {
  test('is offered first, and named only among several', async () => {
    const lone = await init(withKernelDevices('Left'), {}, { '--source': 'Left' });
    expect([lone.asked, lone.panel.evdev]).toEqual([
      [{ flag: '--source', choices: ['Left', 'another'] }],
      {},
    ]);
    const { panel } = await init(withKernelDevices('Left', 'Right'), {}, { '--source': 'Right' });
    expect(panel.evdev).toEqual({ source: 'Right' });
  });

  test('can be declined', async () => {
    const { panel } = await init(
      withKernelDevices('Left'),
      {},
      { '--source': 'another', '--interrupt': '17' },
    );
    expect(panel.compatible).toBe('edt,edt-ft5406');
  });

  test('is no question for a command line that is about a chip, and needs its flag without a terminal', async () => {
    expect((await init(withKernelDevices('Left'), { interrupt: 17 })).panel.evdev).toBeUndefined();
    await expect(init(withKernelDevices('Left'))).rejects.toMatchObject({
      message: expect.stringContaining('"Left"'),
      hint: expect.stringMatching(/--source .*--interrupt/),
    });
    expect((await init(withKernelDevices('Left'), { source: true })).panel.evdev).toEqual({});
  });

  test('has a chain of its own, which needs no i2c-dev', async () => {
    const pi = withKernelDevices('Left');
    pi.machine.remove('/sys/class/i2c-dev');
    const steps = await doctor(pi, 'evdev');
    expect(
      Object.entries(steps)
        .map(([step, { status }]) => `${step} ${status}`)
        .join(),
    ).toBe(
      'overlay pass,modules pass,source pass,permissions pass,service pass,grab pass,touch skip,uinput pass',
    );
    expect(steps.overlay.detail).toMatch(/touchlay,evdev$/);
    expect((await doctor(pi, 'evdev', { tune: true })).tune.status).toBe('fail');
  });
});

describe('direct', () => {
  function capable(wiring = 'ft5406') {
    const pi = new SimulatedPi(wiring, { timed: true });
    addUsbNode(pi.machine);
    return pi;
  }

  test.each([
    [{}, { '--direct': 'yes' }, {}],
    [{}, { '--direct': 'no' }, undefined],
    [{}, undefined, undefined],
    [{ direct: true }, {}, {}],
    [{ direct: false }, {}, undefined],
  ])('with the flags %o and the answers %o is %o', async (given, answers, direct) => {
    const { panel, warnings } = await init(capable(), { interrupt: 17, ...given }, answers);
    expect([panel.bus.direct, warnings]).toEqual([direct, []]);
  });

  test('gets a warning where it cannot be had', async () => {
    const pi = new SimulatedPi('ft5406', {}, configured(smallBoard(), ['dtparam=i2c_arm=on']));
    const { warnings } = await init(pi, {
      bus: { kind: 'number', number: 1 },
      interrupt: 17,
      direct: true,
    });
    expect(warnings).toEqual([expect.stringContaining('not an i2c-tiny-usb adapter')]);
  });

  test('is advice on a step that passes, and a step once it is asked for', async () => {
    const plain = await doctor(capable(), 'ft5406');
    expect([Object.keys(plain).length, plain.adapter.status]).toEqual([11, 'pass']);
    expect(plain.adapter.cure).toContain('direct');
    const { adapter, direct } = await doctor(capable(), 'ft5406 direct');
    expect([adapter.cure, direct.status]).toEqual([undefined, 'pass']);
  });

  test('--tune finds the chip out of reset, and at the address where it answered', async () => {
    const tune = true;
    for (const [wiring, overlay] of [
      ['ft5406 reset=6', 'ft5406 reset=6'],
      ['gt911 addr=0x14', 'gt911'],
    ]) {
      expect((await doctor(capable(wiring), overlay, { tune })).tune).toMatchObject({
        status: 'pass',
        cure: expect.stringContaining('speed='),
      });
    }
  });
});

describe('chips that are described', () => {
  test.each(['cst328', 'st7123', 'ili2130'])(
    '%s is offered, and its node needs only its compatible',
    async (name) => {
      const { compatible } = bundled(name);
      const { text, panel } = await init(new SimulatedPi(name), { interrupt: 17 }, { '--chip': compatible });
      expect([inspectOverlayContents(text, 'a').diagnostics, text.includes('touchlay,register')]).toEqual([
        [],
        false,
      ]);
      const steps = '1000 touch 0:100,120\n1020 touch 0:101,120\n1050 touch\n1100 end';
      expect(play(panel, steps).lines).toEqual(play(bundled(name), steps).lines);
      expect(play(panel, steps).lines.length).toBeGreaterThan(1);
    },
  );

  test.each([
    ['a flag', { learn: true }, undefined],
    ['a choice', {}, { '--address': '0x2b', '--chip': 'learn it' }],
  ])('an unknown one is learnt by %s, after every question', async (_, given, answers) => {
    const pi = new SimulatedPi('tiny-usb-touch addr=0x2b', { timed: true });
    const hand = new Hand(pi.clock, 1, (fingers) =>
      pi.hardware.chip.touch(
        fingers.map(({ id, x, y }) => ({ id, x: Math.round(255 * x), y: Math.round(255 * y) })),
      ),
    );
    const ui = answering(answers, answers !== undefined, {
      confirm: ({ message }) => sleep(pi, hand.follow(message)).then(() => true),
      say: (text) => isRequest(text) && hand.follow(text),
    });
    const compose = (more) => pi.finish(composeOverlay({ ...pi, ui }, { ...given, ...more }));
    await expect(compose({})).rejects.toThrow('unanswered: --interrupt');
    expect(pi.writes).toEqual([]);

    const panel = parsePanel((await compose({ interrupt: 17 })).text);
    expect(panel).toMatchObject({
      compatible: 'touchlay,register-map',
      address: 0x2b,
      interrupt: { line: { offset: 17 } },
    });
    expect(panel.settings.numbers['touchlay,register']).toBe(0x12);
    expect(new Set(pi.writes.map(({ length }) => length))).toEqual(new Set([1]));
  });
});

test.each([
  [['--source', 'panel.dts'], /Name the file before --source/],
  [['--source', '--interrupt', '5'], /cannot be used with/],
  [['--learn', '--length', '0'], /from 1 to 256/],
  [['--interrupt', 'pin41'], /pins 1 to 40/],
])('init %j is wrong usage', (flags, says) => {
  expect(touchlay(['init', ...flags], { cwd: scratch() })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(says),
  });
});

describe("doctor's last steps", () => {
  test('judge the desktop, a calibration rule and the backlight, on a device of the name that the chip gave', async () => {
    const pi = new SimulatedPi('gt911');
    pi.process(80, 'labwc', 'desktop.service', []);
    pi.machine.file('/proc/80/environ', 'HOME=/home/pi\0');
    pi.machine.file('/sys/class/drm/card0-DSI-1/status', 'connected\n');
    const rule = 'ATTRS{name}=="Goodix*", ENV{LIBINPUT_CALIBRATION_MATRIX}="0 1 0 -1 0 1"\n';
    pi.machine.file('/etc/udev/rules.d/90-touch.rules', rule);
    const steps = await doctor(pi, 'gt911 idle=60');
    expect(Object.keys(steps).slice(-4)).toEqual(['uinput', 'calibration', 'desktop', 'backlight']);
    expect(steps.desktop.cure).toMatch(/deviceName="Goodix Capacitive TouchScreen" mapToOutput="DSI-1"/);
    expect(steps.calibration.detail).toMatch(
      /90-touch.rules:1 .* udev cannot be asked, so that link is unknown/,
    );
  });
});

describe.skipIf(!hasPiData)("with one of Raspberry Pi's display overlays, doctor", () => {
  const options = { bus: { kind: 'number', number: 3 } };
  const examine = async (pi: SimulatedPi, name: string) =>
    (await pi.finish(diagnose(pi, () => inspectOverlay(officialOverlayFile(name), [], options)))).find(
      ({ status }) => status === 'fail',
    );

  test.each([
    ['vc4-kms-dsi-7inch', /add disable_touch to its line/],
    ['pitft28-capacitive', /No parameter frees the chip/],
  ])("gives %s's own way to the chip, after evdev", async (name, cure) => {
    const pi = new SimulatedPi('ft5406');
    pi.hardware.adapter.ownedAddresses.add(0x38);
    const failure = await examine(pi, name);
    expect([failure.step, failure.detail]).toEqual([
      'driver',
      expect.stringContaining('must stay in config.txt'),
    ]);
    expect(failure.cure.split('\n')).toEqual([
      expect.stringContaining('touchlay run evdev'),
      expect.stringMatching(cure),
    ]);
  });

  test("blames Touch Display 2's silence on its supply", async () => {
    const pi = new SimulatedPi('gt911');
    pi.hardware.adapter.silentUntilMs = 1e9;
    expect(await examine(pi, 'vc4-kms-dsi-ili9881-7inch')).toMatchObject({
      step: 'address',
      detail: expect.stringContaining('switched by a GPIO'),
      cure: expect.stringContaining('evdev'),
    });
  });
});
