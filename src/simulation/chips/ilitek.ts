import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import {
  bigEndian16,
  type ChipOptions,
  littleEndian16,
  ReplyTable,
  reportedSize,
  SimulatedChip,
} from './chip.js';

const TOUCHES = 0x10;
const PANEL_INFO = 0x20;

/** One entry for each slot. */
type Slots = readonly (Finger | undefined)[];

interface Protocol {
  readonly limits: SimulatedChip['limits'];
  readonly command: readonly number[];
  encode(slots: Slots): number[];
}

function fiveByteRecords(slots: Slots): number[] {
  return slots.flatMap((finger) =>
    finger
      ? [...bigEndian16(0x8000 | finger.x), ...bigEndian16(finger.y), finger.pressure ?? 5]
      : [0, 0, 0, 0, 0],
  );
}

const protocols: Readonly<Record<string, Protocol>> = {
  'ilitek,ili210x': {
    limits: { x: 0xffff, y: 0xffff, fingers: 2 },
    command: [TOUCHES],
    encode: (slots) => [
      (slots[0] ? 1 : 0) | (slots[1] ? 2 : 0),
      ...slots.flatMap((finger) => [finger?.x ?? 0, finger?.y ?? 0].flatMap(bigEndian16)),
    ],
  },
  'ilitek,ili2117': {
    limits: { x: 0x7ff, y: 0x7ff, fingers: 10 },
    command: [],
    encode(slots) {
      const records = slots.flatMap((finger) =>
        finger
          ? [((finger.x >> 4) & 0xf0) | (finger.y >> 8), finger.x & 0xff, finger.y & 0xff, 0]
          : [0xff, 0xff, 0xff, 0xff],
      );
      const frame = [0x5a, ...records, 0];
      return [...frame, -frame.reduce((sum, byte) => sum + byte) & 0xff];
    },
  },
  'ilitek,ili2120': {
    limits: { x: 0x3fff, y: 0xffff, fingers: 10 },
    command: [TOUCHES],
    encode: (slots) => [0, 0, 0, ...fiveByteRecords(slots)],
  },
  'ilitek,ili251x': {
    limits: { x: 0x3fff, y: 0xffff, fingers: 10 },
    command: [TOUCHES],
    encode: (slots) => [slots.slice(6).some(Boolean) ? 2 : 1, ...fiveByteRecords(slots)],
  },
};

export class IlitekChip extends SimulatedChip {
  readonly limits: SimulatedChip['limits'];
  protected override readonly bootMs = 200;
  private readonly protocol: Protocol;
  private readonly replies = new ReplyTable();
  private readonly panelInfo: readonly number[];
  private isFrameSelected = false;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.protocol = protocols[panel.compatible]!;
    this.limits = this.protocol.limits;
    const { width, height } = reportedSize(panel, options);
    this.panelInfo = [width, height].flatMap(littleEndian16);
    this.restart();
  }

  load(command: readonly number[], bytes: ArrayLike<number>): void {
    this.replies.set(command, bytes);
  }

  protected powerOn(): void {
    this.load([PANEL_INFO], this.panelInfo);
    this.storeFrame([]);
  }

  protected scan(): void {
    this.storeFrame(this.fingers);
    this.interrupt.raise();
  }

  protected receive(bytes: Uint8Array): void {
    this.replies.select(bytes);
    this.isFrameSelected = bytes[0] === TOUCHES;
  }

  protected send(length: number): Uint8Array {
    const takesNoCommand = this.protocol.command.length === 0;
    if (takesNoCommand) this.replies.select([]);
    const reply = this.replies.read(length);
    return takesNoCommand || this.isFrameSelected ? this.handOver(reply) : reply;
  }

  private storeFrame(fingers: readonly Finger[]): void {
    const slots = Array.from({ length: this.limits.fingers }, (_, id) => fingers.find((f) => f.id === id));
    this.load(this.protocol.command, this.protocol.encode(slots));
  }
}
