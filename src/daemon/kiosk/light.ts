import { TouchlayError } from '../../errors.js';
import type { Backlight, Displays } from '../../world/display.js';
import type { FaultLog } from '../fault-log.js';

export type DisplayState = 'on' | 'dim' | 'off';

/** The backlight that the settings mean, or why there is none. */
export function chooseBacklight(all: readonly Backlight[], name?: string): Backlight | TouchlayError {
  const fitting = all.filter((one) => name === undefined || one.name === name);
  if (fitting.length === 1) return fitting[0]!;
  if (all.length === 0) {
    const hint =
      'An HDMI monitor has none: let the desktop turn it off, and use "swallow" in place of "idle".';
    return new TouchlayError('system', 'there is no backlight', hint);
  }
  return new TouchlayError(
    'system',
    name === undefined ? 'there are several backlights' : `there is no backlight named "${name}"`,
    `Set backlight= to one of: ${all.map((one) => one.name).join(', ')}.`,
  );
}

/** The display's backlight, whichever device that is at the moment. Its faults are logged and returned. */
export class Light {
  /** The backlight's latest brightness while it was on and not dimmed. */
  private level: number | undefined;
  /** The brightness that we set, while we have the backlight dimmed or off. */
  private lowered: number | undefined;
  private loweredShare = 0;
  /** As it was at the latest look, or after our latest change. */
  private seen: { readonly isPowered: boolean; readonly isDark: boolean } | undefined;
  /** The latest fault, kept here because attempts are too far apart for the fault log to count them as one. */
  private fault: string | undefined;

  constructor(
    private readonly displays: Displays,
    private readonly name: string | undefined,
    private readonly faults: FaultLog,
  ) {}

  get isLowered(): boolean {
    return this.lowered !== undefined;
  }

  /** Undefined if neither a backlight nor an output tells. Unlike `look`, this does not update `seen`. */
  get state(): DisplayState | undefined {
    const backlight = this.find();
    if (this.displays.isOutputOff(backlight)) return 'off';
    const state = backlight?.read();
    if (!backlight || !state) return undefined;
    if (!state.isPowered || (backlight.maxLevel > 0 && state.level === 0)) return 'off';
    return this.isDimmed && state.level === this.lowered ? 'dim' : 'on';
  }

  /** A daemon, perhaps one that crashed, lowered the backlight and has not restored it. */
  get isLeftLowered(): boolean {
    return this.find()?.recall() !== undefined;
  }

  get isDimmed(): boolean {
    return !!this.lowered && this.lowered !== this.level;
  }

  /** What is known to be off, and whether someone else has lit it since the last look, or begun to. */
  look(): { readonly isDark: boolean; readonly isOutputOff: boolean; readonly isRelit: boolean } {
    const { seen: before, lowered } = this;
    const backlight = this.find();
    const level = this.note(backlight);
    const { seen } = this;
    // Scripts write only the level or only the power, and we have turned down both.
    const isRelit =
      !!before &&
      !!seen &&
      (lowered === undefined
        ? before.isDark && !seen.isDark
        : (seen.isPowered && !before.isPowered) || (level > 0 && level !== lowered));
    return { isDark: !!seen?.isDark, isOutputOff: this.displays.isOutputOff(backlight), isRelit };
  }

  /** A backlight with only on and off stays on, which is a fault only if the user `hasAsked` for dimming. */
  dim(share: number, hasAsked: boolean): void {
    this.attempt(() => this.lower(hasAsked ? this.requireLevels() : this.require(), share));
  }

  /** Some drivers heed only the level, and on some panels level 0 still glows. */
  turnOff(): TouchlayError | undefined {
    return this.attempt(() => this.lower(this.require(), 0));
  }

  /** Sets the brightness for the lit display. A dark one stays dark, and a dimmed one is dimmed in proportion. */
  setBrightness(share: number): TouchlayError | undefined {
    return this.attempt(() => {
      const backlight = this.requireLevels();
      const level = Math.max(Math.round(backlight.maxLevel * share), 1);
      const shown = this.isLowered ? Math.ceil(level * this.loweredShare) : level;
      if (this.note(backlight) > 0) backlight.setLevel(shown);
      if (this.isLowered) backlight.remember(level);
      if (this.lowered) this.lowered = shown;
      this.level = level;
    });
  }

  /** Also undoes what others, or an earlier process, have done. A level that someone has set since stays. */
  turnOn(): TouchlayError | undefined {
    return this.attempt(() => {
      const backlight = this.find();
      const state = backlight?.read();
      if (!backlight || !state) return;
      const remembered = backlight.recall();
      const isOurs = this.isLowered ? state.level === this.lowered : remembered !== undefined;
      if (backlight.maxLevel > 0 && (isOurs || state.level === 0)) {
        backlight.setLevel(Math.min(remembered ?? this.level ?? backlight.maxLevel, backlight.maxLevel));
      }
      if (!state.isPowered) backlight.setPower(true);
      backlight.remember(undefined);
      this.lowered = undefined;
      this.note(backlight);
    });
  }

  private lower(backlight: Backlight, share: number): void {
    const present = this.note(backlight);
    const isSwitch = backlight.maxLevel === 0;
    if (!this.seen || (isSwitch && share > 0)) return;
    const full = isSwitch ? 0 : (this.level ?? backlight.maxLevel);
    const level = Math.min(Math.ceil(full * share), present);
    backlight.remember(full);
    try {
      if (isSwitch) backlight.setPower(false);
      else backlight.setLevel(level);
    } catch (error) {
      if (!this.isLowered) backlight.remember(undefined);
      throw error;
    }
    this.lowered = level;
    this.loweredShare = share;
    if (level === 0 && !isSwitch) backlight.setPower(false);
    this.note(backlight);
  }

  /** Reads the backlight into `seen`, and gives its level. A switch has none. */
  private note(backlight: Backlight | undefined): number {
    const state = backlight?.read();
    const hasLevels = !!state && backlight!.maxLevel > 0;
    const level = hasLevels ? state.level : 0;
    this.seen = state && {
      isPowered: state.isPowered,
      isDark: !state.isPowered || (hasLevels && level === 0),
    };
    if (level > 0 && level !== this.lowered) this.level = level;
    return level;
  }

  private find(): Backlight | undefined {
    const backlight = chooseBacklight(this.displays.backlights(), this.name);
    return backlight instanceof TouchlayError ? undefined : backlight;
  }

  private require(): Backlight {
    const backlight = chooseBacklight(this.displays.backlights(), this.name);
    if (backlight instanceof TouchlayError) throw backlight;
    return backlight;
  }

  private requireLevels(): Backlight {
    const backlight = this.require();
    if (backlight.maxLevel > 1) return backlight;
    const hint = 'Neither dim nor a brightness works with it.';
    throw new TouchlayError('system', `the backlight ${backlight.name} is only on or off`, hint);
  }

  private attempt(action: () => void): TouchlayError | undefined {
    try {
      action();
      return undefined;
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      const { message, hint } = error;
      if (message !== this.fault) this.faults.report({ code: 'backlight', message, hint });
      this.fault = message;
      return error;
    }
  }
}
