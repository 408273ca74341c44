import {
  type Field,
  type RecordFields,
  RegisterLayout,
  type SetupStep,
} from '../../controllers/register-map/layout.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { type ChipOptions, RegisterChip, reportedSize, type SimulatedChip } from './chip.js';

const DEFAULT_CONTACT_SIZE = 20;
const DEFAULT_OHMS = 400;

/** Makes a field say yes or no, unless it does already. It may share its bits with another. */
function settle(bytes: Uint8Array, field: Field | undefined, holds: boolean): void {
  if (!field || field.holdsIn(bytes) === holds) return;
  const listed = field.values ?? field.exceptValues ?? [1];
  for (const value of [0, ...listed.flatMap((one) => [one, one + 1]), field.max]) {
    field.writeTo(bytes, value);
    if (field.holdsIn(bytes) === holds) return;
  }
}

export function isSame(bytes: ArrayLike<number>, other: Uint8Array | undefined): boolean {
  return Array.from(bytes).join() === other?.join();
}

/** Whatever chip the overlay describes. */
export class RegisterMapChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  protected readonly frameRegister: number;
  override readonly resetFlaggedActiveLow: boolean;
  protected readonly layout: RegisterLayout;
  private readonly size: { readonly width: number; readonly height: number };
  /** What a read with no address gives after each command. */
  private readonly replies = new Map<string, Uint8Array>();
  protected nextReply: Uint8Array | undefined;
  private readonly holdsLine: boolean;
  /** Fingers that the latest scan found gone. */
  private lifted: readonly Finger[] = [];
  private isAcknowledged = false;
  /** The frame is a recording's, which gives the line's level too. */
  private isLoaded = false;
  /** A chip that must be asked keeps its latest scan to itself until then. */
  private unrequested: readonly Finger[] | undefined;

  constructor(panel: Panel, options: ChipOptions = {}) {
    const layout = new RegisterLayout(panel.settings);
    super(panel, options, layout.addressBytes, ['counts-lifts']);
    const { x, y } = layout.records[0]!;
    this.layout = layout;
    this.frameRegister = layout.register;
    this.size = reportedSize(panel, options);
    const room = layout.sendsChanges && layout.hasTable ? layout.contacts : layout.records.length;
    this.limits = { x: x.max, y: y.max, fingers: Math.min(room, layout.contacts) };
    this.holdsLine = panel.settings.flags['touchlay,held-while-touched'] ?? false;
    this.resetFlaggedActiveLow = 'reset-gpios' in panel.pins;
    this.restart();
  }

  override load(command: readonly number[], bytes: ArrayLike<number>): void {
    this.isLoaded = true;
    if (this.replies.has(command.join())) this.replies.set(command.join(), Uint8Array.from(bytes));
    else super.load(this.layout.addressBytes > 0 ? command : [], bytes);
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.unrequested = undefined;
    this.storeFrame([]);
    this.editFrame((frame) => settle(frame, this.layout.header.ready, false));
    for (const step of this.layout.steps.concat(this.layout.recognition ?? [])) {
      const { register, write, length } = step;
      if (register !== undefined) this.edit(register, length, (reply) => this.answer(step, reply));
      else if (!write || isSame(write, this.layout.request))
        this.edit(this.frameRegister, length, (reply) => this.answer(step, reply));
      else if (length > 0) this.replies.set(write.join(), this.answer(step, this.replyTo(write, length)));
    }
  }

  protected scan(previous: readonly Finger[]): void {
    this.isLoaded = false;
    this.lifted = this.quirks.has('counts-lifts') ? liftedSince(previous, this.fingers) : [];
    if (this.layout.request) this.unrequested = this.fingers;
    else this.storeFrame(this.fingers);
    this.interrupt.raise();
  }

  protected override receive(bytes: Uint8Array): void {
    const { acknowledgement, addressBytes, header, parts, request, steps } = this.layout;
    this.nextReply = this.replies.get(bytes.join());
    // The description does not tell what a set-up write or a request leaves in the registers, so it is nothing.
    const isCommand = [
      request,
      ...parts.map((part) => part.request),
      ...steps.map(({ write }) => write),
    ].some((one) => isSame(bytes, one));
    if (addressBytes > 0) super.receive(isCommand ? bytes.subarray(0, addressBytes) : bytes);
    if (this.unrequested && isSame(bytes, request)) {
      this.storeFrame(this.unrequested);
      this.unrequested = undefined;
    }
    if (!isSame(bytes, acknowledgement)) return;
    this.isAcknowledged = true;
    if (!header.ready?.exceptValues) this.editFrame((frame) => settle(frame, header.ready, false));
  }

  protected override send(length: number): Uint8Array {
    const reply = this.nextReply;
    this.nextReply = undefined;
    if (reply) return Uint8Array.from({ length }, (_, index) => reply[index] ?? 0);
    // Chips report a resting finger again and again.
    const isRepeated = this.isAcknowledged && this.fingers.length > 0 && this.pointer === this.frameRegister;
    if (isRepeated) this.storeFrame(this.fingers);
    return super.send(length);
  }

  protected override handOver(frame: Uint8Array): Uint8Array {
    return this.holdsLine && (this.isLoaded || this.fingers.length > 0) ? frame : super.handOver(frame);
  }

  /** Several steps may ask the same, each for another field. */
  private replyTo(command: Uint8Array, length: number): Uint8Array {
    const earlier = this.replies.get(command.join()) ?? [];
    return Uint8Array.from({ length: Math.max(length, earlier.length) }, (_, index) => earlier[index] ?? 0);
  }

  private answer({ fields }: SetupStep, reply: Uint8Array): Uint8Array {
    const { width, height } = this.size;
    const state = (field: Field | undefined, value: number): void =>
      field?.writeTo(reply, Math.min(value, field.max));
    settle(reply, fields.ready, true);
    settle(reply, fields.identity, true);
    state(fields.contacts, this.layout.contacts);
    state(fields['size-x'], width);
    state(fields['size-y'], height);
    state(fields['max-x'], width - 1);
    state(fields['max-y'], height - 1);
    return reply;
  }

  /** The finger in each record. Where the position is the slot, a finger stays in the record of its id. */
  private arrange(fingers: readonly Finger[]): (Finger | undefined)[] {
    const { header, records, hasTable, isAnonymous, firstId } = this.layout;
    const { id, state, pressure } = records[0]!;
    if (id) return fingers.filter((finger) => firstId + finger.id <= id.max);
    if (!hasTable || isAnonymous || !(state ?? (pressure && !header.count))) return [...fingers];
    return records.map((_, index) => fingers.find((finger) => finger.id === index));
  }

  /** `lifted` get records of their own, where the records have ids and there is room. */
  protected encode(frame: Uint8Array, fingers: readonly Finger[], lifted: readonly Finger[]): void {
    const { layout } = this;
    const { header, records, checksum } = layout;
    const lifts = records[0]!.id && records[0]!.state ? lifted.slice(0, records.length - fingers.length) : [];
    const arranged = this.arrange([...fingers, ...lifts].sort((a, b) => a.id - b.id));
    const count = arranged.findLastIndex((finger) => finger) + 1;
    for (const [index, record] of records.entries()) {
      const finger = arranged[index];
      storeRecord(frame, layout, record, finger, !!finger && !lifts.includes(finger));
    }
    header.count?.writeTo(frame, count);
    header.length?.writeTo(frame, (count * layout.parts[0]!.length) / records.length);
    for (const field of [header.valid, header['valid-2'], header.ready]) settle(frame, field, true);
    checksum?.field?.writeTo(frame, checksum.of(frame, layout.lengthFor(count)));
  }

  private storeFrame(fingers: readonly Finger[]): void {
    this.isAcknowledged = false;
    this.editFrame((frame) => this.encode(frame, fingers, this.lifted));
  }

  private editFrame(change: (frame: Uint8Array) => void): void {
    this.edit(this.frameRegister, this.layout.totalLength, change);
  }

  /** The addresses wrap round. */
  private edit(register: number, length: number, change: (bytes: Uint8Array) => void): void {
    const { memory } = this;
    const bytes = Uint8Array.from({ length }, (_, index) => memory[(register + index) % memory.length]!);
    change(bytes);
    this.store(register, bytes);
  }
}

export function liftedSince(previous: readonly Finger[], fingers: readonly Finger[]): Finger[] {
  return previous.filter(({ id }) => !fingers.some((finger) => finger.id === id));
}

/** A record that is out of use keeps its last position. */
function storeRecord(
  frame: Uint8Array,
  { firstId, plateOhms }: RegisterLayout,
  { kind, state, id, x, y, pressure, size, z1, z2 }: RecordFields,
  finger: Finger | undefined,
  isDown: boolean,
): void {
  settle(frame, state, isDown);
  pressure?.writeTo(frame, isDown ? Math.min(finger!.pressure ?? pressure.max, pressure.max) : 0);
  if (!finger) return;
  settle(frame, kind, true);
  id?.writeTo(frame, firstId + finger.id);
  x.writeTo(frame, finger.x);
  y.writeTo(frame, finger.y);
  size?.writeTo(frame, Math.min(finger.size ?? DEFAULT_CONTACT_SIZE, size.max));
  // Z2 / Z1 - 1 is the contact's resistance over that of the plate up to it.
  const ratio = ((finger.pressure ?? DEFAULT_OHMS) * 4096) / (Math.max(finger.x, 1) * plateOhms);
  z1?.writeTo(frame, Math.max(Math.floor(z1.max / (1 + ratio)), 1));
  z2?.writeTo(frame, z2.max);
}
