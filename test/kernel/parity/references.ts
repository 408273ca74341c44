// Each chip beside its kernel driver: what its model lacks for that driver, and where touchlay differs on purpose.
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';

/** docs/internals/compatibility.md gives the reasons. */
export type Difference =
  /** BTN_TOUCH comes before a single finger's position, not after it. */
  | 'button-first'
  /** Pressure comes before the size, not after it. */
  | 'pressure-first'
  /** A lift has no position. */
  | 'bare-lift'
  /** An axis that only one of the two declares. */
  | `no ${string}`;

export interface Reference {
  readonly overlay: string;
  /** By its source file. */
  readonly driver: string;
  readonly fingers: number;
  readonly differences?: readonly Difference[];
  readonly maxPressure?: number;
  readonly variant?: string;
  readonly prepare?: (chip: SimulatedChip) => void;
  /** For a driver that has only a relative of our chip. The two then have different names. */
  readonly daemonOverlay?: string;
  /** Its drivers read it at their own pace while a finger is down. */
  readonly isPolled?: boolean;
  /** Writes of our set-up that the kernel's does not have. */
  readonly ownWrites?: readonly string[];
  readonly isSampled?: boolean;
}

/** `answer` gives the reply to a write that the model knows nothing of. */
function answering(chip: SimulatedChip, answer: (bytes: Uint8Array) => number[] | undefined): void {
  const [write, read] = [chip.write.bind(chip), chip.read.bind(chip)];
  let reply: number[] | undefined;
  chip.write = (bytes) => {
    reply = answer(bytes) ?? reply;
    return write(bytes);
  };
  chip.read = (length) => {
    const bytes = reply;
    reply = undefined;
    if (!bytes) return read(length);
    chip.interrupt.release();
    return Uint8Array.from({ length }, (_, at) => bytes[at] ?? 0);
  };
}

function editingReads(chip: SimulatedChip, length: number, edit: (bytes: Uint8Array) => void): void {
  const read = chip.read.bind(chip);
  chip.read = (wanted) => {
    const bytes = read(wanted);
    if (bytes?.length === length) edit(bytes);
    return bytes;
  };
}

/** The kernel asks for the model, and waits for an interrupt. */
function exc3000(chip: SimulatedChip): void {
  answering(chip, ([command]) => {
    if (command !== 0x67) return undefined;
    chip.interrupt.raise();
    return [66, 0, 3, 2, 0x45, 0x58];
  });
}

/** The kernel asks for versions and sizes, and goes by a count of fingers that the bitmap makes needless. */
function ekth3500(chip: SimulatedChip): void {
  answering(chip, ([command]) => ({ 83: [0x52, 0x01, 0x10, 0x01], 91: [0x9b] })[command!]);
  editingReads(chip, 169, (frame) => {
    const count = (frame[5]! | ((frame[6]! & 0x30) << 4)).toString(2).replaceAll('0', '').length;
    const isFinger = 1;
    frame[6] |= count;
    frame[37] = isFinger;
    frame[38] += count + isFinger;
  });
}

/** The kernel looks into the bootloader, and wants a second marker after several records. */
function cst340(chip: SimulatedChip): void {
  chip.loadPermanently([0xa0, 0x02], Uint8Array.of(0xac));
  editingReads(chip, 28, (frame) => {
    if (frame[5]! > 1) frame[5 * frame[5]! + 2] = 0xab;
  });
}

/** The kernel sets its modes a few bits at a time. */
function pixcir(chip: SimulatedChip): void {
  const modes = { 51: 0x40, 52: 0x20 };
  answering(chip, ([register, value]) => {
    if (!(register! in modes)) return undefined;
    modes[register!] = value ?? modes[register!];
    return value === undefined ? [modes[register!]] : undefined;
  });
}

/** The kernel keeps the last four fingers until a frame's second part lifts them, which the model then omits. */
function ili251x(chip: SimulatedChip): void {
  let hadSecondPart = false;
  editingReads(chip, 31, (frame) => {
    const hasSecondPart = frame[0] === 2;
    if (hadSecondPart) frame[0] = 2;
    hadSecondPart = hasSecondPart;
  });
}

const LIFT_RECORDS = 'counts-lifts';
const size = 'sizex=800 sizey=480';
const mms = { driver: 'mms114', fingers: 10, differences: ['pressure-first'] } as const;
/** The kernel writes the low byte of X's maximum there. */
const mmsHeight = ['04df'];
const ilitek = { driver: 'ili210x', isPolled: true };

// biome-ignore format: a table
export const references: readonly Reference[] = [
  { overlay: 'egalax', driver: 'egalax_ts', fingers: 5, isSampled: true },
  { overlay: 'exc3000 reset=4 invx', driver: 'exc3000', fingers: 10, variant: LIFT_RECORDS, prepare: exc3000, isSampled: true },
  { overlay: 'exc80h60 chip=exc80h84', driver: 'exc3000', fingers: 10, variant: LIFT_RECORDS, prepare: exc3000 },
  { overlay: `iqs550 ${size} chip=iqs572 invy swapxy`, driver: 'iqs5xx', fingers: 5,
    prepare: (chip) => chip.loadPermanently([0x00, 0x06], Uint8Array.of(0xa5)), ownWrites: ['066e031f', '067001df'] },
  { overlay: 'stmpe811', driver: 'stmpe-ts', fingers: 1, differences: ['button-first'],
    prepare: (chip) => chip.loadPermanently([0x04], Uint8Array.of(0x0f)) },
  { overlay: 'tsc2004 xohms=400 invx', driver: 'tsc2004', fingers: 1, differences: ['button-first'] },
  { overlay: `gsl1680 ${size} reset=4 swapxy`, driver: 'silead', fingers: 7, isSampled: true },
  { overlay: 'pixcir invx', driver: 'pixcir_i2c_ts', fingers: 5, isPolled: true, prepare: pixcir },
  { overlay: `zinitix ${size} invy`, driver: 'zinitix', fingers: 5, differences: ['no ABS_MT_WIDTH_MAJOR'] },
  { overlay: `ekth3500 ${size} reset=4`, driver: 'elants_i2c', fingers: 10, prepare: ekth3500, differences: ['no 3:55'], isSampled: true },
  { overlay: `mms114 ${size} invx`, ...mms, ownWrites: mmsHeight },
  { overlay: `mms136 ${size} chip=mms134s`, ...mms, ownWrites: mmsHeight },
  { overlay: `mms152 ${size} chip=mms345l swapxy`, ...mms },
  { overlay: 'ar1021', driver: 'ar1021_i2c', fingers: 1, differences: ['button-first'] },
  { overlay: 'icn8318 reset=4 invy', driver: 'chipone_icn8318', fingers: 5, variant: LIFT_RECORDS },
  { overlay: 'cst340 reset=4', driver: 'hynitron_cstxxx', fingers: 5, variant: LIFT_RECORDS, prepare: cst340 },
  { overlay: `cst340 reset=4 ${size}`, daemonOverlay: `cst328 reset=4 ${size}`, driver: 'hynitron_cstxxx', fingers: 5,
    variant: LIFT_RECORDS, prepare: cst340, differences: ['no ABS_MT_TOUCH_MAJOR', 'no ABS_MT_PRESSURE', 'no ABS_PRESSURE'] },
  { overlay: 'ili2130 invx', driver: 'ilitek_ts_i2c', fingers: 10, variant: LIFT_RECORDS },
  { overlay: 'ili251x', ...ilitek, fingers: 10, maxPressure: 10, prepare: ili251x },
  { overlay: `ili251x chip=ili210x ${size}`, ...ilitek, fingers: 2 },
  { overlay: `ili251x chip=ili2117 ${size}`, ...ilitek, fingers: 10 },
  { overlay: `ili251x chip=ili2120 ${size}`, ...ilitek, fingers: 10 },
  { overlay: 'cst816s reset=4 sizex=241 sizey=241', driver: 'hynitron-cst816x', fingers: 1, differences: ['button-first', 'bare-lift'] },
];
