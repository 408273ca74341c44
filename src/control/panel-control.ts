// The methods of the control socket, on one daemon.
import type { Daemon } from '../daemon/daemon.js';
import type { DaemonEvent } from '../daemon/observer.js';
import { type Message, TouchlayError } from '../errors.js';
import { ABS_X, ABS_Y } from '../touch/codes.js';
import type { Logger } from '../world/index.js';
import {
  asWhy,
  MAX_SECONDS,
  PANEL,
  PANEL_DESCRIPTION,
  type PanelEvent,
  type PanelStatus,
  SETUP,
  SETUP_DESCRIPTION,
} from './protocol.js';
import { encodeMessage } from './varlink.js';
import { type Caller, type Interface, VarlinkServer } from './varlink-server.js';

/** What only the program around the daemon knows. */
export interface Reloader {
  /** Resolves when the settings are in force, or have been refused. */
  reload(): Promise<void>;
  /** Why the latest were refused. */
  reloadError(): Message | undefined;
}

const UNAVAILABLE = 'touches do not arrive: the chip is silent, or the panel was being touched at the start';

type Check = (value: unknown) => boolean;
const isSeconds: Check = (value) => typeof value === 'number' && value > 0 && value <= MAX_SECONDS;
const isPercent: Check = (value) => typeof value === 'number' && value >= 1 && value <= 100;
const isWhy: Check = (value) => typeof value === 'string' && asWhy(value) === value;
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);

function encodeEvent(event: PanelEvent): Buffer {
  return encodeMessage({ parameters: event, continues: true });
}

/** What counts as a change. The counters and the times move all the while. */
function summarise({ state, fault, reloadError, device, locked, display, holds }: PanelStatus): string {
  return JSON.stringify([state, fault, reloadError, device, locked, display, holds.map(({ why }) => why)]);
}

export class PanelControl {
  private readonly server: VarlinkServer;
  /** Each with whether it wants the frames, and the summary of the status that it knows. */
  private readonly subscribers = new Map<Caller, { readonly wantsTouches: boolean; knows: string }>();
  private touchSubscribers = 0;
  private news: PanelEvent[] = [];
  private mayHaveChanged = false;
  private isPublishing = false;

  constructor(
    private readonly daemon: Daemon,
    private readonly reloader: Reloader,
    log: Logger,
  ) {
    this.server = new VarlinkServer(this.createInterfaces(), ({ message }) =>
      log.error({ code: 'control' }, `the control socket failed: ${message}`),
    );
  }

  listen(address: number | string): Promise<void> {
    return this.server.listen(address);
  }

  close(): void {
    this.server.close();
  }

  private createInterfaces(): Record<string, Interface> {
    const { daemon } = this;
    const { kiosk } = daemon;
    const panel: Interface['methods'] = {
      GetStatus: { run: () => this.status() },
      Reload: { run: () => this.reload() },
      Wake: { run: () => kiosk.wake() },
      Sleep: { run: () => kiosk.sleep() },
      SetBrightness: {
        parameters: { percent: isPercent },
        run: ({ percent }: { percent: number }) => kiosk.setBrightness(percent),
      },
      Hold: {
        parameters: { seconds: optional(isSeconds), why: optional(isWhy) },
        run({ seconds, why = '' }: { seconds?: number; why?: string }, caller) {
          if (seconds) kiosk.holds.addFor(why, seconds * 1000);
          else caller.onClose(kiosk.holds.add(why));
        },
      },
      Lock: {
        parameters: { seconds: isSeconds },
        run: ({ seconds }: { seconds: number }) => kiosk.lock(seconds * 1000),
      },
      Unlock: { run: () => kiosk.unlock() },
      Subscribe: {
        parameters: { touches: optional((value) => typeof value === 'boolean') },
        isStream: true,
        run: ({ touches = false }: { touches?: boolean }, caller) => this.subscribe(caller, touches),
      },
    };
    const setup: Interface['methods'] = {
      Borrow: {
        parameters: { why: isWhy },
        run: ({ why }: { why: string }, caller) => {
          daemon.lend(why);
          caller.onClose(() => {
            // The borrower may have saved new settings.
            void this.reloader.reload();
            daemon.takeBack();
          });
        },
      },
    };
    return {
      [PANEL]: { description: PANEL_DESCRIPTION, methods: panel },
      [SETUP]: { description: SETUP_DESCRIPTION, methods: setup },
    };
  }

  /** It only takes note. Subscribers are written to once the daemon has done with the frame and the chip. */
  onEvent(event: DaemonEvent): void {
    if (this.subscribers.size === 0) return;
    if (event.kind === 'frame') {
      if (this.touchSubscribers === 0) return;
      this.news.push({ event: 'frame', touches: event.fingers(), seconds: event.timeMs / 1000 });
      this.publishSoon();
      return;
    }
    if (event.kind === 'wake') this.news.push({ event: 'wake', cause: event.cause });
    if (event.kind === 'swipe') this.news.push({ event: 'swipe', edge: event.edge });
    this.mayHaveChanged = true;
    this.publishSoon();
  }

  private status(): PanelStatus {
    const { kiosk, description: device, status } = this.daemon;
    const { state, fault, silence, statistics } = status;
    const { frames, errors, dropped, clamped, latencyMs } = statistics;
    const [x, y] = [ABS_X, ABS_Y].map((code) => device?.axes.find((axis) => axis.code === code));
    const whyNotRunning = fault ?? 'the panel is being started';
    return {
      state,
      fault:
        state !== 'running' ? whyNotRunning : silence?.availability === 'unavailable' ? UNAVAILABLE : null,
      reloadError: this.reloader.reloadError()?.message ?? null,
      device:
        device && x && y ? { name: device.name, minX: x.min, maxX: x.max, minY: y.min, maxY: y.max } : null,
      locked: kiosk.isLocked,
      display: kiosk.display ?? null,
      holds: kiosk.holds.list().map(({ why, leftMs }) => ({
        why,
        secondsLeft: Number.isFinite(leftMs) ? Math.round(leftMs) / 1000 : null,
      })),
      idleSeconds: Math.round(kiosk.idleMs) / 1000,
      frames,
      errors,
      dropped,
      clamped,
      latencyMilliseconds: frames > 0 ? Math.round(latencyMs * 1000) / 1000 : null,
    };
  }

  private async reload(): Promise<void> {
    await this.reloader.reload();
    const error = this.reloader.reloadError();
    if (error)
      throw new TouchlayError('bad-settings', `keeping the old configuration: ${error.message}`, error.hint);
  }

  private subscribe(caller: Caller, wantsTouches: boolean): void {
    const status = this.status();
    caller.send(encodeEvent({ event: 'status', status }));
    this.subscribers.set(caller, { wantsTouches, knows: summarise(status) });
    if (wantsTouches) this.touchSubscribers++;
    caller.onClose(() => {
      this.subscribers.delete(caller);
      if (wantsTouches) this.touchSubscribers--;
    });
  }

  private publishSoon(): void {
    if (!this.isPublishing) setImmediate(() => this.publish());
    this.isPublishing = true;
  }

  private publish(): void {
    const { news, subscribers } = this;
    // Each new attempt at a failing chip passes through probing, which is no news.
    const status =
      this.mayHaveChanged && this.daemon.state !== 'probing' && subscribers.size > 0 && this.status();
    this.news = [];
    this.mayHaveChanged = this.isPublishing = false;
    for (const event of news) {
      const message = encodeEvent(event);
      for (const [caller, { wantsTouches }] of subscribers)
        if (wantsTouches || event.event !== 'frame') caller.send(message);
    }
    if (!status) return;
    const summary = summarise(status);
    for (const [caller, subscriber] of subscribers) {
      if (subscriber.knows !== summary) caller.send(encodeEvent({ event: 'status', status }));
      subscriber.knows = summary;
    }
  }
}
