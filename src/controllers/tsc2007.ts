// TI TSC2007, a converter for resistive panels. It has no frames: we sample while the pen is down.
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadCause, Reading, ReadResult, Steps } from './controller.js';
import type { ChipLink, Pin } from './link.js';

const MEASURE_X = Uint8Array.of(0xc4);
const MEASURE_Y = Uint8Array.of(0xd4);
const MEASURE_Z1 = Uint8Array.of(0xe4);
const MEASURE_Z2 = Uint8Array.of(0xf4);
/** Powering down also turns the pen interrupt back on. */
const POWER_DOWN = Uint8Array.of(0x00);

/** The kernel rounds its period up to a tick, which is this long on a Pi. */
const MIN_PERIOD_MS = 4;

export const FULL_SCALE = 4095;

/** A real touch is never at the very end of a plate: there, the plates do not meet. */
export function isAtRail(value: number): boolean {
  return value === 0 || value === FULL_SCALE;
}

/** Reads one 12-bit ADC conversion. The NS2009's driver shares this. */
export class Converter {
  private readonly reply = new Uint8Array(2);

  constructor(private readonly link: ChipLink) {}

  /** The four bits after the latest value, which the chip leaves at 0. */
  get padding(): number {
    return this.reply[1]! & 0x0f;
  }

  convert(command: Uint8Array): number {
    this.link.readInto(command, this.reply, 0, 2);
    return (this.reply[0]! << 4) | (this.reply[1]! >> 4);
  }
}

class Tsc2007Controller implements Controller {
  private readonly converter: Converter;
  private pen: Pin | undefined;
  private hasPenBeenUp = false;
  private readonly plateOhms: number;
  private readonly maxResistance: number;
  private readonly periodMs: number;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    const { numbers } = panel.settings;
    this.converter = new Converter(link);
    this.plateOhms = numbers['ti,x-plate-ohms']!;
    this.maxResistance = numbers['ti,max-rt'] ?? FULL_SCALE;
    this.periodMs = Math.max(numbers['ti,poll-period'] ?? 1, MIN_PERIOD_MS);
  }

  // biome-ignore lint/correctness/useYield: this chip needs no wait
  *start(): Steps<ChipProfile> {
    this.converter.convert(POWER_DOWN);
    // Reading the optional pen line requests it. If that fails, `pin` returns undefined from then on.
    this.link.wiring.pin('gpios')?.isAsserted();
    this.pen = this.link.wiring.pin('gpios');
    const { numbers } = this.panel.settings;
    return {
      name: 'TSC2007 Touchscreen',
      slots: 0,
      x: { max: FULL_SCALE, fuzz: numbers['ti,fuzzx'] },
      y: { max: FULL_SCALE, fuzz: numbers['ti,fuzzy'] },
      pressure: { max: FULL_SCALE, fuzz: numbers['ti,fuzzz'] },
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    reading.isConversion = true;
    const isPenDown = this.pen?.isAsserted();
    this.hasPenBeenUp ||= isPenDown === false;
    // With `poll`, the pen line may have no wire, and rest at either level.
    const mayBeUnwired = this.panel.settings.flags['touchlay,poll'] && !(isPenDown && this.hasPenBeenUp);
    const hasPen = isPenDown !== undefined && !mayBeUnwired;
    reading.evidence = hasPen ? 'fresh' : 'sample';
    if (hasPen && !isPenDown) return 'scan';
    // Conversions pull the pen line down, so the last sample may itself have caused this edge.
    if (cause === 'interrupt' && this.link.wiring.isInterrupting() === false) return 'scan';

    const y = this.converter.convert(MEASURE_Y);
    const x = this.converter.convert(MEASURE_X);
    const z1 = this.converter.convert(MEASURE_Z1);
    const z2 = this.converter.convert(MEASURE_Z2);
    this.converter.convert(POWER_DOWN);

    // An open circuit. The pen line may still say otherwise, but the position would be noise.
    if (isAtRail(x) || z1 === 0) {
      if (hasPen) reading.evidence = 'unsound';
      return 'scan';
    }
    const resistance = Math.floor((Math.floor(((z2 - z1) * x * this.plateOhms) / z1) + 2047) / 4096);
    if (resistance === 0 && !hasPen) return 'scan';

    reading.followUpMs = this.periodMs;
    // A press is too light as it starts and ends. With no pen line, this may also be an idle panel's noise.
    const isTooLight = resistance < 0 || resistance > this.maxResistance;
    if (isTooLight ? !hasPen : isAtRail(y)) reading.evidence = 'unsound';
    if (isTooLight) return 'nothing';
    reading.add(0, x, y, this.maxResistance - resistance);
    return 'scan';
  }

  /** The power-down also turns the pen interrupt back on, if a sample failed halfway and left it off. */
  isHealthy(): boolean {
    this.converter.convert(POWER_DOWN);
    return true;
  }
}

export const tsc2007: Driver = {
  name: 'TI TSC2007',
  compatibles: ['ti,tsc2007'],
  kernelModule: 'tsc2007',
  kernelIgnoresAxes: true,
  addresses: [0x48, 0x49, 0x4a, 0x4b],
  overlay: 'tsc2007',
  properties: {
    gpios: { type: 'gpio' },
    'ti,x-plate-ohms': { type: 'u32', required: true, min: 1 },
    'ti,max-rt': { type: 'u32', min: 1 },
    'ti,fuzzx': { type: 'u32', max: FULL_SCALE },
    'ti,fuzzy': { type: 'u32', max: FULL_SCALE },
    'ti,fuzzz': { type: 'u32', max: FULL_SCALE },
    'ti,poll-period': { type: 'u64', max: 500 },
  },
  create: (link, panel) => new Tsc2007Controller(link, panel),
};
