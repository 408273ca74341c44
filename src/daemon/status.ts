export type DaemonState = 'waiting' | 'probing' | 'running' | 'recovering' | 'stopped';

export class Statistics {
  /** Frames written to the input device. */
  frames = 0;
  /** Failed transfers, failed frame checks and failed attempts to connect. */
  errors = 0;
  /** Contacts that were impossible, and contacts moved onto an edge. */
  dropped = 0;
  clamped = 0;
  /** From the interrupt, or the start of a poll, until the frame was written: a running mean. */
  latencyMs = 0;

  countFrame(latencyMs: number): void {
    this.frames++;
    this.latencyMs += (latencyMs - this.latencyMs) / Math.min(this.frames, 32);
  }
}

export interface DaemonStatus {
  readonly state: DaemonState;
  /** Why it is not running, if a fault is the reason. */
  readonly fault?: string;
  readonly statistics: Readonly<Statistics>;
}

/** One line, for `systemctl status`. */
export function formatStatus({ state, fault, statistics }: DaemonStatus): string {
  const { frames, errors, dropped, clamped, latencyMs } = statistics;
  const figures = [`${frames} frames`, `${errors} errors`];
  if (dropped + clamped > 0) figures.push(`${dropped} contacts dropped`, `${clamped} clamped`);
  figures.push(frames > 0 ? `latency ${latencyMs.toFixed(1)} ms` : 'latency unknown');
  return `${state}${fault ? ` (${fault})` : ''}: ${figures.join(', ')}`;
}
