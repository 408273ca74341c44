// Options that are valid each, but do nothing, or harm, on this panel or with the others.
import type { ChipProfile } from '../touch/settings.js';
import { optionValue } from './binding.js';
import { findOption, type Need, type Option, options } from './options.js';
import type { Panel } from './panel.js';

/** An ordinary tap lasts up to about this long. */
const LONGEST_TAP_MS = 200;

export interface OptionWarning {
  readonly property: string;
  readonly message: string;
  readonly hint: string;
}

/** If it `applies`, the `message` follows the name of each of these options that is set. */
type Rule = readonly [about: readonly Option[], applies: unknown, message: string, hint: string];

const named = (parameter: string): Option[] => [findOption(parameter)!];
const needing = (need: Need): Option[] => options.filter(({ needs }) => needs?.includes(need));

function warnings({ settings }: Panel, rules: readonly Rule[]): OptionWarning[] {
  return rules.flatMap(([about, applies, message, hint]) =>
    about
      .filter((option) => applies && optionValue(settings, option))
      .map(({ parameter, property }) => ({
        property,
        message: `${parameter ? `${parameter} (${property})` : property} ${message}`,
        hint,
      })),
  );
}

/** Those that the overlay alone shows. */
export function findOddOptions(panel: Panel): OptionWarning[] {
  const { wake, smoothing, longPressMs = 0 } = panel.touch;
  // biome-ignore format: a table
  return warnings(panel, [
    [needing('direct'), !panel.bus.direct, 'does nothing without touchlay,direct-usb',
      "Give direct as well as speed. The header's bus takes dtparam=i2c_arm_baudrate=HZ in config.txt."],
    [needing('waking'), !wake, 'does nothing by itself', 'Give idle=SECONDS or swallow as well.'],
    [needing('smoothing'), !smoothing, 'does nothing by itself', 'Give smoothing=1000 as well.'],
    [named('long-press'), longPressMs < LONGEST_TAP_MS,
      `is ${longPressMs} ms, which makes a right click of ordinary taps`, 'It is in milliseconds; try long-press=600.'],
  ]);
}

/** Those that show only once the chip, or the kernel's device, has said what it can report. */
export function findUnfitOptions(
  panel: Panel,
  { pressure }: Pick<ChipProfile, 'pressure' | 'slots'>,
): OptionWarning[] {
  const { pressureThreshold = 0 } = panel.touch;
  const isDescribed = 'touchlay,length' in panel.settings.numbers;
  const noPressure = ['does nothing here: this panel reports no pressure', 'Leave it out.'] as const;
  // biome-ignore format: a table
  return warnings(panel, [
    [needing('pressure'), !pressure, ...noPressure],
    [named('min-pressure'), !pressure && isDescribed, ...noPressure],
    [named('threshold'), pressure && pressureThreshold > pressure.max,
      `is above this panel's highest pressure, ${pressure?.max}`, 'Lower it, or no touch may get through.'],
  ]);
}
