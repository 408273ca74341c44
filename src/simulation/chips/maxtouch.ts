import { Command } from '../../controllers/maxtouch/maxtouch.js';
import { checksum, NO_MESSAGE } from '../../controllers/maxtouch/object-table.js';
import { ContactType, DETECT, T9_RELEASE } from '../../controllers/maxtouch/touch-objects.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import { type ChipOptions, littleEndian16, reportedSize, type SimulatedChip } from './chip.js';
import { QueueChip } from './queue.js';

const [COUNT, MESSAGES, COMMANDS, POWER, TOUCH] = [0x200, 0x201, 0x210, 0x220, 0x230];
const MESSAGE_LENGTH = 10;
const FINGERS = 10;
/** After the one id of T6, and the two of an object that the driver does not know. */
const FIRST_TOUCH_ID = 4;
const QUEUE_LENGTH = 24;
const [STATUS_RESET, STATUS_OVERFLOW] = [0x80, 0x40];

/** `aux` is T100's choice of vector, amplitude and area. */
const firmwares: Readonly<
  Record<string, { type: 9 | 100; hasCount: boolean; aux?: number; isSwapped?: boolean }>
> = {
  t100: { type: 100, hasCount: true, aux: 0x06 },
  't100-all': { type: 100, hasCount: true, aux: 0x07, isSwapped: true },
  't100-bare': { type: 100, hasCount: false, aux: 0x00 },
  t9: { type: 9, hasCount: true, isSwapped: true },
  't9-bare': { type: 9, hasCount: false },
};

export class MaxTouchChip extends QueueChip {
  readonly limits: SimulatedChip['limits'];
  protected override readonly bootMs = 60;
  private readonly layout: (typeof firmwares)[string];
  private readonly memory = new Uint8Array(0x10000);
  private pointer = 0;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    const layout = firmwares[this.firmware ?? 't100'];
    if (!layout) {
      const hint = `Choose among: ${Object.keys(firmwares).join(', ')}.`;
      throw new TouchlayError('bad-recording', `a maXTouch has no variant ${this.firmware}`, hint);
    }
    this.layout = layout;
    const { width, height } = reportedSize(panel, options);
    const largest = layout.type === 9 ? 0xfff : 0xffff;
    this.limits = { x: Math.min(width - 1, largest), y: Math.min(height - 1, largest), fingers: FINGERS };
    this.restart();
  }

  load(command: readonly number[], bytes: ArrayLike<number>): void {
    const address = command[0]! | (command[1]! << 8);
    if (command.length === 0 || this.isQueue(address)) this.record(bytes);
    else this.memory.set(Array.from(bytes).slice(0, this.memory.length - address), address);
  }

  protected powerOn(): void {
    const { memory, limits } = this;
    const { type, hasCount, aux = 0, isSwapped } = this.layout;
    const objects = [
      ...(hasCount ? [[44, COUNT, 1, 1, 0]] : []),
      [5, MESSAGES, MESSAGE_LENGTH + 1, 1, 0],
      [6, COMMANDS, 6, 1, 1],
      [7, POWER, 4, 1, 0],
      [25, 0x300, 8, 2, 1],
      [type, TOUCH, 36, 1, type === 9 ? FINGERS : FINGERS + 2],
    ] as [type: number, address: number, size: number, instances: number, ids: number][];
    const entries = objects.flatMap(([type, at, size, instances, ids]) => [
      type,
      ...littleEndian16(at),
      size - 1,
      instances - 1,
      ids,
    ]);
    const block = Uint8Array.of(0xa4, 0x02, 0x23, 0xaa, 24, 14, objects.length, ...entries);
    const sum = checksum(block);
    memory.fill(0).set([...block, ...littleEndian16(sum), sum >> 16]);
    memory.set([32, 10], POWER);

    const [xAt, yAt, swapAt, swapBit] = type === 9 ? [18, 20, 9, 0x01] : [13, 24, 1, 0x20];
    memory.set([0x83, 0, 0, aux], TOUCH);
    memory.set(littleEndian16(limits.x), TOUCH + (isSwapped ? yAt : xAt));
    memory.set(littleEndian16(limits.y), TOUCH + (isSwapped ? xAt : yAt));
    if (isSwapped) memory[TOUCH + swapAt] = swapBit;
    this.pointer = 0;
    this.clearQueue();
    this.post(Uint8Array.of(1, STATUS_RESET));
  }

  /** It tells only of what has changed. */
  protected scan(previous: readonly Finger[]): void {
    if (this.memory[POWER] === 0 || this.memory[POWER + 1] === 0) return;
    for (let id = 0; id < FINGERS; id++) {
      const [before, finger] = [previous, this.fingers].map((fingers) =>
        fingers.find((one) => one.id === id),
      );
      const message = (finger ?? before) && this.encode((finger ?? before)!, !!finger);
      if (message && String(message) !== String(before && this.encode(before, true)))
        this.announce(message, !!before);
    }
  }

  protected receive(bytes: Uint8Array): void {
    if (bytes.length < 2) return;
    this.pointer = bytes[0]! | (bytes[1]! << 8);
    const command = bytes[2] ? this.pointer - (this.findObject(6) ?? COMMANDS) : undefined;
    if (command === Command.reset) this.leaveReset();
    else if (command === Command.reportAll) {
      this.announce(Uint8Array.of(1, 0), false);
      for (const finger of this.fingers)
        if (finger.id < FINGERS) this.announce(this.encode(finger, true), true);
    } else this.memory.set(bytes.subarray(2, 2 + this.memory.length - this.pointer), this.pointer);
  }

  /** The pointer goes back to where the read began. In T5 it goes round, from one message to the next. */
  protected send(length: number): Uint8Array {
    const { pointer, memory } = this;
    if (!this.isQueue(pointer)) return new Uint8Array(length).map((_, at) => memory[pointer + at] ?? 0);
    return this.dequeue(length, (reply) => {
      const start = pointer === this.findObject(44) ? 1 : 0;
      if (start) reply[0] = this.queue.length;
      for (let at = start; at < length; at += MESSAGE_LENGTH)
        reply.set((this.queue.shift() ?? Uint8Array.of(NO_MESSAGE)).subarray(0, length - at), at);
    });
  }

  /** By the table in the memory, which a capture replaces with its own chip's. */
  private findObject(type: number): number | undefined {
    const { memory } = this;
    for (let at = 7; at < 7 + 6 * memory[6]!; at += 6) {
      if (memory[at] === type) return memory[at + 1]! | (memory[at + 2]! << 8);
    }
    return undefined;
  }

  private isQueue(address: number): boolean {
    return address > 0 && (address === this.findObject(5) || address === this.findObject(44));
  }

  /** A move takes the place of one that is still waiting. */
  private announce(message: Uint8Array, wasDown: boolean): void {
    const { queue } = this;
    const waiting = queue.filter(([id]) => id === message[0]).at(-1);
    if (wasDown && waiting && waiting[1] === message[1]) waiting.set(message);
    else if (queue.length < QUEUE_LENGTH) this.post(message);
    else queue[QUEUE_LENGTH] = Uint8Array.of(1, STATUS_OVERFLOW);
  }

  private encode({ id, x, y, pressure = 40, size = 0 }: Finger, isDown: boolean): Uint8Array {
    const { type, aux = 0 } = this.layout;
    const [amplitude, area] = [Math.min(pressure, 0xff), Math.min(size, 0xff)];
    if (type === 100) {
      const status = isDown ? DETECT | (ContactType.finger << 4) : 0;
      const extras = [2 * area, amplitude, area].filter((_, bit) => aux & (1 << bit));
      return Uint8Array.of(
        FIRST_TOUCH_ID + 2 + id,
        status,
        ...littleEndian16(x),
        ...littleEndian16(y),
        ...extras,
      );
    }
    const [across, down] = [this.limits.x < 1024 ? x << 2 : x, this.limits.y < 1024 ? y << 2 : y];
    const position = [across >> 4, down >> 4, (across << 4) | (down & 0x0f)];
    return Uint8Array.of(FIRST_TOUCH_ID + id, isDown ? DETECT : T9_RELEASE, ...position, area, amplitude);
  }
}
