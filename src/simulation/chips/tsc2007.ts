import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { ChipOptions } from './chip.js';
import { ConverterChip, type Sample } from './converter.js';

/** Keeps the kernel's 32-bit product of Z2 - Z1, X and the plate's resistance from overflowing. */
const MAX_Z2 = 1000;

export class Tsc2007Chip extends ConverterChip {
  protected readonly firstFunction = 'y';
  private readonly plateOhms: number;
  private readonly maxResistance: number;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.plateOhms = panel.settings.numbers['ti,x-plate-ohms']!;
    this.maxResistance = panel.settings.numbers['ti,max-rt'] ?? 4095;
    this.restart();
  }

  protected measure(pen: Finger): Sample {
    const x = Math.max(pen.x, 1);
    const resistance = Math.max(this.maxResistance - (pen.pressure ?? this.maxResistance * 0.75), 1);
    const ratio = 1 + (resistance * 4096) / (x * this.plateOhms);
    const z1 = Math.max(Math.floor(MAX_Z2 / ratio), 1);
    const z2 = Math.max(Math.min(Math.floor(z1 * ratio), 4095), z1 + 1);
    return { x, y: pen.y, z1, z2 };
  }
}
