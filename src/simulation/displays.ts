import { TouchlayError } from '../errors.js';
import type { Backlight, Displays } from '../world/display.js';

export class SimulatedBacklight implements Backlight {
  isPowered = true;
  isWritable = true;
  private remembered: number | undefined;

  constructor(
    readonly name = 'simulated',
    readonly maxLevel = 255,
    public level = maxLevel,
  ) {}

  read(): ReturnType<Backlight['read']> {
    return { level: this.level, isPowered: this.isPowered };
  }

  setLevel(level: number): void {
    this.requireWritable();
    this.level = level;
  }

  setPower(isOn: boolean): void {
    this.requireWritable();
    this.isPowered = isOn;
  }

  recall(): number | undefined {
    return this.remembered;
  }

  remember(level: number | undefined): void {
    this.remembered = level;
  }

  private requireWritable(): void {
    if (!this.isWritable)
      throw new TouchlayError('permission-denied', `cannot set the backlight ${this.name}`);
  }
}

/** One output, with a backlight of the name that the panel asks for. */
export class SimulatedDisplays implements Displays {
  lights: SimulatedBacklight[];
  /** As after a desktop's screen blanking. */
  isOff = false;

  constructor(backlight?: string) {
    this.lights = [new SimulatedBacklight(backlight)];
  }

  backlights(): Backlight[] {
    return this.lights;
  }

  isOutputOff(): boolean {
    return this.isOff;
  }
}
