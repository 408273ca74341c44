import { quirksOf } from '../../controllers/register-map/chips.js';
import {
  type Field,
  type RecordFields,
  RegisterLayout,
  type SetupStep,
} from '../../controllers/register-map/layout.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { bigEndian16, type ChipOptions, RegisterChip, reportedSize, type SimulatedChip } from './chip.js';

const DEFAULT_CONTACT_SIZE = 20;

function put(bytes: Uint8Array, field: Field | undefined, value: number): void {
  if (!field) return;
  const own = Math.floor(value / field.unit) << field.shift;
  for (const [byte, { at, mask }] of field.parts.entries()) {
    bytes[at] = (bytes[at]! & ~mask) | ((own >>> (8 * (field.width - 1 - byte))) & mask);
  }
  put(bytes, field.low, value % field.unit);
}

/** Makes a field say yes or no, unless it does already. It may share its bits with another. */
function settle(bytes: Uint8Array, field: Field | undefined, holds: boolean): void {
  if (!field || field.holdsIn(bytes) === holds) return;
  const listed = field.values ?? field.exceptValues ?? [1];
  for (const value of [0, ...listed.flatMap((one) => [one, one + 1]), field.max]) {
    put(bytes, field, value);
    if (field.holdsIn(bytes) === holds) return;
  }
}

function isSame(bytes: ArrayLike<number>, other: Uint8Array | undefined): boolean {
  return Array.from(bytes).join() === other?.join();
}

/** Whatever chip the overlay describes. */
export class RegisterMapChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  protected readonly frameRegister: number;
  private readonly layout: RegisterLayout;
  private readonly size: { readonly width: number; readonly height: number };
  /** What a read with no address gives after each command. */
  private readonly replies = new Map<string, Uint8Array>();
  private nextReply: Uint8Array | undefined;
  private isAcknowledged = false;
  /** A chip that must be asked keeps its latest scan to itself until then. */
  private unrequested: readonly Finger[] | undefined;

  constructor(panel: Panel, options: ChipOptions = {}) {
    const layout = new RegisterLayout(panel.settings);
    super(panel, options, layout.addressBytes);
    const { x, y } = layout.records[0]!;
    this.layout = layout;
    this.frameRegister = layout.register;
    this.size = reportedSize(panel, options);
    this.limits = { x: x.max, y: y.max, fingers: Math.min(layout.records.length, layout.contacts) };
    const { usualId } = quirksOf(panel.compatible);
    if (usualId) this.loadPermanently(bigEndian16(usualId.register), Uint8Array.of(usualId.value));
    this.restart();
  }

  override load(command: readonly number[], bytes: ArrayLike<number>): void {
    if (this.replies.has(command.join())) this.replies.set(command.join(), Uint8Array.from(bytes));
    else super.load(this.layout.addressBytes > 0 ? command : [], bytes);
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.unrequested = undefined;
    this.storeFrame([]);
    this.editFrame((frame) => settle(frame, this.layout.header.ready, false));
    for (const step of this.layout.steps) {
      const { register, write, length } = step;
      if (register !== undefined) this.edit(register, length, (reply) => this.answer(step, reply));
      else if (!write || isSame(write, this.layout.request))
        this.edit(this.frameRegister, length, (reply) => this.answer(step, reply));
      else if (length > 0) this.replies.set(write.join(), this.answer(step, this.replyTo(write, length)));
    }
  }

  protected scan(): void {
    if (this.layout.request) this.unrequested = this.fingers;
    else this.storeFrame(this.fingers);
    this.interrupt.raise();
  }

  protected override receive(bytes: Uint8Array): void {
    const { acknowledgement, addressBytes, header, request, steps } = this.layout;
    this.nextReply = this.replies.get(bytes.join());
    // The description does not tell what a set-up write or a request leaves in the registers, so it is nothing.
    const isCommand = isSame(bytes, request) || steps.some(({ write }) => isSame(bytes, write));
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

  /** Several steps may ask the same, each for another field. */
  private replyTo(command: Uint8Array, length: number): Uint8Array {
    const earlier = this.replies.get(command.join()) ?? [];
    return Uint8Array.from({ length: Math.max(length, earlier.length) }, (_, index) => earlier[index] ?? 0);
  }

  private answer({ fields }: SetupStep, reply: Uint8Array): Uint8Array {
    const { width, height } = this.size;
    const state = (field: Field | undefined, value: number): void =>
      put(reply, field, Math.min(value, field?.max ?? 0));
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
    const { records, hasTable, isAnonymous, firstId } = this.layout;
    const { id, state } = records[0]!;
    if (id) return fingers.filter((finger) => firstId + finger.id <= id.max);
    if (!hasTable || isAnonymous || !state) return [...fingers];
    return records.map((_, index) => fingers.find((finger) => finger.id === index));
  }

  private storeFrame(fingers: readonly Finger[]): void {
    const { header, records, firstId } = this.layout;
    const arranged = this.arrange(fingers);
    this.isAcknowledged = false;
    this.editFrame((frame) => {
      for (const [index, record] of records.entries()) storeRecord(frame, record, arranged[index], firstId);
      put(frame, header.count, arranged.findLastIndex((finger) => finger) + 1);
      settle(frame, header.valid, true);
      settle(frame, header.ready, true);
    });
  }

  private editFrame(change: (frame: Uint8Array) => void): void {
    this.edit(this.frameRegister, this.layout.length, change);
  }

  /** The addresses wrap round. */
  private edit(register: number, length: number, change: (bytes: Uint8Array) => void): void {
    const { memory } = this;
    const bytes = Uint8Array.from({ length }, (_, index) => memory[(register + index) % memory.length]!);
    change(bytes);
    this.store(register, bytes);
  }
}

/** A record that is out of use keeps its last position. */
function storeRecord(
  frame: Uint8Array,
  record: RecordFields,
  finger: Finger | undefined,
  firstId: number,
): void {
  const { state, id, x, y, pressure, size } = record;
  settle(frame, state, finger !== undefined);
  if (pressure) put(frame, pressure, finger ? Math.min(finger.pressure ?? pressure.max, pressure.max) : 0);
  if (!finger) return;
  put(frame, id, firstId + finger.id);
  put(frame, x, finger.x);
  put(frame, y, finger.y);
  if (size) put(frame, size, Math.min(finger.size ?? DEFAULT_CONTACT_SIZE, size.max));
}
