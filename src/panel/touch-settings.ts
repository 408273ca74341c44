import type { AxisSettings, Matrix, Rectangle, TouchSettings } from '../touch/settings.js';
import { type NodeSettings, optionValue } from './binding.js';
import { readSwipeKeys } from './keys.js';
import type { MergedNode } from './merged-node.js';
import { type Option, options } from './options.js';

const MAX_MASKS = 32;
export const MAX_NAME_BYTES = 79;
export const NAME_HINT = `Use 1 to ${MAX_NAME_BYTES} bytes, on one line.`;
export const DEFAULT_SMOOTHING_BETA = 20;

function checkRange(node: MergedNode, axis: 'x' | 'y', { min, size }: AxisSettings): void {
  if (size !== undefined && size - 1 <= (min ?? 0)) {
    node.fail(
      `touchscreen-size-${axis}`,
      `the ${axis.toUpperCase()} axis has no range: it would run from ${min ?? 0} to ${size - 1}`,
      `Set touchscreen-size-${axis} to the chip's highest coordinate plus one, whatever the minimum.`,
    );
  }
}

function readMatrix(node: MergedNode, text: string): Matrix {
  // xinput prints commas, and a last row that is always the same.
  const [a, b, c, d, e, f, ...lastRow] = text.trim().split(/,?\s+/).map(Number);
  const matrix = [a!, b!, c!, d!, e!, f!] as const;
  const isWellFormed =
    ['', '0,0,1'].includes(lastRow.join()) && matrix.every((number) => Math.abs(number) <= 1e6);
  if (isWellFormed && matrix[0] * matrix[4] !== matrix[1] * matrix[3]) return matrix;
  return node.fail(
    'touchlay,calibration-matrix',
    isWellFormed
      ? 'the calibration matrix puts every touch on one line'
      : 'the calibration matrix is not six numbers, or nine that end in 0 0 1',
    'Write it as libinput does, with points for decimals; "1 0 0 0 1 0" changes nothing.',
  );
}

function readMasks(node: MergedNode, numbers: readonly number[]): Rectangle[] | undefined {
  const refuse = (message: string): never =>
    node.fail(
      'touchlay,mask',
      message,
      'Give left, top, right and bottom in percent of the screen; mask="90 0 100 5" is its top right corner.',
    );
  if (numbers.length % 4 !== 0)
    refuse(`the mask has ${numbers.length} numbers, and each rectangle takes four`);
  if (numbers.length > 4 * MAX_MASKS) refuse(`the mask has more than ${MAX_MASKS} rectangles`);
  const masks = Array.from({ length: numbers.length / 4 }, (_, index) => {
    const [left = 0, top = 0, right = 0, bottom = 0] = numbers.slice(4 * index);
    if (left >= right || top >= bottom)
      refuse(`the mask's rectangle ${left} ${top} ${right} ${bottom} is empty`);
    return { left, top, right, bottom };
  });
  return masks.length > 0 ? masks : undefined;
}

export function isDeviceName(name: string): boolean {
  return /^\P{Cc}+$/u.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

/** An option's value, in the form that its field has. */
function readField(node: MergedNode, settings: NodeSettings, option: Option): unknown {
  const value = optionValue(settings, option);
  if (value === undefined || (value === 0 && option.zeroIsOff)) return undefined;
  if (option.field === 'matrix') return readMatrix(node, String(value));
  if (option.field === 'masks') return readMasks(node, settings.cells[option.property]!);
  if (option.field?.startsWith('swipes.')) return readSwipeKeys(node, option.property, String(value));
  if (option.field === 'deviceName' && !isDeviceName(String(value)))
    node.fail(option.property, 'an input device cannot have this name', NAME_HINT);
  if (option.unit === 's') return Number(value) * 1000;
  return option.unit === 'mHz' ? Number(value) / 1000 : value;
}

export function readTouchSettings(node: MergedNode, settings: NodeSettings): TouchSettings {
  const { numbers } = settings;
  const touch: TouchSettings = {
    x: { inverted: false, millimetres: numbers['touchscreen-x-mm'] },
    y: { inverted: false, millimetres: numbers['touchscreen-y-mm'] },
    swapped: false,
    maxPressure: numbers['touchscreen-max-pressure'],
    fuzzPressure: numbers['touchscreen-fuzz-pressure'],
    smoothing: { minCutoffHz: 0, beta: DEFAULT_SMOOTHING_BETA },
    wake: { swallows: false },
    swipes: {},
  };
  for (const option of options) {
    const value = option.field && readField(node, settings, option);
    if (value === undefined) continue;
    const [outer, inner] = option.field!.split('.') as [keyof TouchSettings, string?];
    Object.assign(inner ? touch[outer]! : touch, { [inner ?? outer]: value });
  }
  checkRange(node, 'x', touch.x);
  checkRange(node, 'y', touch.y);
  const { smoothing, wake, backlight, swipes = {} } = touch;
  return {
    ...touch,
    smoothing: smoothing?.minCutoffHz ? smoothing : undefined,
    wake: wake?.idleMs || wake?.swallows ? { ...wake, backlight } : undefined,
    swipes: Object.keys(swipes).length > 0 ? swipes : undefined,
  };
}
