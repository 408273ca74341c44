// Backlights and outputs as real drivers have them, and users' scripts beside idle.
import { describe, expect, test } from 'vitest';
import { createDisplays } from '../../src/linux/display/displays.js';
import { listOutputs } from '../../src/linux/display/outputs.js';
import { Machine } from '../linux/machine.js';
import { SimulatedKiosk } from './simulated-kiosk.js';

const TAP = ['300,200', 'up'];
const tap = (kiosk: SimulatedKiosk) => kiosk.wait(500).tap(300, 200).take();

describe('a backlight that is only a switch', () => {
  function switched(parameters: string) {
    const kiosk = new SimulatedKiosk(parameters, 'evdev');
    Object.assign(kiosk.light, { maxLevel: 0, level: 0, setLevel: () => expect.unreachable() });
    kiosk.reload();
    return kiosk;
  }

  test('swallows a touch only while it has no power', () => {
    const kiosk = switched('swallow');
    expect([tap(kiosk), tap(kiosk)]).toEqual([TAP, TAP]);
    kiosk.light.isPowered = false;
    expect([tap(kiosk.wait(60_000)), kiosk.light.isPowered]).toEqual([
      ['KEY_WAKEUP 1', 'KEY_WAKEUP 0'],
      true,
    ]);
    expect(tap(kiosk)).toEqual(TAP);
  });

  test('is not dimmed, goes off on time, and comes on at a touch and after a crash', () => {
    const kiosk = switched('idle=60');
    expect([59_000, 2000].map((ms) => kiosk.wait(ms).light.isPowered)).toEqual([true, false]);
    expect([tap(kiosk), kiosk.light.isPowered, tap(kiosk)]).toEqual([[], true, TAP]);
    kiosk.wait(61_000).crash();
    kiosk.start();
    expect(kiosk.light.isPowered).toBe(true);
  });
});

describe("a user's script", () => {
  const expectFullIdleTime = (kiosk: SimulatedKiosk, level: number) =>
    expect([1000, 287_000, 5000, 10_000].map((ms) => kiosk.wait(ms).light.read())).toEqual([
      { level, isPowered: true },
      { level, isPowered: true },
      { level: level / 4, isPowered: true },
      { level: 0, isPowered: false },
    ]);

  test.each([
    ['both files, just before idle looks again', 599_900, { level: 100, isPowered: true }, 100],
    ['bl_power alone', 310_000, { isPowered: true }, 200],
    ['brightness alone', 310_000, { level: 100 }, 100],
    ['brightness while it is dim', 299_990, { level: 200 }, 200],
  ])('that writes %s lights the display, and the idle time starts anew', (_, afterMs, change, level) => {
    const kiosk = new SimulatedKiosk('idle=300', 'evdev').wait(afterMs);
    Object.assign(kiosk.light, change);
    expectFullIdleTime(kiosk, level);
  });

  test.each([
    [{ isPowered: false }, { isPowered: true }],
    [{ level: 0 }, { level: 200 }],
  ])('that darkens it with %j is left alone, and has the whole idle time after %j', (off, on) => {
    for (const darkMs of [280_000, 295_000, 400_000]) {
      const kiosk = new SimulatedKiosk('idle=300', 'evdev');
      Object.assign(kiosk.light, off);
      expect(kiosk.wait(darkMs).isLit).toBe(false);
      Object.assign(kiosk.light, on);
      expectFullIdleTime(kiosk, 200);
    }
  });

  test('that follows the daylight does not keep a lit display on', () => {
    const kiosk = new SimulatedKiosk('idle=300', 'evdev');
    for (let level = 100; level < 128; level++) kiosk.wait(10_000).light.setLevel(level);
    expect(kiosk.wait(21_000).isLit).toBe(false);
  });
});

describe('outputs', () => {
  function card(connectors: Record<string, string>) {
    const machine = new Machine();
    const set = (name: string, state: string) => {
      for (const [at, file] of ['status', 'enabled', 'dpms'].entries()) {
        machine.file(`/sys/class/drm/card1-${name}/${file}`, `${state.split(' ')[at]}\n`);
      }
    };
    for (const [name, state] of Object.entries(connectors)) set(name, state);
    const { sysfs } = machine.host;
    return { set, displays: createDisplays(sysfs), names: listOutputs(sysfs).map(({ name }) => name) };
  }

  test.each([
    [{ 'HDMI-A-1': 'connected enabled Off', 'Writeback-1': 'connected disabled On' }, ['HDMI-A-1'], true],
    [{ 'HDMI-A-1': 'connected enabled Off', 'Composite-1': 'unknown disabled On' }, ['HDMI-A-1'], true],
    [{ 'HDMI-A-1': 'connected disabled On' }, ['HDMI-A-1'], true],
    [{ 'Composite-1': 'unknown enabled On' }, ['Composite-1'], false],
    [{ 'Composite-1': 'unknown enabled Off' }, ['Composite-1'], true],
    [{ 'HDMI-A-1': 'disconnected disabled Off' }, [], false],
  ])('of %j, the displays are %j, and all are off: %s', (connectors, expected, isOff) => {
    const { names, displays } = card(connectors);
    expect([names, displays.isOutputOff()]).toEqual([expected, isOff]);
  });

  test.each([
    [
      'HDMI-A-1',
      [
        'connected enabled Off',
        'disconnected disabled Off',
        'disconnected disabled Off',
        'connected enabled On',
      ],
      [true, true, true, false],
    ],
    ['HDMI-A-1', ['connected enabled On', 'disconnected disabled Off'], [false, false]],
    [
      'Composite-1',
      ['unknown enabled On', 'unknown disabled Off', 'unknown enabled On'],
      [false, true, false],
    ],
  ])('%s through %j is off: %j', (name, states, expected) => {
    const { set, displays } = card({});
    const isOff = (state: string) => {
      set(name, state);
      return displays.isOutputOff();
    };
    expect(states.map(isOff)).toEqual(expected);
  });

  test('the daemon sees an output go off before the monitor seems unplugged, with no touch between', () => {
    const kiosk = new SimulatedKiosk('swallow', 'evdev');
    const { set, displays } = card({ 'HDMI-A-1': 'connected enabled Off' });
    Object.defineProperty(kiosk.hardware.displays, 'isOff', { get: () => displays.isOutputOff(), set() {} });
    kiosk.wait(2000);
    set('HDMI-A-1', 'disconnected disabled Off');
    expect(tap(kiosk)).toEqual(['KEY_WAKEUP 1', 'KEY_WAKEUP 0']);
  });
});
