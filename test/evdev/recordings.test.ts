import { describe, expect, test } from 'vitest';
import { parseEvemu, parseRecording, replay } from '../../src/index.js';
import { formatEvemuHeader } from '../../src/recording/evemu.js';
import { orientations } from '../setup/simulated-pi.js';
import { scratch, touchlay } from '../support/cli.js';
import {
  contactsOf,
  device,
  evemuFrames,
  keyboard,
  realRecordings,
  touchpad,
  withoutSlots,
} from '../support/devices.js';
import { bundled, play, recordingOf, spell } from '../support/panels.js';

const contactsIn = ({ frames }) => contactsOf(frames.map(({ events }) => events));

describe.skipIf(realRecordings.length === 0).each(realRecordings)('$name', ({ text, own }) => {
  const [maxX, maxY] = ['35', '36'].map((code) =>
    Number(new RegExp(`^A: ${code} 0 (\\d+)`, 'm').exec(text)[1]),
  );
  const comparable = /^A: 2f/m.test(text) ? (states) => states : withoutSlots;
  const recorded = contactsOf(evemuFrames(text));

  test.each(orientations)('comes out contact for contact with "%s"', (orientation) => {
    const turn = (contact) => {
      const x = orientation.includes('invx') ? maxX - contact.X : contact.X;
      const y = orientation.includes('invy') ? maxY - contact.Y : contact.Y;
      return orientation.includes('swapxy') ? { ...contact, X: y, Y: x } : { ...contact, X: x, Y: y };
    };
    const result = replay(bundled(`evdev ${orientation}`.trim()), parseEvemu(text));
    expect(recorded.length).toBeGreaterThan(5);
    expect(result.device.name).toBe(/^N: (.*)/m.exec(text)[1]);
    expect(comparable(contactsIn(result))).toEqual(comparable(recorded.map((state) => state.map(turn))));
  });

  test('gives the same contacts without its description', () => {
    const result = replay(bundled('evdev'), parseEvemu(own.replace(/^[NIPBA]:.*/gm, '')));
    expect(comparable(contactsIn(result))).toEqual(comparable(recorded));
  });
});

const event = (seconds: number, ...list: number[][]) =>
  [...list, [0, 0, 0]]
    .map(
      ([type, code, value]) => `E: ${seconds}.0 000${type} ${code.toString(16).padStart(4, '0')} ${value}\n`,
    )
    .join('');
const packet = (x: number, y: number) => [
  [3, 0x35, x],
  [3, 0x36, y],
  [0, 2, 0],
];
const protocolA =
  event(1, ...packet(10, 10), [1, 0x14a, 1]) +
  event(2, ...packet(700, 400), ...packet(12, 10)) +
  event(3, ...packet(701, 400)) +
  event(4, [1, 0x14a, 0]);

test.each(['evdev', 'ft5406'])('protocol A plays on %s, and each finger keeps its slot', (overlay) => {
  expect(contactsIn(replay(bundled(overlay), parseEvemu(protocolA)))).toEqual([
    [{ slot: 0, X: 10, Y: 10 }],
    [
      { slot: 0, X: 12, Y: 10 },
      { slot: 1, X: 700, Y: 400 },
    ],
    [{ slot: 1, X: 701, Y: 400 }],
    [],
  ]);
});

test('a slot that no chip has is lent an id on one, and keeps its number on evdev', () => {
  const wide = device('Wide', { SLOT: 59, X: 799, Y: 479, ID: 65535 });
  const recording = parseEvemu(formatEvemuHeader(wide) + event(1, [3, 0x2f, 40], [3, 0x39, 1], [3, 0x35, 5]));
  expect(['evdev', 'ft5406'].map((name) => contactsIn(replay(bundled(name), recording))[0][0].slot)).toEqual([
    40, 0,
  ]);
});

test('fingers and an unplug play on a plain simulated device, whichever the overlay names', () => {
  const { lines, status } = play(
    'evdev source=Elsewhere sizex=800 invx',
    '1 touch 0:9,2\n5 unplug 100\n900 touch 3:1,1',
  );
  expect(lines.slice(0, 2)).toEqual([
    'TRACKING_ID 0, POSITION_X 790, POSITION_Y 2, BTN_TOUCH 1, X 790, Y 2',
    'TRACKING_ID -1, BTN_TOUCH 0',
  ]);
  expect([lines.length, status.state]).toEqual([4, 'running']);
});

test('a recording of the wrong kind is refused', () => {
  const of = (description) => `touchlay-recording 2\n${formatEvemuHeader(description)}1 events ABS_X=1`;
  expect(() => replay(bundled('evdev'), recordingOf('1 interrupt'))).toThrow(
    'interrupt step is about a chip',
  );
  expect(() => replay(bundled('ft5406'), parseRecording(of(touchpad)))).toThrow('the overlay is for a chip');
  expect(() => replay(bundled('evdev'), parseRecording(of(touchpad)))).toThrow('"Touchpad" is a touchpad');
  expect(() => parseRecording(of(keyboard))).toThrow('describes no device');
});

test('events are written by name or by number, in any case and spacing', () => {
  const header = `touchlay-recording 2\n${formatEvemuHeader(device('A # "b" ', { ABS_X: 99, ABS_Y: 99 }))}`;
  const result = replay(
    bundled('evdev'),
    parseRecording(`${header}1 events btn_touch = 1 3:0=7 ABS_Y=8 # tap`),
  );
  expect([result.device.name, spell(result.frames[0])]).toEqual(['A # "b" ', 'BTN_TOUCH 1, X 7, Y 8']);
  expect(() => parseRecording(`${header}1 events ABS_Q=1`, 'x')).toThrow(/x:\d+: "ABS_Q=1" is not an event/);
});

test('the command says when it has had to guess the device', () => {
  const { status, stdout, stderr } = touchlay(['replay', 'evdev', 'a'], { cwd: scratch({ a: protocolA }) });
  expect([status, JSON.parse(stderr).code]).toEqual([0, 'no-description']);
  expect(stdout).toContain('(ABS_MT_POSITION_X), value 701');
});
