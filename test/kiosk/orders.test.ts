// What scripts can tell the kiosk, and dim.
import { describe, expect, test } from 'vitest';
import { ABSENCE_MS } from '../../src/daemon/kiosk/waker.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { SimulatedKiosk, sources } from './simulated-kiosk.js';

const TAP = ['300,200', 'up'];

describe.each(sources)('with the overlay %s', (source) => {
  const begin = (parameters = '') => {
    const kiosk = new SimulatedKiosk(parameters, source);
    return { kiosk, orders: kiosk.daemon.kiosk, tap: () => kiosk.wait(300).tap(300, 200).take() };
  };

  test.each(['', 'idle=60', 'idle=60 dim=30', 'swallow', 'settle=20 long-press=600'])(
    'under "%s" a touch after sleep only wakes',
    (parameters) => {
      const { kiosk, orders, tap } = begin(parameters);
      orders.sleep();
      expect([kiosk.wait(600_000).isLit, orders.display]).toEqual([false, 'off']);
      expect([tap(), kiosk.light.level, kiosk.isLit]).toEqual([[], 200, true]);
      expect(tap()).toEqual(TAP);
    },
  );

  test('the finger that asked for sleep does not wake the display as it moves and lifts', () => {
    const { kiosk, orders } = begin();
    kiosk.touch([10, 10]);
    orders.sleep();
    expect([kiosk.touch([20, 20]).touch().take(), kiosk.isLit]).toEqual([['10,10', '20,20', 'up'], false]);
  });

  test('a display that was put to sleep is not left dark without touch', () => {
    const { kiosk, orders } = begin();
    orders.sleep();
    expect(kiosk.unplug(60_000).wait(3000 + ABSENCE_MS).isLit).toBe(true);
    expect(() => orders.sleep()).toThrow(/no touch could wake/);
    kiosk.wait(60_000);
    orders.sleep();
    kiosk.daemon.stop();
    expect(kiosk.isLit).toBe(true);
  });

  test('without idle or an order, a dark display is left alone', () => {
    const { kiosk, tap } = begin();
    kiosk.light.setLevel(0);
    kiosk.reload();
    expect(tap()).toEqual(TAP);
    kiosk.daemon.stop();
    expect(kiosk.light.level).toBe(0);
  });

  test('backlight= alone names the one that sleeps', () => {
    const { kiosk, orders } = begin('backlight=10-0045');
    kiosk.hardware.displays.lights.unshift(new SimulatedBacklight('other'));
    orders.sleep();
    expect([kiosk.isLit, kiosk.devices.length]).toEqual([false, 1]);
  });

  test('wake starts the idle time anew, and the next touch presses', () => {
    const { kiosk, orders, tap } = begin('idle=60');
    for (const waitMs of [40_000, 61_000]) {
      kiosk.wait(waitMs);
      orders.wake();
      expect([orders.idleMs, kiosk.wait(49_000).light.level]).toEqual([0, 200]);
    }
    expect(tap()).toEqual(TAP);
  });

  test('a script that follows the daylight neither wakes the display nor keeps it awake', () => {
    const { kiosk, orders, tap } = begin('idle=60');
    const levels = [20, 40, 60, 80, 40].map((percent) => {
      kiosk.wait(percent === 60 ? 15_000 : 20_000);
      orders.setBrightness(percent);
      return kiosk.light.level;
    });
    expect([levels, kiosk.wait(2000).isLit]).toEqual([[51, 102, 39, 0, 0], false]);
    expect([tap(), kiosk.light.level]).toEqual([[], 102]);
  });

  test('a lock lifts the fingers, drops touches, outlasts a reload and a replug, and ends by itself', () => {
    const { kiosk, orders, tap } = begin();
    kiosk.touch([10, 10], [50, 50]);
    orders.lock(30_000);
    expect(kiosk.take().at(-1)).toBe('up');
    kiosk.touch([20, 20]).reload('settle=10');
    kiosk.touch([30, 30]).touch().unplug(1000).wait(15_000);
    expect(tap()).toEqual([]);
    kiosk.wait(14_000).touch([40, 40]).wait(2000).touch([60, 60]).touch();
    expect([orders.isLocked, kiosk.take(), tap()]).toEqual([false, [], TAP]);
  });

  test('under a lock nothing clicks, swipes or wakes', () => {
    const { kiosk, orders } = begin('idle=4 long-press=600 swipe-left=KEY_BACK');
    kiosk.touch([300, 200]).wait(500);
    orders.lock(60_000);
    kiosk.wait(5000).touch().wait(500).touch([5, 200]).touch([200, 200]).touch();
    expect([kiosk.take(), kiosk.isLit]).toEqual([[], false]);
  });

  test('a timed hold wakes the display, and outlasts a reload', () => {
    const { kiosk, orders } = begin('idle=10');
    kiosk.wait(11_000);
    orders.holds.addFor('', 100_000);
    expect(kiosk.isLit).toBe(true);
    kiosk.reload('idle=20');
    expect([kiosk.wait(110_000).light.level, kiosk.wait(11_000).isLit]).toEqual([200, false]);
  });

  test('dim leaves the display readable, and the first touch only brightens it', () => {
    const { kiosk, orders, tap } = begin('idle=60 dim=40%');
    expect([59_000, 2000, 600_000].map((ms) => kiosk.wait(ms).light.level)).toEqual([200, 80, 80]);
    orders.setBrightness(100);
    expect([kiosk.wait(200_000).light.level, orders.display]).toEqual([102, 'dim']);
    expect([tap(), kiosk.light.level, tap()]).toEqual([[], 255, TAP]);
  });

  test.each([0, 1])(
    'dim on a backlight whose highest level is %i says so, and swallows nothing',
    (maxLevel) => {
      const { kiosk, tap } = begin('idle=60 dim=40');
      kiosk.hardware.displays.lights = [new SimulatedBacklight('switch', maxLevel)];
      kiosk.wait(200_000);
      expect([kiosk.warnings, tap()]).toEqual([[expect.stringMatching(/only on or off/)], TAP]);
    },
  );
});
