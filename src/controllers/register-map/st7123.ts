// What the Sitronix ST7123 needs beyond its description: a checksum, and a reset when it asks for one.
import { TouchlayError } from '../../errors.js';
import type { Scan } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import type { ReadCause, ReadResult, Steps } from '../controller.js';
import { confirmed, hexByte, Registers } from '../link.js';
import { RegisterMapController } from './controller.js';

const REG_FEATURES = 0x00f0;
const REG_CHIP_ID = 0x00f4;
const CHIP_ID = 0x83;
const HAS_CHECKSUM = 0x10;
const CHECKSUM_SEED = 0x5a;
const WANTS_RESET = 0x80;

export class St7123Controller extends RegisterMapController {
  private hasChecksum = false;
  private checksumAt = 0;

  override *start(): Steps<ChipProfile> {
    const profile = yield* super.start();
    const registers = new Registers(this.link, 2);
    const about = confirmed(() => registers.read(REG_FEATURES, REG_CHIP_ID - REG_FEATURES + 1));
    this.hasChecksum = (about[0]! & HAS_CHECKSUM) !== 0;
    const id = about.at(-1)!;
    if (id !== CHIP_ID) {
      this.link.wiring.warn(
        `the chip gives the identity 0x${hexByte(id)}, where an ST7123 gives 0x${hexByte(CHIP_ID)}`,
        'If touches are wrong, check the model of the chip.',
      );
    }
    return profile;
  }

  override read(scan: Scan, cause: ReadCause): ReadResult {
    const result = super.read(scan, cause);
    // A size of 0 would mean a finger that hovers.
    for (let i = 0; i < scan.count; i++) scan.contacts[i]!.size ||= 1;
    // A bus that floats gives all ones, which is no request.
    if (result !== 'scan' || !(this.frame[0]! & WANTS_RESET) || this.frame[0] === 0xff) return result;
    throw new TouchlayError(
      'chip-unexpected',
      'the chip asks to be reset',
      "If it recurs, check the panel's power supply, and that the overlay has reset-gpios.",
    );
  }

  protected override fetch(length: number): void {
    this.checksumAt = length;
    super.fetch(this.hasChecksum ? length + 1 : length);
  }

  protected override isValid(): boolean {
    if (!this.hasChecksum) return super.isValid();
    let sum = CHECKSUM_SEED;
    for (let i = 0; i < this.checksumAt; i++) {
      sum = (sum + this.frame[i]!) & 0xff;
      sum = ((sum << 1) | (sum >> 7)) & 0xff;
    }
    return sum === this.frame[this.checksumAt] && super.isValid();
  }

  /** Some firmware states no size, and then has this one. */
  protected override axes(
    x: AxisDefaults = { max: 719 },
    y: AxisDefaults = { max: 1559 },
  ): Pick<ChipProfile, 'x' | 'y'> {
    return super.axes(x, y);
  }
}
