// FocalTech FT5x06 and FT6x36, and the EDT and Evervision panels built on them.
import { vendorLine, withSize } from '../panel/binding.js';
import type { Panel } from '../panel/panel.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, Reading, ReadResult, Steps } from './controller.js';
import {
  FocalTechFrames,
  ft6x36,
  generic,
  identify,
  m06,
  m09,
  REG_MODE,
  REG_VENDOR,
  recognize,
} from './focaltech-frames.js';
import { type ChipLink, confirmed, Registers } from './link.js';

export const contactsByCompatible: Readonly<Record<string, number>> = {
  'edt,edt-ft5206': 5,
  'edt,edt-ft5306': 5,
  'edt,edt-ft5406': 5,
  'edt,edt-ft5506': 10,
  'evervision,ev-ft5726': 10,
  'focaltech,ft5426': 10,
  'focaltech,ft5452': 5,
  'focaltech,ft6236': 2,
  'focaltech,ft8201': 10,
  'focaltech,ft8719': 10,
  'focaltech,ft3518': 10,
  'focaltech,ft8716': 10,
};

const M06_REGISTER = 0xfc;
const M06_READ_FLAG = 0x40;

const UNITS_PER_SENSOR_LINE = 64;
const UNKNOWN_SIZE_MAX = 0xffff;

class FocalTechController implements Controller {
  private readonly registers: Registers;
  private readonly slots: number;
  private variant = generic;
  private frames: FocalTechFrames;
  /** Registers that we have tuned. If one loses its value, the chip has reset itself. */
  private canaryRegisters: { register: number; value: number }[] = [];

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    this.registers = new Registers(link);
    this.slots =
      panel.settings.numbers['focaltech,max-touch-number'] ?? contactsByCompatible[panel.compatible]!;
    this.frames = new FocalTechFrames(link, panel, this.variant, this.slots);
  }

  *start(): Steps<ChipProfile> {
    yield* this.powerUp();
    const { name, x, y } = confirmed(() => this.describe());
    this.frames = new FocalTechFrames(this.link, this.panel, this.variant, this.slots);
    this.tune();
    if (x === UNKNOWN_SIZE_MAX && !(this.panel.touch.x.size && this.panel.touch.y.size)) {
      this.link.wiring.warnOfNoSize?.();
    }
    return { name, slots: this.slots, x: { max: x }, y: { max: y } };
  }

  read(reading: Reading): ReadResult {
    const result = this.frames.read(reading);
    if (this.frames.isRubbish) reading.evidence = 'unsound';
    return result;
  }

  /** With no canary register, any answer counts. The vendor byte is none: on the Pi's display it changes by itself. */
  isHealthy(): boolean {
    if (this.canaryRegisters.length === 0)
      this.readRegister(this.variant === m06 ? m06.sensorLines! : REG_VENDOR);
    return this.canaryRegisters.every(({ register, value }) => this.readRegister(register) === value);
  }

  private *powerUp(): Steps<void> {
    const reset = this.link.wiring.pin('reset-gpios');
    const wake = this.link.wiring.pin('wake-gpios');
    reset?.set(true);
    if (wake) {
      wake.set(false);
      yield 5;
      wake.set(true);
      yield 5;
    }
    if (reset) {
      yield 5;
      reset.set(false);
      yield 300;
    }
  }

  private describe(): { name: string; x: number; y: number } {
    // The variant depends on this one byte, and noise repeats a byte once in 256 times, so confirm it twice over.
    const readVendor = (): number => confirmed(() => this.registers.readByte(REG_VENDOR));
    const { variant, name } = identify(this.registers, readVendor);
    this.variant = variant;
    // One panel garbles the first access after identification.
    this.readRegister(REG_MODE);
    // A calibration matrix with no sizes was fitted to the axes that the kernel gives an FT6x36.
    const { sensorLines } = variant === ft6x36 && this.panel.touch.matrix ? m09 : variant;
    const axisMax = (axis: number): number => {
      const lines = sensorLines === undefined ? 0 : this.readRegister(sensorLines + axis);
      return lines ? lines * UNITS_PER_SENSOR_LINE - 1 : UNKNOWN_SIZE_MAX;
    };
    return { name, x: axisMax(0), y: axisMax(1) };
  }

  private tune(): void {
    const { numbers } = this.panel.settings;
    const { tuning, reportRate } = this.variant;
    const wanted = Object.entries(tuning).map(([property, register]) => ({
      register,
      value: numbers[property],
    }));
    const rateHz = numbers['report-rate-hz'];
    if (reportRate && rateHz !== undefined) {
      wanted.push({ register: reportRate.register, value: reportRate.encode(rateHz) });
    }

    this.canaryRegisters = [];
    for (const { register, value } of wanted) {
      if (value === undefined) continue;
      this.writeRegister(register, value);
      // The firmware may round a value, so what counts is what it kept.
      this.canaryRegisters.push({ register, value: this.readRegister(register) });
    }
  }

  private readRegister(register: number): number {
    if (this.variant !== m06) return this.registers.readByte(register);
    return this.link.read([M06_REGISTER, M06_READ_FLAG | register], 2)[0]!;
  }

  private writeRegister(register: number, value: number): void {
    if (this.variant !== m06) this.registers.write(register, value);
    else this.link.write(Uint8Array.of(M06_REGISTER, register, value, M06_REGISTER ^ register ^ value));
  }
}

export const focaltech: Driver = {
  name: 'FocalTech FT5x06 and FT6x36',
  compatibles: Object.keys(contactsByCompatible),
  kernelModule: 'edt_ft5x06',
  sizeless: Object.keys(contactsByCompatible),
  addresses: [0x38, 0x48],
  resetProperty: 'reset-gpios',
  overlay: 'ft5406',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'touchlay,whole-frames': { type: 'flag' },
    'wake-gpios': { type: 'gpio' },
    'vcc-supply': { type: 'phandle', ignored: true },
    'iovcc-supply': { type: 'phandle', ignored: true },
    threshold: { type: 'u32', max: 255 },
    gain: { type: 'u32', max: 31 },
    offset: { type: 'u32', max: 31 },
    'offset-x': { type: 'u32', max: 80 },
    'offset-y': { type: 'u32', max: 80 },
    'report-rate-hz': { type: 'u32' },
    // Those of vendors' kernels.
    'focaltech,reset-gpios': vendorLine('reset-gpios', true),
    'focaltech,irq-gpios': vendorLine('irq-gpios', true),
    'focaltech,max-touch-number': { type: 'u32', min: 1, max: 10 },
    'focaltech,display-coords': { type: 'cells', max: 0xffff },
  },
  complete(settings) {
    const [, , width, height] = settings.cells['focaltech,display-coords'] ?? [];
    return withSize(settings, width, height);
  },
  create: (link, panel) => new FocalTechController(link, panel),
  recognize: (link) => recognize(new Registers(link)),
};
