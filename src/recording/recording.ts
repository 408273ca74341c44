// What a recording is, how much it may hold, and how it is written.
import type { ReadCause } from '../controllers/controller.js';
import { hexByte } from '../controllers/link.js';
import { TouchlayError } from '../errors.js';
import { codeName } from '../touch/codes.js';
import type { Finger } from '../touch/scan.js';
import type { DeviceDescription, Level } from '../world/index.js';
import type { InputEvent } from '../world/input.js';
import { formatDeviceLines } from './evemu-device.js';

export const RECORDING_MAGIC = 'touchlay-recording';
/** Only a recording of a kernel device needs the newer format. */
export const CHIP_FORMAT = 1;
export const DEVICE_FORMAT = 2;

/** These follow a capture's steps in the form of a comment, so that any reader of format 1 can play the file. */
export const MARKS: Partial<Record<Action['kind'], readonly string[]>> = {
  read: ['withheld', 'failed'],
  lift: ['unavailable', 'available'],
};

/** They hold for every format. docs/reference/recordings.md states the same. */
export const limits = {
  timeMs: 7 * 24 * 3_600_000,
  /** A day of ten fingers is about 3 GiB. */
  fileBytes: 8 * 2 ** 30,
  lineLength: 2 ** 20,
  overlayLength: 16 * 2 ** 20,
  /** Of a recording that is held whole. One that is streamed may have any number. */
  stepsInMemory: 5_000_000,
  eventsPerFrame: 4096,
} as const;

export type Action =
  | { readonly kind: 'touch'; readonly fingers: readonly Finger[]; readonly keys?: number }
  | { readonly kind: 'registers'; readonly command: readonly number[]; readonly bytes: readonly number[] }
  | { readonly kind: 'line'; readonly level: Level }
  | { readonly kind: 'stuck'; readonly level: Level; readonly durationMs: number }
  | { readonly kind: 'silent' | 'hang' | 'unplug' | 'storm'; readonly durationMs: number }
  | { readonly kind: 'fail' | 'junk' | 'lose-edges'; readonly count: number }
  | {
      readonly kind: 'read';
      readonly cause: ReadCause;
      readonly withheld?: boolean;
      /** @internal */
      readonly failed?: boolean;
    }
  | { readonly kind: 'events' | 'state'; readonly events: readonly InputEvent[] }
  | {
      readonly kind: 'interrupt' | 'reset' | 'lift' | 'end';
      /** @internal With this lift, an outage of the chip begins or ends. */
      readonly unavailable?: boolean;
      /** @internal */
      readonly available?: boolean;
    };

/** Time 0 is when the daemon has finished its first attempt to connect; `start` is before it began. */
export type Step = Action & { readonly timeMs: number | 'start' };

/** All of a recording but its steps. */
export interface RecordingHeader {
  /** The source of the overlay that it was made with. */
  readonly overlay?: string;
  /** See `ChipOptions.variant`. */
  readonly variant?: string;
  /** Taken from a live daemon: the chip is read at each `read` step, and at no other time. */
  readonly captured?: boolean;
  /** The kernel's device that the steps are about. Without one they are about a chip. */
  readonly device?: DeviceDescription;
  /** A capture whose file ends before its `end` step. The steps stop at the last whole line. */
  readonly isCutShort?: boolean;
  /** An evemu recording's steps are fingers, for a chip. This gives its own device and events. */
  readonly original?: () => RecordingStream;
}

/** A recording whose steps are read as they are needed, afresh each time that they are gone through. */
export interface RecordingStream extends RecordingHeader {
  readonly steps: Iterable<Step>;
}

/** What a touchscreen, its wires and its adapter did over time. docs/reference/recordings.md has the text form. */
export interface Recording extends RecordingHeader {
  readonly steps: readonly Step[];
}

function formatEvent({ type, code, value }: InputEvent): string {
  const name = codeName(type, code);
  return `${name === '?' ? `${type}:${code}` : name}=${value}`;
}

function formatFinger({ id, x, y, pressure, size }: Finger): string {
  return `${id}:${[x, y, pressure, size].join(',').replace(/,+$/, '')}`;
}

function formatArguments(action: Action): string[] {
  const level = 'level' in action ? [action.level ? 'high' : 'low'] : [];
  if ('durationMs' in action) return [...level, String(action.durationMs)];
  if ('count' in action) return [String(action.count)];
  switch (action.kind) {
    case 'touch':
      return [...action.fingers.map(formatFinger), ...(action.keys ? [`keys:${action.keys}`] : [])];
    case 'registers':
      return [`${action.command.map(hexByte).join('')}:`, ...action.bytes.map(hexByte)];
    case 'events':
    case 'state':
      return action.events.map(formatEvent);
    case 'read':
      return [action.cause];
    default:
      return level;
  }
}

export function formatHeader({ overlay, variant, captured, device }: RecordingHeader): string {
  const lines = [`${RECORDING_MAGIC} ${device ? DEVICE_FORMAT : CHIP_FORMAT}`];
  if (variant) lines.push(`variant ${variant}`);
  if (captured) lines.push('captured');
  for (const line of overlay?.trimEnd().split('\n') ?? []) lines.push(`| ${line}`.trimEnd());
  return `${[...lines, ...(device ? formatDeviceLines(device) : [])].join('\n')}\n`;
}

export function formatStep(step: Step): string {
  const time = step.timeMs === 'start' ? step.timeMs : Number(step.timeMs.toFixed(3));
  const marks = MARKS[step.kind]?.filter((mark) => step[mark as keyof Step]).map((mark) => `#${mark}`) ?? [];
  return `${[time, step.kind, ...formatArguments(step), ...marks].join(' ')}\n`;
}

export function formatRecording(recording: Recording): string {
  return formatHeader(recording) + recording.steps.map(formatStep).join('');
}

/** A text's lines, from the first, each time that it is called. The last is empty if the text ends a line. */
export type Lines = () => Iterable<string>;

function longLineError(fileName: string, lineNumber: number): TouchlayError {
  return new TouchlayError(
    'bad-recording',
    `${fileName}:${lineNumber}: the line is longer than ${limits.lineLength >> 20} MiB`,
    'Check that the file is a recording.',
  );
}

/** Splits a text that comes in pieces, without ever holding more than one of them and a line. */
export function* splitLines(pieces: Iterable<string>, fileName: string): Generator<string, void, void> {
  const lineEnd = /\r\n?|\n/g;
  let rest = '';
  let lineNumber = 1;
  let endedInReturn = false;
  for (const piece of pieces) {
    if (!piece) continue;
    let from: number = endedInReturn && piece.startsWith('\n') ? 1 : 0;
    endedInReturn = piece.endsWith('\r');
    for (;;) {
      lineEnd.lastIndex = from;
      const match = lineEnd.exec(piece);
      rest += piece.slice(from, match?.index);
      if (rest.length > limits.lineLength) throw longLineError(fileName, lineNumber);
      if (!match) break;
      from = lineEnd.lastIndex;
      yield rest;
      rest = '';
      lineNumber++;
    }
  }
  yield rest;
}

export function collectSteps<Step>(steps: Iterable<Step>, fileName: string): Step[] {
  const all: Step[] = [];
  for (const step of steps) {
    if (all.push(step) <= limits.stepsInMemory) continue;
    throw new TouchlayError(
      'bad-recording',
      `${fileName} has more than ${limits.stepsInMemory} steps, which is too many to hold`,
      'Use openRecording, which reads them as they are played.',
    );
  }
  return all;
}
