import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatRecording, parseRecording, replay } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import * as devices from '../support/devices.js';
import { contactsOf, device, events, monitor, slotAxes, withoutSlots } from '../support/devices.js';
import { bundled, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';
import { EvdevHost } from './evdev-host.js';

const rich = device(
  'Rich',
  {
    ...slotAxes,
    ...{ ABS_X: [100, 3999, 0, 12], ABS_Y: [200, 2999, 0, 14], X: [100, 3999, 8, 12], Y: [200, 2999, 8, 14] },
    ...{ SLOT: 59, PRESSURE: 1023, ABS_PRESSURE: 1023, MAJOR: 4000, MINOR: 4000, ORIENTATION: [-90, 90] },
    ...{ TOOL: 2, MISC: 255 },
  },
  { keys: [158, 0x145, 0x14a], hasClock: true },
);

test('the copy declares all that the original does, but for the fuzz', () => {
  const { copy } = new EvdevHost(rich).start();
  expect(copy).toEqual({ ...rich, axes: rich.axes.map((axis) => ({ ...axis, fuzz: 0 })) });
});

test('pressure, sizes, keys, other axes and both kinds of time come through', () => {
  const host = new EvdevHost(rich).start();
  const frame = 'BACK 1, SLOT 40, ID 9, X 100, Y 2999, PRESSURE 700, MAJOR 3000, ORIENTATION -45, TOOL 2';
  host.hardware.clock.advance(100);
  host.device.send(events(`${frame}, TOUCH 1, MISC 3, CLOCK 8000`), 97.125);
  expect(host.frames.map(({ timeMs }) => timeMs)).toEqual([97.125]);
  expect(spell(host.frames[0])).toBe(
    'KEY_BACK 1, SLOT 40, TRACKING_ID 0, POSITION_X 100, POSITION_Y 2999, PRESSURE 700, TOUCH_MAJOR 3000, ' +
      'ORIENTATION -45, TOOL_TYPE 2, BTN_TOUCH 1, X 100, Y 2999, PRESSURE 700, MISC 3, MSC_TIMESTAMP 8000',
  );
});

test.each([
  ['evdev invx', [100, 3999], [0, 3899], 3849],
  ['evdev', [-2048, 2047], [0, 4095], 2198],
])('%s on an X axis of %j', (command, range, [min, max], x) => {
  const host = new EvdevHost(device('Panel', { ABS_X: range, ABS_Y: 100 })).start(command);
  expect(host.copy.axes[0]).toMatchObject({ min, max });
  expect(host.send('TOUCH 1, ABS_X 150')).toEqual([`BTN_TOUCH 1, X ${x}`]);
});

test.each([
  [devices.ads7846, 'TOUCH 1, ABS_X 5, ABS_PRESSURE 9', 'TOUCH 0, ABS_PRESSURE 0'],
  [devices.pressurePanel, 'ABS_X 5, ABS_PRESSURE 9', 'ABS_PRESSURE 0'],
  [devices.buttonPanel, 'ABS_X 5, LEFT 1', 'LEFT 0'],
  [device('No pressure range', { ABS_X: 9, ABS_Y: 9, ABS_PRESSURE: 0 }), 'ABS_X 5, TOUCH 1', 'TOUCH 0'],
])('$name comes out as a touchscreen that libinput would take', (description, down, up) => {
  const host = new EvdevHost(description).start();
  expect(host.copy).toMatchObject({ properties: [1], keys: [0x14a] });
  expect(host.copy.axes.filter(({ min, max }) => min >= max)).toEqual([]);
  expect(host.send(down, up)).toEqual([
    expect.stringMatching(/^BTN_TOUCH 1, X 5/),
    expect.stringMatching(/^BTN_TOUCH 0/),
  ]);
});

test.each(['ID 2', 'ID -1, ID 2', 'ID -1, ID 1'])(
  'after %s within a frame, the slot has a new touch, in one frame',
  (change) => {
    const host = new EvdevHost(monitor).start('evdev median=3');
    host.send('ID 1, X 10');
    expect(host.send(`${change}, X 500`)).toEqual(['TRACKING_ID -1, TRACKING_ID 1, POSITION_X 500, X 500']);
  },
);

test('after dropped events, fingers that went are lifted, and those that stayed go on', () => {
  const host = new EvdevHost(monitor).start();
  host.send('ID 1, X 10, SLOT 1, ID 2, X 20, SLOT 2, ID 3, X 30');
  const state = events('ID 1, X 11, SLOT 2, ID 9, X 90, SLOT 5, ID 10, X 50, SLOT 2');
  expect(host.during(() => host.device.overflow(state))).toEqual([
    'SLOT 0, POSITION_X 11, SLOT 2, TRACKING_ID -1, TRACKING_ID 3, POSITION_X 90, SLOT 5, TRACKING_ID 4, POSITION_X 50, ' +
      'SLOT 1, TRACKING_ID -1, X 11',
  ]);
  expect(host.send('X 91')).toEqual(['SLOT 2, POSITION_X 91']);
  expect(host.logged.entries.at(-1)).toMatchObject({ code: 'events-dropped' });
});

test.each([
  ['an empty packet', 'MT_REPORT'],
  ['BTN_TOUCH alone', 'TOUCH 0'],
  ['a last packet beside BTN_TOUCH', 'X 5, Y 5, MAJOR 3, MT_REPORT, TOUCH 0'],
  ['a size of 0', 'X 5, Y 5, MAJOR 0, MT_REPORT'],
])('without slots, %s lifts the finger, and a key does not', (_, lift) => {
  const host = new EvdevHost(device('A', { X: 99, Y: 99, MAJOR: 9 }, { keys: [158, 0x14a] })).start();
  expect(host.send('X 5, Y 5, MAJOR 3, MT_REPORT, TOUCH 1', 'BACK 1', lift).slice(1)).toEqual([
    'KEY_BACK 1',
    'TRACKING_ID -1, BTN_TOUCH 0',
  ]);
});

test('without slots, tracking ids count for more than distance', () => {
  const host = new EvdevHost(device('A', { X: 99, Y: 99, ID: 255 })).start();
  host.send('ID 70, X 1, Y 0, MT_REPORT, ID 4, X 90, Y 0, MT_REPORT, TOUCH 1');
  expect(host.send('ID 4, X 2, Y 0, MT_REPORT, ID 70, X 89, Y 0, MT_REPORT')).toEqual([
    'POSITION_X 2, SLOT 0, POSITION_X 89, X 89',
  ]);
});

test('sixteen contacts without numbers keep their slots in any order, and may then jump anywhere', () => {
  const start = Array.from({ length: 16 }, (_, at) => [100 + 200 * (at % 4), 100 + 200 * (at >> 2)]);
  const anywhere = fc.array(fc.tuple(fc.nat(999), fc.nat(999)), { minLength: 14, maxLength: 16 });
  const packets = (points) => `${points.map(([x, y]) => `X ${x}, Y ${y}, MT_REPORT`).join(', ')}, TOUCH 1`;
  fc.assert(
    fc.property(fc.shuffledSubarray(start, { minLength: 16 }), anywhere, (shuffled, jumped) => {
      const host = new EvdevHost(device('A', { X: 999, Y: 999 })).start();
      host.send(packets(start), packets(shuffled.map(([x, y]) => [x + 40, y])), packets(jumped));
      const [, moved, last] = contactsOf(host.frames.map((frame) => frame.events));
      expect(moved).toEqual(start.map(([X, Y], slot) => ({ slot, X: X + 40, Y })));
      expect(withoutSlots([last])).toEqual(withoutSlots([jumped.map(([X, Y]) => ({ X, Y }))]));
    }),
  );
});

const slotChange = fc
  .record({
    SLOT: fc.oneof(fc.nat(3), fc.nat(59)),
    ID: fc.constantFrom(-1, 1, 1, 1),
    X: fc.integer({ min: 100, max: 3999 }),
    Y: fc.integer({ min: 200, max: 2999 }),
    PRESSURE: fc.nat(1023),
    MINOR: fc.nat(4000),
  })
  .map((values) =>
    Object.entries(values)
      .map((event) => event.join(' '))
      .join(', '),
  );
const anyFrame = fc
  .array(slotChange, { minLength: 1, maxLength: 30, size: 'max' })
  .map((changes) => changes.join(', '));

test('any frames of sixty slots come out contact for contact', () => {
  fc.assert(
    fc.property(fc.array(anyFrame), (frames) => {
      const host = new EvdevHost(rich).start();
      host.send(...frames);
      expect(contactsOf(host.frames.map((frame) => frame.events))).toEqual(contactsOf(frames.map(events)));
    }),
    { numRuns: 60 },
  );
});

test('a capture of any run, with drops, replugs and a finger at the start, replays event for event', () => {
  const panel = bundled('evdev swapxy fuzzx=6 median=3 smoothing=2000 debounce=20');
  const small = fc
    .array(slotChange, { minLength: 1, maxLength: 2 })
    .map((changes) => events(changes.join(', ')));
  const move = fc.oneof(
    { weight: 8, arbitrary: small.map((frame) => (host) => host.device.send(frame)) },
    { weight: 1, arbitrary: small.map((state) => (host) => host.device.overflow(state)) },
    { weight: 2, arbitrary: fc.constant((host) => host.device.overflow([])) },
    fc.constant((host) => {
      host.device.unplug();
      host.hardware.plug(host.device);
    }),
  );
  let framesCompared = 0;
  fc.assert(
    fc.property(
      move,
      fc.array(fc.tuple(fc.nat(120_000), move), { maxLength: 40, size: 'max' }),
      (first, moves) => {
        const host = new EvdevHost(rich);
        const { clock } = host.hardware;
        const capture = new Capture(host.hardware, clock);
        first(host);
        host.start(panel, capture.observer);
        for (const [gap, act] of moves) {
          clock.advance(gap / 1000);
          act(host);
        }
        host.daemon.stop();
        const text = formatRecording(capture.recording());
        const replayed = replay(panel, parseRecording(text));
        expect(text).toMatch(/^touchlay-recording 2\n/);
        expect([replayed.device, replayed.frames]).toEqual([host.copy, host.frames]);
        framesCompared += host.frames.length;
      },
    ),
    { numRuns: cases(150) },
  );
  expect(framesCompared).toBeGreaterThan(cases(1000));
});
