import { TouchlayError } from '../../errors.js';
import type { Backlight, Displays } from '../../world/display.js';
import type { FaultLog } from '../fault-log.js';

const DIM_SHARE = 0.25;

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

/** The display's backlight, whichever device that is at the moment. Its faults are logged, never thrown. */
export class Light {
  /** The latest level at which it was seen to shine, undimmed. */
  private level: number | undefined;
  /** The level that we gave it, while it is dimmed or off by our doing. */
  private lowered: number | undefined;
  /** Attempts are too far apart for the fault log to take them for one fault. */
  private fault: string | undefined;

  constructor(
    private readonly displays: Displays,
    private readonly name: string | undefined,
    private readonly faults: FaultLog,
  ) {}

  get isLowered(): boolean {
    return this.lowered !== undefined;
  }

  /** What is known to be off. */
  look(): { readonly isDark: boolean; readonly isOutputOff: boolean } {
    const backlight = this.find();
    const state = backlight?.read();
    if (state) this.note(state.level);
    const isDark = state !== undefined && (state.level === 0 || !state.isPowered);
    return { isDark, isOutputOff: this.displays.isOutputOff(backlight) };
  }

  dim(): void {
    this.lower((level) => Math.ceil(level * DIM_SHARE));
  }

  /** Some drivers heed only the level, and on some panels level 0 still glows. */
  turnOff(): void {
    this.lower(() => 0);
  }

  /** Also undoes what others, or an earlier process, have done. A level that someone has set since stays. */
  turnOn(): void {
    this.attempt(() => {
      const backlight = this.find();
      const state = backlight?.read();
      if (!backlight || !state) return;
      const remembered = backlight.recall();
      const isOurs = this.isLowered ? state.level === this.lowered : remembered !== undefined;
      if (isOurs || state.level === 0) {
        backlight.setLevel(Math.min(remembered ?? this.level ?? backlight.maxLevel, backlight.maxLevel));
      }
      if (!state.isPowered) backlight.setPower(true);
      backlight.remember(undefined);
      this.lowered = undefined;
      this.note(backlight.read()?.level ?? 0);
    });
  }

  private lower(levelFor: (full: number) => number): void {
    this.attempt(() => {
      const backlight = chooseBacklight(this.displays.backlights(), this.name);
      if (backlight instanceof TouchlayError) throw backlight;
      const state = backlight.read();
      if (!state) return;
      this.note(state.level);
      const full = this.level ?? backlight.maxLevel;
      const level = Math.min(levelFor(full), state.level);
      backlight.remember(full);
      try {
        backlight.setLevel(level);
      } catch (error) {
        if (!this.isLowered) backlight.remember(undefined);
        throw error;
      }
      this.lowered = level;
      if (level === 0) backlight.setPower(false);
    });
  }

  private note(level: number): void {
    if (level > 0 && level !== this.lowered) this.level = level;
  }

  private find(): Backlight | undefined {
    const backlight = chooseBacklight(this.displays.backlights(), this.name);
    return backlight instanceof TouchlayError ? undefined : backlight;
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      const { message, hint } = error;
      if (message !== this.fault) this.faults.report({ code: 'backlight', message, hint });
      this.fault = message;
    }
  }
}
