// The transfers that bring and acknowledge one frame of a described chip, and its checks.
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { type ChipLink, confirmed, NO_COMMAND, Registers } from '../link.js';
import type { Checksum, RegisterLayout } from './layout.js';

export class FrameFetcher {
  /** It has room for a checksum after it. */
  readonly frame: Uint8Array;
  /** How many fingers the chip senses, and how many records it has for them. */
  contacts = 0;
  records = 0;
  expectedRecords = 1;
  owesAcknowledgement = false;

  private readonly registers: Registers | undefined;
  /** The write that is followed by a repeated start, and the one that is followed by a stop. */
  private readonly command: Uint8Array;
  private readonly request: Uint8Array | undefined;
  private readonly partCommands: readonly Uint8Array[];
  private readonly readsInPart: boolean;
  private readonly sendsFurtherPackets: boolean;
  /** The bytes of the first read, by the number of records wanted. */
  private lengths: readonly number[] = [];
  private checksum: Checksum | undefined;
  private fetchedLength = 0;
  private unreadRecords = 0;
  private queued = 0;

  constructor(
    private readonly link: ChipLink,
    private readonly layout: RegisterLayout,
    { settings: { flags }, wholeFrames }: Panel,
  ) {
    const { addressBytes, header, parts, request } = layout;
    const isCommand = flags['touchlay,repeated-start'] && addressBytes === 0;
    this.frame = new Uint8Array(layout.totalLength + 1);
    this.registers = addressBytes === 0 ? undefined : new Registers(link, addressBytes === 2 ? 2 : 1);
    this.command = (isCommand && request) || NO_COMMAND;
    this.request = isCommand ? undefined : request;
    this.partCommands = parts.map(({ register }) => layout.pointerTo(register));
    this.readsInPart = header.count !== undefined && addressBytes > 0 && parts.length === 0 && !wholeFrames;
    this.sendsFurtherPackets = flags['touchlay,further-packets'] ?? false;
  }

  /** The latest read brought further frames, which the next fetches give. */
  get hasQueued(): boolean {
    return this.queued > 0;
  }

  get isReady(): boolean {
    return this.layout.header.ready?.holdsIn(this.frame) ?? true;
  }

  start(contacts: number): void {
    const { checksum, records } = this.layout;
    const enabled = checksum?.enabled;
    this.contacts = contacts;
    this.records = Math.min(contacts, records.length);
    this.lengths = Array.from({ length: this.records + 1 }, (_, count) => this.lengthToRead(count));
    const isSent =
      !enabled ||
      enabled.field.holdsIn(confirmed(() => this.registers!.read(enabled.register, enabled.field.end)));
    this.checksum = isSent ? checksum : undefined;
  }

  /** Finds out whether the chip answers. */
  probe(): void {
    this.readFirst(this.lengths[1]!);
  }

  /** Gives the frame's count of records. */
  fetch(isSecondRead: boolean): number {
    const { frame, layout } = this;
    const { queue, parts, header } = layout;
    if (queue && this.queued > 0) {
      if (!isSecondRead) this.advanceQueue(queue.stride);
    } else {
      this.readEnough();
      const isQueue = queue && (queue.valid?.holdsIn(frame) ?? true);
      const room = isQueue ? Math.floor(layout.length / queue.stride) : 0;
      this.queued = isQueue ? Math.min(queue.count.readFrom(frame), room) - 1 : 0;
    }
    for (let i = 0; i < parts.length; i++) {
      const { request, start } = parts[i]!;
      const length = layout.wantedOf(parts[i]!, frame);
      if (length === 0) break;
      if (request) this.link.write(request);
      this.link.readInto(this.partCommands[i]!, frame, start, length);
      this.fetchedLength = start + length;
    }
    return header.count || header.length ? layout.countIn(frame) : this.records;
  }

  isValid(count: number): boolean {
    const { checksum, frame, fetchedLength, layout } = this;
    if (count > this.contacts || !layout.isValid(frame, fetchedLength)) return false;
    if (this.sendsFurtherPackets) this.unreadRecords = count - layout.records.length;
    if (!checksum) return true;
    if (!checksum.field) return checksum.of(frame, fetchedLength) === frame[fetchedLength];
    const end = layout.lengthFor(Math.min(count, this.records));
    return (count === 0 && !checksum.length) || checksum.of(frame, end) === checksum.field.readFrom(frame);
  }

  writeAcknowledgements(): void {
    const { acknowledgements } = this.layout;
    for (let i = 0; i < acknowledgements.length; i++) this.link.write(acknowledgements[i]!);
    this.owesAcknowledgement = false;
  }

  heedResetRequest(): void {
    const request = this.layout.header['reset-request'];
    const { frame } = this;
    // A bus that floats gives all ones, which is no request.
    if (!request?.holdsIn(frame) || frame[request.offset] === 0xff) return;
    throw new TouchlayError(
      'chip-unexpected',
      'the chip asks to be reset',
      "If it recurs, check the panel's power supply, and that the overlay has reset-gpios.",
    );
  }

  /** Fingers beyond the table come in packets of their own, which must be read before the next frame comes. */
  discardFurtherPackets(): void {
    const { length, records } = this.layout;
    for (; this.unreadRecords > 0; this.unreadRecords -= records.length) this.readFirst(length);
  }

  /** The frames fill the end of the read, and the next takes the place of the first. */
  private advanceQueue(stride: number): void {
    const first = this.layout.length % stride;
    this.frame.copyWithin(first, first + stride);
    this.queued--;
  }

  /**
   * Reads as many records as the last frame used. If that falls short it starts over, since the
   * registers may change between two transfers.
   */
  private readEnough(): void {
    const { frame, lengths } = this;
    const { count } = this.layout.header;
    for (let fetched = this.expectedRecords; ; ) {
      this.readFirst(lengths[fetched]!);
      if (!count) return;
      const counted = count.readFrom(frame);
      const wanted = Math.min(counted, this.records);
      const isWorthMore = counted <= this.contacts && this.isReady;
      if (!isWorthMore || lengths[wanted]! <= lengths[fetched]!) return;
      fetched = wanted;
      this.link.forgetReplies();
    }
  }

  private readFirst(length: number): void {
    const total = this.checksum && !this.checksum.field ? length + 1 : length;
    this.fetchedLength = length;
    if (this.request) this.link.write(this.request);
    if (this.registers) this.registers.readInto(this.layout.register, this.frame, 0, total);
    else this.link.readInto(this.command, this.frame, 0, total);
  }

  private lengthToRead(records: number): number {
    const { layout } = this;
    if (this.readsInPart) return layout.lengthFor(Math.max(records, 1));
    if (layout.addressBytes === 0 || layout.parts.length > 0) return layout.length;
    // A chip with fewer records than the table has a shorter frame.
    return layout.length - (layout.lengthFor(layout.records.length) - layout.lengthFor(this.records));
  }
}
