import { describe, expect, test } from 'vitest';
import { loadPanel } from '../../src/index.js';
import * as devices from '../support/devices.js';
import { device, events, monitor, slotAxes } from '../support/devices.js';
import { EvdevHost } from './evdev-host.js';

const press = 'ID 7, X 10, Y 20, TOUCH 1, ABS_X 10, ABS_Y 20';
const lift = 'ID -1, TOUCH 0';
const from = (source: string) => loadPanel('evdev', [`source=${source}`]);

describe('never worse than without it', () => {
  test('the copy has the name and ids, the original is silent, and it speaks again at a stop', () => {
    const host = new EvdevHost(monitor).start('evdev invx');
    expect(host.copy).toMatchObject({ name: monitor.name, id: monitor.id });
    expect(host.send(press)).toEqual([
      'TRACKING_ID 0, POSITION_X 789, POSITION_Y 20, BTN_TOUCH 1, X 789, Y 20',
    ]);
    expect(host.originalFrames).toEqual([]);
    expect(host.during(() => host.daemon.stop())).toEqual(['TRACKING_ID -1, BTN_TOUCH 0']);
    host.send('X 11');
    expect(host.originalFrames).toEqual(['POSITION_X 11']);
  });

  test.each([
    ['a finger', monitor, press, lift],
    ['a key', { ...monitor, keys: [158, 0x14a] }, 'BACK 1', 'BACK 0'],
    ['a pen', devices.ads7846, 'TOUCH 1, ABS_X 5', 'TOUCH 0'],
    ['a contact without a slot', device('A', { X: 99, Y: 99 }), 'X 1, Y 1, MT_REPORT, TOUCH 1', 'TOUCH 0'],
  ])('%s that is down at the start is left to the desktop, lift and all', (_, description, down, up) => {
    const host = new EvdevHost(description);
    host.send(down);
    host.start().hardware.clock.advance(60_000);
    expect([host.daemon.state, host.device.isGrabbed]).toEqual(['running', false]);
    expect(host.send(up)).toEqual([]);
    expect([host.originalFrames.length, host.device.isGrabbed]).toEqual([2, true]);
    expect(host.send(down)).toHaveLength(1);
  });

  test('a device that tells of a finger only by its frames is listened to first', () => {
    const host = new EvdevHost(device('A', { X: 99, Y: 99 }, { keys: [] })).start();
    expect(host.send(...Array(30).fill('X 1, Y 1, MT_REPORT'), 'MT_REPORT')).toEqual([]);
    expect([host.originalFrames.length, host.device.isGrabbed]).toEqual([31, true]);
  });

  test('a finger that lands just before the grab gets the device back', () => {
    const host = new EvdevHost(monitor);
    const open = host.device.open.bind(host.device);
    host.device.open = () => {
      const reader = open();
      const { grab, listen } = reader;
      // As in the kernel, the frame waits in a queue that the next look at the state discards.
      reader.listen = (listener) =>
        listen({ onFrame: (...frame) => host.daemon.state === 'running' && listener.onFrame(...frame) });
      reader.grab = () => {
        if (host.originalFrames.length === 0) host.device.send(events(press));
        grab();
      };
      return reader;
    };
    host.start().send(lift);
    expect([host.originalFrames.length, host.frames.length, host.device.isGrabbed]).toEqual([2, 0, true]);
  });

  test('a touch at the place of one from before the grab, which the kernel does not repeat, lands there', () => {
    const host = new EvdevHost(monitor);
    host.send(`SLOT 3, ${press}`, lift);
    expect(host.start().send('ID 8, TOUCH 1')[0]).toContain(
      'SLOT 3, TRACKING_ID 0, POSITION_X 10, POSITION_Y 20',
    );
  });

  test('it waits for the device, and follows it to a new number with its own device kept', () => {
    const host = new EvdevHost(monitor);
    const { hardware, device } = host;
    device.unplug();
    host.start(from('/dev/input/event1'));
    expect(host.daemon.status).toMatchObject({ state: 'waiting', fault: expect.stringContaining('event1') });
    for (let round = 0; round < 3; round++) {
      hardware.plug(device);
      hardware.clock.advance(1000);
      expect(host.send(press)).toHaveLength(1);
      expect(host.during(() => device.unplug())).toEqual(['TRACKING_ID -1, BTN_TOUCH 0']);
    }
    expect(hardware.inputs.map(({ isOpen }) => isOpen)).toEqual([true]);
  });

  test.each([
    ['another kind', devices.ads7846, false],
    ['its twin', monitor, true],
  ])('%s does not take the place of a device that is unplugged', (_, description, wasThere) => {
    const host = new EvdevHost(monitor);
    let other = wasThere && host.add(description);
    host.start(wasThere ? from('/dev/input/event0') : 'evdev').device.unplug();
    other ||= host.add(description);
    host.hardware.clock.advance(5000);
    expect([host.daemon.state, other.isGrabbed]).toEqual(['waiting', false]);
    host.hardware.plug(host.device);
    host.hardware.clock.advance(1000);
    expect([host.device.isGrabbed, other.isGrabbed]).toEqual([true, false]);
  });

  test('the watchdog hears from it while nothing happens', () => {
    let beats = 0;
    new EvdevHost(monitor).start('evdev', { onHeartbeat: () => beats++ }).hardware.clock.advance(25_000);
    expect(beats).toBeGreaterThan(10);
  });

  test('a device that another program has grabbed is an error at the start', () => {
    const host = new EvdevHost(monitor);
    host.device.open().grab();
    expect(() => host.start()).toThrow('another program has taken "USB Monitor"');
  });
});

describe('only touchscreens', () => {
  test.each([
    [devices.keyboard, 'a keyboard, not a touchscreen'],
    [
      { ...monitor, name: 'Both', keys: [16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 0x14a] },
      'a keyboard, not a touchscreen',
    ],
    [devices.touchpad, 'a touchpad, not a touchscreen'],
    [device('Mouse', {}, { properties: [], keys: [0x110] }), 'a mouse, not a touchscreen'],
    [device('Pen', slotAxes, { keys: [0x140, 0x141, 0x14a] }), 'a pen tablet, not a touchscreen'],
    [device('Joystick', { ABS_X: 255, ABS_Y: 255 }, { properties: [], keys: [0x120] }), 'not a touchscreen'],
  ])('$name is refused by name and kind, and passed over without a source', (description, kind) => {
    const host = new EvdevHost(description);
    const screen = host.add(monitor);
    host.device.open = () => expect.unreachable();
    for (const source of [description.name, '/dev/input/event0']) {
      expect(() => host.start(from(source))).toThrow(
        expect.objectContaining({
          message: `"${description.name}" (/dev/input/event0) is ${kind}`,
          hint: expect.stringContaining('"USB Monitor"'),
          exitStatus: 78,
        }),
      );
    }
    host.start();
    expect(screen.isGrabbed).toBe(true);
  });

  test('several are listed, and a name picks the touchscreen among the nodes that bear it', () => {
    const host = new EvdevHost({ ...monitor, name: 'USB Monitor ' });
    host.add(devices.ads7846);
    host.add({ ...devices.absoluteMouse, name: 'USB Monitor ' });
    expect(() => host.start()).toThrow(
      'several touchscreens: "USB Monitor " (/dev/input/event0), "ADS7846 Touchscreen" (/dev/input/event1)',
    );
    expect(host.start(from('USB Monitor')).device.isGrabbed).toBe(true);
  });

  test("a touchlay's output is never taken", () => {
    const host = new EvdevHost(monitor);
    host.device.listing = { ...host.device.listing, isOurs: true };
    expect(host.start().daemon.state).toBe('waiting');
    expect(host.start(from(monitor.name)).daemon.state).toBe('waiting');
    expect(() => host.start(from('/dev/input/event0'))).toThrow("is touchlay's own output");
  });
});

describe('a finger at rest, of which the kernel says nothing', () => {
  test.each(['median=5', 'smoothing=5000'])('is caught up with under %s', (filter) => {
    const host = new EvdevHost(monitor).start(`evdev ${filter}`);
    host.send(press, 'X 300');
    expect(host.during(() => host.hardware.clock.advance(1000)).at(-1)).toBe('POSITION_X 300, X 300');
  });

  test('comes through once the debounce is over', () => {
    const host = new EvdevHost(monitor).start('evdev debounce=80');
    expect(host.send(press, lift, press)).toHaveLength(2);
    expect(host.during(() => host.hardware.clock.advance(200))).toEqual(['TRACKING_ID 1, BTN_TOUCH 1']);
  });
});
