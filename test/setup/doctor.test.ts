import { describe, expect, test } from 'vitest';
import { bundledOverlays, inspectOverlay, inspectOverlayContents } from '../../src/config/overlay.js';
import { TouchlayError } from '../../src/errors.js';
import { Daemon, SimulatedHardware } from '../../src/index.js';
import { Errno } from '../../src/linux/system/system-calls.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { commonQuirks, familyQuirks } from '../../src/simulation/chips/quirks.js';
import { scratch, touchlay } from '../support/cli.js';
import { bundled, everyChip, overlay } from '../support/panels.js';
import { answering, SimulatedPi, touching } from './simulated-pi.js';

const FINGER = { id: 0, x: 100, y: 120, pressure: 3000 };

/** Twice, since an M06's first report of a touch does not count. */
function press({ hardware }: SimulatedPi) {
  hardware.chip.touch([FINGER]);
  hardware.chip.touch([FINGER]);
}

/** `onAsk` is what the user does when asked for a touch; null is no terminal. */
async function examine(pi: SimulatedPi, command: string, onAsk = () => press(pi)) {
  const [name, ...parameters] = command.split(' ');
  pi.ui = onAsk ? touching(2000, () => pi.after(300, onAsk)) : answering();
  const results = await pi.finish(diagnose(pi, () => inspectOverlay(name, parameters)));
  expect([pi.hardware.adapter.openDescriptors, pi.hardware.heldLines.size]).toEqual([0, 0]);
  return {
    results,
    of: (step) => results.find((result) => result.step === step),
    troubles: results.filter(({ status }) => status === 'fail' || status === 'warn'),
  };
}

test.each(everyChip)('a sound $name passes every step', async ({ command, variant }) => {
  const { troubles, of } = await examine(new SimulatedPi(command, { chip: { variant } }), command);
  expect(troubles).toEqual([]);
  expect([of('interrupt').status, of('uinput').status]).toEqual(['pass', 'pass']);
});

test('without a terminal, only the touch is skipped', async () => {
  const { results } = await examine(new SimulatedPi('ft5406'), 'ft5406', null);
  expect(results.filter(({ status }) => status !== 'pass')).toEqual([
    { step: 'interrupt', status: 'skip', detail: expect.stringContaining('--wait') },
  ]);
});

const cases = [
  { step: 'overlay', says: /X axis has no range/, cure: /touchscreen-size-x/, overlay: 'ft5406 sizex=1' },
  {
    step: 'modules',
    says: /^i2c-dev is not loaded/,
    cure: /sudo modprobe -a i2c-dev/,
    cause: (b) => b.machine.remove('/sys/class/i2c-dev'),
  },
  { step: 'adapter', says: /no USB I2C adapter .* is plugged in/, cure: /Plug it in/, port: false },
  {
    step: 'adapter',
    says: /has no I2C driver bound/,
    cure: /modprobe i2c-tiny-usb/,
    port: false,
    cause: (b) => b.machine.usbDevice('1-1'),
  },
  ...[
    ['i2c-3', 'i2c'],
    ['gpiochip0', 'gpio'],
    ['uinput', 'uinput'],
  ].map(([device, group]) => ({
    step: 'permissions',
    says: new RegExp(`${device}: permission denied`),
    cure: new RegExp(`usermod -aG ${group}`),
    cause: (b) => b.machine.openErrors.set(`/dev/${device}`, Errno.EACCES),
  })),
  {
    step: 'service',
    says: /the service touchlay@left.service is using \/dev\/i2c-3/,
    cure: /sudo systemctl stop touchlay@left.service/,
    cause: (b) => b.process(99999998, 'node /usr/bin/touchlay run', 'touchlay@left.service', ['/dev/i2c-3']),
  },
  {
    step: 'service',
    status: 'warn',
    says: /touchlay@default.service is running, and may be using/,
    cure: /systemctl stop/,
    cause: (b) => b.process(99999998, 'node /usr/bin/touchlay run', 'touchlay@default.service', []),
  },
  {
    step: 'driver',
    says: /kernel driver owns address 0x38/,
    cure: /Unbind/,
    cause: (b) => b.hardware.adapter.ownedAddresses.add(0x38),
  },
  {
    step: 'address',
    says: /nothing answers at 0x38, nor at any other/,
    cure: /power/,
    cause: (b) => Object.assign(b.hardware.adapter, { silentUntilMs: 1e9 }),
  },
  {
    step: 'address',
    says: /hangs or drops off/,
    cure: /pull-ups/,
    cause: (b) => Object.assign(b.hardware.adapter, { hungUntilMs: 1e9 }),
  },
  {
    step: 'address',
    says: /a device does at 0x48, which such chips also use/,
    cure: /addr=0x48/,
    wiring: 'ft5406 addr=0x48',
  },
  {
    step: 'address',
    status: 'warn',
    says: /GT911 answers at 0x14, not at 0x5d/,
    cure: /change reg/,
    wiring: 'gt911 addr=0x14',
    overlay: 'gt911',
  },
  { step: 'address', says: /but a device does at 0x5d/, cure: /overlay gt911/, wiring: 'gt911' },
  { step: 'address', says: /the bus has only 0x2b/, cure: /reg/, wiring: 'ft5406 addr=0x2b' },
  {
    step: 'identity',
    says: /is edt,edt-ft5406, not goodix,gt911/,
    cure: /overlay ft5406/,
    overlay: 'gt911 addr=0x38',
  },
  {
    step: 'identity',
    status: 'warn',
    says: /does not have the id of any FocalTech/,
    cure: /clone/,
    cause: (b) => b.hardware.chip.load([0xa3], [0x99]),
  },
  {
    step: 'interrupt',
    says: /line 27 stays low although nothing touches/,
    cure: /pull-up/,
    cause: (b) => b.hardware.wire.stick(0, 1e9),
  },
  {
    step: 'interrupt',
    says: /reports the touch, but .*line 27 shows no interrupt/,
    cure: /interrupt=N/,
    cause: (b) => b.hardware.wire.stick(1, 1e9),
  },
  { step: 'interrupt', says: /no touch came in 2 s/, cure: /ribbon/, onAsk: () => {} },
  {
    step: 'interrupt',
    says: /interrupts, but the chip reports no touch/,
    cure: /--registers/,
    onAsk: (b) => b.hardware.chip.interrupt.raise(),
  },
  {
    step: 'interrupt',
    status: 'warn',
    says: /100, 120 is outside/,
    cure: /calibrate/,
    overlay: 'ft5406 sizex=50',
  },
  {
    step: 'interrupt',
    says: /100, 120 was dropped by a filter/,
    cure: /threshold/,
    wiring: 'tsc2007',
    overlay: 'tsc2007 threshold=4095',
  },
  {
    step: 'uinput',
    says: /refused/,
    cure: /dmesg/,
    cause: (b) => {
      b.hardware.createInput = () => {
        throw new TouchlayError('system', '/dev/uinput refused it', 'dmesg may say why.');
      };
    },
  },
];

describe('each fault is named, once, with its cure', () => {
  test.each(cases)('$step: $says', async ({ step, status = 'fail', says, cure, ...given }) => {
    const pi = new SimulatedPi(given.wiring ?? 'ft5406', {}, given.port);
    given.cause?.(pi);
    const { troubles } = await examine(pi, given.overlay ?? 'ft5406', given.onAsk && (() => given.onAsk(pi)));
    expect(troubles).toEqual([
      { step, status, detail: expect.stringMatching(says), cure: expect.stringMatching(cure) },
    ]);
  });

  test('lines: one is busy, and the chip is examined all the same', async () => {
    const pi = new SimulatedPi('ft5406');
    pi.hardware.openLine = () => {
      throw new TouchlayError('line-busy', 'line 27 is in use by "sysfs"', 'Free it.');
    };
    const { troubles, of } = await examine(pi, 'ft5406');
    expect(troubles).toMatchObject([{ step: 'lines', detail: 'line 27 is in use by "sysfs"' }]);
    expect([of('identity').status, of('interrupt').detail]).toEqual(['pass', 'waits for "lines"']);
  });
});

describe('a Goodix that the daemon drives passes', () => {
  const node = (address: string) =>
    `t@${address} { compatible = "goodix,gt911"; reg = <0x${address}>; interrupt-parent = <&gpio>; interrupts = <27 2>; };`;
  test.each([
    ['at the second of two addresses', node('14') + node('5d'), undefined],
    ['with no irq-gpios, where it starts only once INT is driven', node('5d'), 'needs-int'],
  ])('%s', async (_, nodes, variant) => {
    const source = `/dts-v1/; /plugin/; &i2c1 { #address-cells = <1>; #size-cells = <0>; ${nodes} };`;
    const report = inspectOverlayContents(source, 'a.dts', [], bundled('gt911').bus);
    const pi = new SimulatedPi('gt911', { chip: { variant } });
    pi.ui = touching(2000, () => pi.after(300, () => press(pi)));
    const results = await pi.finish(diagnose(pi, () => report));
    expect(results.filter(({ status }) => status !== 'pass')).toEqual([]);
    expect(results.find(({ step }) => step === 'address').detail).toBe('a device answers at 0x5d');
  });
});

describe('doctor passes exactly when the daemon gets touches', () => {
  const TAPS = 2;
  const TAP_MS = 1500;

  /** Each tap lasts long enough to meet an attempt to reach a sleeping chip, and moves as fingers do. */
  function tap({ clock, chip }: SimulatedHardware, fromMs: number) {
    let scan = 0;
    const timer = clock.createTimer(() => {
      const phase = scan++ % (TAP_MS / 50);
      if (phase <= 24) chip.touch(phase < 24 ? [{ ...FINGER, x: FINGER.x + 3 * phase }] : []);
      if (scan < (TAPS * TAP_MS) / 50) timer.setDeadline(clock.now() + 50);
    });
    timer.setDeadline(fromMs);
  }

  const setUps = {
    sound: {},
    polled: { parameter: 'poll' },
    'a dead wire': {
      spoil: ({ wire }, { interrupt }) =>
        Object.assign(wire, { edgesToLose: 1e9 }).stick(/high|rising/.test(interrupt.trigger) ? 0 : 1, 1e9),
    },
    'a dead glass': { spoil: ({ chip }) => Object.assign(chip, { touch() {} }) },
    'no power': { spoil: ({ adapter }) => Object.assign(adapter, { silentUntilMs: 1e9 }) },
  };

  /** Undefined for a quirk that this chip cannot have. */
  function build(panel, variant, spoil, onFrame?) {
    try {
      const hardware = new SimulatedHardware(panel, { chip: { variant }, onFrame });
      spoil?.(hardware, panel);
      return hardware;
    } catch (error) {
      if (/no quirk/.test(error.message)) return undefined;
      throw error;
    }
  }

  const quirks = [undefined, ...commonQuirks, ...Object.values(familyQuirks).flat()];
  test.each(bundledOverlays().filter((name) => !bundled(name).evdev))('%s', async (name) => {
    const pi = new SimulatedPi(name);
    const verdicts = new Set();
    const disagreements = [];
    for (const [setUp, { parameter, spoil }] of Object.entries(setUps)) {
      const report = inspectOverlay(name, parameter ? [parameter] : []);
      // A chip that never answers shows none of its quirks.
      for (const quirk of setUp === 'no power' ? [undefined] : quirks) {
        const frames = [];
        const served = build(report.panel, quirk, spoil, (frame) => frames.push(frame));
        if (!served) continue;
        new Daemon({ panel: report.panel, hardware: served, clock: served.clock }).start();
        tap(served, 3000);
        served.clock.advance(3000 + TAP_MS + 200);
        // A long touch may also meet the look that the daemon takes at a silent chip now and then.
        const isPrompt = (fromMs) => frames.some(({ timeMs }) => timeMs >= fromMs && timeMs < fromMs + 200);
        const getsTouches = isPrompt(3000 + TAP_MS);

        const hardware = build(report.panel, quirk, spoil);
        Object.assign(pi, { hardware, clock: hardware.clock });
        let isAsked = false;
        const announce = () => {
          if (!isAsked) tap(hardware, hardware.clock.now() + 300);
          isAsked = true;
        };
        const results = await pi.finish(diagnose({ ...pi, ui: touching(1500, announce) }, () => report));
        const failure = results.find(({ status }) => status === 'fail');
        verdicts.add(getsTouches);
        if (getsTouches === Boolean(failure))
          disagreements.push(`${setUp}, ${quirk}: ${failure?.detail ?? 'passes'}`);
      }
    }
    expect([disagreements, verdicts.size]).toEqual([[], 2]);
  });
});

test("a chip of another family gets none of the named driver's commands", async () => {
  const pi = new SimulatedPi('ft5406');
  await examine(pi, 'gt911 addr=0x38');
  expect(new Set(pi.writes.map(({ length }) => length))).toEqual(new Set([1]));
});

test('--json gives every step, also for an overlay that does not compile', () => {
  const cwd = scratch({ 'a.dts': overlay('edt,edt-ft5406', 'oops') });
  const { status, stdout } = touchlay(['doctor', 'a.dts', '--json'], { cwd });
  const { ok, steps } = JSON.parse(stdout);
  expect([status, ok, steps.length]).toEqual([1, false, 11]);
  expect(steps[0]).toMatchObject({
    step: 'overlay',
    status: 'fail',
    detail: expect.stringMatching(/^a\.dts:\d+:\d+/),
  });
});

test.each(['0x14', '0x15', '0x38', '0x5d'])(
  'while the panel is silent, doctor writes nothing to a device at %s',
  async (address) => {
    const pi = new SimulatedPi(`tiny-usb-touch addr=${address}`);
    const findings = await examine(pi, 'st1232');
    expect(JSON.stringify(findings)).toContain(`a device does at ${address}`);
    expect(pi.writes).toEqual([]);
  },
);
