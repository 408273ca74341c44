// A kernel device's events as a recording, from the text of evemu, evtest or libinput; and evemu's text for them.

import { Decoder } from '../daemon/evdev/decoder.js';
import { hasPosition } from '../daemon/evdev/kinds.js';
import { TouchlayError } from '../errors.js';
import { hex } from '../printable.js';
import * as codes from '../touch/codes.js';
import { type Finger, MAX_CONTACTS } from '../touch/scan.js';
import { SlotMatcher } from '../touch/slot-matcher.js';
import type { DeviceDescription } from '../world/index.js';
import { type InputEvent, type InputFrame, packEvents } from '../world/input.js';
import { formatDeviceLines } from './evemu-device.js';
import { EvemuReader } from './evemu-reader.js';
import { EvtestReader, isEvtestLine } from './evtest-reader.js';
import { FingerState } from './finger-state.js';
import { isLibinputLine, LibinputReader } from './libinput-reader.js';
import {
  collectSteps,
  type Lines,
  RECORDING_MAGIC,
  type Recording,
  type RecordingStream,
  type Step,
  splitLines,
} from './recording.js';

/** Takes each frame in turn, and gives the fingers that are down after it. */
type FingerFinder = (events: readonly InputEvent[]) => Finger[];

/** For slots, or one finger with BTN_TOUCH, which need no description of the device. */
function followEvents(): FingerFinder {
  const state = new FingerState();
  let ids = new Map<number, number>();
  return (events) => {
    for (const event of events) state.apply(event);
    const { fingers } = state;
    // A finger's id is its slot. If that is too high for a chip, or already taken, it gets the lowest free id.
    ids = new Map(fingers.filter(({ id }) => ids.has(id)).map(({ id }) => [id, ids.get(id)!]));
    for (const { id: slot } of fingers) {
      if (ids.has(slot)) continue;
      const taken = [...ids.values()];
      const free = [slot, ...Array(MAX_CONTACTS).keys()].find(
        (id) => id < MAX_CONTACTS && !taken.includes(id),
      );
      if (free !== undefined) ids.set(slot, free);
    }
    return fingers.filter(({ id }) => ids.has(id)).map((finger) => ({ ...finger, id: ids.get(finger.id)! }));
  };
}

/** For all the rest, which the evdev source knows how to read. */
function decodeEvents(device: DeviceDescription): FingerFinder {
  const decoder = new Decoder(device);
  const { profile } = decoder.layout;
  const matcher = profile.anonymous ? new SlotMatcher(profile.slots) : undefined;
  return (events) => {
    decoder.read(packEvents(events), events.length);
    decoder.fillScan();
    matcher?.assign(decoder.scan);
    return decoder.scan
      .touches()
      .filter(({ id }) => id < MAX_CONTACTS)
      .map(({ id, x, y, pressure }) => ({
        id,
        x: Math.max(x, 0),
        y: Math.max(y, 0),
        ...(profile.pressure && { pressure: Math.max(pressure, 0) }),
      }))
      .sort((a, b) => a.id - b.id);
  };
}

export interface EvemuStream extends RecordingStream {
  /** The number of values on each axis of the recorded device, if the file says. */
  readonly size?: { readonly x: number; readonly y: number };
}

export interface EvemuRecording extends Recording {
  readonly size?: { readonly x: number; readonly y: number };
}

/** A report may have this much prose before its events. */
const MAX_PREAMBLE_LINES = 10_000;

/** The reader for a text that one of the three tools wrote. */
export function chooseReader(lines: Iterable<string>, fileName: string): EvemuReader | undefined {
  let first: string | undefined;
  let count = 0;
  for (const line of lines) {
    if (/^\s*(#|$)/.test(line)) continue;
    first ??= line.trimStart();
    if (first.startsWith(RECORDING_MAGIC) || /^\s*E:/.test(line) || ++count > MAX_PREAMBLE_LINES) break;
    if (isEvtestLine(line)) return new EvtestReader(fileName);
    if (isLibinputLine(line)) return new LibinputReader(fileName);
  }
  return /^[NIPBAE]:/.test(first ?? '') ? new EvemuReader(fileName) : undefined;
}

/** Steps that can be gone through any number of times. */
function repeatable(steps: () => Iterator<Step>): Iterable<Step> {
  return { [Symbol.iterator]: steps };
}

/** The same touches at the same places on a panel of another size. */
export function scaleRecording(recording: RecordingStream, scaleX: number, scaleY: number): RecordingStream {
  const scale = (f: Finger): Finger => ({ ...f, x: Math.floor(f.x * scaleX), y: Math.floor(f.y * scaleY) });
  const steps = repeatable(function* () {
    for (const step of recording.steps)
      yield step.kind === 'touch' ? { ...step, fingers: step.fingers.map(scale) } : step;
  });
  return { ...recording, steps };
}

function hasTouch(steps: Iterable<Step>): boolean {
  for (const step of steps) if (step.kind === 'touch' && step.fingers.length > 0) return true;
  return false;
}

/** Checks every line at once, and reads them again for the steps: the fingers of each frame. */
export function streamEvemu(lines: Lines, fileName: string, reader = new EvemuReader(fileName)): EvemuStream {
  for (const _ of reader.frames(lines()));
  const { header, hasPackets, seenAxes, seenKeys } = reader;
  const [x, y] = [
    header.axes.get(codes.ABS_MT_POSITION_X) ?? header.axes.get(codes.ABS_X),
    header.axes.get(codes.ABS_MT_POSITION_Y) ?? header.axes.get(codes.ABS_Y),
  ].map((axis) => (axis?.max ?? 0) + 1) as [number, number];

  const frames = (): Iterable<InputFrame> => reader.again().frames(lines());
  const isPlain = !hasPackets && (seenAxes.has(codes.ABS_MT_TRACKING_ID) || seenKeys.has(codes.BTN_TOUCH));
  const steps = repeatable(function* () {
    const find = isPlain ? followEvents() : decodeEvents(reader.describe());
    for (const { timeMs, events } of frames()) yield { timeMs, kind: 'touch', fingers: find(events) };
  });
  if ((!isPlain && !hasPosition(reader.describe().axes.map(({ code }) => code))) || !hasTouch(steps)) {
    throw new TouchlayError(
      'bad-recording',
      `${fileName} holds no touches`,
      'Record a touchscreen while touching it.',
    );
  }
  const original = (): RecordingStream => ({
    device: reader.describe(),
    steps: repeatable(function* () {
      for (const frame of frames()) yield { ...frame, kind: 'events' };
    }),
  });
  return {
    steps,
    original,
    ...(reader.isCutShort && { isCutShort: true }),
    ...(x > 1 && y > 1 && { size: { x, y } }),
  };
}

/** Reads all the steps, and keeps them. */
export function holdRecording({ original, ...stream }: EvemuStream, fileName: string): EvemuRecording {
  const recording = { ...stream, steps: collectSteps(stream.steps, fileName) };
  // A recording is plain data to whoever compares or copies it.
  return original ? Object.defineProperty(recording, 'original', { value: original }) : recording;
}

/** Takes the touches of an evemu recording as fingers, one scan for each frame. */
export function parseEvemu(text: string, fileName = 'recording'): EvemuRecording {
  const lines = (): Iterable<string> => splitLines([text], fileName);
  return holdRecording(streamEvemu(lines, fileName), fileName);
}

export function formatEvemuHeader(device: DeviceDescription): string {
  return ['# EVEMU 1.3', ...formatDeviceLines(device), ''].join('\n');
}

export function formatEvemuFrame({ timeMs, events }: InputFrame): string {
  // evemu-play takes a time of zero for none at all.
  const seconds = (Math.max(timeMs, 0.001) / 1000).toFixed(6);
  return events
    .map(({ type, code, value }) => {
      const number = value < 0 ? `-${String(-value).padStart(3, '0')}` : String(value).padStart(4, '0');
      const names = `${codes.typeName(type)} / ${codes.codeName(type, code)}`;
      return `E: ${seconds} ${hex(type, 4)} ${hex(code, 4)} ${number}\t# ${names}\n`;
    })
    .join('');
}
