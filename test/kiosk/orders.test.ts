// What scripts can tell the kiosk, and dim.
import { describe, expect, test } from 'vitest';
import { ABSENCE_MS } from '../../src/daemon/kiosk/waker.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { Stand, sources } from './stand.js';

const TAP = ['300,200', 'up'];

describe.each(sources)('with the overlay %s', (source) => {
  const begin = (parameters = '') => {
    const stand = new Stand(parameters, source);
    return { stand, kiosk: stand.daemon.kiosk, tap: () => stand.wait(300).tap(300, 200).take() };
  };

  test.each(['', 'idle=60', 'idle=60 dim=30', 'swallow', 'settle=20 long-press=600'])(
    'under "%s" a touch after sleep only wakes',
    (parameters) => {
      const { stand, kiosk, tap } = begin(parameters);
      kiosk.sleep();
      expect([stand.wait(600_000).isLit, kiosk.display]).toEqual([false, 'off']);
      expect([tap(), stand.light.level, stand.isLit]).toEqual([[], 200, true]);
      expect(tap()).toEqual(TAP);
    },
  );

  test('the finger that asked for sleep does not wake the display as it moves and lifts', () => {
    const { stand, kiosk } = begin();
    stand.touch([10, 10]);
    kiosk.sleep();
    expect([stand.touch([20, 20]).touch().take(), stand.isLit]).toEqual([['10,10', '20,20', 'up'], false]);
  });

  test('a display that was put to sleep is not left dark without touch', () => {
    const { stand, kiosk } = begin();
    kiosk.sleep();
    expect(stand.unplug(60_000).wait(3000 + ABSENCE_MS).isLit).toBe(true);
    expect(() => kiosk.sleep()).toThrow(/no touch could wake/);
    stand.wait(60_000);
    kiosk.sleep();
    stand.daemon.stop();
    expect(stand.isLit).toBe(true);
  });

  test('without idle or an order, a dark display is left alone', () => {
    const { stand, tap } = begin();
    stand.light.setLevel(0);
    stand.reload();
    expect(tap()).toEqual(TAP);
    stand.daemon.stop();
    expect(stand.light.level).toBe(0);
  });

  test('backlight= alone names the one that sleeps', () => {
    const { stand, kiosk } = begin('backlight=10-0045');
    stand.hardware.displays.lights.unshift(new SimulatedBacklight('other'));
    kiosk.sleep();
    expect([stand.isLit, stand.devices.length]).toEqual([false, 1]);
  });

  test('wake starts the idle time anew, and the next touch presses', () => {
    const { stand, kiosk, tap } = begin('idle=60');
    for (const waitMs of [40_000, 61_000]) {
      stand.wait(waitMs);
      kiosk.wake();
      expect([kiosk.idleMs, stand.wait(49_000).light.level]).toEqual([0, 200]);
    }
    expect(tap()).toEqual(TAP);
  });

  test('a script that follows the daylight neither wakes the display nor keeps it awake', () => {
    const { stand, kiosk, tap } = begin('idle=60');
    const levels = [20, 40, 60, 80, 40].map((percent) => {
      stand.wait(percent === 60 ? 15_000 : 20_000);
      kiosk.setBrightness(percent);
      return stand.light.level;
    });
    expect([levels, stand.wait(2000).isLit]).toEqual([[51, 102, 39, 0, 0], false]);
    expect([tap(), stand.light.level]).toEqual([[], 102]);
  });

  test('a lock lifts the fingers, drops touches, outlasts a reload and a replug, and ends by itself', () => {
    const { stand, kiosk, tap } = begin();
    stand.touch([10, 10], [50, 50]);
    kiosk.lock(30_000);
    expect(stand.take().at(-1)).toBe('up');
    stand.touch([20, 20]).reload('settle=10');
    stand.touch([30, 30]).touch().unplug(1000).wait(15_000);
    expect(tap()).toEqual([]);
    stand.wait(14_000).touch([40, 40]).wait(2000).touch([60, 60]).touch();
    expect([kiosk.isLocked, stand.take(), tap()]).toEqual([false, [], TAP]);
  });

  test('under a lock nothing clicks, swipes or wakes', () => {
    const { stand, kiosk } = begin('idle=4 long-press=600 swipe-left=KEY_BACK');
    stand.touch([300, 200]).wait(500);
    kiosk.lock(60_000);
    stand.wait(5000).touch().wait(500).touch([5, 200]).touch([200, 200]).touch();
    expect([stand.take(), stand.isLit]).toEqual([[], false]);
  });

  test('a timed hold wakes the display, and outlasts a reload', () => {
    const { stand, kiosk } = begin('idle=10');
    stand.wait(11_000);
    kiosk.holds.addFor('', 100_000);
    expect(stand.isLit).toBe(true);
    stand.reload('idle=20');
    expect([stand.wait(110_000).light.level, stand.wait(11_000).isLit]).toEqual([200, false]);
  });

  test('dim leaves the display readable, and the first touch only brightens it', () => {
    const { stand, kiosk, tap } = begin('idle=60 dim=40%');
    expect([59_000, 2000, 600_000].map((ms) => stand.wait(ms).light.level)).toEqual([200, 80, 80]);
    kiosk.setBrightness(100);
    expect([stand.wait(200_000).light.level, kiosk.display]).toEqual([102, 'dim']);
    expect([tap(), stand.light.level, tap()]).toEqual([[], 255, TAP]);
  });

  test.each([0, 1])(
    'dim on a backlight whose highest level is %i says so, and swallows nothing',
    (maxLevel) => {
      const { stand, tap } = begin('idle=60 dim=40');
      stand.hardware.displays.lights = [new SimulatedBacklight('switch', maxLevel)];
      stand.wait(200_000);
      expect([stand.warnings, tap()]).toEqual([[expect.stringMatching(/only on or off/)], TAP]);
    },
  );
});
