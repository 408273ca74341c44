// BTN_TOOL_FINGER and its kin tell of the fingers. Nobody presses them.
import { describe, expect, test } from 'vitest';
import { device, events, slotAxes } from '../support/devices.js';
import { EvdevHost } from './evdev-host.js';

const panel = device('Panel', slotAxes, { keys: [0x145, 0x14a, 0x14d] });
const keysOf = (frames: string[]) => frames.join().match(/BTN_\w+ \d/g) ?? [];
const tap = ['BTN_TOOL_FINGER 1', 'BTN_TOUCH 1', 'BTN_TOOL_FINGER 0', 'BTN_TOUCH 0'];

describe.each([
  ['sends with the finger', 'FINGER 0, ', tap],
  ['holds for good', '', ['BTN_TOOL_FINGER 1', 'BTN_TOUCH 1', 'BTN_TOUCH 0']],
])('a tool key that the device %s', (_, release, original) => {
  const down = 'FINGER 1, ID 1, X 50, Y 60, TOUCH 1';
  const up = `${release}ID -1, TOUCH 0`;

  test('passes as it is while touchlay keeps nothing back', () => {
    expect(keysOf(new EvdevHost(panel).start().send(down, up))).toEqual(original);
  });

  test('hinders neither a long press nor idle, and a swallowed touch does not show by it', () => {
    const host = new EvdevHost(panel).start('evdev long-press=600 idle=5');
    const { clock, displays } = host.hardware;
    const hold = (ms: number) =>
      keysOf([...host.send(down), ...host.during(() => clock.advance(ms)), ...host.send(up)]);
    expect(hold(50)).toEqual(tap);
    expect(hold(1000)).toEqual(['BTN_RIGHT 1', 'BTN_RIGHT 0']);
    clock.advance(6000);
    expect(displays.lights[0].isPowered).toBe(false);
    expect([hold(50), displays.lights[0].isPowered]).toEqual([[], true]);
  });
});

test('behind a stage the tool keys count the fingers of the copy', () => {
  const host = new EvdevHost(panel).start('evdev double-tap=300');
  host.send('ID 1, X 5');
  expect(keysOf(host.send('SLOT 1, ID 2, X 500'))).toEqual(['BTN_TOOL_FINGER 0', 'BTN_TOOL_DOUBLETAP 1']);
  expect(keysOf(host.send('SLOT 2, ID 3, X 700'))).toEqual([]);
});

test('a contact that is dropped does not show by its tool key', () => {
  const host = new EvdevHost(panel).start('evdev sizex=100');
  expect(host.send('FINGER 1, ID 1, X 700, TOUCH 1', 'FINGER 0, ID -1, TOUCH 0')).toEqual([]);
});

test('a tool key that is held at the start does not put off the grab', () => {
  const host = new EvdevHost(panel);
  host.device.send(events('FINGER 1'));
  expect(host.start().device.isGrabbed).toBe(true);
});
