// Real touchscreens, from github.com/bentiss/hid-devices. HID_DEVICES names its folder events/expected_evemu.
// The reader here follows the kernel's description of the protocol, and shares nothing with src/.
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecording, replay } from '../../src/index.js';
import { bundled } from '../support/panels.js';

const folder = process.env.HID_DEVICES;
const files = folder
  ? readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ev'))
  : [];

function framesOf(text: string) {
  const frames = [];
  let events = [];
  let start: number;
  for (const [, seconds, micros, type, code, value] of text.matchAll(
    /^E: (\d+)\.(\d{6}) (\w+) (\w+) (-?\d+)/gm,
  )) {
    const time = Number(seconds) * 1e6 + Number(micros);
    start ??= time;
    if (type !== '0000' || code !== '0000') {
      events.push({ type: Number.parseInt(type, 16), code: Number.parseInt(code, 16), value: Number(value) });
    } else {
      frames.push({ timeMs: (time - start) / 1000, events });
      events = [];
    }
  }
  return frames;
}

/** Each frame that changes a contact: its time, and every contact with its number in order of landing. */
function statesOf(frames, hasSlots: boolean, axes: Map<number, number[]>) {
  const slots = new Map<number, { touch: number; values: Map<number, number> }>();
  const states: string[] = [];
  let [selected, landings, last] = [0, 0, ''];
  const slot = () =>
    slots.get(selected) ?? slots.set(selected, { touch: -1, values: new Map() }).get(selected);
  const landed = new Set<number>();
  for (const { timeMs, events } of frames) {
    for (const { type, code, value } of events) {
      const isLanding = hasSlots
        ? type === 3 && code === 0x39
        : type === 1 && (code === 0x14a || code === 0x110);
      if (isLanding) {
        slot().touch = value >= (hasSlots ? 0 : 1) ? 0 : -1;
        landed.add(selected);
      } else if (type === 3 && code === 0x2f) selected = value;
      else if (type === 3 && code > 0x2f === hasSlots) slot().values.set(code, value);
    }
    const live = [...slots].filter(([, { touch }]) => touch >= 0).sort(([a], [b]) => a - b);
    for (const [number, contact] of live) if (landed.has(number)) contact.touch = ++landings;
    landed.clear();
    const state = live
      .map(
        ([number, { touch, values }]) =>
          `${number}#${touch}:${[...axes].map(([code]) => values.get(code) ?? 0)}`,
      )
      .join(' ');
    if (state !== last) states.push(`${timeMs.toFixed(3)} ${state}`);
    last = state;
  }
  return states;
}

test.skipIf(!folder)(
  'every touchscreen comes out contact for contact and frame for frame',
  { timeout: 1_800_000 },
  async () => {
    const totals = { recordings: 0, frames: 0 };
    for (const name of files) {
      const text = await readFile(join(folder, name), 'utf8');
      const lines = [...text.matchAll(/^A: (\w+) (-?\d+) (-?\d+)/gm)];
      const declared = new Map(lines.map(([, code, min, max]) => [Number.parseInt(code, 16), [+min, +max]]));
      const hasSlots = declared.has(0x2f) && declared.has(0x35) && !declared.has(0x2e);
      // The others with two axes are pens, which have a pressure, and game controllers.
      if (!hasSlots && [...declared.keys()].join() !== '0,1') continue;
      const axes = new Map(
        [...declared].filter(
          ([code, [min, max]]) => max > min && (!hasSlots || (code > 0x2f && code !== 0x39)),
        ),
      );
      const expected = statesOf(framesOf(text), hasSlots, axes);
      if (expected.length === 0) continue;

      const { device, frames } = replay(bundled('evdev'), openRecording(join(folder, name)));
      const actual = statesOf(frames, hasSlots, axes);
      const at = Math.max(
        expected.findIndex((state, index) => state !== actual[index]),
        0,
      );
      expect.soft(device.properties, name).toEqual([1]);
      // A finger that is down when the recording ends is lifted then.
      const end = expected.at(-1).endsWith(' ') ? 0 : 1;
      expect.soft([actual[at], actual.length - end], name).toEqual([expected[at], expected.length]);
      totals.recordings++;
      totals.frames += expected.length;
    }
    console.log(totals);
    expect(totals.recordings).toBeGreaterThan(60);
  },
);
