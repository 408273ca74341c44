import type { Panel } from '../../panel/panel.js';
import { bigEndian16, type ChipOptions, ReplyTable, SimulatedChip } from './chip.js';

const functions = { x: 0xc, y: 0xd, z1: 0xe, z2: 0xf } as const;
/** Keeps the kernel's 32-bit product of Z2 - Z1, X and the plate's resistance from overflowing. */
const MAX_Z2 = 1000;

export class Tsc2007Chip extends SimulatedChip {
  readonly limits = { x: 4094, y: 4095, fingers: 1 };
  private readonly conversions = new ReplyTable();
  private readonly plateOhms: number;
  private readonly maxResistance: number;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.plateOhms = panel.settings.numbers['ti,x-plate-ohms']!;
    this.maxResistance = panel.settings.numbers['ti,max-rt'] ?? 4095;
    this.restart();
  }

  /** The low half of a command is the power mode, which does not change the result. */
  load(command: readonly number[], bytes: ArrayLike<number>): void {
    this.conversions.set([(command[0] ?? 0) >> 4], bytes);
  }

  protected powerOn(): void {
    this.setConversions({ x: 0, y: 4095, z1: 0, z2: 4095 });
  }

  protected scan(): void {
    const [pen] = this.fingers;
    if (!pen) {
      this.powerOn();
      this.interrupt.release();
      return;
    }
    const x = Math.max(pen.x, 1);
    const resistance = Math.max(this.maxResistance - (pen.pressure ?? this.maxResistance * 0.75), 1);
    const ratio = 1 + (resistance * 4096) / (x * this.plateOhms);
    const z1 = Math.max(Math.floor(MAX_Z2 / ratio), 1);
    const z2 = Math.max(Math.min(Math.floor(z1 * ratio), 4095), z1 + 1);
    this.setConversions({ x, y: pen.y, z1, z2 });
    this.interrupt.hold();
  }

  protected receive(bytes: Uint8Array): void {
    this.conversions.select([bytes[0]! >> 4]);
  }

  protected send(length: number): Uint8Array {
    return this.conversions.read(length);
  }

  private setConversions(values: Record<keyof typeof functions, number>): void {
    for (const name of ['x', 'y', 'z1', 'z2'] as const) {
      this.conversions.set([functions[name]], bigEndian16(values[name] << 4));
    }
  }
}
