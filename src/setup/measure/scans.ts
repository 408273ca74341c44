// The raw scans that are measured: those of a recording, or those of a live panel.

import type { DaemonObserver } from '../../daemon/observer.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { withoutFilters } from '../../panel/without.js';
import type { RecordingStream } from '../../recording/recording.js';
import { Replay, type ReplayOptions } from '../../simulation/replay.js';
import { clamp } from '../../touch/geometry.js';
import { REST_MS, Scan } from '../../touch/scan.js';
import type { ChipProfile, TouchSettings } from '../../touch/settings.js';

export interface ScanListener {
  onScan(scan: Scan, timeMs: number, isRepeat: boolean): void;
  /** The daemon lost sight of the fingers, so how long they stayed is unknown. */
  onForcedLift(timeMs: number): void;
}

export interface Period {
  readonly fromMs: number;
  readonly toMs: number;
}

/** What a panel reported, and what is known of the hands meanwhile. It can be played any number of times. */
export interface RawScans {
  readonly profile: ChipProfile;
  /** The overlay's, with its filters. */
  readonly settings: TouchSettings;
  /** Nobody touched the panel. */
  readonly handsOff?: Period;
  /** One finger was to stay down. */
  readonly holding?: Period;
  play(listener: ScanListener): void;
}

export function observeScans(listener: ScanListener): DaemonObserver {
  return {
    onScan: (scan, result, cause, timeMs) =>
      result === 'scan' && listener.onScan(scan, timeMs, cause === 'recheck'),
    onForcedLift: (timeMs) => listener.onForcedLift(timeMs),
  };
}

/** Each playing reads the recording afresh, so that none of it is kept. */
export function recordedScans(panel: Panel, recording: RecordingStream, options?: ReplayOptions): RawScans {
  const unfiltered = { ...panel, touch: withoutFilters(panel.touch) };
  const start = (more: ReplayOptions): Replay =>
    new Replay(unfiltered, recording, { ...options, keepFrames: false, ...more });

  const opening = start({ log: undefined });
  for (const _ of opening.run()) if (opening.daemon.profile) break;
  const { profile } = opening.daemon;
  opening.finish();
  if (!profile) {
    throw new TouchlayError(
      'bad-recording',
      'the recorded chip never answered',
      'Check that it fits the overlay.',
    );
  }

  let log = options?.log;
  return {
    profile,
    settings: panel.touch,
    play(listener: ScanListener): void {
      const replay = start({ log, observer: observeScans(listener) });
      // Once is enough for the warnings.
      log = undefined;
      for (const _ of replay.run());
      replay.finish();
    },
  };
}

/** One finger that drags across the panel in two seconds. `intervalMs` is 0 where the panel's rate is unknown. */
export function sampleStroke(intervalMs: number): RawScans {
  const [axis, length, durationMs] = [{ inverted: false }, 10_000, 2000];
  const stepMs = clamp(Math.round(intervalMs) || 10, 1, REST_MS - 1);
  return {
    profile: { name: '', slots: 1, x: { max: length }, y: { max: length } },
    settings: { x: axis, y: axis, swapped: false },
    play(listener: ScanListener): void {
      for (let timeMs = 0; timeMs < durationMs; timeMs += stepMs) {
        const scan = new Scan();
        scan.add(0, Math.round((length * timeMs) / durationMs), 0);
        listener.onScan(scan, timeMs, false);
      }
      listener.onScan(new Scan(), durationMs, false);
    },
  };
}

/** Keeps a live panel's scans, for the minute that measuring takes. */
export class ScanBuffer implements ScanListener {
  private readonly calls: ((listener: ScanListener) => void)[] = [];
  private isTouched = false;
  private touchedAtMs = Number.NEGATIVE_INFINITY;

  /** A finger at rest may make no scans, so one that is still down counts. */
  wasTouchedSince(timeMs: number): boolean {
    return this.isTouched || this.touchedAtMs >= timeMs;
  }

  onScan(scan: Scan, timeMs: number, isRepeat: boolean): void {
    this.isTouched = scan.hasTouch;
    if (this.isTouched) this.touchedAtMs = timeMs;
    const contacts = scan.contacts.slice(0, scan.count).map((contact) => ({ ...contact, extras: undefined }));
    this.calls.push((listener) => {
      const copy = new Scan(contacts.length);
      for (const contact of contacts) copy.addCopy(contact);
      listener.onScan(copy, timeMs, isRepeat);
    });
  }

  onForcedLift(timeMs: number): void {
    this.isTouched = false;
    this.calls.push((listener) => listener.onForcedLift(timeMs));
  }

  play(listener: ScanListener): void {
    for (const call of this.calls) call(listener);
  }
}
