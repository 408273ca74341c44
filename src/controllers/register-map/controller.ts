// The driver of any described chip.
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { ABS_MT_TOUCH_MAJOR } from '../../touch/codes.js';
import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import {
  type Controller,
  NEXT_SCAN_MS,
  type ReadCause,
  type Reading,
  type ReadResult,
  type Steps,
  warnOfOtherSize,
} from '../controller.js';
import { type ChipLink, confirmed, hexByte, NO_COMMAND, Registers } from '../link.js';
import { RegisterLayout } from './layout.js';
import { SetUp, type Statements } from './set-up.js';

/** A frame can become ready some 10 ms after its interrupt. */
const READY_RETRY_MS = 2;
const READY_RETRIES = 10;

/** What a description cannot say of a chip. */
export interface Quirks {
  readonly deviceName: string;
  /** Another value only earns a warning. */
  readonly usualId?: { readonly register: number; readonly value: number };
  /** For firmware that states no size. */
  readonly defaultSize?: Statements;
  /** One byte that follows each frame, if the register has a bit of the mask. */
  readonly checksum?: {
    readonly register: number;
    readonly mask: number;
    readonly seed: number;
    add(sum: number, byte: number): number;
  };
  /** In a frame's first byte. */
  readonly resetRequestMask?: number;
  /** A size of 0 would mean a finger that hovers. */
  readonly minContactSize?: number;
  /** Fingers beyond the table come in packets of their own, which must be read before the next frame comes. */
  readonly sendsFurtherPackets?: boolean;
}

function statedAxis(stated: Statements, axis: 'x' | 'y'): AxisDefaults | undefined {
  const range = {
    min: stated[`min-${axis}`] ?? 0,
    max: stated[`max-${axis}`] ?? (stated[`size-${axis}`] ?? 0) - 1,
  };
  return range.max > range.min ? range : undefined;
}

export class RegisterMapController implements Controller {
  readonly isHealthy?: () => boolean;
  readonly latchesFrames: boolean;

  private readonly layout: RegisterLayout;
  /** It has room for a checksum. */
  private readonly frame: Uint8Array;
  /** How many fingers the chip senses, and how many records it has for them. */
  private contacts = 0;
  private records = 0;
  private readonly registers: Registers | undefined;
  private readonly setUp: SetUp;
  /** The bytes to read, by the number of records wanted. */
  private lengths: readonly number[] = [];
  private readonly readsInPart: boolean;
  private readonly isErasedByAcknowledgement: boolean;
  /** The second acknowledgement marks an erased frame as not ready, until the chip scans again. */
  private readonly marksErasedFrames: boolean;
  private checksum: Quirks['checksum'];
  private fetchedLength = 0;
  private expectedRecords = 1;
  private unreadRecords = 0;
  private retriesLeft = 0;
  private wasTouched = false;
  private isConfirmingLift = false;
  private owesAcknowledgement = false;
  /** The chip has called, and no frame has become ready since. */
  private isFrameOwed = false;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
    private readonly quirks: Quirks,
  ) {
    const layout = new RegisterLayout(panel.settings);
    const { acknowledgement, addressBytes, header, records } = layout;
    this.layout = layout;
    this.frame = new Uint8Array(layout.length + 1);
    this.registers = addressBytes === 0 ? undefined : new Registers(link, addressBytes === 2 ? 2 : 1);
    this.setUp = new SetUp(link, layout);
    this.readsInPart = header.count !== undefined && addressBytes > 0 && !panel.wholeFrames;
    this.latchesFrames = layout.overwrites(acknowledgement, header.ready);
    this.isErasedByAcknowledgement =
      !this.latchesFrames && layout.overwrites(acknowledgement, header.count ?? records[0]!.state);
    this.marksErasedFrames =
      this.isErasedByAcknowledgement && layout.overwrites(layout.secondAcknowledgement, header.ready);
    if (layout.steps.some((step) => step.isHealthCheck)) this.isHealthy = () => this.setUp.isHealthy();
  }

  *start(): Steps<ChipProfile> {
    const { layout } = this;
    const stated = yield* this.setUp.run();
    this.contacts = stated.contacts || layout.contacts;
    this.records = Math.min(this.contacts, layout.records.length);
    this.lengths = Array.from({ length: this.records + 1 }, (_, records) => this.lengthToRead(records));
    if (layout.steps.every(({ length }) => length === 0)) this.fetch(this.lengths[1]!);
    // A frame that has waited since before an outage would be a ghost tap.
    if (this.latchesFrames || this.isErasedByAcknowledgement) this.writeAcknowledgements();
    this.probeQuirks();

    const { id, pressure, size } = layout.records[0]!;
    return {
      name: this.quirks.deviceName,
      slots: !layout.hasTable ? 0 : id ? Math.min(this.contacts, MAX_CONTACTS) : this.records,
      anonymous: layout.isAnonymous,
      ...this.axes(stated),
      pressure: pressure && { max: Math.min(pressure.max, 2 ** 31 - 1) },
      sizeAxes: size && [ABS_MT_TOUCH_MAJOR],
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    const { frame, layout } = this;
    const { ready } = layout.header;
    const count = this.fetchFrame();
    // It reads as a frame with no fingers, since a chip may tell of a lift only by leaving it so.
    const isErased = this.marksErasedFrames && !ready!.holdsIn(frame);
    const isReady = isErased || !ready || ready.holdsIn(frame);
    const isSecondLook = this.isConfirmingLift;
    this.isConfirmingLift = false;
    if (cause === 'interrupt') this.retriesLeft = READY_RETRIES;
    this.retriesLeft = isReady ? 0 : Math.max(this.retriesLeft - 1, 0);
    reading.followUpMs = this.retriesLeft > 0 ? READY_RETRY_MS : undefined;
    this.isFrameOwed = !isReady && (this.isFrameOwed || cause === 'interrupt');
    if (this.latchesFrames) reading.evidence = isReady || this.hasWipedFrame(reading) ? 'fresh' : 'still';
    // A touch that outlives our write is the chip's own news.
    else if (this.isErasedByAcknowledgement) reading.evidence = 'fresh';
    // Acknowledging a frame that was not ready could wipe one that has just become so.
    this.owesAcknowledgement = isErased ? count > 0 : isReady;
    if (!isReady) return 'nothing';

    if (count > this.contacts || !this.isValid()) {
      // An idle chip owes us no valid frame, so one that has gone blank after a lift confirms it.
      if (isSecondLook) return 'scan';
      return cause === 'interrupt' || this.wasTouched ? 'junk' : 'nothing';
    }
    const records = isErased ? 0 : Math.min(count, this.records);
    layout.decode(frame, records, reading);
    this.expectedRecords = Math.max(records, 1);
    this.applyQuirks(reading, count);

    // The chip may not have scanned again since we cleared its count, so an unasked lift must be seen twice.
    const mayBeOurOwnWrite =
      this.isErasedByAcknowledgement && this.wasTouched && (isErased || cause !== 'interrupt');
    this.wasTouched = reading.hasTouch;
    if (this.wasTouched || !mayBeOurOwnWrite) return 'scan';
    this.isConfirmingLift = true;
    reading.followUpMs = NEXT_SCAN_MS;
    this.owesAcknowledgement = false;
    return 'nothing';
  }

  acknowledge(): void {
    const { length, records } = this.layout;
    for (; this.unreadRecords > 0; this.unreadRecords -= records.length) this.fetch(length);
    if (this.owesAcknowledgement) this.writeAcknowledgements();
  }

  private writeAcknowledgements(): void {
    const { acknowledgement, secondAcknowledgement } = this.layout;
    if (acknowledgement) this.link.write(acknowledgement);
    if (secondAcknowledgement) this.link.write(secondAcknowledgement);
  }

  private probeQuirks(): void {
    const { usualId, checksum } = this.quirks;
    const readByte = (register: number): number => confirmed(() => this.registers?.readByte(register) ?? 0);
    if (checksum && readByte(checksum.register) & checksum.mask) this.checksum = checksum;
    if (!usualId) return;
    const id = readByte(usualId.register);
    if (id === usualId.value) return;
    this.link.wiring.warn(
      `the chip gives the identity 0x${hexByte(id)}, where 0x${hexByte(usualId.value)} is usual`,
      'If touches are wrong, check the model of the chip.',
    );
  }

  private applyQuirks(scan: Scan, count: number): void {
    const { minContactSize = 0, sendsFurtherPackets, resetRequestMask = 0 } = this.quirks;
    for (let i = 0; i < scan.count; i++) scan.contacts[i]!.size ||= minContactSize;
    if (sendsFurtherPackets) this.unreadRecords = count - this.layout.records.length;
    // A bus that floats gives all ones, which is no request.
    if (!(this.frame[0]! & resetRequestMask) || this.frame[0] === 0xff) return;
    throw new TouchlayError(
      'chip-unexpected',
      'the chip asks to be reset',
      "If it recurs, check the panel's power supply, and that the overlay has reset-gpios.",
    );
  }

  private isValid(): boolean {
    const { checksum, frame, fetchedLength } = this;
    const { valid } = this.layout.header;
    if (valid && !valid.holdsIn(frame)) return false;
    if (!checksum) return true;
    let sum = checksum.seed;
    for (let i = 0; i < fetchedLength; i++) sum = checksum.add(sum, frame[i]!);
    return sum === frame[fetchedLength];
  }

  private fetch(length: number): void {
    const total = this.checksum ? length + 1 : length;
    this.fetchedLength = length;
    if (this.layout.request) this.link.write(this.layout.request);
    if (this.registers) this.registers.readInto(this.layout.register, this.frame, 0, total);
    else this.link.readInto(NO_COMMAND, this.frame, 0, total);
  }

  private axes(stated: Statements): Pick<ChipProfile, 'x' | 'y'> {
    const { link, panel } = this;
    const [x, y] = (['x', 'y'] as const).map(
      (axis) => statedAxis(stated, axis) ?? statedAxis(this.quirks.defaultSize ?? {}, axis),
    );
    if (x && y) warnOfOtherSize(link, panel, x.max + 1, y.max + 1);
    if (!(x ?? panel.touch.x.size) || !(y ?? panel.touch.y.size)) {
      link.wiring.warnOfNoSize?.();
    }
    const first = this.layout.records[0]!;
    return { x: x ?? { max: first.x.max }, y: y ?? { max: first.y.max } };
  }

  /** A frame that lands between a read and its acknowledgement is lost. Its edge or its records give it away. */
  private hasWipedFrame(scratch: Scan): boolean {
    if (!this.wasTouched) return false;
    this.layout.decode(this.frame, this.expectedRecords, scratch);
    const showsTouch = scratch.hasTouch;
    scratch.clear();
    return this.isFrameOwed || !showsTouch;
  }

  /**
   * Reads as many records as the last frame used, and gives the count. If that falls short it starts
   * over, since the registers may change between two transfers.
   */
  private fetchFrame(): number {
    const { frame, lengths } = this;
    const { count, ready } = this.layout.header;
    for (let fetched = this.expectedRecords; ; ) {
      this.fetch(lengths[fetched]!);
      if (!count) return this.records;
      const counted = count.readFrom(frame);
      const wanted = Math.min(counted, this.records);
      const isWorthMore = counted <= this.contacts && (!ready || ready.holdsIn(frame));
      if (!isWorthMore || lengths[wanted]! <= lengths[fetched]!) return counted;
      fetched = wanted;
      this.link.forgetReplies();
    }
  }

  private lengthToRead(records: number): number {
    const { layout } = this;
    if (this.readsInPart) return layout.lengthFor(Math.max(records, 1));
    if (layout.addressBytes === 0) return layout.length;
    // A chip with fewer records than the table has a shorter frame.
    return layout.length - (layout.lengthFor(layout.records.length) - layout.lengthFor(this.records));
  }
}
