import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { bigEndian16, type ChipOptions, SimulatedChip } from './chip.js';
import { familyHabits } from './habits.js';
import { ReplyTable } from './reply-table.js';

const functions = { x: 0xc, y: 0xd, z1: 0xe, z2: 0xf } as const;

export type Sample = Record<keyof typeof functions, number>;

const OPEN: Sample = { x: 0, y: 4095, z1: 0, z2: 4095 };
const SPIKE: Sample = { x: 2000, y: 1500, z1: 300, z2: 900 };
const SAMPLES_PER_SPIKE = 37;

/** A converter for resistive panels. It holds its line for as long as the pen is down. */
export abstract class ConverterChip extends SimulatedChip {
  readonly limits = { x: 4094, y: 4095, fingers: 1 };
  /** The conversion with which a host begins a sample. */
  protected abstract readonly firstFunction: keyof Sample;
  protected hasNoisyZ = this.habits.has('noisy-z');
  protected hasSpikes = this.habits.has('spikes');
  private readonly conversions = new ReplyTable();
  /** Conversions that a recording has set stay as they are. */
  private isLoaded = false;
  private samples = 0;

  constructor(panel: Panel, options: ChipOptions) {
    super(panel, options, familyHabits.converter);
  }

  protected abstract measure(pen: Finger): Sample;

  /** The low half of a command is the power mode, which does not change the result. */
  load(command: readonly number[], bytes: ArrayLike<number>): void {
    this.conversions.set([(command[0] ?? 0) >> 4], bytes);
    this.isLoaded ||= Object.values(functions).some((code) => code === (command[0] ?? 0) >> 4);
  }

  protected powerOn(): void {
    this.isLoaded = false;
    this.convert(OPEN);
  }

  protected scan(previous: readonly Finger[]): void {
    const [pen] = this.fingers;
    this.powerOn();
    if (previous.length === 0 || !pen) this.samples = 0;
    if (pen) {
      this.convert(this.measure(pen));
      this.interrupt.hold();
    } else {
      this.interrupt.release();
    }
  }

  protected receive(bytes: Uint8Array): void {
    const code = bytes[0]! >> 4;
    if (code === functions[this.firstFunction] && !this.isLoaded) this.convert(this.nextSample());
    this.conversions.select([code]);
  }

  protected send(length: number): Uint8Array {
    return this.conversions.read(length);
  }

  private nextSample(): Sample {
    const [pen] = this.fingers;
    const count = ++this.samples;
    const hasOpenY = this.habits.has('open-y');
    if (pen) return { ...this.measure(pen), ...(hasOpenY && count === 1 && { y: OPEN.y }) };
    if (this.hasSpikes && count % SAMPLES_PER_SPIKE === 0) return SPIKE;
    if (hasOpenY && count % SAMPLES_PER_SPIKE > 33) return { ...SPIKE, y: OPEN.y };
    return this.hasNoisyZ ? { ...SPIKE, z1: (count * 53) % 80, z2: OPEN.z2 } : OPEN;
  }

  private convert(sample: Sample): void {
    for (const name of ['x', 'y', 'z1', 'z2'] as const) {
      this.conversions.set([functions[name]], bigEndian16(sample[name] << 4));
    }
  }
}
