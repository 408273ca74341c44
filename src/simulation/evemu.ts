// The text format of the evemu tools, in both directions.

import { TouchlayError } from '../errors.js';
import * as codes from '../touch/codes.js';
import { MAX_CONTACTS } from '../touch/scan.js';
import type { DeviceDescription } from '../world/index.js';
import { FingerState } from './finger-state.js';
import type { InputFrame } from './input-core.js';
import type { Recording, Step } from './recording.js';
import { MAX_TIME_MS } from './recording-parser.js';

export interface EvemuRecording extends Recording {
  /** The number of values on each axis of the recorded device, if the file says. */
  readonly size?: { readonly x: number; readonly y: number };
}

export function isEvemu(text: string): boolean {
  return /^[NIPBAE]:/.test(/^[ \t]*([^#\s].*)/m.exec(text)?.[1] ?? '');
}

/** The same touches at the same places on a panel of another size. */
export function scaleRecording(recording: Recording, scaleX: number, scaleY: number): Recording {
  const steps = recording.steps.map((step): Step => {
    if (step.kind !== 'touch') return step;
    const fingers = step.fingers.map((f) => ({
      ...f,
      x: Math.floor(f.x * scaleX),
      y: Math.floor(f.y * scaleY),
    }));
    return { ...step, fingers };
  });
  return { ...recording, steps };
}

/** Takes the touches of an evemu recording as fingers, one scan for each frame. */
export function parseEvemu(text: string, fileName = 'recording'): EvemuRecording {
  const state = new FingerState();
  const steps: Step[] = [];
  const sizes = new Map<number, number>();
  let firstMs: number | undefined;
  let timeMs = 0;

  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    const fail = (cause: string, hint = 'Record it again with evemu-record.'): never => {
      throw new TouchlayError('bad-recording', `${fileName}:${index + 1}: ${cause}`, hint);
    };
    const line = raw.replace(/#.*/s, '').trim();
    if (line === '' || /^[NIPBLS]:/.test(line)) continue;
    const axis = /^A:\s*([\da-f]+)\s+-?\d+\s+(-?\d+)(\s+-?\d+){2,3}$/i.exec(line);
    if (axis) {
      sizes.set(Number.parseInt(axis[1]!, 16), Number(axis[2]) + 1);
      continue;
    }
    const [, seconds, type = '', code = '', value] =
      /^E:\s*(\d+\.\d+)\s+([\da-f]{4})\s+([\da-f]{4})\s+(-?\d{1,10})$/i.exec(line) ??
      fail(
        'this is not a whole evemu line',
        'An event reads "E: SECONDS TYPE CODE VALUE". Mend or remove the line.',
      );
    const event = { type: Number.parseInt(type, 16), code: Number.parseInt(code, 16), value: Number(value) };

    firstMs ??= Number(seconds) * 1000;
    const eventMs = Math.round((Number(seconds) * 1000 - firstMs) * 1000) / 1000;
    if (eventMs < timeMs || eventMs > MAX_TIME_MS) fail(`the time jumps to ${seconds}`);
    timeMs = eventMs;
    if (event.type === codes.EV_SYN && event.code === 2) {
      fail(
        'the device uses multitouch protocol A, which has no slots',
        'Record a device that has ABS_MT_SLOT.',
      );
    }
    state.apply(event);
    if (state.selected < 0 || state.selected >= MAX_CONTACTS) fail(`no chip has a slot ${state.selected}`);
    if (event.type === codes.EV_SYN && event.code === codes.SYN_REPORT) {
      steps.push({ timeMs, kind: 'touch', fingers: state.fingers });
    }
  }

  if (!steps.some((step) => step.kind === 'touch' && step.fingers.length > 0)) {
    throw new TouchlayError(
      'bad-recording',
      `${fileName} holds no touches`,
      'Record a touchscreen while touching it.',
    );
  }
  const x = sizes.get(codes.ABS_MT_POSITION_X) ?? sizes.get(codes.ABS_X);
  const y = sizes.get(codes.ABS_MT_POSITION_Y) ?? sizes.get(codes.ABS_Y);
  return x && y && x > 1 && y > 1 ? { steps, size: { x, y } } : { steps };
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}

/** A bit mask as evemu writes it, eight bytes to a line. */
function maskLines(prefix: string, bits: readonly number[], lineCount: number): string[] {
  const bytes = new Uint8Array(lineCount * 8);
  for (const bit of bits) bytes[bit >> 3]! |= 1 << (bit & 7);
  return Array.from({ length: lineCount }, (_, line) =>
    [prefix, ...Array.from(bytes.subarray(line * 8, line * 8 + 8), (byte) => hex(byte, 2))].join(' '),
  );
}

export function formatEvemuHeader({ name, id, properties, keys, axes }: DeviceDescription): string {
  const axisCodes = axes.map((axis) => axis.code);
  return [
    '# EVEMU 1.3',
    `N: ${name}`,
    `I: ${[id.bustype, id.vendor, id.product, id.version].map((value) => hex(value, 4)).join(' ')}`,
    ...maskLines('P:', properties, 1),
    ...maskLines('B: 00', [codes.EV_SYN, codes.EV_KEY, codes.EV_ABS], 1),
    ...maskLines('B: 01', keys, 12),
    ...maskLines('B: 03', axisCodes, 1),
    ...axes.map(
      (axis) => `A: ${hex(axis.code, 2)} ${axis.min} ${axis.max} ${axis.fuzz} 0 ${axis.resolution}`,
    ),
    '',
  ].join('\n');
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
