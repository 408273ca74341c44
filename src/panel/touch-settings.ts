import type { AxisSettings, Matrix, TouchSettings, WakeSettings } from '../touch/settings.js';
import type { NodeSettings } from './binding.js';
import type { MergedNode } from './merged-node.js';

const MAX_NAME_BYTES = 79;
export const NAME_HINT = `Use 1 to ${MAX_NAME_BYTES} bytes, on one line.`;
const DEFAULT_SMOOTHING_BETA = 20;

function readAxis(node: MergedNode, { numbers, flags }: NodeSettings, axis: 'x' | 'y'): AxisSettings {
  const min = numbers[`touchscreen-min-${axis}`];
  const size = numbers[`touchscreen-size-${axis}`];
  if (size !== undefined && size - 1 <= (min ?? 0)) {
    node.fail(
      `touchscreen-size-${axis}`,
      `the ${axis.toUpperCase()} axis has no range: it would run from ${min ?? 0} to ${size - 1}`,
      `Set touchscreen-size-${axis} to the chip's highest coordinate plus one, whatever the minimum.`,
    );
  }
  return {
    min,
    size,
    fuzz: numbers[`touchscreen-fuzz-${axis}`],
    millimetres: numbers[`touchscreen-${axis}-mm`],
    inverted: flags[`touchscreen-inverted-${axis}`] ?? false,
  };
}

function readMatrix(node: MergedNode, text: string | undefined): Matrix | undefined {
  if (text === undefined) return undefined;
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

export function isDeviceName(name: string): boolean {
  return /^\P{Cc}+$/u.test(name) && Buffer.byteLength(name) <= MAX_NAME_BYTES;
}

function readName(node: MergedNode, name: string | undefined): string | undefined {
  if (name === undefined || isDeviceName(name)) return name;
  return node.fail('touchlay,device-name', 'an input device cannot have this name', NAME_HINT);
}

function readWake({ numbers, strings, flags }: NodeSettings): WakeSettings | undefined {
  const idleMs = (numbers['touchlay,idle-timeout-s'] ?? 0) * 1000 || undefined;
  const swallows = flags['touchlay,swallow-waking-touch'] ?? false;
  return idleMs || swallows ? { idleMs, swallows, backlight: strings['touchlay,backlight'] } : undefined;
}

export function readTouchSettings(node: MergedNode, settings: NodeSettings): TouchSettings {
  const { numbers, strings, flags } = settings;
  const cutoffMillihertz = numbers['touchlay,smoothing-cutoff-millihertz'];
  const beta = numbers['touchlay,smoothing-beta'] ?? DEFAULT_SMOOTHING_BETA;
  return {
    deviceName: readName(node, strings['touchlay,device-name']),
    x: readAxis(node, settings, 'x'),
    y: readAxis(node, settings, 'y'),
    swapped: flags['touchscreen-swapped-x-y'] ?? false,
    maxPressure: numbers['touchscreen-max-pressure'],
    fuzzPressure: numbers['touchscreen-fuzz-pressure'],
    matrix: readMatrix(node, strings['touchlay,calibration-matrix']),
    medianWindow: numbers['touchlay,median-window'],
    smoothing: cutoffMillihertz ? { minCutoffHz: cutoffMillihertz / 1000, beta } : undefined,
    debounceMs: numbers['touchlay,debounce-ms'],
    pressureThreshold: numbers['touchlay,pressure-threshold'],
    wake: readWake(settings),
    longPressMs: numbers['touchlay,long-press-ms'] || undefined,
    doubleTapMs: numbers['touchlay,double-tap-ms'] || undefined,
  };
}
