import { NEVER } from '../../touch/scan.js';
import type { WakeSettings } from '../../touch/settings.js';
import type { Displays, Timer } from '../../world/index.js';
import type { DaemonContext } from '../context.js';
import { Light } from './light.js';

/** The light is dim for the last quarter of the idle time, or for this long if that is less. */
const MAX_DIM_MS = 10_000;
/** Longer than the daemon takes to get over a passing fault, which should not light a room at night. */
export const ABSENCE_MS = 5000;
/** A finger that arrives this soon after the light has come on by itself was aimed in the dark. */
const UNSEEN_MS = 500;
/** How often the display is looked at, since not every change to it sends an event. */
const WATCH_MS = { lit: 1000, dark: 500 };

/** Darkens the display when nobody touches it, and lights it when somebody does. */
export class Waker {
  private readonly light: Light;
  private readonly idleTimer: Timer;
  private readonly absenceTimer: Timer;
  private readonly watchTimer: Timer;
  /** `NEVER` while the idle time has yet to start. */
  private activeAtMs = NEVER;
  private unseenUntilMs = -NEVER;
  private isTouched = false;
  private isListening = false;
  /** The display has not been seen lit since the last attempt to wake it, so what it says may be false. */
  private isInDoubt = false;

  constructor(
    private readonly settings: WakeSettings,
    displays: Displays,
    private readonly context: DaemonContext,
    private readonly wakeDesktop: () => void,
  ) {
    const { clock, faults } = context;
    this.light = new Light(displays, settings.backlight, faults);
    this.idleTimer = clock.createTimer(() => this.onIdle());
    this.watchTimer = clock.createTimer(() => this.watch());
    this.absenceTimer = clock.createTimer(() => this.onAbsence());
    this.light.turnOn();
  }

  /** While no touch could light the display, it is not left dark. */
  setListening(isListening: boolean): void {
    if (isListening === this.isListening) return;
    const nowMs = this.context.clock.now();
    this.isListening = isListening;
    if (isListening) {
      this.absenceTimer.cancel();
      this.countFrom(Math.min(this.activeAtMs, nowMs));
      this.watchTimer.setDeadline(nowMs + WATCH_MS.dark);
    } else {
      this.idleTimer.cancel();
      this.absenceTimer.setDeadline(nowMs + ABSENCE_MS);
    }
  }

  setTouched(isTouched: boolean, timeMs: number): void {
    if (isTouched === this.isTouched) return;
    this.isTouched = isTouched;
    this.countFrom(timeMs);
  }

  /** A finger has landed. Tells whether it found the display dark, and so must press nothing. */
  wake(timeMs: number): boolean {
    const isUnseen = timeMs < this.unseenUntilMs;
    this.unseenUntilMs = -NEVER;
    return this.lightUp() || isUnseen;
  }

  close(): void {
    for (const timer of [this.idleTimer, this.absenceTimer, this.watchTimer]) timer.cancel();
    this.light.turnOn();
  }

  /** Tells whether the display was certainly dark. */
  private lightUp(): boolean {
    const { light, settings } = this;
    const { isLowered } = light;
    if (!isLowered && !settings.swallows) return false;

    const { isDark, isOutputOff } = light.look();
    if (isLowered || isDark) light.turnOn();
    if (isOutputOff || (isDark && !isLowered)) this.wakeDesktop();
    const isCertain = !this.isInDoubt || (isDark && isLowered && !light.isLowered);
    if (isDark || isOutputOff || this.isInDoubt) {
      this.isInDoubt = true;
      this.watch();
    }
    return (isDark || isOutputOff) && isCertain;
  }

  private countFrom(timeMs: number): void {
    const { idleMs } = this.settings;
    this.activeAtMs = timeMs;
    if (idleMs && this.isListening)
      this.idleTimer.setDeadline(timeMs + idleMs - Math.min(idleMs / 4, MAX_DIM_MS));
  }

  private onAbsence(): void {
    this.activeAtMs = NEVER;
    if (!this.light.isLowered) return;
    if (this.light.look().isDark) this.unseenUntilMs = this.context.clock.now() + UNSEEN_MS;
    this.light.turnOn();
  }

  private onIdle(): void {
    if (this.isTouched || this.watch()) return;
    const nowMs = this.context.clock.now();
    const idleMs = this.settings.idleMs!;
    const offAtMs = this.activeAtMs + idleMs;
    if (nowMs < offAtMs) this.light.dim();
    else this.light.turnOff();
    // It goes on, since a backlight can appear late.
    this.idleTimer.setDeadline(nowMs < offAtMs ? offAtMs : nowMs + idleMs);
  }

  /** Tells whether someone else has lit the display, which counts as a touch would. */
  private watch(): boolean {
    const { light } = this;
    const nowMs = this.context.clock.now();
    const { isDark, isOutputOff, isRelit } = light.look();
    this.isInDoubt &&= isDark || isOutputOff;
    if (isRelit && light.isLowered) light.turnOn();
    if (isRelit) this.countFrom(nowMs);
    this.watchTimer.setDeadline(nowMs + (isDark || isOutputOff ? WATCH_MS.dark : WATCH_MS.lit));
    return isRelit;
  }
}
