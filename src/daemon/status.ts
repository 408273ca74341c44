import { CleanCounts } from '../touch/clean.js';

export type DaemonState = 'waiting' | 'probing' | 'running' | 'recovering' | 'stopped';

/**
 * Whether a touch would arrive now. A source that is `suspended` does not answer, but should at a touch.
 * One that is `unavailable` cannot be counted on, so the display is not left dark for it.
 * @internal
 */
export type Availability = 'active' | 'suspended' | 'unavailable';

export class Statistics {
  /** Frames written to the input device. */
  frames = 0;
  /** Failed transfers, failed frame checks and failed attempts to connect. */
  errors = 0;
  /** Contacts that were impossible, and contacts moved onto an edge. */
  dropped = 0;
  clamped = 0;
  /** @internal */
  readonly cleaned?: CleanCounts = new CleanCounts();
  /** From the interrupt, or the start of a poll, until the frame was written: a running mean. */
  latencyMs = 0;

  countFrame(latencyMs: number): void {
    this.frames++;
    this.latencyMs += (latencyMs - this.latencyMs) / Math.min(this.frames, 32);
  }
}

/** @internal */
interface Silence {
  readonly availability: Availability;
  readonly durationMs: number;
}

export interface DaemonStatus {
  readonly state: DaemonState;
  /** Why it is not running, if a fault is the reason. */
  readonly fault?: string;
  readonly statistics: Readonly<Statistics>;
  /** @internal For how long the source has not been `active`. */
  readonly silence?: Silence;
}

function formatDuration(durationMs: number): string {
  const seconds = Math.floor(durationMs / 1000);
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

function formatSilence({ availability, durationMs }: Silence): string {
  const meaning = availability === 'suspended' ? 'taken to be asleep' : 'not hearing touches';
  return `silent for ${formatDuration(durationMs)}, ${meaning}`;
}

function formatCleaned({ settle, debounce, bridge, mask, fingers, maxHold, maxSize }: CleanCounts): string[] {
  const figures = {
    'dropped by settle': settle,
    'dropped by debounce': debounce,
    [`${bridge === 1 ? 'gap' : 'gaps'} closed by bridge`]: bridge,
    'dropped by mask': mask,
    'dropped by fingers': fingers,
    'lifted by max-hold': maxHold,
    'dropped by max-size': maxSize,
  };
  return Object.entries(figures).flatMap(([words, count]) => (count > 0 ? `${count} ${words}` : []));
}

/** One line, for `systemctl status`. */
export function formatStatus(status: DaemonStatus): string {
  const { state, fault, statistics, silence } = status;
  const { frames, errors, dropped, clamped, cleaned, latencyMs } = statistics;
  const figures = [`${frames} frames`, `${errors} errors`];
  if (dropped + clamped > 0) figures.push(`${dropped} contacts dropped`, `${clamped} clamped`);
  if (cleaned) figures.push(...formatCleaned(cleaned));
  figures.push(frames > 0 ? `latency ${latencyMs.toFixed(1)} ms` : 'latency unknown');
  const remark = [fault, silence && formatSilence(silence)].filter(Boolean).join('; ');
  return `${state}${remark ? ` (${remark})` : ''}: ${figures.join(', ')}`;
}
