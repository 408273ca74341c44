// Options that are valid each, but do nothing, or harm, on this panel or with the others.
import { ABS_MT_TOOL_TYPE, ABS_MT_TOUCH_MAJOR } from '../touch/codes.js';
import type { ChipProfile, Matrix, Rectangle } from '../touch/settings.js';
import { optionValue, type SettingsFault } from './binding.js';
import { findOption, type Need, type Option, options } from './options.js';
import type { Panel } from './panel.js';

/** An ordinary tap lasts up to about this long. */
const LONGEST_TAP_MS = 200;
/** A quick tap, or the gap in a quick double tap, lasts about this long. */
const QUICK_TAP_MS = 80;

/** If it `applies`, the `message` follows the name of each of these options that is set. */
type Rule = readonly [about: readonly Option[], applies: unknown, message: string, hint: string];

const named = (parameter: string): Option[] => [findOption(parameter)!];
const needing = (need: Need): Option[] => options.filter(({ needs }) => needs?.includes(need));

function warnings({ settings }: Panel, rules: readonly Rule[]): SettingsFault[] {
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

/** Any bare part of the screen has a top left corner where the edges of rectangles, or the screen's, meet. */
function coversScreen(masks: readonly Rectangle[]): boolean {
  const isCovered = (x: number, y: number): boolean =>
    Math.max(x, y) === 100 ||
    masks.some((one) => one.left <= x && x < one.right && one.top <= y && y < one.bottom);
  const ys = [0, ...masks.map(({ bottom }) => bottom)];
  return [0, ...masks.map(({ right }) => right)].every((x) => ys.every((y) => isCovered(x, y)));
}

/** Whether none of a grid of places on the panel lands on the screen. */
function missesScreen([a, b, c, d, e, f]: Matrix): boolean {
  const steps = Array.from({ length: 20 }, (_, index) => (index + 0.5) / 20);
  const isOn = (value: number): boolean => value >= 0 && value <= 1;
  return !steps.some((x) => steps.some((y) => isOn(a * x + b * y + c) && isOn(d * x + e * y + f)));
}

/** The warnings that follow from the overlay alone. */
export function findOddOptions(panel: Panel): SettingsFault[] {
  const { matrix, wake, smoothing, longPressMs = 0, doubleTapMs = 0 } = panel.touch;
  const { settleMs = 0, bridgeMs = 0, masks = [], maxHoldMs = 0 } = panel.touch;
  // biome-ignore format: a table
  return warnings(panel, [
    [needing('direct'), !panel.bus.direct, 'does nothing without touchlay,direct-usb',
      "Give direct as well as speed. The header's bus takes dtparam=i2c_arm_baudrate=HZ in config.txt."],
    [needing('idle'), !wake?.idleMs, 'does nothing by itself', 'Give idle=SECONDS as well.'],
    [needing('smoothing'), !smoothing, 'does nothing by itself', 'Give smoothing=1000 as well.'],
    [named('long-press'), longPressMs < LONGEST_TAP_MS,
      `is ${longPressMs} ms, which makes a right click of ordinary taps`, 'It is in milliseconds; try long-press=600.'],
    [named('matrix'), matrix && missesScreen(matrix),
      `maps the panel off the screen${matrix?.some((value) => Math.abs(value) > 20) ? ', and looks like pixels' : ''}`,
      'Its offsets are shares of the screen, so 1 is the whole width. To turn the touches, give rotate=DEGREES.'],
    [named('settle'), settleMs > QUICK_TAP_MS, `is ${settleMs} ms, which loses every tap that is shorter`,
      'Try settle=20, or let touchlay measure choose.'],
    [named('bridge'), bridgeMs > QUICK_TAP_MS, `is ${bridgeMs} ms, which can join two quick taps into one`,
      'Try bridge=40, or let touchlay measure choose.'],
    [named('double-tap'), doubleTapMs <= settleMs, 'is over before settle lets a second tap through',
      'It is in milliseconds; try double-tap=300.'],
    [named('mask'), coversScreen(masks), 'covers the whole screen, so no touch gets through',
      'It names the places to ignore, and not those to keep.'],
    [named('max-hold'), longPressMs && maxHoldMs <= longPressMs + settleMs,
      'lifts a still finger before long-press makes its right click',
      'Make it longer. It is in seconds, and long-press in milliseconds.'],
  ]);
}

/** The warnings that need to know what the chip, or the kernel's device, can report. */
export function findUnfitOptions(
  panel: Panel,
  profile: Pick<ChipProfile, 'pressure' | 'slots' | 'sizeAxes' | 'extraAxes'>,
): SettingsFault[] {
  const { pressure, slots, sizeAxes, extraAxes } = profile;
  const { pressureThreshold = 0, pressureLimit = 0, maxFingers = 0 } = panel.touch;
  const hasSize =
    sizeAxes?.length ||
    extraAxes?.some(({ code }) => code === ABS_MT_TOUCH_MAJOR || code === ABS_MT_TOOL_TYPE);
  const isDescribed = 'touchlay,length' in panel.settings.numbers;
  const noPressure = ['does nothing here: this panel reports no pressure', 'Leave it out.'] as const;
  // biome-ignore format: a table
  return warnings(panel, [
    [needing('pressure'), !pressure, ...noPressure],
    [named('min-pressure'), !pressure && isDescribed, ...noPressure],
    [named('threshold'), pressure && pressureThreshold > pressure.max,
      `is above this panel's highest pressure, ${pressure?.max}`, 'Lower it, or no touch may get through.'],
    [named('max-pressure'), pressure && pressureLimit < pressureThreshold,
      'is below threshold, so no touch gets through', 'A touch must lie between the two.'],
    [needing('size'), !hasSize, 'does nothing here: this panel reports no size of a contact',
      'Leave it out. A mask can keep out a palm that always rests in one place.'],
    [named('fingers'), maxFingers >= slots, `does nothing here: this panel reports at most ${slots || 1}`,
      'Leave it out.'],
  ]);
}
