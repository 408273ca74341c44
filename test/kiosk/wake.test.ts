import { describe, expect, test } from 'vitest';
import { ABSENCE_MS } from '../../src/daemon/kiosk/waker.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { Stand, sources } from './stand.js';

const WAKE_KEY = ['KEY_WAKEUP 1', 'KEY_WAKEUP 0'];
const TAP = ['300,200', 'up'];

describe.each(sources)('with the overlay %s', (source) => {
  const dark = () => new Stand('idle=60', source).wait(61_000);
  const expectTap = (stand: Stand) => expect(stand.wait(300).tap(300, 200).take()).toEqual(TAP);

  test('the light dims, goes off, and comes back to its level at a touch that presses nothing', () => {
    const stand = new Stand('idle=60', source);
    const lights = [49_900, 200, 10_000].map((ms) => stand.wait(ms).light.read());
    expect(lights).toEqual([
      { level: 200, isPowered: true },
      { level: 50, isPowered: true },
      { level: 0, isPowered: false },
    ]);
    expect(stand.touch([10, 10]).light.read()).toEqual(lights[0]);
    stand.wait(3000).touch([90, 10], [400, 400]).touch(undefined, [410, 400]).wait(500).touch();
    expect(stand.take()).toEqual([]);
    expectTap(stand);
  });

  test('a touch on the dimmed display, which can still be read, goes through', () => {
    const stand = new Stand('idle=60', source).wait(55_000);
    expectTap(stand);
    expect(stand.wait(45_000).light.level).toBe(200);
  });

  test('the idle time starts when the last finger lifts', () => {
    const stand = new Stand('idle=4', source).touch([10, 10]).wait(20_000).touch();
    expect([stand.wait(2900).light.level, stand.wait(1200).light.level]).toEqual([200, 0]);
  });

  test('a touch that begins in the guard is swallowed whole, and does not prolong it', () => {
    const stand = dark().tap(10, 10).wait(200).touch([20, 20]).wait(400).touch([50, 50]).touch();
    expect(stand.tap(300, 200).take()).toEqual(TAP);
  });

  test('a contact that never lifts does not keep other fingers out', () => {
    const stand = dark().touch([10, 10]).wait(10_000).touch([10, 10], [300, 200]).touch([10, 10]);
    expect(stand.take()).toEqual(TAP);
  });

  test.each([
    ['a fault', (stand) => stand.unplug(800)],
    ['a reload', (stand) => stand.reload()],
  ])('the waking finger stays swallowed through %s', (_, disturb) => {
    const stand = dark().touch([10, 10]);
    disturb(stand);
    for (let step = 0; step < 100; step++) stand.touch([10 + (step % 3), 10]).wait(20);
    expect(stand.touch().take()).toEqual([]);
    expectTap(stand);
  });

  test('a waking finger that lifted unseen costs no later touch', () => {
    expectTap(dark().touch([10, 10]).unplug(800).touch().wait(3000));
  });

  test.each([
    ['a stop', (stand) => stand.daemon.stop()],
    ['a reload', (stand) => stand.reload()],
    ['a reload without idle', (stand) => stand.reload('')],
    [
      'a crash and a restart without the source',
      (stand) => {
        stand.crash();
        expect(stand.light.level).toBeLessThan(200);
        stand.unplug(60_000).start();
      },
    ],
  ])('the light has its level after %s, whether it was dim or off', (_, end) => {
    for (const idleMs of [55_000, 61_000]) {
      const stand = new Stand('idle=60', source).wait(idleMs);
      end(stand);
      expect(stand.light.read()).toEqual({ level: 200, isPowered: true });
      expect(stand.light.recall()).toBeUndefined();
    }
  });

  test('the display is not dark while no touch could light it, but a passing fault leaves it so', () => {
    const stand = dark();
    expect(stand.unplug(1000).wait(10_000).isLit).toBe(false);
    expect(stand.unplug(200_000).wait(8000).light.level).toBe(200);
    expect(stand.wait(190_000).isLit).toBe(true);
    expect(stand.wait(30_000).light.level).toBe(200);
    expect(stand.wait(40_000).isLit).toBe(false);
  });

  test('when someone else has lit the display, their level stays and the touch goes through', () => {
    const stand = dark();
    Object.assign(stand.light, { level: 90, isPowered: true });
    expectTap(stand);
    expect(stand.wait(61_000).tap(10, 10).light.level).toBe(90);
  });

  test.each([
    ['its power', (stand) => stand.light.setPower(false)],
    ['its level', (stand) => stand.light.setLevel(0)],
    ['the output', (stand) => Object.assign(stand.hardware.displays, { isOff: true })],
  ])('swallow wakes a display each time that someone has turned %s off', (_, darken) => {
    const stand = new Stand('swallow', source);
    for (let round = 0; round < 3; round++) {
      darken(stand);
      expect(stand.tap(10, 10).take()).toEqual(WAKE_KEY);
      expect([stand.isLit, stand.light.level]).toEqual([true, 200]);
      expectTap(stand);
    }
  });

  test('idle alone wakes a desktop that has gone to sleep meanwhile, but does not guess before its time', () => {
    const stand = dark();
    stand.hardware.displays.isOff = true;
    expect([stand.tap(10, 10).take(), stand.isLit]).toEqual([WAKE_KEY, true]);
    stand.hardware.displays.isOff = true;
    expectTap(stand);
  });

  test('an output that always claims to be off costs one touch', () => {
    const stand = new Stand('swallow', source);
    stand.desktopWakes = false;
    stand.hardware.displays.isOff = true;
    expect(stand.tap(10, 10).take()).toEqual(WAKE_KEY);
    for (const pauseMs of [300, 3_600_000]) {
      expect(stand.wait(pauseMs).tap(300, 200).take()).toEqual([...WAKE_KEY, ...TAP]);
    }
  });

  test('a light that cannot be turned on again costs one touch', () => {
    const stand = dark();
    stand.light.isWritable = false;
    expect(stand.tap(10, 10).take()).toEqual([]);
    expectTap(stand);
    expect(stand.warnings).toHaveLength(1);
  });
});

test.each([
  ['idle=1', [], /there is no backlight\. .*swallow/],
  ['idle=1', ['a', 'b'], /several backlights\. Set backlight= to one of: a, b/],
  ['idle=1 backlight=c', ['a'], /no backlight named "c"/],
])(
  'with %s and the backlights %j, touch works and the log says why nothing dims',
  (parameters, names, why) => {
    const stand = new Stand(parameters);
    stand.hardware.displays.lights = names.map((name) => new SimulatedBacklight(name));
    expect(stand.wait(600_000).tap(300, 200).take()).toEqual(TAP);
    expect(stand.warnings).toEqual([expect.stringMatching(why)]);
  },
);

test('the named backlight is used, also if it appears late, and a missing one is logged once', () => {
  const stand = new Stand('idle=60 backlight=10-0045');
  const other = new SimulatedBacklight('leds');
  stand.hardware.displays.lights = [other];
  stand.wait(600_000).hardware.displays.lights.push(stand.light);
  expect([stand.wait(60_000).light.level, other.level]).toEqual([0, 255]);
  expect(stand.warnings).toHaveLength(1);
});

test('a backlight that may not be written swallows nothing, and leaves no level behind', () => {
  const stand = new Stand('idle=1');
  stand.light.isWritable = false;
  expect(stand.wait(2000).tap(300, 200).take()).toEqual(TAP);
  expect(stand.light.recall()).toBeUndefined();
});

test('a chip that dozes between touches does not count as absent', () => {
  const stand = new Stand('idle=60', 'ft5406', 'dozes').tap(300, 200).wait(600_000);
  expect([stand.take(), stand.isLit]).toEqual([TAP, false]);
  expect([stand.tap(10, 10).take(), stand.isLit]).toEqual([[], true]);
});

test.each([
  [200, []],
  [1200, TAP],
])('a tap %i ms after an absence has lit the display gives %j', (laterMs, events) => {
  const stand = new Stand('idle=60').wait(61_000).unplug(ABSENCE_MS + laterMs - 100);
  for (let ms = 0; ms < 2 * ABSENCE_MS && !stand.isLit; ms++) stand.wait(1);
  expect([stand.isLit, stand.daemon.state]).toEqual([true, 'waiting']);
  expect(stand.wait(laterMs).touch([300, 200]).wait(100).daemon.state).toBe('running');
  expect(stand.touch().wait(50).take()).toEqual(events);
  expect(stand.wait(300).tap(300, 200).take()).toEqual(TAP);
});

test("a panel's key wakes the display as a finger does", () => {
  const stand = new Stand('idle=1', 'gt911');
  const press = () => {
    for (const keys of [1, 0]) stand.wait(50).hardware.chip.touch([], keys);
    return stand.wait(400).take();
  };
  expect([stand.wait(2000).isLit, press(), stand.isLit]).toEqual([false, [], true]);
  expect(press()).toHaveLength(2);
});
