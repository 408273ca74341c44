import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { ChipOptions } from './chip.js';
import { ConverterChip, type Sample } from './converter.js';

const FIRM_PRESS = 600;

/** Untouched, it is always noisy. A finger's pressure is its Z1. */
export class Ns2009Chip extends ConverterChip {
  protected readonly firstFunction = 'z1';
  protected override hasNoisyZ = true;
  protected override hasSpikes = true;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.restart();
  }

  protected measure({ x, y, pressure = FIRM_PRESS }: Finger): Sample {
    const z1 = Math.min(pressure, 4095);
    return { x: Math.max(x, 1), y, z1, z2: Math.min(3 * z1, 4095) };
  }
}
