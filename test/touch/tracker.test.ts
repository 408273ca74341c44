import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FingerState } from '../../src/recording/finger-state.js';
import * as codes from '../../src/touch/codes.js';
import { Scan } from '../../src/touch/scan.js';
import { SlotMatcher } from '../../src/touch/slot-matcher.js';
import { Tracker } from '../../src/touch/tracker.js';
import { play } from '../support/panels.js';

const { device } = play('ft5406', '0 end');

function scanOf(fingers) {
  const scan = new Scan();
  for (const { id, x, y } of fingers) scan.add(id, x, y);
  return scan;
}

function report(tracker: Tracker, fingers) {
  tracker.report(scanOf(fingers), false);
  return Array.from({ length: tracker.eventCount }, (_, i) => {
    const [type, code, value] = tracker.events.subarray(i * 3);
    return { type, code, value };
  });
}

const fingers = (max: number) =>
  fc.uniqueArray(fc.record({ id: fc.nat(4), x: fc.nat(max), y: fc.nat(max) }), { selector: ({ id }) => id });

test('a reader of the events always has the fingers, and the pointer is on the oldest', () => {
  fc.assert(
    fc.property(fc.array(fingers(3), { maxLength: 30 }), (scans) => {
      const tracker = new Tracker(device, []);
      const state = new FingerState();
      const values = new Map([codes.ABS_X, codes.ABS_Y, codes.BTN_TOUCH].map((code) => [code, 0]));
      let byAge: number[] = [];
      for (const scan of scans) {
        const events = report(tracker, scan);
        expect(events.findIndex(({ type }) => type === codes.EV_SYN)).toBe(events.length - 1);
        for (const event of events.slice(0, -1)) {
          state.apply(event);
          expect(values.get(event.code)).not.toBe(event.value);
          if (values.has(event.code)) values.set(event.code, event.value);
        }
        const ids = scan.map(({ id }) => id);
        byAge = [...new Set([...byAge.filter((id) => ids.includes(id)), ...ids])];
        const oldest = scan.find(({ id }) => id === byAge[0]);
        expect(state.fingers).toEqual(scan.toSorted((a, b) => a.id - b.id));
        expect(values.get(codes.BTN_TOUCH)).toBe(oldest ? 1 : 0);
        if (oldest) expect([values.get(codes.ABS_X), values.get(codes.ABS_Y)]).toEqual([oldest.x, oldest.y]);
      }
    }),
  );
});

test('tracking ids wrap after 65535, and the oldest finger keeps the pointer', () => {
  const tracker = new Tracker(device, []);
  const old = { id: 1, x: 5, y: 5 };
  for (let touch = 0; touch < 65535; touch++) report(tracker, [{ id: touch % 2 ? 2 : 3, x: 1, y: 1 }]);
  expect(report(tracker, [old])).toContainEqual({ type: 3, code: codes.ABS_MT_TRACKING_ID, value: 65535 });
  const events = report(tracker, [{ id: 0, x: 9, y: 9 }, old]);
  expect(events).toContainEqual({ type: 3, code: codes.ABS_MT_TRACKING_ID, value: 0 });
  expect(events.filter(({ type, code }) => type === codes.EV_ABS && code === codes.ABS_X)).toEqual([]);
});

test('unnumbered contacts get the pairing of least squared distance', () => {
  const distance = (a, b) => (a.x - b.x) ** 2 + (a.y - b.y) ** 2;
  const least = ([first, ...few], many) =>
    first
      ? Math.min(
          ...many.map(
            (other) =>
              distance(first, other) +
              least(
                few,
                many.filter((m) => m !== other),
              ),
          ),
        )
      : 0;
  fc.assert(
    fc.property(fingers(400), fingers(400), (before, after) => {
      const matcher = new SlotMatcher(5);
      const [first, scan] = [scanOf(before), scanOf(after)];
      matcher.assign(first);
      matcher.assign(scan);
      const contacts = scan.contacts.slice(0, scan.count);
      const pairs = first
        .touches()
        .flatMap((old) => contacts.filter(({ id }) => id === old.id).map((c) => distance(old, c)));
      expect(new Set(contacts.map(({ id }) => id).filter((id) => id < 5)).size).toBe(after.length);
      expect(pairs).toHaveLength(Math.min(before.length, after.length));
      expect(pairs.reduce((a, b) => a + b, 0)).toBe(
        before.length < after.length ? least(before, after) : least(after, before),
      );
    }),
  );
});

// The kernel's driver keeps the first finger too. Without fuzz, the second is the nearer.
test.each([
  ['fuzzx=8', 'SLOT 1, TRACKING_ID -1'],
  ['fuzzx=0', 'SLOT 0, TRACKING_ID -1'],
])('with %s, unnumbered contacts are paired from where a reader has them', (fuzz, lift) => {
  const steps = '10 touch 0:423,22 1:379,48\n20 touch 0:429,22 1:379,48\n30 touch 0:397,22\n40 end';
  expect(play(`st1232 ${fuzz}`, steps).lines[2]).toContain(lift);
});
