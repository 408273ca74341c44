// `calibrate` from the first question to its result, with the real daemon on a simulated panel.
import { chmodSync } from 'node:fs';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { describeResult } from '../../src/cli/commands/calibrate.js';
import { inspectOverlay } from '../../src/config/overlay.js';
import { calibratePanel } from '../../src/setup/calibration/calibrate.js';
import { examineCalibrations, findCalibrations, takeOver } from '../../src/setup/calibration/existing.js';
import { corners, fitCorners } from '../../src/setup/calibration/fit.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { Geometry } from '../../src/touch/geometry.js';
import { Desk } from '../evdev/desk.js';
import { scratch } from '../support/cli.js';
import { ads7846, monitor } from '../support/devices.js';
import { bundled } from '../support/panels.js';
import { answering, Bench, mounted, orientations } from './bench.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

const FT5406 = 'ft5406 sizex=800 sizey=480';
const WHOLE = { x: [0, 799], y: [0, 479] };
const plain = { x: { inverted: false }, y: { inverted: false }, swapped: false };

/** Touches the corners, `miss` inside them, at the places of the chip's that `toChip` gives. */
async function calibrate(
  bench: Bench,
  command: string,
  toChip?,
  { miss = 0, ui = answering(), waitMs = 5000, ...options } = {},
) {
  for (const [index, { x, y }] of toChip ? corners.entries() : []) {
    const finger = { id: 0, pressure: 3000, ...toChip(Math.abs(x - miss), Math.abs(y - miss)) };
    for (const [step, fingers] of [[finger], [finger], []].entries())
      bench.after(1000 + 300 * index + 40 * step, () => bench.hardware.chip.touch(fingers));
  }
  const result = await bench.finish(
    calibratePanel({ ...bench, ui: { ...ui, waitMs } }, bundled(command), options),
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

describe("a capacitive panel's range", () => {
  test('stays when the corners are missed by 3%, and nothing is left to save', async () => {
    const { fit, isChanged, said } = await calibrate(new Bench(FT5406), FT5406, mounted('', WHOLE), {
      miss: 0.03,
    });
    expect([fit, isChanged]).toMatchObject([{ x: { min: 0, size: 800 }, y: { min: 0, size: 480 } }, false]);
    expect(said).toContain('land within 3.0%');
  });

  test('follows the touches if that is asked for', async () => {
    const { fit } = await calibrate(new Bench(FT5406), FT5406, mounted('', WHOLE), {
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
  const { fit, said } = await calibrate(new Bench('tsc2007'), 'tsc2007', bowed);
  expect(fit.x).toMatchObject({ min: 150, size: 3951 });
  expect(said).toMatch(/Centre.*not measured/);
  expect(said).not.toMatch(/error/i);
});

test('a chip that is asleep is woken by a touch, if someone is there', async () => {
  const bench = new Bench(FT5406, { chip: { variant: 'asleep' } });
  bench.after(200, () => bench.hardware.chip.touch([{ id: 0, x: 400, y: 200 }]));
  bench.after(210, () => bench.hardware.chip.touch([]));
  const { fit, said } = await calibrate(bench, FT5406, mounted('invx', WHOLE), {
    ui: answering({}, true),
  });
  expect([fit.x.inverted, said]).toEqual([true, expect.stringContaining('may be asleep')]);
});

test('it gives up when nobody touches', async () => {
  await expect(calibrate(new Bench(FT5406), FT5406, undefined, { waitMs: 3000 })).rejects.toThrow(
    /within 3 s/,
  );
});

describe('a turn that comes after the calibration', () => {
  test.each([90, 180, 270])('rotate=%i stays, and the two together are right', async (rotation) => {
    for (const orientation of ['', 'invy swapxy']) {
      const toChip = mounted(orientation, WHOLE);
      const { fit } = await calibrate(new Bench(FT5406), `${FT5406} rotate=${rotation}`, toChip);
      expect(land({ ...fit, rotation }, toChip(0.2, 0.7))).toEqual(near(0.2, 0.7));
    }
  });

  test.each([
    ['<touch mapToOutput="DSI-1"/>', /with it\.\n/],
    ['', /once they are mapped/],
  ])("the desktop's is left out, with %j in labwc's file", async (entry, remark) => {
    const bench = new Bench(FT5406);
    const listing = 'DSI-1 "x"\n 800x480 px (current)\n Position: 0,0\n Transform: 90';
    const tools = scratch({ 'wlr-randr': `#!/bin/sh\necho '${listing}'\n` });
    chmodSync(`${tools}/wlr-randr`, 0o755);
    vi.stubEnv('PATH', tools);
    bench.process(80, 'labwc', 'desktop.service', []);
    bench.machine.file('/proc/80/environ', 'HOME=/home/pi\0');
    bench.machine.file('/proc/80/status', `Uid:\t${process.getuid()}\nGid:\t${process.getgid()}\n`);
    bench.machine.file('/sys/class/drm/card0-DSI-1/status', 'connected\n');
    bench.machine.file('/home/pi/.config/labwc/rc.xml', `<labwc_config>${entry}</labwc_config>`);
    const { isChanged, said } = await calibrate(bench, FT5406, mounted('invy swapxy', WHOLE));
    expect([isChanged, said]).toEqual([false, expect.stringMatching(remark)]);
  });
});

describe('an existing calibration', () => {
  const XORG = '/etc/X11/xorg.conf.d/99-calibration.conf';
  const RULES = '/etc/udev/rules.d/99-turn.rules';
  const section = (...lines) => `Section "InputClass"\n\t${lines.join('\n\t')}\nEndSection\n`;
  const ads = (...lines) => section('MatchProduct "ADS7846 Touchscreen"', ...lines);
  const evdevOptions = ads(
    'Driver "evdev"',
    'Option "Calibration" "3900 250 240 3850"',
    'Option "SwapAxes" "1"',
  );
  const turn = 'ENV{LIBINPUT_CALIBRATION_MATRIX}="0 1 0 -1 0 1"';
  const usbRule = `SUBSYSTEM=="input", ENV{ID_USB_MODEL}=="Panel_10", ${turn}\n`;
  const original = {
    name: 'ADS7846 Touchscreen',
    id: { vendor: 0x0eef, product: 1 },
    path: '/dev/input/event0',
  };
  const profile = { name: original.name, slots: 0, x: { max: 4095 }, y: { max: 4095 } };

  function machineWith(contents) {
    const bench = new Bench('ft5406');
    for (const [path, text] of Object.entries<string>(contents)) bench.machine.file(path, text);
    return bench;
  }

  // Each place is where that program would put the point 1000,3000, worked out from its own formula.
  const [u, v] = [1000 / 4095, 3000 / 4095];
  test.each([
    [XORG, evdevOptions, false, [(3000 - 3900) / (250 - 3900), (1000 - 240) / (3850 - 240)]],
    [XORG, ads('Option "InvertX" "true"', 'Option "InvertY" "off"'), false, [1 - u, v]],
    [XORG, ads('option "swapaxes"', 'Option "InvertY" "on"'), false, [v, 1 - u]],
    ['/etc/X11/xorg.conf', ads('Option "TransformationMatrix" "0 -1 1 1 0 0 0 0 1"'), false, [1 - v, u]],
    [
      XORG,
      ads('Option "CalibrationMatrix" "1.1 0.08 -0.1 0 1.2 -0.1 0 0 1"'),
      false,
      [1.1 * u + 0.08 * v - 0.1, 1.2 * v - 0.1],
    ],
    [XORG, section('MatchVendor "eGalax"', 'Option "InvertX" "1"'), true, [1 - u, v]],
    [RULES, `ENV{ID_INPUT_TOUCHSCREEN}=="1", ${turn}`, false, [v, 1 - u]],
    [RULES, usbRule, true, [v, 1 - u]],
    [RULES, `ATTRS{idVendor}=="0eef", ${turn}`, true, [v, 1 - u]],
    [
      '/etc/pointercal',
      '-67 8750 -1900000 -5900 30 22500000 65536 480 320 0\n',
      false,
      [24283000 / 65536 / 480, 16690000 / 65536 / 320],
    ],
  ])('in %s, %j is named and can be taken over', (path, text, isLost, place) => {
    const bench = machineWith({ [path]: text });
    const { status, message: detail, hint: cure } = examineCalibrations(bench, original, original);
    expect([status, detail.startsWith(path), /is lost once touchlay runs/.test(detail)]).toEqual([
      'warn',
      true,
      isLost,
    ]);
    expect([/on top of/.test(detail), cure.includes(path)]).toEqual([!isLost, true]);

    const [existing] = findCalibrations(bench, original, original);
    const [x, y] = land(takeOver(existing, profile, plain), { x: 1000, y: 3000 });
    expect(Math.max(Math.abs(x - place[0]), Math.abs(y - place[1]))).toBeLessThan(0.01);
  });

  test.each([
    { [XORG]: ads('# Option "SwapAxes" "1"', 'Option "InvertX" "0"') },
    { [XORG]: ads('Driver "libinput"', 'Option "SwapAxes" "1"') },
    { [XORG]: section('MatchIsTouchpad "on"', 'Option "InvertX" "1"') },
    { [XORG]: section('MatchUSBID "1234:*"', 'Option "InvertX" "1"') },
    { [RULES]: `ATTRS{idVendor}=="1234", ${turn}` },
    {
      [RULES]: usbRule,
      '/sys/class/input/event0/dev': '13:64',
      '/run/udev/data/c13:64': 'E:ID_USB_MODEL=Other\n',
    },
  ])('%j is none of this panel', (contents) => {
    expect(findCalibrations(machineWith(contents), original, original)).toEqual([]);
  });

  test.each([
    ['/etc/pointercal', '1 0 0 0 1 0 1'],
    ['/etc/pointercal', 'rubbish'],
    [XORG, ads('Option "Calibration" "100 100 5"')],
    [RULES, 'ENV{LIBINPUT_CALIBRATION_MATRIX}="1 1 0 1 1 0"'],
    [RULES, 'ENV{LIBINPUT_CALIBRATION_MATRIX}="0 -1 800 1 0 0"'],
  ])('in %s, %j is named, but not taken over', (path, text) => {
    const [existing] = findCalibrations(machineWith({ [path]: text }), original, original);
    expect(takeOver(existing, profile, plain)).toBeUndefined();
  });

  test("one on top of touchlay's own is taken over together with it", () => {
    const [existing] = findCalibrations(machineWith({ [RULES]: turn }), original);
    const fit = takeOver(existing, profile, { ...plain, x: { inverted: true }, rotation: 180 });
    expect(land({ ...fit, rotation: 180 }, { x: 1000, y: 3000 })).toEqual(near(1 - v, 1 - u));
  });

  function desk(description, contents) {
    const { hardware } = new Desk(description);
    return Object.assign(machineWith(contents), { hardware, clock: hardware.clock });
  }

  test('calibrate offers it, needs no touch then, and says what to remove', async () => {
    const ui = answering({ '--take-over': 'yes' }, true);
    const { fit, said } = await calibrate(desk(ads7846, { [XORG]: evdevOptions }), 'evdev', undefined, {
      ui,
    });
    expect(fit).toMatchObject({
      x: { min: 240, size: 3851 },
      y: { min: 250, size: 3901, inverted: true },
      swapped: true,
    });
    expect(said).toContain(`Remove SwapAxes, Calibration from ${XORG}`);
    expect(said).not.toContain('Corners');
  });

  test('--take-over with nothing to take is refused', async () => {
    await expect(calibrate(desk(ads7846, {}), 'evdev', undefined, { takeOver: true })).rejects.toThrow(
      /no calibration/,
    );
  });

  test('doctor says that a rule for the original alone is lost', async () => {
    const bench = desk(monitor, { [RULES]: usbRule });
    const steps = await bench.finish(diagnose(bench, () => inspectOverlay('evdev')));
    expect(steps.find(({ step }) => step === 'calibration').detail).toMatch(/99-turn.rules:1 .* is lost/);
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
