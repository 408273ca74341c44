import { TouchlayError } from '../../errors.js';
import { NEVER } from '../../touch/scan.js';
import type { TouchSettings, WakeSettings } from '../../touch/settings.js';
import type { Displays, Timer } from '../../world/index.js';
import type { DaemonContext } from '../context.js';
import type { WakeCause } from '../observer.js';
import { type DisplayState, Light } from './light.js';

/** As a warning, the backlight dims for the last quarter of the idle time, or for this long if that is less. */
const MAX_WARNING_MS = 10_000;
const WARNING_SHARE = 0.25;
/** The display is lit once touch has been unavailable this long. A brief fault should not light a room at night. */
export const ABSENCE_MS = 5000;
/** A touch this soon after a fault has lit the display was aimed in the dark, and is swallowed. */
const UNSEEN_MS = 500;
/** How often the display's state is polled, since not every change to it sends an event. */
const WATCH_MS = { lit: 1000, dark: 500 };

/**
 * Darkens the display when nobody touches it, and lights it when somebody does. Without `idle` or
 * `swallow` in the settings, it leaves the display alone until a script asks through `touchlay ctl`.
 */
export class Waker {
  private readonly settings: WakeSettings | undefined;
  private readonly light: Light;
  private readonly idleTimer: Timer;
  private readonly absenceTimer: Timer;
  private readonly watchTimer: Timer;
  /** When the idle time began, or `NEVER` while it has yet to. */
  private activeAtMs = NEVER;
  private unseenUntilMs = -NEVER;
  private isTouched = false;
  private isHeld = false;
  private isSourceAvailable = false;
  /** When the source will have been unavailable for `ABSENCE_MS`. */
  private absentAtMs = NEVER;
  private wasDark = false;
  /** The display has not been seen lit since the last attempt to wake it, so its reported state may be wrong. */
  private isInDoubt = false;

  constructor(
    { wake, backlight }: TouchSettings,
    displays: Displays,
    private readonly context: DaemonContext,
    private readonly wakeDesktop: () => void,
  ) {
    const { clock, faults } = context;
    this.settings = wake;
    this.light = new Light(displays, wake?.backlight ?? backlight, faults);
    this.idleTimer = clock.createTimer(() => this.onIdle());
    this.watchTimer = clock.createTimer(() => this.watch());
    this.absenceTimer = clock.createTimer(() => this.onAbsence());
    if (wake || this.light.isLeftLowered) this.light.turnOn();
  }

  get display(): DisplayState | undefined {
    return this.light.state;
  }

  /** While the touch source is unavailable, no touch could wake the display, so it is lit after `ABSENCE_MS`. */
  setSourceAvailable(isSourceAvailable: boolean, sinceMs: number): void {
    const nowMs = this.context.clock.now();
    this.isSourceAvailable = isSourceAvailable;
    this.absentAtMs = isSourceAvailable ? NEVER : sinceMs + ABSENCE_MS;
    if (isSourceAvailable) {
      this.absenceTimer.cancel();
      this.countFrom(Math.min(this.activeAtMs, nowMs));
      if (this.settings) this.watchTimer.setDeadline(nowMs + WATCH_MS.dark);
    } else {
      this.idleTimer.cancel();
      this.absenceTimer.setDeadline(this.absentAtMs);
    }
  }

  setTouched(isTouched: boolean, timeMs: number): void {
    if (isTouched === this.isTouched) return;
    this.isTouched = isTouched;
    this.countFrom(timeMs);
  }

  setHeld(isHeld: boolean): void {
    if (isHeld === this.isHeld) return;
    this.isHeld = isHeld;
    this.countFrom(this.context.clock.now());
  }

  /** A finger has landed. True if it must press nothing: the display was dark, or dimmed by the setting `dim`. */
  wakeByTouch(timeMs: number): boolean {
    const { light, settings } = this;
    const isUnseen = timeMs < this.unseenUntilMs;
    this.unseenUntilMs = -NEVER;
    if (!light.isLowered && !settings?.swallows) return isUnseen;
    return this.lightUp('touch') || isUnseen;
  }

  /** Lights the display, and returns the error if the backlight would not come on. */
  wake(cause: WakeCause): TouchlayError | undefined {
    this.lightUp(cause);
    this.countFrom(this.context.clock.now());
    return this.light.state === 'on' ? undefined : this.light.turnOn();
  }

  sleep(): void {
    if (this.context.clock.now() >= this.absentAtMs) {
      const hint = 'Run "touchlay ctl status" to see why.';
      throw new TouchlayError('system', 'touch does not work, so no touch could wake the display', hint);
    }
    const error = this.light.turnOff();
    if (error) throw error;
    this.watch();
  }

  setBrightness(percent: number): void {
    // Another program may have lit the display since the last poll.
    this.watch();
    const error = this.light.setBrightness(percent / 100);
    if (error) throw error;
  }

  close(): void {
    for (const timer of [this.idleTimer, this.absenceTimer, this.watchTimer]) timer.cancel();
    if (this.light.isLowered) this.announce('reload');
    if (this.settings || this.light.isLowered) this.light.turnOn();
  }

  /** Lights the display. True if it was certainly dark, or dimmed by the setting `dim` and not just as a warning. */
  private lightUp(cause: WakeCause): boolean {
    const { light } = this;
    const { isLowered, isDimmed } = light;
    const { isDark, isOutputOff, isRelit } = light.look();
    if (isLowered || isDark) light.turnOn();
    if (isOutputOff || (isDark && !isLowered)) this.wakeDesktop();
    const isCertain = !this.isInDoubt || (isDark && isLowered && !light.isLowered);
    const wasDark = (isDark || isOutputOff) && isCertain;
    const wasDim = isDimmed && !isRelit && !light.isLowered;
    if (wasDark || wasDim) this.announce(cause);
    if (isDark || isOutputOff || this.isInDoubt) {
      this.isInDoubt = true;
      this.watch();
    }
    return wasDark || (wasDim && !!this.settings?.dimPercent);
  }

  private countFrom(timeMs: number): void {
    this.activeAtMs = timeMs;
    if (!this.settings?.idleMs || !this.isSourceAvailable) return;
    const { idleMs, dimPercent } = this.settings;
    const warningMs = dimPercent ? 0 : Math.min(idleMs / 4, MAX_WARNING_MS);
    this.idleTimer.setDeadline(timeMs + idleMs - warningMs);
  }

  private onAbsence(): void {
    this.activeAtMs = NEVER;
    if (!this.light.isLowered) return;
    if (this.light.look().isDark) this.unseenUntilMs = this.context.clock.now() + UNSEEN_MS;
    this.light.turnOn();
    this.announce('fault');
  }

  private onIdle(): void {
    if (this.isTouched || this.isHeld || this.watch()) return;
    const nowMs = this.context.clock.now();
    const { idleMs = 0, dimPercent } = this.settings!;
    const offAtMs = this.activeAtMs + idleMs;
    if (dimPercent) this.light.dim(dimPercent / 100, true);
    else if (nowMs < offAtMs) this.light.dim(WARNING_SHARE, false);
    else this.light.turnOff();
    this.announce();
    // Keep the timer running, since a backlight device can appear late.
    this.idleTimer.setDeadline(nowMs < offAtMs ? offAtMs : nowMs + idleMs);
  }

  /** Polls the display. True if another program has lit it, which restarts the idle time as a touch would. */
  private watch(): boolean {
    const { light } = this;
    const nowMs = this.context.clock.now();
    const seen = light.look();
    const isDark = seen.isDark || seen.isOutputOff;
    this.isInDoubt &&= isDark;
    if (seen.isRelit && light.isLowered) light.turnOn();
    if (seen.isRelit) this.countFrom(nowMs);
    if (seen.isRelit || isDark !== this.wasDark) this.announce(seen.isRelit ? 'backlight' : undefined);
    this.wasDark = isDark;
    if (this.settings || light.isLowered)
      this.watchTimer.setDeadline(nowMs + (isDark ? WATCH_MS.dark : WATCH_MS.lit));
    return seen.isRelit;
  }

  /** Tells the observer that the display has been woken or, with no cause, that its state may have changed. */
  private announce(cause?: WakeCause): void {
    this.context.observer.onEvent?.(cause ? { kind: 'wake', cause } : { kind: 'changed' });
  }
}
