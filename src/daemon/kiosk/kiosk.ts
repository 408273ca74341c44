import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../../errors.js';
import type { Geometry, Point } from '../../touch/geometry.js';
import { MAX_SLOTS, Scan, SHORTEST_LIFT_MS } from '../../touch/scan.js';
import type { ScreenEdge, TouchSettings } from '../../touch/settings.js';
import { REACH } from '../../touch/trail.js';
import type { Timer } from '../../world/index.js';
import type { SourceHost } from '../source.js';
import type { Stage, TouchDevice } from '../touch-device.js';
import { Buttons, describeButtons } from './buttons.js';
import { DoubleTap, LongPress } from './gestures.js';
import { Holds } from './holds.js';
import type { DisplayState } from './light.js';
import { type Guard, Swallower } from './swallower.js';
import { EdgeSwipe } from './swipes.js';
import { Waker } from './waker.js';

/** As a share of the longer axis: about 8 mm on a 7-inch panel. */
const DOUBLE_TAP_REACH = 0.05;

/**
 * The stages for waking, locking and gestures. The swallower drops touches, and `buttons` is a second uinput device.
 *
 *     pipeline ─▶ swallower ─▶ double tap ─▶ long press ─▶ edge swipe ─▶ touchscreen
 *                  ▲     ▲                       │             │
 *         waker, lock    └───────────────────────┴─────────────┴───────▶ buttons
 */
export class Kiosk implements Stage {
  readonly holds: Holds;
  isLocked = false;

  private readonly swallower = new Swallower();
  private readonly lockTimer: Timer;
  private readonly between = new Scan(MAX_SLOTS);
  private waker: Waker | undefined;
  private buttons: Buttons | undefined;
  private longPress: LongPress | undefined;
  private doubleTap: DoubleTap | undefined;
  private edgeSwipe: EdgeSwipe | undefined;
  private swipes: TouchSettings['swipes'];
  /** After a right click the user may tap the menu at once, so only a bounce of the same finger is swallowed. */
  private bounce!: Guard;
  private next!: Stage;
  private isSourceAvailable = false;
  private availabilityChangedAtMs: number;
  /** No option or command can drop a touch now, so for latency each frame is written first and examined after. */
  private isBypassed = false;
  private hasSlept = false;
  private isTouched = false;
  private activeAtMs: number;

  constructor(private readonly host: SourceHost) {
    const { clock } = host;
    this.activeAtMs = this.availabilityChangedAtMs = clock.now();
    this.lockTimer = clock.createTimer(() => this.unlock());
    this.holds = new Holds(clock, (hasBegun) => {
      this.waker?.setHeld(!this.holds.isEmpty);
      if (hasBegun) this.waker?.wake('hold');
      host.observer.onEvent?.({ kind: 'changed' });
    });
  }

  get display(): DisplayState | undefined {
    return this.waker?.display;
  }

  /** The time since the last touch or `wake`. */
  get idleMs(): number {
    return this.isTouched ? 0 : this.host.clock.now() - this.activeAtMs;
  }

  get dueMs(): number {
    return this.next.dueMs;
  }

  /** Called at the start and at each reload, even with no source connected. It turns the backlight on. */
  configure(settings: TouchSettings): void {
    const { hardware, clock } = this.host;
    const { displays } = hardware;
    this.waker?.close();
    this.hasSlept = false;
    this.waker = displays && new Waker(settings, displays, this.host, () => this.buttons?.wake());
    this.waker?.setSourceAvailable(this.isSourceAvailable, this.availabilityChangedAtMs);
    this.waker?.setTouched(this.isTouched, clock.now());
    this.waker?.setHeld(!this.holds.isEmpty);
  }

  /** Puts the stages that the settings ask for in front of the device. */
  connect(device: TouchDevice, settings: TouchSettings, geometry: Geometry): Stage {
    const { wake, longPressMs, doubleTapMs, swipes, bridgeMs = 0 } = settings;
    const { length, slack } = geometry;
    this.swipes = swipes;
    this.provideButtons(device, settings);
    this.bounce = { durationMs: SHORTEST_LIFT_MS - bridgeMs, reach: REACH * length };
    // Keep the stages that are in the middle of a gesture, so that it survives a reload.
    const isUnderWay = device.isPressed || !!this.edgeSwipe?.isHolding;
    const needsSwipe = swipes || this.edgeSwipe?.isHolding;
    this.edgeSwipe = needsSwipe ? (this.edgeSwipe ?? new EdgeSwipe(isUnderWay)) : undefined;
    const needsLongPress = longPressMs || this.longPress?.isHolding;
    this.longPress = needsLongPress ? (this.longPress ?? new LongPress(isUnderWay)) : undefined;
    this.doubleTap = doubleTapMs ? (this.doubleTap ?? new DoubleTap()) : undefined;
    const hold = { durationMs: longPressMs, slack, onHold: this.onHold };
    const tap = { gapMs: doubleTapMs ?? 0, slack, reach: DOUBLE_TAP_REACH * length };
    const swipe = { edges: Object.keys(swipes ?? {}) as ScreenEdge[], geometry, onSwipe: this.onSwipe };
    this.next = this.edgeSwipe?.connect(device, swipe) ?? device;
    this.next = this.longPress?.connect(this.next, hold) ?? this.next;
    this.next = this.doubleTap?.connect(this.next, tap) ?? this.next;
    const maySwallow = wake || this.isLocked || this.hasSlept || this.swallower.isSwallowing;
    this.isBypassed = this.next === device && !maySwallow;
    return this;
  }

  /** Lights the display, and starts the idle time anew. */
  wake(): void {
    this.activeAtMs = this.host.clock.now();
    const error = this.waker?.wake('command');
    if (error) throw error;
  }

  sleep(): void {
    this.requireWaker().sleep();
    this.hasSlept = true;
    this.isBypassed = false;
  }

  setBrightness(percent: number): void {
    this.requireWaker().setBrightness(percent);
  }

  /** Lifts all fingers, and swallows every touch that begins within this time. */
  lock(durationMs: number): void {
    const nowMs = this.host.clock.now();
    this.isLocked = true;
    this.isBypassed = false;
    this.lockTimer.setDeadline(nowMs + durationMs);
    if (this.swallower.isPressed) this.swallow(nowMs);
    this.noteTouch(nowMs);
    this.host.observer.onEvent?.({ kind: 'changed' });
  }

  unlock(): void {
    this.isLocked = false;
    this.lockTimer.cancel();
    this.host.observer.onEvent?.({ kind: 'changed' });
  }

  /** Says whether the chip or evdev device works, so that a touch could arrive. */
  setSourceAvailable(isSourceAvailable: boolean): void {
    if (isSourceAvailable === this.isSourceAvailable) return;
    this.isSourceAvailable = isSourceAvailable;
    const nowMs = this.host.clock.now();
    this.availabilityChangedAtMs = nowMs;
    this.waker?.setSourceAvailable(isSourceAvailable, nowMs);
    if (isSourceAvailable) this.swallower.resume(nowMs);
  }

  accept(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    if (!this.isBypassed) return this.acceptGuarded(scan, timeMs, isRepeat);
    const hasWritten = this.next.accept(scan, timeMs, isRepeat);
    this.swallower.notice(scan);
    this.noteTouch(timeMs);
    return hasWritten;
  }

  private acceptGuarded(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    // If a new finger has taken another's slot, first pass on a scan without it, so that the old gesture ends.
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
    this.noteTouch(timeMs);
    if (this.isLocked ? swallower.isPressed : hasLanded && waker?.wakeByTouch(timeMs)) this.swallow(timeMs);
    swallower.filter(scan, timeMs);
    return this.next.accept(scan, timeMs, isRepeat);
  }

  cancel(timeMs: number): void {
    if (!this.swallower.isPressed && !this.isBypassed) return;
    this.swallower.interrupt(timeMs);
    this.noteTouch(timeMs);
    this.next.cancel(timeMs);
  }

  close(): void {
    this.waker?.close();
    this.buttons?.close();
    this.waker = undefined;
    this.buttons = undefined;
    this.holds.clear();
    this.unlock();
  }

  private requireWaker(): Waker {
    if (this.waker) return this.waker;
    throw new TouchlayError('system', 'this hardware has no displays');
  }

  /** A touch that the lock drops does not keep the display lit. */
  private noteTouch(timeMs: number): void {
    const isTouched = this.swallower.isPressed && !this.isLocked;
    if (isTouched === this.isTouched) return;
    this.isTouched = isTouched;
    this.activeAtMs = timeMs;
    this.waker?.setTouched(isTouched, timeMs);
  }

  private swallow(timeMs: number, guard?: Guard, place?: Point): void {
    this.swallower.shut(timeMs, guard, place);
    this.next.cancel(timeMs);
  }

  private readonly onHold = (place: Point, timeMs: number): void => {
    this.swallow(timeMs, this.bounce, place);
    this.buttons?.rightClick(place);
  };

  private readonly onSwipe = (edge: ScreenEdge, timeMs: number): void => {
    this.swallow(timeMs, this.bounce);
    this.buttons?.strike(...this.swipes![edge]!);
    this.host.observer.onEvent?.({ kind: 'swipe', edge });
  };

  /** Creates the device for clicks and keys. It is replaced only if it changed, as desktops forget its display. */
  private provideButtons({ description }: TouchDevice, settings: TouchSettings): void {
    const wanted = describeButtons(description, settings);
    if (isDeepStrictEqual(wanted, this.buttons?.description)) return;
    const buttons = wanted && new Buttons(wanted, this.host.hardware.createInput(wanted), this.host.clock);
    this.buttons?.close();
    this.buttons = buttons;
  }
}
