// A single-touch chip that has no driver: the overlay says where in one block of registers
// the touch state and the coordinates are.
import type { NodeSettings, PropertyRules, SettingsFault } from '../panel/binding.js';
import type { Panel } from '../panel/panel.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile } from '../touch/settings.js';
import type { Controller, Driver, ReadResult, Steps } from './controller.js';
import { type ChipLink, NO_COMMAND, Registers } from './link.js';

const RESET_HOLD_MS = 20;
const RESET_RECOVERY_MS = 300;

/** A number within the block: `(bytes & mask) >> shift`. */
export class Field {
  readonly offset: number;
  readonly width: number;
  readonly littleEndian: boolean;
  readonly mask: number;
  readonly shift: number;

  constructor({ numbers, flags }: NodeSettings) {
    this.offset = numbers['touchlay,offset']!;
    this.width = numbers['touchlay,width'] ?? 1;
    this.littleEndian = flags['little-endian'] ?? false;
    this.mask = ((numbers['touchlay,mask'] ?? -1) & (2 ** (8 * this.width) - 1)) >>> 0;
    this.shift = numbers['touchlay,shift'] ?? 0;
  }

  get max(): number {
    return this.mask >>> this.shift;
  }

  /** Where the byte of a given significance lies, 0 being the highest. */
  indexOf(byte: number): number {
    return this.offset + (this.littleEndian ? this.width - 1 - byte : byte);
  }

  readFrom(block: Uint8Array): number {
    let value = 0;
    for (let byte = 0; byte < this.width; byte++) value = (value << 8) | block[this.indexOf(byte)]!;
    return (value & this.mask) >>> this.shift;
  }
}

export class RegisterLayout {
  readonly register: number;
  readonly addressBytes: number;
  readonly length: number;
  readonly state: Field;
  readonly x: Field;
  readonly y: Field;
  readonly pressure: Field | undefined;
  readonly touchingValues: readonly number[] | undefined;

  constructor({ numbers, children }: NodeSettings) {
    this.register = numbers['touchlay,register'] ?? 0;
    this.addressBytes = numbers['touchlay,register-width'] ?? 1;
    this.length = numbers['touchlay,length']!;
    this.state = new Field(children.state!);
    this.x = new Field(children.x!);
    this.y = new Field(children.y!);
    this.pressure = children.pressure && new Field(children.pressure);
    this.touchingValues = children.state!.cells['touchlay,touching-values'];
  }

  meansTouching(state: number): boolean {
    return this.touchingValues ? this.touchingValues.includes(state) : state !== 0;
  }
}

class RegisterMapController implements Controller {
  private readonly layout: RegisterLayout;
  private readonly registers: Registers | undefined;
  private readonly block: Uint8Array;
  private readonly minPressure: number;

  constructor(
    private readonly link: ChipLink,
    panel: Panel,
  ) {
    this.layout = new RegisterLayout(panel.settings);
    const { addressBytes, length, pressure } = this.layout;
    this.registers = addressBytes === 0 ? undefined : new Registers(link, addressBytes === 2 ? 2 : 1);
    this.block = new Uint8Array(length);
    this.minPressure = (pressure && panel.settings.numbers['touchscreen-min-pressure']) ?? 0;
  }

  *start(): Steps<ChipProfile> {
    const reset = this.link.wiring.pin('reset-gpios');
    if (reset) {
      reset.set(true);
      yield RESET_HOLD_MS;
      reset.set(false);
      yield RESET_RECOVERY_MS;
    }
    this.readBlock();
    const { x, y, pressure } = this.layout;
    return {
      name: 'touchlay touchscreen',
      slots: 0,
      x: { max: x.max },
      y: { max: y.max },
      pressure: pressure && { max: Math.min(pressure.max, 2 ** 31 - 1) },
    };
  }

  read(scan: Scan): ReadResult {
    const { layout, block } = this;
    this.readBlock();
    const pressure = layout.pressure ? layout.pressure.readFrom(block) : 0;
    if (layout.meansTouching(layout.state.readFrom(block)) && pressure >= this.minPressure) {
      scan.add(0, layout.x.readFrom(block), layout.y.readFrom(block), pressure);
    }
    return 'scan';
  }

  private readBlock(): void {
    if (this.registers) this.registers.readInto(this.layout.register, this.block, 0, this.block.length);
    else this.link.readInto(NO_COMMAND, this.block, 0, this.block.length);
  }
}

function validate(settings: NodeSettings): SettingsFault | undefined {
  const { register, addressBytes, length, state } = new RegisterLayout(settings);
  if (addressBytes > 0 && settings.numbers['touchlay,register'] === undefined) {
    return {
      message: 'the node has no touchlay,register',
      hint: 'Add the first register to read, or touchlay,register-width = <0> for a chip that takes no address.',
    };
  }
  if (register >= 256 ** addressBytes) {
    return {
      property: 'touchlay,register',
      message: `register 0x${register.toString(16)} does not fit in an address of ${addressBytes} byte(s)`,
      hint: 'Set touchlay,register-width = <2> for a chip with 16-bit register addresses.',
    };
  }
  for (const [child, fieldSettings] of Object.entries(settings.children)) {
    const { offset, width, max } = new Field(fieldSettings);
    if (offset + width > length) {
      const message = `${child} ends at byte ${offset + width}, but only ${length} are read`;
      return {
        child,
        property: 'touchlay,offset',
        message,
        hint: 'Raise touchlay,length. Offsets start at 0.',
      };
    }
    if (max === 0) {
      const hint = 'The value is (bytes & mask) >> shift; check touchlay,mask and touchlay,shift.';
      return { child, message: `no bits are left of ${child}`, hint };
    }
  }
  const impossible = settings.children.state!.cells['touchlay,touching-values']?.find((v) => v > state.max);
  if (impossible === undefined) return undefined;
  return {
    child: 'state',
    property: 'touchlay,touching-values',
    message: `the state is at most ${state.max}, so it is never ${impossible}`,
    hint: 'Give the values as they are after the mask and the shift.',
  };
}

const field: PropertyRules = {
  'touchlay,offset': { type: 'u32', required: true },
  'touchlay,width': { type: 'u32', min: 1, max: 4 },
  'touchlay,mask': { type: 'u32' },
  'touchlay,shift': { type: 'u32', max: 31 },
  'little-endian': { type: 'flag' },
  phandle: { type: 'u32' },
};

export const registerMap: Driver = {
  name: 'Register map',
  compatibles: ['touchlay,register-map'],
  sizeless: ['touchlay,register-map'],
  addresses: [],
  resetProperty: 'reset-gpios',
  overlay: 'tiny-usb-touch',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'touchlay,register': { type: 'u32', max: 0xffff },
    'touchlay,register-width': { type: 'u32', max: 2 },
    'touchlay,length': { type: 'u32', required: true, min: 1, max: 256 },
    // The chip cannot tell its size.
    'touchscreen-size-x': { type: 'u32', required: true, max: 1 << 24 },
    'touchscreen-size-y': { type: 'u32', required: true, max: 1 << 24 },
    'touchscreen-min-pressure': { type: 'u32' },
  },
  children: {
    state: { required: true, properties: { ...field, 'touchlay,touching-values': { type: 'cells' } } },
    x: { required: true, properties: field },
    y: { required: true, properties: field },
    pressure: { properties: field },
  },
  validate,
  create: (link, panel) => new RegisterMapController(link, panel),
};
