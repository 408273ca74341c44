import {
  ABS_CNT,
  ABS_MT_POSITION_X,
  ABS_MT_SLOT,
  ABS_MT_TOUCH_MAJOR,
  ABS_MT_TRACKING_ID,
  ABS_PRESSURE,
  BTN_TOOL_PEN,
  EV_ABS,
  EV_KEY,
  EV_MSC,
  EV_SYN,
  MSC_TIMESTAMP,
  SYN_MT_REPORT,
} from '../../touch/codes.js';
import { CLOCK_INDEX, Scan } from '../../touch/scan.js';
import type { DeviceDescription } from '../../world/index.js';
import { BTN_TOOL_QUADTAP, type EventLayout, layoutOf, shiftOf } from './profile.js';

/** Marks a lifted slot in `scannedIds`, so that its next finger counts as new even with the same tracking id. */
const LIFTED = 2 ** 31 - 1;

/** A bit of -1 changes nothing. */
function withBit(mask: number, bit: number, isSet: boolean): number {
  if (bit < 0) return mask;
  return isSet ? mask | (1 << bit) : mask & ~(1 << bit);
}

function bitOf(multitouchCode: number): number {
  return 1 << (multitouchCode - ABS_MT_SLOT);
}

function hasDivider(events: Int32Array, count: number): boolean {
  for (let at = 0; at < count * 3; at += 3) {
    if (events[at] === EV_SYN && events[at + 1] === SYN_MT_REPORT) return true;
  }
  return false;
}

/** Turns evdev frames into scans, which list every contact. It does no I/O, and a moving finger allocates nothing. */
export class Decoder {
  readonly layout: EventLayout;
  readonly scan: Scan;
  /** Protocol A with no BTN_TOUCH: no ioctl tells whether a finger is down, so only its frames can. */
  readonly isBlind: boolean;

  /** The values of the whole device, and those of each slot, by code. */
  private readonly values = new Int32Array(CLOCK_INDEX + 1);
  private readonly slots: readonly Int32Array[];
  /** Collects the ABS_MT_* values of one protocol A contact, up to its SYN_MT_REPORT. */
  private readonly packet = new Int32Array(ABS_CNT);
  /** The slots that are touched, oldest first. */
  private readonly live: number[] = [];
  /** Each slot's tracking id in the latest scan. */
  private readonly scannedIds: Int32Array;
  private readonly buttonMask: number;
  private selected = 0;
  private keys = 0;
  private touchKeys = 0;
  private hasPackets = false;
  /** A bit for each multitouch code that the open packet has. */
  private packetCodes = 0;
  /** The driver leaves out SYN_MT_REPORT, so a code that comes again begins the next packet. */
  private isUndivided = false;

  constructor(device: DeviceDescription) {
    this.layout = layoutOf(device);
    const { profile, protocol, touchKeys } = this.layout;
    this.scan = new Scan(profile.slots);
    this.slots = Array.from({ length: profile.slots }, () => new Int32Array(ABS_CNT));
    this.scannedIds = new Int32Array(profile.slots).fill(-1);
    this.isBlind = protocol === 'packets' && touchKeys.length === 0;
    // BTN_TOOL_* keys do not count as pressed buttons: they tell what tool is near, and some drivers never release one.
    this.buttonMask = profile.keys!.reduce(
      (mask, key, bit) => (key >= BTN_TOOL_PEN && key <= BTN_TOOL_QUADTAP ? mask : mask | (1 << bit)),
      0,
    );
  }

  /** A finger or a button is down. */
  get isPressed(): boolean {
    const hasFinger = this.live.length > 0 || (this.layout.protocol !== 'slots' && this.saysTouched);
    return hasFinger || (this.keys & this.buttonMask) !== 0;
  }

  /** Takes one frame: `count` events up to a SYN_REPORT, each as type, code and value. */
  read(events: Int32Array, count: number): void {
    const wasTouched = this.saysTouched;
    this.hasPackets = false;
    this.isUndivided = this.layout.protocol === 'packets' && !hasDivider(events, count);
    for (let at = 0; at < count * 3; at += 3) {
      const type = events[at]!;
      const code = events[at + 1]!;
      const value = events[at + 2]!;
      if (type === EV_ABS) this.move(code, value);
      else if (type === EV_KEY) this.press(code, value !== 0);
      else if (type === EV_MSC && code === MSC_TIMESTAMP) this.values[CLOCK_INDEX] = value;
      else if (type === EV_SYN && code === SYN_MT_REPORT) this.closePacket();
    }
    if (this.packetCodes !== 0) this.closeLastPacket();
    // In protocol A, all fingers lift with BTN_TOUCH, or at a frame with no packets unless BTN_TOUCH is still down.
    if (this.layout.protocol === 'packets' && !this.saysTouched && (wasTouched || !this.hasPackets)) {
      this.live.length = 0;
    }
  }

  /** Resyncs from `InputReader.readState`. The kernel stores no protocol A contacts, so ours are kept. */
  restore(state: Int32Array): void {
    this.values.fill(0);
    this.selected = 0;
    this.keys = 0;
    this.touchKeys = 0;
    if (this.layout.protocol === 'slots') {
      for (const slot of this.slots) slot.fill(0);
      this.live.length = 0;
    }
    this.read(state, state.length / 3);
  }

  /** Brings `scan` up to the latest frame. */
  fillScan(): void {
    const { scan, live, slots, scannedIds } = this;
    scan.clear();
    scan.keys = this.keys & this.buttonMask;
    scan.toolKeys = this.keys & ~this.buttonMask;
    scan.extras = this.values;
    if (this.layout.protocol === 'single' && this.saysTouched) this.addContact(0, this.values, false);
    for (let i = 0; i < live.length; i++) {
      const id = live[i]!;
      const slot = slots[id]!;
      this.addContact(id, slot, scannedIds[id]! >= 0 && scannedIds[id] !== slot[ABS_MT_TRACKING_ID]);
    }
    scannedIds.fill(-1);
    for (let i = 0; i < live.length; i++) scannedIds[live[i]!] = slots[live[i]!]![ABS_MT_TRACKING_ID]!;
  }

  private get saysTouched(): boolean {
    return this.layout.touchKeys.length === 0 ? this.values[ABS_PRESSURE]! > 0 : this.touchKeys !== 0;
  }

  private addContact(id: number, values: Int32Array, isNew: boolean): void {
    const { x, y, pressureCode } = this.layout;
    const contact = this.scan.add(
      id,
      values[x.code]! + shiftOf(x),
      values[y.code]! + shiftOf(y),
      values[pressureCode]!,
    );
    contact.extras = values;
    contact.isNew = isNew;
  }

  private press(key: number, isDown: boolean): void {
    this.touchKeys = withBit(this.touchKeys, this.layout.touchKeys.indexOf(key), isDown);
    this.keys = withBit(this.keys, this.layout.profile.keys!.indexOf(key), isDown);
  }

  private move(code: number, value: number): void {
    if (code < ABS_MT_SLOT) {
      this.values[code] = value;
    } else if (code === ABS_MT_SLOT) {
      this.selected = value;
    } else if (this.layout.protocol === 'slots') {
      const slot = this.slots[this.selected];
      if (!slot) return;
      slot[code] = value;
      if (code === ABS_MT_TRACKING_ID) this.setLive(this.selected, value >= 0);
    } else {
      if (this.isUndivided && this.packetHas(code) && this.packetHas(ABS_MT_POSITION_X)) this.closePacket();
      this.packet[code] = value;
      this.packetCodes |= bitOf(code);
    }
  }

  private setLive(slot: number, isLive: boolean): void {
    const index = this.live.indexOf(slot);
    if (index >= 0) this.live.splice(index, 1);
    if (isLive) this.live.push(slot);
    else if (this.scannedIds[slot]! >= 0) this.scannedIds[slot] = LIFTED;
  }

  /** Ends one protocol A contact. Each frame lists them all, and an empty packet or a size of 0 is no contact. */
  private closePacket(): void {
    const { packet, live } = this;
    if (this.layout.protocol !== 'packets') return;
    if (!this.hasPackets) live.length = 0;
    this.hasPackets = true;
    if (this.packetHas(ABS_MT_POSITION_X) && !this.isPacketLift) {
      let slot = this.findSlot(packet[ABS_MT_TRACKING_ID]!);
      if (slot < 0) slot = this.findSlot(-1);
      if (slot >= 0) {
        this.slots[slot]!.set(packet);
        live.push(slot);
      }
    }
    this.dropPacket();
  }

  /** Some drivers omit the last SYN_MT_REPORT, so the frame's end closes a packet that has a position or a lift. */
  private closeLastPacket(): void {
    if (this.packetHas(ABS_MT_POSITION_X) || this.isPacketLift) this.closePacket();
    this.dropPacket();
  }

  private dropPacket(): void {
    this.packet.fill(0);
    this.packetCodes = 0;
  }

  private packetHas(code: number): boolean {
    return (this.packetCodes & bitOf(code)) !== 0;
  }

  private get isPacketLift(): boolean {
    const { packet } = this;
    return (
      packet[ABS_MT_TRACKING_ID]! < 0 ||
      (this.packetHas(ABS_MT_TOUCH_MAJOR) && packet[ABS_MT_TOUCH_MAJOR] === 0)
    );
  }

  /** The first slot that had this tracking id, and that no packet of this frame has taken. */
  private findSlot(id: number): number {
    let slot = this.scannedIds.indexOf(id);
    while (slot >= 0 && this.live.includes(slot)) slot = this.scannedIds.indexOf(id, slot + 1);
    return slot;
  }
}
