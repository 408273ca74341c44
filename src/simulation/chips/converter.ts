import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { bigEndian16, type ChipOptions, ReplyTable, SimulatedChip } from './chip.js';
import { familyQuirks } from './quirks.js';

const functions = { x: 0xc, y: 0xd, z1: 0xe, z2: 0xf } as const;

type Sample = Record<keyof typeof functions, number>;

const OPEN: Sample = { x: 0, y: 4095, z1: 0, z2: 4095 };
const SPIKE: Sample = { x: 2000, y: 1500, z1: 300, z2: 900 };
const SAMPLES_PER_SPIKE = 37;

/** A converter for resistive panels. It holds its line for as long as the pen is down. */
abstract class ConverterChip extends SimulatedChip {
  readonly limits = { x: 4094, y: 4095, fingers: 1 };
  /** The conversion with which a host begins a sample. */
  protected abstract readonly firstFunction: keyof Sample;
  protected hasNoisyZ = this.quirks.has('noisy-z');
  protected hasSpikes = this.quirks.has('spikes');
  private readonly conversions = new ReplyTable();
  /** Conversions that a recording has set stay as they are. */
  private isLoaded = false;
  private samples = 0;

  constructor(panel: Panel, options: ChipOptions) {
    super(panel, options, familyQuirks.converter);
  }

  protected abstract measure(pen: Finger): Sample;

  /** The low half of a command is the power mode, which does not change the result. */
  load(command: readonly number[], bytes: ArrayLike<number>): void {
    this.conversions.set([(command[0] ?? 0) >> 4], bytes);
    this.isLoaded ||= Object.values(functions).some((code) => code === (command[0] ?? 0) >> 4);
  }

  override endCapturedRead(): void {
    this.powerOn();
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
    const hasOpenY = this.quirks.has('open-y');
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
