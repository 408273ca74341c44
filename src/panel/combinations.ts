import type { MergedNode } from './merged-node.js';
import type { Panel } from './panel.js';
import type { Problem } from './problem.js';

/** An ordinary tap lasts up to about this long. */
const LONGEST_TAP_MS = 200;

/** Properties that are valid each, but do nothing, or harm, with the rest of the panel. */
export function findOddCombinations(node: MergedNode, { bus, touch, settings }: Panel): Problem[] {
  const problems: Problem[] = [];
  const warn = (property: string, message: string, hint: string): void => {
    problems.push(node.problem('warning', property, `${property} ${message}`, hint));
  };
  if (settings.numbers['touchlay,bus-speed-hz'] && !bus.direct) {
    warn(
      'touchlay,bus-speed-hz',
      'does nothing without touchlay,direct-usb',
      "Give direct as well as speed. The header's bus takes dtparam=i2c_arm_baudrate=HZ in config.txt.",
    );
  }
  if (settings.strings['touchlay,backlight'] && !touch.wake) {
    warn('touchlay,backlight', 'does nothing by itself', 'Give idle=SECONDS or swallow as well.');
  }
  if (touch.longPressMs && touch.longPressMs < LONGEST_TAP_MS) {
    warn(
      'touchlay,long-press-ms',
      `is ${touch.longPressMs} ms, which makes a right click of ordinary taps`,
      'It is in milliseconds; try long-press=600.',
    );
  }
  return problems;
}
