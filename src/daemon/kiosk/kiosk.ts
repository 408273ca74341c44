import { isDeepStrictEqual } from 'node:util';
import type { Geometry, Point } from '../../touch/geometry.js';
import { MAX_SLOTS, Scan, SHORTEST_LIFT_MS } from '../../touch/scan.js';
import type { TouchSettings } from '../../touch/settings.js';
import { REACH } from '../../touch/trail.js';
import type { SourceHost } from '../source.js';
import type { Stage, TouchDevice } from '../touch-device.js';
import { Buttons, describeButtons } from './buttons.js';
import { DoubleTap, LongPress } from './gestures.js';
import { type Guard, Swallower } from './swallower.js';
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
  private longPress: LongPress | undefined;
  private doubleTap: DoubleTap | undefined;
  /** After a right click the user may tap the menu at once, so only a bounce of the same finger is kept out. */
  private bounce!: Guard;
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
    const { wake, longPressMs, doubleTapMs, bridgeMs = 0 } = settings;
    this.provideButtons(device, settings);
    this.bounce = { durationMs: SHORTEST_LIFT_MS - bridgeMs, reach: REACH * length };
    // A gesture goes on over a reload, and so do the stages that know of it.
    const needsLongPress = longPressMs || this.longPress?.isHolding;
    this.longPress = needsLongPress ? (this.longPress ?? new LongPress(device.isPressed)) : undefined;
    this.doubleTap = doubleTapMs ? (this.doubleTap ?? new DoubleTap()) : undefined;
    const hold = { durationMs: longPressMs, slack, onHold: this.onHold };
    const tap = { gapMs: doubleTapMs ?? 0, slack, reach: DOUBLE_TAP_REACH * length };
    const last = this.longPress?.connect(device, hold) ?? device;
    this.next = this.doubleTap?.connect(last, tap) ?? last;
    if (wake || this.next !== device || this.swallower.isSwallowing) return this;
    this.swallower = new Swallower();
    return device;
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

  private swallow(timeMs: number, guard?: Guard): void {
    this.swallower.shut(timeMs, guard);
    this.next.cancel(timeMs);
  }

  private readonly onHold = (place: Point, timeMs: number): void => {
    this.swallow(timeMs, this.bounce);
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
