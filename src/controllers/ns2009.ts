// Nsiway NS2009, a converter for resistive panels, much like a TSC2007. Z1 alone tells a touch.
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadCause, Reading, ReadResult, Steps } from './controller.js';
import type { ChipLink } from './link.js';
import { Converter, FULL_SCALE, isAtRail } from './tsc2007.js';

/** Each command powers the converter down afterwards, which turns the pen interrupt back on. */
const MEASURE_X = Uint8Array.of(0xc0);
const MEASURE_Y = Uint8Array.of(0xd0);
const MEASURE_Z1 = Uint8Array.of(0xe0);

/** Untouched, Z1 is noise that mostly stays below this. */
const DEFAULT_THRESHOLD = 80;
const PERIOD_MS = 10;

class Ns2009Controller implements Controller {
  private readonly converter: Converter;
  private readonly threshold: number;
  private isGarbled = false;

  constructor(
    private readonly link: ChipLink,
    panel: Panel,
  ) {
    this.converter = new Converter(link);
    this.threshold = panel.settings.numbers['touchscreen-min-pressure'] ?? DEFAULT_THRESHOLD;
  }

  // biome-ignore lint/correctness/useYield: this chip needs no wait
  *start(): Steps<ChipProfile> {
    this.convert(MEASURE_Z1);
    return {
      name: 'ns2009_ts',
      phys: 'input/ts',
      slots: 0,
      x: { max: FULL_SCALE, fuzz: 32 },
      y: { max: FULL_SCALE, fuzz: 16 },
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    reading.evidence = 'sample';
    this.isGarbled = false;
    // Conversions pull the pen line down, so the last sample may itself have caused this edge.
    if (cause === 'interrupt' && this.link.wiring.isInterrupting() === false) return 'scan';
    const isPressed = this.isPressed();
    if (this.isGarbled) return 'junk';
    if (!isPressed) return 'scan';

    const x = this.convert(MEASURE_X);
    const y = this.convert(MEASURE_Y);
    // If the pen has left meanwhile, the position is noise.
    const isStillPressed = this.isPressed();
    if (this.isGarbled) return 'junk';
    if (!isStillPressed) return 'scan';

    reading.followUpMs = PERIOD_MS;
    if (isAtRail(x) || isAtRail(y)) reading.evidence = 'unsound';
    reading.add(0, x, y);
    return 'scan';
  }

  private isPressed(): boolean {
    return this.convert(MEASURE_Z1) >= this.threshold;
  }

  private convert(command: Uint8Array): number {
    const value = this.converter.convert(command);
    this.isGarbled ||= this.converter.padding !== 0;
    return value;
  }
}

export const ns2009: Driver = {
  name: 'Nsiway NS2009',
  compatibles: ['nsiway,ns2009'],
  addresses: [0x48],
  overlay: 'ns2009',
  properties: { 'touchscreen-min-pressure': { type: 'u32', min: 1, max: FULL_SCALE } },
  create: (link, panel) => new Ns2009Controller(link, panel),
};
