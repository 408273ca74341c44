// Atmel and Microchip maXTouch. The chip must hold its own configuration.
import type { Panel } from '../../panel/panel.js';
import { clamp } from '../../touch/geometry.js';
import { MAX_CONTACTS } from '../../touch/scan.js';
import type { ChipProfile } from '../../touch/settings.js';
import {
  type Controller,
  type Driver,
  type ReadCause,
  type Reading,
  type ReadResult,
  type Steps,
  warnOfOtherSize,
} from '../controller.js';
import { attempt, type ChipLink, confirmed, NO_COMMAND, pulseReset } from '../link.js';
import { MAX_BACKLOG, SlotTable } from '../slot-table.js';
import {
  blockLength,
  ID_LENGTH,
  isIntact,
  NO_MESSAGE,
  type ObjectTable,
  ObjectType,
  parseObjectTable,
} from './object-table.js';
import { DETECT, readT9, readT100, type TouchObject } from './touch-objects.js';

/** Offsets in T6. Writing anything but 0 gives the command. */
export const Command = { reset: 0, reportAll: 3 } as const;
/** In T6's status: the chip has reset itself, or its queue has overflowed. */
const MESSAGES_LOST = 0xc0;
/** Milliseconds between scans, while idle and while touched, for a chip that has none stored. */
const SCAN_PERIODS = [100, 20];

const WAKE_MS = 25;
const BOOT_MS = 100;
const BOOT_TRIES = 10;
/** The chip is silent about a finger at rest. After this long it is asked, and has as long again to answer. */
const UNSEEN_MS = 400;

const word = (value: number): [number, number] => [value & 0xff, value >> 8];

/** A chip that has dozed may answer with one byte over and over. */
const isLikeFirst = (byte: number, _: number, bytes: Uint8Array): boolean => byte === bytes[0];

function readMemory(link: ChipLink, address: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  for (let done = 0; done < length; done += link.maxReadLength) {
    link.readInto(
      Uint8Array.from(word(address + done)),
      bytes,
      done,
      Math.min(link.maxReadLength, length - done),
    );
  }
  return bytes;
}

function readBlock(link: ChipLink): Buffer {
  return readMemory(link, 0, blockLength(readMemory(link, 0, ID_LENGTH)));
}

class MaxTouchController implements Controller {
  readonly queuesReports = true;
  /** Only for a chip whose scan periods are ours, which a reset of its own would undo. */
  isHealthy?: () => boolean;
  private objects!: ObjectTable;
  private touch!: TouchObject;
  private table!: SlotTable;
  private queueAddress!: Uint8Array;
  private reportAll!: Uint8Array;
  /** T44's count if the chip has it, and then messages without their checksums, which are sent only on request. */
  private reply!: Uint8Array;
  /** The first message in `reply`, with and without the count. */
  private head!: Uint8Array;
  private message!: Uint8Array;
  /** How many more messages the chip has counted, and how many of those are in `reply` already. */
  private counted = 0;
  private buffered = 0;
  private mostAtOnce = 1;
  /** `message` was read, but belongs to the next frame. */
  private holdsMessage = false;
  private isPointingAtQueue = false;
  /** A message may have been lost. */
  private needsReport = false;
  private latest: ReadResult = 'nothing';

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {}

  *start(): Steps<ChipProfile> {
    const { link, panel } = this;
    const wake = link.wiring.pin('wake-gpios');
    wake?.set(true);
    yield* pulseReset(link, 20, BOOT_MS);
    // Where the WAKE pin is tied to SCL, the first transfer only wakes the chip.
    let block = wake ? undefined : attempt(() => readBlock(link));
    if (!block || !isIntact(block)) {
      yield WAKE_MS;
      block = readBlock(link);
    }
    this.objects = parseObjectTable(block);
    const { messages, commands, touch, hasCount, lastId } = this.objects;
    yield* this.wake();

    const config = confirmed(() => readMemory(link, touch.address, Math.min(touch.size, 26)));
    this.touch = touch.type === ObjectType.touchT9 ? readT9(config) : readT100(config);
    const { axes } = this.touch;
    warnOfOtherSize(link, panel, axes.x.max + 1, axes.y.max + 1);
    if ((config[0]! & 0x03) !== 0x03) {
      link.wiring.warn(
        `the chip's configuration has T${touch.type} turned off, so it reports no touches`,
        "Store the panel maker's configuration in it, with mxt-app.",
      );
    }

    const slots = Math.min(touch.ids, MAX_CONTACTS);
    this.table = new SlotTable(slots);
    this.queueAddress = Uint8Array.from(word(messages.address - Number(hasCount)));
    this.reportAll = Uint8Array.of(...word(commands.address + Command.reportAll), 1);
    const length = messages.size - 1;
    this.mostAtOnce = clamp(Math.floor((link.maxReadLength - 1) / length), 1, slots);
    this.reply = new Uint8Array(Number(hasCount) + this.mostAtOnce * length);
    this.head = this.reply.subarray(0, Number(hasCount) + length);
    this.message = this.head.subarray(Number(hasCount));
    // Messages from before an outage would be ghost taps. The first read asks for the fingers that are still there.
    for (let left = 2 * lastId; left > 0 && this.fetch() && this.message[0] !== NO_MESSAGE; left--);
    this.needsReport = true;
    return { name: 'Atmel maXTouch Touchscreen', slots, ...axes };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    const { table } = this;
    reading.evidence = 'fresh';
    // The chip cannot give a message twice.
    if (!reading.isSecondRead || this.latest !== 'scan') {
      // After a failed transfer, the frame goes on with the messages that it has already.
      if (!table.isReading) table.beginFrame();
      this.latest = 'nothing';
      const hasLifted = table.age(reading, UNSEEN_MS);
      const mayBeOld = table.beginRead(cause);
      // The line may say nothing of a backlog.
      const asked = mayBeOld ? 'recheck' : cause;
      let isSound = this.fetchFrame(asked);
      for (let left = MAX_BACKLOG; mayBeOld && this.holdsMessage && left > 0; left--) {
        table.beginFrame();
        isSound = this.fetchFrame(asked);
      }
      table.endRead();
      // A finger that came with no interrupt is believed only when the chip tells of it again.
      this.needsReport ||= mayBeOld && table.isTouched;
      this.latest = hasLifted || table.hasListed ? 'scan' : isSound ? 'nothing' : 'junk';
    }
    if (this.holdsMessage || this.buffered > 0) reading.followUpMs = 0;
    return this.latest === 'scan' ? table.fill(reading) : this.latest;
  }

  /** A lost lift would leave its finger down for good, so the chip is asked for all that still touch. */
  acknowledge(): void {
    if (this.table.doubt(UNSEEN_MS)) this.needsReport = true;
    if (!this.needsReport) return;
    this.isPointingAtQueue = false;
    this.link.write(this.reportAll);
    this.needsReport = false;
  }

  forgetFingers(): void {
    this.table.liftAll();
    this.holdsMessage = false;
    this.counted = this.buffered = 0;
  }

  /** Takes the waiting messages, up to one for each finger. False if one of them was nonsense. */
  private fetchFrame(cause: ReadCause): boolean {
    const { table, message, objects, touch } = this;
    for (let left = objects.lastId; left > 0; left--) {
      if (!this.holdsMessage && !this.fetch()) return false;
      this.holdsMessage = false;
      if (message[0] === NO_MESSAGE) break;
      if (message[0] === objects.commands.firstId && message[1]! & MESSAGES_LOST) this.needsReport = true;
      const index = message[0]! - objects.touch.firstId;
      const slot = index >= 0 && index < table.slots.length ? table.slots[index]! : undefined;
      if (slot) {
        const isReplaced =
          slot.isDown && (message[1]! & DETECT) !== 0 && (message[1]! & touch.releaseBit) !== 0;
        this.holdsMessage = slot.isListed || isReplaced;
        if (!slot.isListed) table.list(slot, !isReplaced && touch.decode(message, slot));
      }
      // Without a count, the line tells of further messages, unless it has failed to announce these.
      const isLast = objects.hasCount
        ? this.counted === 0
        : cause === 'interrupt' && this.link.wiring.isInterrupting() === false;
      if (this.holdsMessage || isLast) break;
    }
    return true;
  }

  /** Brings the next message to the front of `reply`, and tells whether it makes sense. */
  private fetch(): boolean {
    const { head, message } = this;
    const { hasCount, lastId } = this.objects;
    if (this.buffered === 0) this.readMessages();
    else {
      this.reply.copyWithin(1, head.length);
      head[0] = this.counted;
    }
    const id = message[0]!;
    const isKnown = id > 0 && id <= lastId && (!hasCount || head[0]! <= 2 * lastId);
    const isSound = id === NO_MESSAGE || (isKnown && !head.every(isLikeFirst));
    this.isPointingAtQueue &&= isSound;
    this.needsReport ||= !isSound;
    // With a count of 0, what follows it is not news.
    if (hasCount && head[0] === 0) message[0] = NO_MESSAGE;
    this.counted = hasCount && isSound && message[0] !== NO_MESSAGE ? head[0]! - 1 : 0;
    this.buffered = Math.min(this.buffered - 1, this.counted);
    return isSound;
  }

  /**
   * Reads the messages that the chip has counted, or else one. After a read the chip points where that began, so
   * during a touch the address is left out. It is never sent with the read, which `direct` may repeat.
   */
  private readMessages(): void {
    const { link, head, message, needsReport } = this;
    const count = clamp(this.counted, 1, this.mostAtOnce);
    const needsAddress = !this.isPointingAtQueue || !this.table.isTouched || this.panel.wholeFrames;
    // These stand if a transfer throws.
    this.isPointingAtQueue = false;
    this.needsReport = true;
    this.counted = 0;
    if (needsAddress) link.write(this.queueAddress);
    link.readInto(NO_COMMAND, this.reply, 0, head.length + (count - 1) * message.length);
    this.isPointingAtQueue = true;
    this.needsReport = needsReport;
    this.buffered = count;
  }

  /** The kernel's driver leaves the scan periods at 0, which is deep sleep. A reset brings the stored ones back. */
  private *wake(): Steps<void> {
    const { link } = this;
    const { commands, power } = this.objects;
    const isAwake = (): boolean => !readMemory(link, power.address, 2).includes(0);
    if (confirmed(isAwake)) return;
    link.write(Uint8Array.of(...word(commands.address + Command.reset), 1));
    let tries = 0;
    do yield BOOT_MS;
    while (++tries < BOOT_TRIES && attempt(isAwake) === undefined);
    if (confirmed(isAwake)) return;
    link.write(Uint8Array.of(...word(power.address), ...SCAN_PERIODS));
    this.isHealthy = isAwake;
  }
}

export const maxtouch: Driver = {
  name: 'Atmel maXTouch',
  compatibles: ['atmel,maxtouch', 'atmel,atmel_mxt_ts', 'atmel,qt602240_ts', 'atmel,mxt224'],
  kernelModule: 'atmel_mxt_ts',
  kernelIgnoresAxes: true,
  pointerBytes: 2,
  // Two zeros make the first measure its temperature, and name a read-only register of the second.
  isHarmlessTo: ['tsc2007', 'tsc2004'],
  addresses: [0x4a, 0x4b, 0x4c, 0x4d],
  resetProperty: 'reset-gpios',
  overlay: 'maxtouch',
  properties: {
    'reset-gpios': { type: 'gpio' },
    'wake-gpios': { type: 'gpio' },
    'touchlay,whole-frames': { type: 'flag' },
    'atmel,wakeup-method': { type: 'u32', ignored: true },
    'linux,keycodes': { type: 'cells', ignored: true },
    'vdd-supply': { type: 'phandle', ignored: true },
    'vdda-supply': { type: 'phandle', ignored: true },
  },
  create: (link, panel) => new MaxTouchController(link, panel),
  recognize(link) {
    // Until the table's first object lies beyond the table, as it must, no address but 0 is sent.
    const head = readMemory(link, 0, ID_LENGTH + 3);
    const isLikely = head[ID_LENGTH - 1]! > 0 && head.readUInt16LE(ID_LENGTH + 1) >= blockLength(head);
    return isLikely && isIntact(readBlock(link)) ? 'atmel,maxtouch' : undefined;
  },
};
