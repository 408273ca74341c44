/** One device of the kernel's backlight class. Others may change it at any time, so nothing is cached. */
export interface Backlight {
  readonly name: string;
  /** 0 for one that is only a switch, as fbtft's is. */
  readonly maxLevel: number;
  /** Undefined when it cannot be read. */
  read(): { readonly level: number; readonly isPowered: boolean } | undefined;
  setLevel(level: number): void;
  setPower(isOn: boolean): void;
  /** The level to go back to, as `remember` left it. It outlives the process, but not a reboot. */
  recall(): number | undefined;
  remember(level: number | undefined): void;
}

export interface Displays {
  /** Lists them afresh on each call, since they can appear late and change their names. */
  backlights(): Backlight[];
  /** True only if it is certain: the output that `backlight` lights is off, or else every output is. */
  isOutputOff(backlight?: Backlight): boolean;
}
