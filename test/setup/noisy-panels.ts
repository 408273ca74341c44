// Real strokes with seeded faults put in, and a judge of what arrives. It shares no code with `measure`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type InputFrame, loadPanel, parseEvemu, type Recording, replay } from '../../src/index.js';
import * as codes from '../../src/touch/codes.js';
import { publicData } from '../support/paths.js';

/** Each recording is the files that make it up. */
export const cleanPanels: Record<string, string[][]> = {
  'EDT EP0430M09': ['1-finger-drag-up-down', '2-finger-scroll-down', '2-fingers-touch-release'].map(
    (name) => [`evemu/EP0430M09.${name}.events`],
  ),
  'Atmel maXTouch': ['1-finger-fast-taps', '4-finger-drag-down'].map((name) => [
    `evemu-other/Atmel-maXTouch-Touchscreen.${name}.events`,
  ]),
  'N-Trig': [
    ['evemu-other/N-Trig-MultiTouch.desc', 'evemu-other/N-Trig-MultiTouch.2-fingers-touch-release.events'],
  ],
  Quanta: [
    [
      'evemu-other/QUANTA-OpticalTouchScreen.desc',
      'evemu-other/QUANTA-OpticalTouchScreen.touch-hover.events',
    ],
  ],
};

export function readClean(files: string[]) {
  return parseEvemu(files.map((file) => readFileSync(join(publicData, file), 'utf8')).join(''));
}

interface Sample {
  timeMs: number;
  x: number;
  y: number;
}

export interface Stroke {
  samples: Sample[];
  endMs: number;
}

export interface Spoilt {
  /** The truth. */
  strokes: Stroke[];
  /** The samples of it that the panel did send. */
  sent: Set<Sample>;
  recording: Recording;
  /** The longer axis. */
  length: number;
}

/** One for each tracking id of a device with slots. */
export function strokesOf(frames: readonly InputFrame[]): Stroke[] {
  const strokes: Stroke[] = [];
  const slots = Array.from({ length: 100 }, () => ({
    x: 0,
    y: 0,
    id: -1,
    stroke: undefined as Stroke | undefined,
  }));
  let slot = slots[0];
  for (const { timeMs, events } of frames) {
    const changed = new Set<typeof slot>();
    for (const { type, code, value } of events) {
      if (type !== codes.EV_ABS) continue;
      if (code === codes.ABS_MT_SLOT) slot = slots[value];
      if (code > codes.ABS_MT_SLOT) changed.add(slot);
      if (code === codes.ABS_MT_POSITION_X) slot.x = value;
      if (code === codes.ABS_MT_POSITION_Y) slot.y = value;
      if (code !== codes.ABS_MT_TRACKING_ID || value === slot.id) continue;
      if (slot.stroke) slot.stroke.endMs = timeMs;
      slot.id = value;
      slot.stroke = value < 0 ? undefined : { samples: [], endMs: Number.POSITIVE_INFINITY };
      if (slot.stroke) strokes.push(slot.stroke);
    }
    for (const { x, y, stroke } of changed) stroke?.samples.push({ timeMs, x, y });
  }
  return strokes.filter(({ samples }) => samples.length > 0);
}

function placeAt({ samples }: Stroke, timeMs: number): Sample {
  return samples.findLast((sample) => sample.timeMs <= timeMs) ?? samples[0];
}

/** As a driver with ten slots would send them: each contact takes the lowest free slot, and a new id. */
function record(contacts: Stroke[], width: number, height: number): Recording {
  const changes = contacts
    .flatMap((contact) => [
      ...contact.samples.map((sample) => ({ timeMs: sample.timeMs, contact, sample })),
      { timeMs: contact.endMs, contact, sample: undefined },
    ])
    .sort((a, b) => a.timeMs - b.timeMs);
  const slots: (Stroke | undefined)[] = Array(10).fill(undefined);
  const steps = [];
  let serial = 0;
  for (const { timeMs, contact, sample } of changes) {
    if (steps.at(-1)?.timeMs !== timeMs) steps.push({ timeMs, kind: 'events', events: [] });
    const send = (code, value, type = codes.EV_ABS) => steps.at(-1).events.push({ type, code, value });
    const isNew = !slots.includes(contact);
    const slot = slots.indexOf(isNew ? undefined : contact);
    slots[slot] = sample && contact;
    send(codes.ABS_MT_SLOT, slot);
    if (isNew || !sample) send(codes.ABS_MT_TRACKING_ID, sample ? serial++ : -1);
    if (sample) send(codes.ABS_MT_POSITION_X, sample.x);
    if (sample) send(codes.ABS_MT_POSITION_Y, sample.y);
    // A report in which only the size or pressure changed must get through the input core, as it did.
    if (sample) send(codes.ABS_MT_TOUCH_MAJOR, 1 + (steps.length % 200));
    send(codes.BTN_TOUCH, Number(slots.some(Boolean)), codes.EV_KEY);
  }
  const tops = [
    [codes.ABS_X, width - 1],
    [codes.ABS_Y, height - 1],
    [codes.ABS_MT_SLOT, slots.length - 1],
    [codes.ABS_MT_TOUCH_MAJOR, 255],
    [codes.ABS_MT_POSITION_X, width - 1],
    [codes.ABS_MT_POSITION_Y, height - 1],
    [codes.ABS_MT_TRACKING_ID, codes.MAX_TRACKING_ID],
  ];
  const device = {
    name: 'Noisy panel',
    id: { bustype: codes.BUS_I2C, vendor: 0, product: 0, version: 0 },
    properties: [codes.INPUT_PROP_DIRECT],
    keys: [codes.BTN_TOUCH],
    axes: tops.map(([code, max]) => ({ code, min: 0, max, fuzz: 0, resolution: 0 })),
  };
  return { device, steps };
}

const EARLY_MS = 10;

/** What a hand did, on a panel of this size. */
interface Truth {
  strokes: Stroke[];
  width: number;
  height: number;
  endMs: number;
}

/** A panel's recordings, `rounds` times over. */
export function recorded(panel: string, rounds: number): Truth {
  const played = cleanPanels[panel].map((files) => replay(loadPanel('evdev'), readClean(files)));
  const [width, height] = [codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y].map(
    (code) => played[0].device.axes.find((axis) => axis.code === code).max + 1,
  );

  const strokes: Stroke[] = [];
  let endMs = 0;
  for (const { frames } of Array(rounds).fill(played).flat()) {
    const shift = (timeMs: number) => Math.round(timeMs - frames[0].timeMs) + endMs + 1000;
    for (const stroke of strokesOf(frames)) {
      const samples = stroke.samples.map((sample) => ({ ...sample, timeMs: shift(sample.timeMs) }));
      // Of those that fall in one millisecond, only the last is sent.
      const distinct = samples.filter(({ timeMs }, index) => timeMs !== samples[index + 1]?.timeMs);
      strokes.push({ samples: distinct, endMs: shift(stroke.endMs) });
    }
    endMs = shift(frames.at(-1).timeMs);
  }
  return { strokes, width, height, endMs };
}

/**
 * A ghost lands somewhere every second or so. A third of the touches land 10 to 30% off, 10 ms early. A touch
 * drops out for 10 to 30 ms about every half second.
 */
export function spoil({ strokes, width, height, endMs }: Truth, seed: number, longestGhostMs = 19): Spoilt {
  let state = seed * 7919;
  const between = (low: number, high: number) => {
    state = (state * 48271) % 0x7fffffff;
    return low + Math.floor((state / 0x7fffffff) * (high - low + 1));
  };
  const contacts: Stroke[] = [];
  for (const stroke of strokes) {
    let samples = [...stroke.samples];
    const [first] = samples;
    if (between(1, 3) === 1) {
      const miss = Math.round((between(10, 30) * height) / 100) * (first.y > height / 2 ? -1 : 1);
      samples.unshift({ ...first, timeMs: first.timeMs - EARLY_MS, y: first.y + miss });
    }
    for (let atMs = first.timeMs + between(30, 500); atMs < stroke.endMs - 50; atMs += between(100, 900)) {
      const backMs = atMs + between(10, 30);
      contacts.push({ samples: samples.filter(({ timeMs }) => timeMs < atMs), endMs: atMs });
      samples = [
        { ...placeAt(stroke, backMs), timeMs: backMs },
        ...samples.filter(({ timeMs }) => timeMs > backMs),
      ];
    }
    contacts.push({ samples, endMs: stroke.endMs });
  }
  for (let timeMs = between(100, 900); timeMs < endMs; timeMs += between(200, 1800)) {
    const sample = { timeMs, x: between(0, width - 1), y: between(0, height - 1) };
    contacts.push({ samples: [sample], endMs: timeMs + between(1, longestGhostMs) });
  }
  const sent = new Set(contacts.flatMap(({ samples }) => samples));
  return { strokes, sent, recording: record(contacts, width, height), length: Math.max(width, height) };
}

const NO_SCORE = {
  ...{ ghosts: 0, lost: 0, split: 0, joined: 0, misplaced: 0 },
  /** The worst, from the true landing and the true lift. */
  ...{ pressDelayMs: 0, liftDelayMs: 0 },
  /** Samples in mid-stroke that the panel sent, and those that a reader did not have at once. */
  ...{ samples: 0, staleSamples: 0 },
};
export type Score = typeof NO_SCORE;

/** A filter may show a place this long after the finger was there. */
const MEMORY_MS = 150;
const MID_STROKE_MS = 50;

export function score({ strokes, sent, length }: Spoilt, frames: readonly InputFrame[]): Score {
  const ownerOf = ({ timeMs, x, y }: Sample) =>
    strokes.findLast((stroke) => {
      if (stroke.samples[0].timeMs > timeMs || stroke.endMs + MEMORY_MS < timeMs) return false;
      const fromMs = placeAt(stroke, timeMs - MEMORY_MS).timeMs;
      return stroke.samples.some(
        (one) =>
          one.timeMs >= fromMs && one.timeMs <= timeMs && Math.hypot(one.x - x, one.y - y) < length / 200,
      );
    });

  const result = { ...NO_SCORE };
  const arrivals = new Map<Stroke, Stroke[]>(strokes.map((stroke) => [stroke, []]));
  for (const contact of strokesOf(frames)) {
    const owners = contact.samples.map(ownerOf);
    const distinct = new Set(owners.filter(Boolean));
    for (const owner of distinct) arrivals.get(owner).push(contact);
    if (distinct.size === 0) result.ghosts++;
    else if (!owners[0]) result.misplaced++;
    if (distinct.size > 1) result.joined++;
  }
  for (const [{ samples, endMs }, contacts] of arrivals) {
    if (contacts.length === 0) {
      result.lost++;
      continue;
    }
    if (contacts.length > 1) result.split++;
    // To a program that reads BTN_TOUCH, a press before the last one's lift is no press.
    const isRunInto = ([other, pieces]) =>
      other.endMs < samples[0].timeMs - EARLY_MS &&
      pieces.some((one) => one !== contacts[0] && one.endMs > contacts[0].samples[0].timeMs);
    if ([...arrivals].some(isRunInto)) result.joined++;
    result.pressDelayMs = Math.max(result.pressDelayMs, contacts[0].samples[0].timeMs - samples[0].timeMs);
    result.liftDelayMs = Math.max(result.liftDelayMs, contacts.at(-1).endMs - endMs);
    for (const sample of samples) {
      if (!sent.has(sample) || sample.timeMs < samples[0].timeMs + MID_STROKE_MS) continue;
      const contact = contacts.findLast((one) => one.samples[0].timeMs <= sample.timeMs);
      const shown = contact && placeAt(contact, sample.timeMs);
      result.samples++;
      if (shown?.x !== sample.x || shown.y !== sample.y) result.staleSamples++;
    }
  }
  return result;
}

export function sumScores(scores: Score[]): Score {
  const total = { ...NO_SCORE };
  for (const one of scores) {
    for (const key of Object.keys(total)) {
      total[key] = key.endsWith('Ms') ? Math.max(total[key], one[key]) : total[key] + one[key];
    }
  }
  return total;
}
