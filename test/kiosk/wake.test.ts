import { describe, expect, test } from 'vitest';
import { ABSENCE_MS } from '../../src/daemon/kiosk/waker.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { SimulatedKiosk, sources } from './simulated-kiosk.js';

const WAKE_KEY = ['KEY_WAKEUP 1', 'KEY_WAKEUP 0'];
const TAP = ['300,200', 'up'];

describe.each(sources)('with the overlay %s', (source) => {
  const dark = () => new SimulatedKiosk('idle=60', source).wait(61_000);
  const expectTap = (kiosk: SimulatedKiosk) => expect(kiosk.wait(300).tap(300, 200).take()).toEqual(TAP);

  test('the light dims, goes off, and comes back to its level at a touch that presses nothing', () => {
    const kiosk = new SimulatedKiosk('idle=60', source);
    const lights = [49_900, 200, 10_000].map((ms) => kiosk.wait(ms).light.read());
    expect(lights).toEqual([
      { level: 200, isPowered: true },
      { level: 50, isPowered: true },
      { level: 0, isPowered: false },
    ]);
    expect(kiosk.touch([10, 10]).light.read()).toEqual(lights[0]);
    kiosk.wait(3000).touch([90, 10], [400, 400]).touch(undefined, [410, 400]).wait(500).touch();
    expect(kiosk.take()).toEqual([]);
    expectTap(kiosk);
  });

  test('a touch on the dimmed display, which can still be read, goes through', () => {
    const kiosk = new SimulatedKiosk('idle=60', source).wait(55_000);
    expectTap(kiosk);
    expect(kiosk.wait(45_000).light.level).toBe(200);
  });

  test('the idle time starts when the last finger lifts', () => {
    const kiosk = new SimulatedKiosk('idle=4', source).touch([10, 10]).wait(20_000).touch();
    expect([kiosk.wait(2900).light.level, kiosk.wait(1200).light.level]).toEqual([200, 0]);
  });

  test('a touch that begins in the guard is swallowed whole, and does not prolong it', () => {
    const kiosk = dark().tap(10, 10).wait(200).touch([20, 20]).wait(400).touch([50, 50]).touch();
    expect(kiosk.tap(300, 200).take()).toEqual(TAP);
  });

  test('a contact that never lifts does not keep other fingers out', () => {
    const kiosk = dark().touch([10, 10]).wait(10_000).touch([10, 10], [300, 200]).touch([10, 10]);
    expect(kiosk.take()).toEqual(TAP);
  });

  test.each([
    ['a fault', (kiosk) => kiosk.unplug(800)],
    ['a reload', (kiosk) => kiosk.reload()],
  ])('the waking finger stays swallowed through %s', (_, disturb) => {
    const kiosk = dark().touch([10, 10]);
    disturb(kiosk);
    for (let step = 0; step < 100; step++) kiosk.touch([10 + (step % 3), 10]).wait(20);
    expect(kiosk.touch().take()).toEqual([]);
    expectTap(kiosk);
  });

  test('a waking finger that lifted unseen costs no later touch', () => {
    expectTap(dark().touch([10, 10]).unplug(800).touch().wait(3000));
  });

  test.each([
    ['a stop', (kiosk) => kiosk.daemon.stop()],
    ['a reload', (kiosk) => kiosk.reload()],
    ['a reload without idle', (kiosk) => kiosk.reload('')],
    [
      'a crash and a restart without the source',
      (kiosk) => {
        kiosk.crash();
        expect(kiosk.light.level).toBeLessThan(200);
        kiosk.unplug(60_000).start();
      },
    ],
  ])('the light has its level after %s, whether it was dim or off', (_, end) => {
    for (const idleMs of [55_000, 61_000]) {
      const kiosk = new SimulatedKiosk('idle=60', source).wait(idleMs);
      end(kiosk);
      expect(kiosk.light.read()).toEqual({ level: 200, isPowered: true });
      expect(kiosk.light.recall()).toBeUndefined();
    }
  });

  test('the display is not dark while no touch could light it, but a passing fault leaves it so', () => {
    const kiosk = dark();
    expect(kiosk.unplug(1000).wait(10_000).isLit).toBe(false);
    expect(kiosk.unplug(200_000).wait(8000).light.level).toBe(200);
    expect(kiosk.wait(190_000).isLit).toBe(true);
    expect(kiosk.wait(30_000).light.level).toBe(200);
    expect(kiosk.wait(40_000).isLit).toBe(false);
  });

  test('when someone else has lit the display, their level stays and the touch goes through', () => {
    const kiosk = dark();
    Object.assign(kiosk.light, { level: 90, isPowered: true });
    expectTap(kiosk);
    expect(kiosk.wait(61_000).tap(10, 10).light.level).toBe(90);
  });

  test.each([
    ['its power', (kiosk) => kiosk.light.setPower(false)],
    ['its level', (kiosk) => kiosk.light.setLevel(0)],
    ['the output', (kiosk) => Object.assign(kiosk.hardware.displays, { isOff: true })],
  ])('swallow wakes a display each time that someone has turned %s off', (_, darken) => {
    const kiosk = new SimulatedKiosk('swallow', source);
    for (let round = 0; round < 3; round++) {
      darken(kiosk);
      expect(kiosk.tap(10, 10).take()).toEqual(WAKE_KEY);
      expect([kiosk.isLit, kiosk.light.level]).toEqual([true, 200]);
      expectTap(kiosk);
    }
  });

  test('idle alone wakes a desktop that has gone to sleep meanwhile, but does not guess before its time', () => {
    const kiosk = dark();
    kiosk.hardware.displays.isOff = true;
    expect([kiosk.tap(10, 10).take(), kiosk.isLit]).toEqual([WAKE_KEY, true]);
    kiosk.hardware.displays.isOff = true;
    expectTap(kiosk);
  });

  test('an output that always claims to be off costs one touch', () => {
    const kiosk = new SimulatedKiosk('swallow', source);
    kiosk.desktopWakes = false;
    kiosk.hardware.displays.isOff = true;
    expect(kiosk.tap(10, 10).take()).toEqual(WAKE_KEY);
    for (const pauseMs of [300, 3_600_000]) {
      expect(kiosk.wait(pauseMs).tap(300, 200).take()).toEqual([...WAKE_KEY, ...TAP]);
    }
  });

  test('a light that cannot be turned on again costs one touch', () => {
    const kiosk = dark();
    kiosk.light.isWritable = false;
    expect(kiosk.tap(10, 10).take()).toEqual([]);
    expectTap(kiosk);
    expect(kiosk.warnings).toHaveLength(1);
  });
});

test.each([
  ['idle=1', [], /there is no backlight\. .*swallow/],
  ['idle=1', ['a', 'b'], /several backlights\. Set backlight= to one of: a, b/],
  ['idle=1 backlight=c', ['a'], /no backlight named "c"/],
])(
  'with %s and the backlights %j, touch works and the log says why nothing dims',
  (parameters, names, why) => {
    const kiosk = new SimulatedKiosk(parameters);
    kiosk.hardware.displays.lights = names.map((name) => new SimulatedBacklight(name));
    expect(kiosk.wait(600_000).tap(300, 200).take()).toEqual(TAP);
    expect(kiosk.warnings).toEqual([expect.stringMatching(why)]);
  },
);

test('the named backlight is used, also if it appears late, and a missing one is logged once', () => {
  const kiosk = new SimulatedKiosk('idle=60 backlight=10-0045');
  const other = new SimulatedBacklight('leds');
  kiosk.hardware.displays.lights = [other];
  kiosk.wait(600_000).hardware.displays.lights.push(kiosk.light);
  expect([kiosk.wait(60_000).light.level, other.level]).toEqual([0, 255]);
  expect(kiosk.warnings).toHaveLength(1);
});

test('a backlight that may not be written swallows nothing, and leaves no level behind', () => {
  const kiosk = new SimulatedKiosk('idle=1');
  kiosk.light.isWritable = false;
  expect(kiosk.wait(2000).tap(300, 200).take()).toEqual(TAP);
  expect(kiosk.light.recall()).toBeUndefined();
});

test('a chip that dozes between touches does not count as absent', () => {
  const kiosk = new SimulatedKiosk('idle=60', 'ft5406', 'dozes').tap(300, 200).wait(600_000);
  expect([kiosk.take(), kiosk.isLit]).toEqual([TAP, false]);
  expect([kiosk.tap(10, 10).take(), kiosk.isLit]).toEqual([[], true]);
});

test.each([
  [200, []],
  [1200, TAP],
])('a tap %i ms after an absence has lit the display gives %j', (laterMs, events) => {
  const kiosk = new SimulatedKiosk('idle=60').wait(61_000).unplug(ABSENCE_MS + laterMs - 100);
  for (let ms = 0; ms < 2 * ABSENCE_MS && !kiosk.isLit; ms++) kiosk.wait(1);
  expect([kiosk.isLit, kiosk.daemon.state]).toEqual([true, 'waiting']);
  expect(kiosk.wait(laterMs).touch([300, 200]).wait(100).daemon.state).toBe('running');
  expect(kiosk.touch().wait(50).take()).toEqual(events);
  expect(kiosk.wait(300).tap(300, 200).take()).toEqual(TAP);
});

test("a panel's key wakes the display as a finger does", () => {
  const kiosk = new SimulatedKiosk('idle=1', 'gt911');
  const press = () => {
    for (const keys of [1, 0]) kiosk.wait(50).hardware.chip.touch([], keys);
    return kiosk.wait(400).take();
  };
  expect([kiosk.wait(2000).isLit, press(), kiosk.isLit]).toEqual([false, [], true]);
  expect(press()).toHaveLength(2);
});
