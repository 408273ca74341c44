import type { Panel } from '../../panel/panel.js';
import { type ChipOptions, RegisterChip, reportedSize, type SimulatedChip } from './chip.js';

const SIZE = 0x04;
const RECORDS = 0x12;

function pack(x: number, y: number): [number, number, number] {
  return [((x >> 4) & 0x70) | ((y >> 8) & 0x07), x & 0xff, y & 0xff];
}

export class SitronixChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  protected readonly frameRegister = RECORDS;
  protected override readonly bootMs = 30;
  private readonly size: readonly number[];

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    const { width, height } = reportedSize(panel, options);
    this.size = pack(Math.min(width, 0x7ff), Math.min(height, 0x7ff));
    this.limits = { x: 0x7ff, y: 0x7ff, fingers: panel.compatible === 'sitronix,st1232' ? 2 : 5 };
    this.restart();
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.store(SIZE, this.size);
  }

  /** Records close up when a finger lifts, so their order says nothing of who is who. */
  protected scan(): void {
    this.memory.fill(0, RECORDS, RECORDS + 4 * this.limits.fingers);
    // A second record overwrites this size.
    this.store(RECORDS + 6, [this.fingers[0]?.size ?? 0]);
    for (const [index, { x, y }] of this.fingers.entries()) {
      const [high, ...low] = pack(x, y);
      this.store(RECORDS + 4 * index, [0x80 | high, ...low]);
    }
    this.interrupt.raise();
  }
}
