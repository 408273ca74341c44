import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeResult } from '../../src/cli/commands/calibrate.js';
import { inspectOverlay } from '../../src/config/overlay.js';
import { calibratePanel } from '../../src/setup/calibration/calibrate.js';
import { corners, fitCorners } from '../../src/setup/calibration/fit.js';
import { findSession } from '../../src/setup/desktop/chain.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { Geometry } from '../../src/touch/geometry.js';
import { scratch } from '../support/cli.js';
import { ads7846 } from '../support/devices.js';
import { bundled } from '../support/panels.js';
import { plugIntoX11, RC, runDesktop, runUdev } from './desktops.js';
import { SetupUser } from './setup-user.js';
import { answering, mounted, orientations, SimulatedPi } from './simulated-pi.js';

const FT5406 = 'ft5406 sizex=800 sizey=480';
const WHOLE = { x: [0, 799], y: [0, 479] };
const plain = { x: { inverted: false }, y: { inverted: false }, swapped: false };

/** Touches the corners, `miss` inside them, at the places of the chip's that `toChip` gives. */
async function calibrate(
  pi: SimulatedPi,
  command: string,
  toChip?,
  { miss = 0, panel = bundled(command), ui = answering(), waitMs = 5000, ...options } = {},
) {
  for (const [index, { x, y }] of toChip ? corners.entries() : []) {
    const finger = { id: 0, pressure: 3000, ...toChip(Math.abs(x - miss), Math.abs(y - miss)) };
    for (const [step, fingers] of [[finger], [finger], []].entries())
      pi.after(1000 + 300 * index + 40 * step, () => pi.hardware.chip.touch(fingers));
  }
  const result = await pi.finish(
    calibratePanel({ ...pi, ui: { ...ui, waitMs } }, { panel, session: findSession(pi) }, options),
  );
  return { ...result, said: [...ui.said, ...describeResult(result)].join('\n') };
}

/** Where the daemon puts a point of the chip's, in shares of its axes. */
function land(touch, contact, max = 4095) {
  const geometry = new Geometry({ name: '', slots: 0, x: { max }, y: { max } }, touch);
  geometry.place(contact);
  return ['x', 'y'].map(
    (axis) => (contact[axis] - geometry[axis].min) / (geometry[axis].max - geometry[axis].min),
  );
}
const near = (...shares) => shares.map((share) => expect.closeTo(share, 2));

test.each([
  ['Y', { y: 479 }],
  ['X', { x: 300 }],
])('an axis that never changes is named, with what to check: %s', async (name, stuck) => {
  const pi = new SimulatedPi(FT5406);
  const toChip = (across, down) => ({ ...mounted('', WHOLE)(across, down), ...stuck });
  await expect(calibrate(pi, FT5406, toChip, { miss: 0.03 })).rejects.toMatchObject({
    message: expect.stringContaining(`panel's ${name} never changes`),
    hint: expect.stringContaining(`${name}+ and ${name}-`),
  });
  expect(pi.clock.now()).toBeLessThan(3000);
});

describe("a capacitive panel's range", () => {
  test('stays that of the whole glass if keys are printed beside the picture', async () => {
    const panel = bundled(FT5406);
    panel.touch.segments = [{ x: 0, y: 0, width: 800, height: 380 }];
    const toChip = mounted('invx', { x: [0, 799], y: [0, 379] });
    const { fit } = await calibrate(new SimulatedPi(FT5406), FT5406, toChip, { panel });
    expect(fit).toMatchObject({ x: { size: 800, inverted: true }, y: { min: 0, size: 480 } });
  });

  test('stays when the corners are missed by 3%, and nothing is left to save', async () => {
    const { fit, isChanged, said } = await calibrate(new SimulatedPi(FT5406), FT5406, mounted('', WHOLE), {
      miss: 0.03,
    });
    expect([fit, isChanged]).toMatchObject([{ x: { min: 0, size: 800 }, y: { min: 0, size: 480 } }, false]);
    expect(said).toContain('land within 3.0%');
  });

  test('follows the touches if that is asked for', async () => {
    const { fit } = await calibrate(new SimulatedPi(FT5406), FT5406, mounted('', WHOLE), {
      miss: 0.03,
      fitRange: true,
    });
    expect(fit.x).toMatchObject({ min: 24, size: 776 });
  });

  const range = { x: { min: 0, max: 799 }, y: { min: 0, max: 479 } };
  test('stays under any such misses, in any orientation, with no matrix', () => {
    const misses = fc.array(fc.double({ min: 0, max: 0.05, noNaN: true }), { minLength: 8, maxLength: 8 });
    fc.assert(
      fc.property(fc.constantFrom(...orientations), misses, (orientation, by) => {
        const toChip = mounted(orientation, WHOLE);
        const touches = corners.map(({ x, y }, at) => toChip(Math.abs(x - by[at]), Math.abs(y - by[at + 4])));
        expect(fitCorners(touches, { range, trustsRange: true })).toEqual({
          x: { min: 0, size: 800, inverted: orientation.includes('invx') },
          y: { min: 0, size: 480, inverted: orientation.includes('invy') },
          swapped: orientation.includes('swapxy'),
          error: expect.any(Number),
        });
      }),
    );
  });

  test.each([
    ['far smaller', [0, 479], 0],
    ['larger', [0, 1023], 0],
    ['short on one side only', [0, 729], 0],
    ['6% short of each cross', [48, 751], 0.1],
  ])('gives way on the one axis that is %s', (_, x, inset) => {
    const toChip = mounted('', { x, y: [10, 469] });
    const touches = corners.map((corner) => toChip(Math.abs(corner.x - inset), Math.abs(corner.y - inset)));
    expect(fitCorners(touches, { range, inset, trustsRange: true })).toMatchObject({
      x: { min: expect.closeTo(x[0], -0.5), size: expect.closeTo(x[1] + 1, -0.5) },
      y: { min: 0, size: 480 },
    });
  });
});

test("a resistive panel's range is measured, and a bow that the corners cannot show is not denied", async () => {
  const straight = mounted('', { x: [150, 3950], y: [150, 3950] });
  const bowed = (across, down) => straight(across + 0.16 * down * (1 - down), down);
  const { fit, said } = await calibrate(new SimulatedPi('tsc2007'), 'tsc2007', bowed);
  expect(fit.x).toMatchObject({ min: 150, size: 3951 });
  expect(said).toMatch(/Centre.*not measured/);
  expect(said).not.toMatch(/error/i);
});

test('a chip that is asleep is woken by a touch, if someone is there', async () => {
  const pi = new SimulatedPi(FT5406, { chip: { variant: 'asleep' } });
  pi.after(200, () => pi.hardware.chip.touch([{ id: 0, x: 400, y: 200 }]));
  pi.after(210, () => pi.hardware.chip.touch([]));
  const { fit, said } = await calibrate(pi, FT5406, mounted('invx', WHOLE), {
    ui: answering({}, true),
  });
  expect([fit.x.inverted, said]).toEqual([true, expect.stringContaining('may be asleep')]);
});

test('it gives up when nobody touches', async () => {
  await expect(calibrate(new SimulatedPi(FT5406), FT5406, undefined, { waitMs: 3000 })).rejects.toThrow(
    /within 3 s/,
  );
});

describe('a turn that comes after the calibration', () => {
  test.each([90, 180, 270])('rotate=%i stays, and the two together are right', async (rotation) => {
    for (const orientation of ['', 'invy swapxy']) {
      const toChip = mounted(orientation, WHOLE);
      const { fit } = await calibrate(new SimulatedPi(FT5406), `${FT5406} rotate=${rotation}`, toChip);
      expect(land({ ...fit, rotation }, toChip(0.2, 0.7))).toEqual(near(0.2, 0.7));
    }
  });

  test.each([
    ['<touch mapToOutput="DSI-1"/>', /with it\.\n/],
    ['', /once they are mapped/],
  ])("the desktop's is left out, with %j in labwc's file", async (entry, remark) => {
    const pi = new SimulatedPi(FT5406);
    runDesktop(pi.machine, 'labwc', { 'DSI-1': 90 });
    pi.machine.file(RC, `<labwc_config>${entry}</labwc_config>`);
    const { isChanged, said } = await calibrate(pi, FT5406, mounted('invy swapxy', WHOLE));
    expect([isChanged, said]).toEqual([false, expect.stringMatching(remark)]);
  });
});

test('with two outputs that are turned differently, it asks which has the panel, or else refuses', async () => {
  const run = (ui) => {
    const pi = new SimulatedPi(FT5406);
    runDesktop(pi.machine, 'labwc', { 'HDMI-A-1': 0, 'HDMI-A-2': 90 });
    return calibrate(pi, FT5406, mounted('invy swapxy', WHOLE), { ui });
  };
  expect((await run(answering({ '--output': 'HDMI-A-2' }, true))).isChanged).toBe(false);
  await expect(run(answering())).rejects.toMatchObject({ hint: expect.stringContaining('setup --output') });
});

test('a panel that presses by itself cannot keep it waiting for ever', async () => {
  const pi = new SimulatedPi(FT5406);
  const press = (count: number) => {
    pi.hardware.chip.touch(count % 2 ? [] : [{ id: 0, x: 5, y: 5 }]);
    pi.after(2000, () => press(count + 1));
  };
  pi.after(1000, () => press(0));
  await expect(calibrate(pi, FT5406)).rejects.toMatchObject({ code: 'no-touch' });
});

// What udev and X11 make of their files is theirs to say, and the system tests ask them. Here they have said it.
describe('an existing calibration', () => {
  const XORG = '/etc/X11/xorg.conf.d/99-calibration.conf';
  const RULES = '/etc/udev/rules.d/99-turn.rules';
  const TURN = '0 1 0 -1 0 1';
  const [ORIGINAL, COPY] = ['/dev/input/event0', '/dev/input/event1'];
  const [u, v] = [1000 / 4095, 3000 / 4095];

  function machineWith(files = {}, panel: object = ads7846) {
    const user = new SetupUser(panel);
    for (const [path, text] of Object.entries<string>(files)) user.pi.machine.file(path, text);
    return Object.assign(user.pi, user.machine);
  }

  function underUdev(matrix: string, paths = [ORIGINAL, COPY]) {
    const pi = machineWith({
      [RULES]: `# ENV{LIBINPUT_CALIBRATION_MATRIX}="${matrix}"\nENV{LIBINPUT_CALIBRATION_MATRIX}="${matrix}"`,
    });
    runUdev(pi.machine, (path) => (paths.includes(path) ? `LIBINPUT_CALIBRATION_MATRIX=${matrix}` : ''));
    return pi;
  }

  function underX11(properties, files = {}) {
    const pi = machineWith(files);
    runDesktop(pi.machine, 'Xorg :0', { 'DSI-1': 0 });
    runUdev(pi.machine, () => '');
    plugIntoX11(pi.machine, { [ORIGINAL]: properties, [COPY]: properties });
    return pi;
  }

  async function takeOver(pi: SimulatedPi, command = 'evdev') {
    const { fit, said } = await calibrate(pi, command, undefined, { takeOver: true });
    return { said, place: land({ ...fit, rotation: bundled(command).touch.rotation }, { x: 1000, y: 3000 }) };
  }

  test.each([
    [
      { 'Evdev Axis Calibration': '3900, 250, 240, 3850', 'Evdev Axes Swap': '1' },
      [(3000 - 3900) / (250 - 3900), (1000 - 240) / (3850 - 240)],
    ],
    [
      { 'Evdev Axis Calibration': '<no items>', 'Evdev Axis Inversion': '1, 0', 'Evdev Axes Swap': '0' },
      [1 - u, v],
    ],
    [{ 'Evdev Axis Inversion': '0, 1', 'Evdev Axes Swap': '1' }, [v, 1 - u]],
    [
      { 'Evdev Axis Inversion': '1, 0', 'Coordinate Transformation Matrix': '0, -1, 1, 1, 0, 0, 0, 0, 1' },
      [1 - v, 1 - u],
    ],
    [
      { 'libinput Calibration Matrix': '1.1, 0.08, -0.1, 0, 1.2, -0.1, 0, 0, 1' },
      [1.1 * u + 0.08 * v - 0.1, 1.2 * v - 0.1],
    ],
  ])("X11's %j is taken over whole", async (properties, place) => {
    expect((await takeOver(underX11(properties))).place).toEqual(near(...place));
  });

  test("udev's matrix is named by its line, as on top or as lost", async () => {
    expect(await takeOver(underUdev(TURN))).toEqual({
      place: near(v, 1 - u),
      said: expect.stringMatching(/turn.rules:2 .* on top.*corrected twice:\s+Remove the rule at/s),
    });
    const { place, said } = await takeOver(underUdev(TURN, [ORIGINAL]));
    expect([place, /turn.rules:2 .* is lost/.test(said), said.includes('twice')]).toEqual([
      near(v, 1 - u),
      true,
      false,
    ]);
  });

  test.each(['/etc/pointercal', '/usr/local/etc/pointercal'])('%s is taken over', async (path) => {
    const { place, said } = await takeOver(
      machineWith({ [path]: '-67 8750 -1900000 -5900 30 22500000 65536 480 320 0\n' }),
    );
    expect([place, said]).toEqual([
      near(24283000 / 65536 / 480, 16690000 / 65536 / 320),
      expect.stringContaining(`Remove ${path}`),
    ]);
  });

  test.each([
    ['a pointercal without a size', () => machineWith({ '/etc/pointercal': '1 0 0 0 1 0 1' })],
    ['rubbish', () => machineWith({ '/etc/pointercal': 'rubbish' })],
    ['a matrix that flattens', () => underUdev('1 1 0 1 1 0')],
    ['a matrix in pixels', () => underUdev('0 -1 800 1 0 0')],
  ])('%s is named, but not taken over', async (_, make) => {
    const ui = answering();
    await expect(calibrate(make(), 'evdev', undefined, { takeOver: true, ui })).rejects.toThrow(
      'no calibration to take over',
    );
    expect(ui.said.at(-1)).toMatch(/The numbers in .* cannot be taken over/);
  });

  test.each([
    [RULES, `ENV{LIBINPUT_CALIBRATION_MATRIX}="${TURN}"`, /turn.rules:1 .* udev cannot be asked/],
    [XORG, 'Section "InputClass"\n  option "Swap Axes" "1"', /calibration.conf:2 .* X11 is not running/],
  ])('with a link in %s that nobody can be asked about, nothing is taken over', async (path, text, cause) => {
    const ui = answering();
    const pi = machineWith({ [path]: text, '/etc/pointercal': '1 0 0 0 1 0 1 4096 4096' });
    await expect(calibrate(pi, 'evdev', undefined, { takeOver: true, ui })).rejects.toThrow(
      'while a link is unknown',
    );
    expect(ui.said[0]).toMatch(cause);
  });

  test("X11's files do not matter under another desktop", async () => {
    const pi = machineWith({ [XORG]: 'Option "SwapAxes" "1"' });
    runDesktop(pi.machine, 'labwc', { 'DSI-1': 0 });
    await expect(takeOver(pi)).rejects.toThrow('no calibration to take over');
  });

  test("one on top of touchlay's own is taken over together with it, but not for a second time", async () => {
    expect((await takeOver(underUdev(TURN), 'evdev invx rotate=180')).place).toEqual(near(1 - v, 1 - u));
    expect((await takeOver(underUdev(TURN), 'evdev invx swapxy')).place).toEqual(near(v, 1 - u));
  });

  test('a matrix that made up for a missing mapping leaves nothing for touchlay to do once there is one', async () => {
    const pi = underUdev('0 -1 1 1 0 0');
    runDesktop(pi.machine, 'labwc', { 'DSI-1': 90 });
    expect((await takeOver(pi)).place).toEqual(near(u, v));
  });

  test('calibrate offers it, needs no touch then, and says what to remove', async () => {
    const pi = underX11(
      { 'Evdev Axis Calibration': '3900, 250, 240, 3850', 'Evdev Axes Swap': '1' },
      { [XORG]: 'Option "Calibration" "x"\nOption "SwapAxes" "1"' },
    );
    const { fit, said } = await calibrate(pi, 'evdev', undefined, {
      ui: answering({ '--take-over': 'yes' }, true),
    });
    expect(fit).toMatchObject({
      x: { min: 240, size: 3851 },
      y: { min: 250, size: 3901, inverted: true },
      swapped: true,
    });
    expect(said).toMatch(/Remove the line at \S+conf:2.*Remove the line at \S+conf:1/s);
    expect(said).not.toContain('Corners');
  });

  test.each([
    [[ORIGINAL], [], 'warn', /is lost/],
    [[ORIGINAL], ['invx'], undefined, undefined],
    [[ORIGINAL, COPY], [], 'warn', /on top/],
    [[ORIGINAL, COPY], ['invx'], 'fail', /on top/],
  ])('for a rule on %j and with %j, doctor gives %s', async (paths, parameters, status, text) => {
    const pi = underUdev(TURN, []);
    runUdev(pi.machine, (path) =>
      paths.includes(path === ORIGINAL ? path : COPY) ? `LIBINPUT_CALIBRATION_MATRIX=${TURN}` : '',
    );
    const steps = await pi.finish(diagnose(pi, () => inspectOverlay('evdev', parameters)));
    const found = steps.find(({ step }) => step === 'calibration');
    expect([found?.status, found?.detail]).toEqual([status, text && expect.stringMatching(text)]);
  });
});

test("two commands' blocks in a settings file replace only themselves", () => {
  const filters = { command: 'measure', valuesOf: ({ medianWindow }) => ({ median: medianWindow }) };
  const axis = { min: 0, size: 100, inverted: true };
  const round = (text, medianWindow) => {
    const editor = new SettingsEditor(`${scratch({ 'a.conf': text })}/a.conf`);
    editor.setResult({ ...plain, x: axis, y: axis });
    editor.setResult({ medianWindow }, filters);
    return String(editor.changes[0].contents);
  };
  const once = round('dtoverlay=evdev,source="A, B",median=9\n', 3);
  expect(once.match(/^dtparam=.*/gm)).toEqual(['dtparam=sizex=100,sizey=100,invx,invy', 'dtparam=median=3']);
  expect(round(round(once, undefined), 3)).toBe(once);
});
