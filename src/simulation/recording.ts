import type { ReadCause } from '../controllers/controller.js';
import { hexByte } from '../controllers/link.js';
import type { Level } from '../world/index.js';
import type { Finger } from './chips/chip.js';

export const RECORDING_MAGIC = 'touchlay-recording';
export const RECORDING_VERSION = 1;

export type Action =
  | { readonly kind: 'touch'; readonly fingers: readonly Finger[]; readonly keys?: number }
  | { readonly kind: 'registers'; readonly command: readonly number[]; readonly bytes: readonly number[] }
  | { readonly kind: 'line'; readonly level: Level }
  | { readonly kind: 'stuck'; readonly level: Level; readonly durationMs: number }
  | { readonly kind: 'silent' | 'hang' | 'unplug' | 'storm'; readonly durationMs: number }
  | { readonly kind: 'fail' | 'junk' | 'lose-edges'; readonly count: number }
  | { readonly kind: 'read'; readonly cause: ReadCause }
  | { readonly kind: 'interrupt' | 'reset' | 'lift' | 'end' };

/** Time 0 is when the daemon has finished its first attempt to connect; `start` is before it began. */
export type Step = Action & { readonly timeMs: number | 'start' };

/** What a chip, its wires and its adapter did over time. docs/recordings.md has the text form. */
export interface Recording {
  /** The source of the overlay that it was made with. */
  readonly overlay?: string;
  /** See `ChipOptions.variant`. */
  readonly variant?: string;
  /** Taken from a live daemon: the chip is read at each `read` step, and at no other time. */
  readonly captured?: boolean;
  readonly steps: readonly Step[];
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
    case 'read':
      return [action.cause];
    default:
      return level;
  }
}

export function formatRecording({ overlay, variant, captured, steps }: Recording): string {
  const lines = [`${RECORDING_MAGIC} ${RECORDING_VERSION}`];
  if (variant) lines.push(`variant ${variant}`);
  if (captured) lines.push('captured');
  for (const line of overlay?.trimEnd().split('\n') ?? []) lines.push(`| ${line}`.trimEnd());
  for (const step of steps) {
    const time = step.timeMs === 'start' ? step.timeMs : Number(step.timeMs.toFixed(3));
    lines.push([time, step.kind, ...formatArguments(step)].join(' '));
  }
  return `${lines.join('\n')}\n`;
}
