// Panels that udev takes for something else.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPanel, loadRecording, replay } from '../../src/index.js';
import { absoluteMouse, device, keyboard, monitor, slotAxes, touchpad } from '../support/devices.js';
import { bundled, spell } from '../support/panels.js';
import { EvdevHost } from './evdev-host.js';

const [LEFT, PEN, RUBBER, FINGER, TOUCH, STYLUS] = [0x110, 0x140, 0x141, 0x145, 0x14a, 0x14b];
const plain = { ABS_X: 4095, ABS_Y: 4095 };
const pen = (keys: number[], axes: object = plain, properties = []) =>
  device('Pen', axes, { keys, properties });
const key = (code: number, value: number) => ({ type: 1, code, value });
const named = (name: string) => loadPanel('evdev', [`source=${name}`]);

test.each([
  ['pen-bit', ['100 BTN_TOUCH 1, X 1000, Y 3000', '180 BTN_TOUCH 0']],
  ['absolute-mouse', ['100 BTN_TOUCH 1, X 800, Y 220', '180 BTN_TOUCH 0']],
  [
    'bare-protocol-a',
    [
      '100 TRACKING_ID 0, POSITION_X 300, POSITION_Y 200, TOUCH_MAJOR 40, BTN_TOUCH 1, X 300, Y 200',
      '120 TRACKING_ID -1, BTN_TOUCH 0',
    ],
  ],
  [
    'slot-reused',
    [
      '100 TRACKING_ID 0, POSITION_X 100, POSITION_Y 100, BTN_TOUCH 1, X 100, Y 100',
      '120 TRACKING_ID -1, TRACKING_ID 1, POSITION_X 900, POSITION_Y 900, X 900, Y 900',
      '200 TRACKING_ID -1, BTN_TOUCH 0',
    ],
  ],
])('%s plays on a plain touchscreen', (name, expected) => {
  const { device, frames } = replay(bundled('evdev'), loadRecording(join(__dirname, `cases/${name}.touch`)));
  expect(device).toMatchObject({ properties: [1], keys: [TOUCH] });
  expect(frames.map((frame) => `${frame.timeMs} ${spell(frame)}`)).toEqual(expected);
});

test.each([
  ['never sends it', pen([PEN, TOUCH]), [TOUCH]],
  ['sends it with the finger', pen([PEN, TOUCH], { ...plain, ABS_PRESSURE: 255 }, [1]), [PEN, TOUCH]],
  ['calls itself a pointer', pen([PEN, TOUCH], plain, [0]), [PEN, TOUCH]],
  ['has a barrel button', pen([PEN, TOUCH, STYLUS]), [TOUCH]],
  ['has mouse buttons', pen([LEFT, LEFT + 1, PEN, TOUCH]), [LEFT]],
  ['has no other key', pen([PEN]), [PEN]],
])('a panel that declares a pen and %s is taken unasked', (_, description, keys) => {
  const host = new EvdevHost(description).start();
  const send = (value: number) => host.device.send(keys.map((code) => key(code, value)));
  expect(host.copy).toMatchObject({ properties: [1], keys: [TOUCH] });
  expect(host.send('ABS_X 5')).toEqual([]);
  expect(host.during(() => [1, 0].forEach(send))).toEqual(['BTN_TOUCH 1, X 5', 'BTN_TOUCH 0']);
});

test('a pen key that stays down is no touch, and holds up neither the grab nor a long press', () => {
  const host = new EvdevHost(pen([PEN, FINGER, TOUCH], slotAxes));
  host.device.send([key(PEN, 1)]);
  host.start('evdev long-press=500').send('ID 1, X 5, TOUCH 1');
  expect(host.during(() => host.hardware.clock.advance(600))).toContain('BTN_RIGHT 1');
  expect(host.hardware.inputs[0].description.keys).toEqual([FINGER, TOUCH]);
});

test.each([
  ['an eraser', pen([PEN, RUBBER, TOUCH])],
  ['buttons and a pressure', pen([PEN, TOUCH, STYLUS], { ...plain, ABS_PRESSURE: 1023 })],
  ['nothing but buttons', pen([0x100, STYLUS])],
])('a pen tablet with %s is refused even by name', (_, description) => {
  expect(() => new EvdevHost(description).start(named('Pen'))).toThrow('is a pen tablet, not a touchscreen');
});

test.each([pen([PEN, TOUCH, STYLUS]), absoluteMouse])(
  "the silent $name node of a touchscreen's own name is not taken for it, nor after a replug",
  (node) => {
    for (const panel of ['evdev', named(monitor.name)]) {
      const host = new EvdevHost({ ...node, name: monitor.name });
      const screen = host.add(monitor);
      host.start(panel);
      screen.unplug();
      host.hardware.clock.advance(3000);
      host.hardware.plug(screen);
      host.hardware.clock.advance(3000);
      expect([screen.isGrabbed, host.device.isGrabbed]).toEqual([true, false]);
    }
  },
);

test.each([pen([PEN, TOUCH]), absoluteMouse])(
  'a $name node that appears first is taken only if it stays alone',
  (node) => {
    for (const isAlone of [true, false]) {
      const host = new EvdevHost(keyboard).start(named(monitor.name));
      const { clock } = host.hardware;
      const early = host.add({ ...node, name: monitor.name });
      while (!host.daemon.status.fault.includes('only just')) clock.fireNext();
      const screen = isAlone ? undefined : host.add(monitor);
      clock.advance(1000);
      expect([early.isGrabbed, screen?.isGrabbed]).toEqual(isAlone ? [true, undefined] : [false, true]);
    }
  },
);

test('an absolute mouse is taken only by its name or path, and found again', () => {
  expect(new EvdevHost(absoluteMouse).start().daemon.state).toBe('waiting');
  for (const source of [absoluteMouse.name, '/dev/input/event0']) {
    const host = new EvdevHost(absoluteMouse).start(named(source));
    host.device.unplug();
    host.hardware.plug(host.device);
    host.hardware.clock.advance(2000);
    expect(host.copy).toMatchObject({ properties: [1], keys: [TOUCH] });
    expect(host.send('ABS_X 7', 'LEFT 1', 'LEFT 0')).toEqual(['BTN_TOUCH 1, X 7', 'BTN_TOUCH 0']);
  }
});

test('a mouse with relative axes is refused even by name, whatever else it has', () => {
  const host = new EvdevHost(pen([LEFT, PEN, TOUCH]));
  host.device.listing = { ...host.device.listing, isRelative: true };
  expect(() => host.start(named('Pen'))).toThrow('is a mouse, not a touchscreen');
});

test('when nothing fits, the log says what was passed over and why', () => {
  const host = new EvdevHost(absoluteMouse);
  for (const other of [keyboard, touchpad, device('Button', {}, { keys: [116], properties: [] })])
    host.add(other);
  expect(host.start().logged.entries.find(({ code }) => code === 'source-absent').hint).toBe(
    'Passed over: "Tablet" (/dev/input/event0), an absolute mouse; "Keyboard" (/dev/input/event1), a keyboard; ' +
      '"Touchpad" (/dev/input/event2), a touchpad; "Button" (/dev/input/event3), which reports no touches. ' +
      'If your panel poses as a mouse, name it with source=NAME.',
  );
});

test('the copy declares the fuzz that libinput took from the original, on the axis that it turns into', () => {
  const axes = monitor.axes.map((axis) => (axis.code === 0x35 ? { ...axis, libinputFuzz: 8 } : axis));
  const fuzzed = (command: string) =>
    new EvdevHost({ ...monitor, axes })
      .start(command)
      .copy.axes.flatMap(({ code, fuzz }) => (fuzz ? [code, fuzz] : []));
  expect(['evdev', 'evdev swapxy', 'evdev fuzzx=2'].map(fuzzed)).toEqual([
    [0x35, 8],
    [0x36, 8],
    [0x35, 2],
  ]);
});
