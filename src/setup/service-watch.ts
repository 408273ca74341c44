import { ControlClient } from '../control/client.js';
import type { PanelEvent, PanelStatus } from '../control/protocol.js';
import type { TouchlayError } from '../errors.js';
import type { Context } from './context.js';
import { until } from './waiting.js';

type Frame = Extract<PanelEvent, { event: 'frame' }>;

/** A service that goes on serving, as seen through its socket. */
export class ServiceWatch {
  /** Undefined unless the service answers, and says that touch works. No touch from then on is missed. */
  static async open(name: string, path: string): Promise<ServiceWatch | undefined> {
    const watch = new ServiceWatch(`touchlay@${name}`, new ControlClient(path), new ControlClient(path));
    await new Promise<void>((resolve) => {
      const subscription = watch.listener.subscribe(true, (event) => resolve(watch.note(event)));
      subscription.catch((error: TouchlayError) => {
        watch.failure = error;
        resolve();
      });
    });
    if (!watch.failure && watch.status.fault === null) return watch;
    watch.close();
    return undefined;
  }

  status!: PanelStatus;
  /** What the first touch did, in words. */
  touch: string | undefined;
  onFrame: ((frame: Frame) => void) | undefined;
  private failure: TouchlayError | undefined;

  private constructor(
    readonly unit: string,
    private readonly asker: ControlClient,
    private readonly listener: ControlClient,
  ) {}

  /** The counters come only on request. */
  async refresh(): Promise<void> {
    this.status = await this.asker.status();
  }

  /** Tells whether it came true in time. Throws if the service goes, or the user cancels. */
  until(context: Context, durationMs: number, isDone: () => unknown): Promise<boolean> {
    return until(context, durationMs, () => {
      if (this.failure) throw this.failure;
      return isDone();
    });
  }

  close(): void {
    this.asker.close();
    this.listener.close();
  }

  private note(event: PanelEvent): void {
    if (event.event === 'status') this.status = event.status;
    if (event.event === 'wake' && event.cause === 'touch') this.touch ??= 'a touch woke the display';
    if (event.event === 'swipe') this.touch ??= `a swipe came from the ${event.edge}`;
    if (event.event !== 'frame') return;
    const [finger] = event.touches;
    if (finger) this.touch ??= `a touch at ${finger.x}, ${finger.y} came out of the service`;
    this.onFrame?.(event);
  }
}
