// The way in to waking, long press and double tap, which are loaded only for a panel that uses them.
import { isDeepStrictEqual } from 'node:util';
import { Scan } from '../../touch/scan.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { SourceHost } from '../source.js';
import type { TouchDevice } from '../touch-device.js';
import { Buttons, describeButtons } from './buttons.js';
import { DoubleTap } from './double-tap.js';
import { Gate } from './gate.js';
import { LongPress } from './long-press.js';
import type { Point, Stage } from './stage.js';
import { Waker } from './waker.js';

/** As shares of the longer axis: about 3 and 8 mm on a 7-inch panel. */
const SLACK = 0.02;
const DOUBLE_TAP_REACH = 0.05;

/**
 * Lives from the first configuration that needs it until the daemon stops.
 *
 *     pipeline ─▶ gate ─▶ double tap ─▶ long press ─▶ touchscreen
 *                  ▲ ▲                      │
 *              waker └──────────────────────┴───────▶ buttons
 */
class Kiosk implements Stage {
  private readonly gate = new Gate();
  private waker: Waker | undefined;
  private buttons: Buttons | undefined;
  private next: Stage | undefined;

  constructor(private readonly host: SourceHost) {}

  /** At the start and at each reload, whether or not the source is there. It turns the light on. */
  configure({ wake }: TouchSettings): void {
    const { displays } = this.host.hardware;
    this.waker?.close();
    this.waker = wake && displays && new Waker(wake, displays, this.host, () => this.buttons?.wake());
  }

  /** Puts the stages in front of a device, before each session. */
  connect(device: TouchDevice): void {
    this.provideButtons(device);
    this.next = this.chainTo(device);
    device.divert(this);
  }

  setListening(isListening: boolean): void {
    this.waker?.setListening(isListening);
    if (isListening) this.gate.resume(this.host.clock.now());
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const { gate, waker } = this;
    const hasLanded = gate.notice(scan);
    waker?.setTouched(gate.isPressed, timeMs);
    if (hasLanded && waker?.wake()) this.swallow(timeMs);
    gate.filter(scan, timeMs);
    return this.next!.accept(scan, timeMs, isRepeat);
  }

  cancel(timeMs: number): void {
    if (!this.gate.isPressed) return;
    this.gate.interrupt(timeMs);
    this.waker?.setTouched(false, timeMs);
    this.next!.cancel(timeMs);
  }

  close(): void {
    this.waker?.close();
    this.buttons?.close();
  }

  private swallow(timeMs: number): void {
    this.gate.shut(timeMs);
    this.next!.cancel(timeMs);
  }

  private onHold(place: Point): void {
    try {
      this.swallow(this.host.clock.now());
      this.buttons!.rightClick(place);
    } catch (error) {
      this.host.onLost(error);
    }
  }

  /** Like the touchscreen it stays while it fits, since desktops lose their mapping with it. */
  private provideButtons({ description, settings }: TouchDevice): void {
    const { hardware, clock } = this.host;
    const wanted = describeButtons(description, settings);
    if (isDeepStrictEqual(wanted, this.buttons?.description)) return;
    const buttons = wanted && new Buttons(wanted, hardware.createInput(wanted), clock);
    this.buttons?.close();
    this.buttons = buttons;
  }

  private chainTo(device: TouchDevice): Stage {
    const { longPressMs, doubleTapMs } = device.settings;
    const { x, y } = device.geometry;
    const length = Math.max(x.max - x.min, y.max - y.min);
    const slack = SLACK * length;
    const nothing = new Scan();

    let stage: Stage = {
      accept: (scan, timeMs, isRepeat) => device.report(scan, timeMs, isRepeat),
      cancel: (timeMs) => device.report(nothing, timeMs, false),
    };
    if (longPressMs) {
      const onHold = (place: Point): void => this.onHold(place);
      stage = new LongPress(stage, this.host.clock, { durationMs: longPressMs, slack, onHold });
    }
    if (doubleTapMs)
      stage = new DoubleTap(stage, { gapMs: doubleTapMs, slack, reach: DOUBLE_TAP_REACH * length });
    return stage;
  }
}

export type { Kiosk };

export function createKiosk(host: SourceHost): Kiosk {
  return new Kiosk(host);
}
