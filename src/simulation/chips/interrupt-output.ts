import type { Trigger } from '../../panel/panel.js';
import type { Level } from '../../world/index.js';

/** A chip's interrupt pin. Unless it is pulsed, it stays asserted until the host has come for the data. */
export class InterruptOutput {
  level: Level = 1;
  onChange: ((level: Level) => void) | undefined;
  private activeLevel: Level = 0;

  constructor(
    trigger: Trigger | undefined,
    private readonly isPulsed = false,
  ) {
    this.setTrigger(trigger);
  }

  /** @internal For a chip whose own configuration says how it signals. */
  setTrigger(trigger: Trigger | undefined): void {
    const activeLevel = trigger === 'rising' || trigger === 'high' ? 1 : 0;
    if (activeLevel === this.activeLevel) return;
    this.activeLevel = activeLevel;
    this.release();
  }

  /** Makes a fresh edge, even if the last one is still unanswered. */
  raise(): void {
    this.release();
    this.hold();
    if (this.isPulsed) this.release();
  }

  /** An edge that announces nothing. */
  pulse(): void {
    if (this.level === this.activeLevel) return;
    this.hold();
    this.release();
  }

  /** Nobody hears of what `action` does to the pin, and it ends released. */
  muffle(action: () => void): void {
    const { onChange } = this;
    this.release();
    this.onChange = undefined;
    action();
    this.release();
    this.onChange = onChange;
  }

  hold(): void {
    this.set(this.activeLevel);
  }

  release(): void {
    this.set(this.activeLevel ? 0 : 1);
  }

  set(level: Level): void {
    if (level === this.level) return;
    this.level = level;
    this.onChange?.(level);
  }
}
