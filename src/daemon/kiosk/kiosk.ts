import { isDeepStrictEqual } from 'node:util';
import type { Geometry, Point } from '../../touch/geometry.js';
import { MAX_SLOTS, Scan } from '../../touch/scan.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { SourceHost } from '../source.js';
import type { Stage, TouchDevice } from '../touch-device.js';
import { Buttons, describeButtons } from './buttons.js';
import { DoubleTap, LongPress } from './gestures.js';
import { Swallower } from './swallower.js';
import { Waker } from './waker.js';

/** As a share of the longer axis: about 8 mm on a 7-inch panel. */
const DOUBLE_TAP_REACH = 0.05;

/**
 * Waking, long press and double tap. It lives as long as the daemon runs.
 *
 *     pipeline ─▶ swallower ─▶ double tap ─▶ long press ─▶ touchscreen
 *                  ▲     ▲                       │
 *                waker   └───────────────────────┴───────▶ buttons
 */
export class Kiosk implements Stage {
  private swallower = new Swallower();
  private readonly between = new Scan(MAX_SLOTS);
  private waker: Waker | undefined;
  private buttons: Buttons | undefined;
  private next!: Stage;
  private isListening = false;

  constructor(private readonly host: SourceHost) {}

  get dueMs(): number {
    return this.next.dueMs;
  }

  /** At the start and at each reload, whether or not the source is there. It turns the light on. */
  configure({ wake }: TouchSettings): void {
    const { hardware, clock } = this.host;
    const displays = wake && hardware.displays;
    this.waker?.close();
    this.waker = wake && displays && new Waker(wake, displays, this.host, () => this.buttons?.wake());
    this.waker?.setListening(this.isListening);
    this.waker?.setTouched(this.swallower.isPressed, clock.now());
  }

  /** Gives the first of the stages that the settings put in front of the device. */
  connect(device: TouchDevice, settings: TouchSettings, { length, slack }: Geometry): Stage {
    const { wake, longPressMs, doubleTapMs } = settings;
    this.provideButtons(device, settings);
    // What was being swallowed goes on over a reload only while the settings swallow anything.
    if (!wake && !longPressMs) this.swallower = new Swallower();
    this.next = device;
    if (longPressMs) {
      this.next = new LongPress(this.next, { durationMs: longPressMs, slack, onHold: this.onHold });
    }
    if (doubleTapMs) {
      this.next = new DoubleTap(this.next, { gapMs: doubleTapMs, slack, reach: DOUBLE_TAP_REACH * length });
    }
    return wake || longPressMs || doubleTapMs ? this : device;
  }

  /** Whether a touch could arrive. */
  setListening(isListening: boolean): void {
    if (isListening === this.isListening) return;
    this.isListening = isListening;
    this.waker?.setListening(isListening);
    if (isListening) this.swallower.resume(this.host.clock.now());
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    // A finger that takes another's slot ends that one's gesture, so the stages see the lift by itself.
    const { between } = this;
    let isSlotReused = false;
    between.copy(scan);
    between.extras = undefined;
    for (let i = 0; i < between.count; i++) {
      if (!between.contacts[i]!.isNew) continue;
      between.contacts[i]!.touching = false;
      isSlotReused = true;
    }
    const hasLifted = isSlotReused && this.pass(between, timeMs, isRepeat);
    return this.pass(scan, timeMs, isRepeat) || hasLifted;
  }

  private pass(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const { swallower, waker } = this;
    const hasLanded = swallower.notice(scan);
    waker?.setTouched(swallower.isPressed, timeMs);
    if (hasLanded && waker?.wake(timeMs)) this.swallow(timeMs);
    swallower.filter(scan, timeMs);
    return this.next.accept(scan, timeMs, isRepeat);
  }

  cancel(timeMs: number): void {
    if (!this.swallower.isPressed) return;
    this.swallower.interrupt(timeMs);
    this.waker?.setTouched(false, timeMs);
    this.next.cancel(timeMs);
  }

  close(): void {
    this.waker?.close();
    this.buttons?.close();
    this.waker = undefined;
    this.buttons = undefined;
  }

  private swallow(timeMs: number): void {
    this.swallower.shut(timeMs);
    this.next.cancel(timeMs);
  }

  private readonly onHold = (place: Point, timeMs: number): void => {
    this.swallow(timeMs);
    this.buttons?.rightClick(place);
  };

  /** Like the touchscreen it stays while it fits, since desktops lose their mapping with it. */
  private provideButtons({ description }: TouchDevice, settings: TouchSettings): void {
    const wanted = describeButtons(description, settings);
    if (isDeepStrictEqual(wanted, this.buttons?.description)) return;
    const buttons = wanted && new Buttons(wanted, this.host.hardware.createInput(wanted), this.host.clock);
    this.buttons?.close();
    this.buttons = buttons;
  }
}
