// I2C in the control transfers of an i2c-tiny-usb adapter. Both worlds run this code.
import { TouchlayError, TransferError } from '../errors.js';

export const Request = { functionality: 1, setDelay: 2, status: 3, message: 4 } as const;
/** Added to `Request.message`. A message that is not the first begins with a repeated start. */
export const FIRST = 1;
export const LAST = 2;
export const READ_FLAG = 1;
export const Status = { idle: 0, acknowledged: 1, notAcknowledged: 2 } as const;
/** Microseconds for a bit, as the kernel's driver sets them unless it is given an option. */
export const DEFAULT_DELAY_US = 10;
/** The largest buffer of any firmware. */
export const MAX_MESSAGE_LENGTH = 1024;

/** A held finger is read again after 100 ms of silence, so a hang lifts it within 300. */
const TIMEOUT_MS = 150;
/** Nine bits, each of which takes an AVR twice its delay. */
const DELAYS_PER_BYTE = 18;
/** Longer than the gap between two frames of a stroke, and far shorter than any chip takes to doze off. */
const AWAKE_MS = 50;
/** So many replies in a row must have begun alike before the next is taken on trust. */
const STEADY_REPLIES = 3;
const BLANK = 0;

/** Vendor requests to the adapter's interface. */
export interface ControlPipe {
  /** What a transfer sends, and where it leaves what it gets. It holds `MAX_MESSAGE_LENGTH` bytes. */
  readonly data: Uint8Array;
  /** Gives the name of an errno if it fails: EPIPE for a stall, EIO for a short reply, ETIMEDOUT, or any other. */
  transfer(
    direction: 'in' | 'out',
    request: number,
    value: number,
    index: number,
    length: number,
    timeoutMs: number,
  ): string | undefined;
}

/** The place and value of the first byte that is not zero. In a frame, that is the state or the count. */
function leadOf(reply: Uint8Array, length: number): number {
  for (let at = 0; at < length; at++) if (reply[at] !== 0) return (at << 8) | reply[at]!;
  return BLANK;
}

function keyOf(address: number, command: Uint8Array): number {
  let key = address;
  for (let at = 0; at < command.length; at++) key = (key << 8) | command[at]!;
  return key;
}

function echoes(reply: Uint8Array, length: number, command: Uint8Array): boolean {
  for (let at = 0; at < length && at < command.length; at++) if (reply[at] !== command[at]) return false;
  return true;
}

/**
 * A message that the chip does not acknowledge looks like any other, so the kernel asks for the
 * status after each. This asks only where the answer is in doubt.
 *
 * - An unanswered read gives a stall, no bytes, zeros, or the firmware's old buffer, which begins
 *   with the command. A reply that is none of these came from the chip.
 * - After an unanswered command, the read comes from wherever the chip's pointer stood. So a command
 *   goes unchecked only in a steady run of the same read, and if the reply then begins differently,
 *   it is read again with the check. A touch or a lift never rests on an unchecked command.
 * - The exception is a command that was also the last thing written, with the check, so that the pointer
 *   is there already. In case the chip has lost it since, the reply must begin as the last such one did.
 */
export class TinyUsb {
  private delayUs = DEFAULT_DELAY_US;
  /**
   * A transaction that was cut short, here or in a process before us, leaves the clock low. The chip
   * would miss a plain start then, and store our next bytes. A repeated start works from any state.
   */
  private start = 0;

  private lastRead = 0;
  private lastLead = BLANK;
  private lastReadMs = 0;
  private steadyReplies = 0;
  /** How the last reply to a prepared read began, and the read that the last write has prepared. */
  private preparedLead = BLANK;
  private preparedRead = 0;

  constructor(
    private readonly name: string,
    private readonly pipe: ControlPipe,
    private readonly now: () => number,
  ) {}

  /** The adapter counts in whole microseconds, so the clock is this or the next slower one. */
  setSpeed(speedHz: number): void {
    const delayUs = Math.ceil(1e6 / speedHz);
    const errno = this.pipe.transfer('out', Request.setDelay, delayUs, 0, 0, TIMEOUT_MS);
    if (errno) throw this.unusable(errno);
    this.delayUs = delayUs;
  }

  /** The adapter keeps its speed until it is unplugged, and the next user expects the usual one. */
  restoreSpeed(): void {
    if (this.delayUs === DEFAULT_DELAY_US) return;
    this.delayUs = DEFAULT_DELAY_US;
    this.pipe.transfer('out', Request.setDelay, DEFAULT_DELAY_US, 0, 0, TIMEOUT_MS);
  }

  write(address: number, bytes: Uint8Array): void {
    this.send(address, bytes, LAST);
    this.requireAcknowledgement(address);
    if (bytes.length <= 2) this.preparedRead = keyOf(address, bytes);
  }

  read(address: number, command: Uint8Array, into: Uint8Array, offset: number, length: number): void {
    const { data } = this.pipe;
    const read = keyOf(address, command);
    const nowMs = this.now();
    if (read !== this.lastRead || nowMs - this.lastReadMs > AWAKE_MS) this.steadyReplies = 0;

    const isPrepared = read === this.preparedRead && nowMs - this.lastReadMs > AWAKE_MS;
    const steadyLead = this.steadyReplies >= STEADY_REPLIES ? this.lastLead : BLANK;
    const expectedLead = isPrepared ? this.preparedLead : steadyLead;
    const isTrusted = expectedLead !== BLANK && command.length > 0;
    let lead = this.fetch(address, command, length, isTrusted);
    if (isTrusted && lead !== expectedLead) lead = this.fetch(address, command, length, false);
    if (isPrepared) this.preparedLead = lead;
    if (lead === BLANK || echoes(data, length, command)) this.requireAcknowledgement(address);
    for (let at = 0; at < length; at++) into[offset + at] = data[at]!;

    const isSteady = lead !== BLANK && lead === this.lastLead;
    this.steadyReplies = isSteady ? Math.min(this.steadyReplies + 1, STEADY_REPLIES) : 1;
    this.lastRead = read;
    this.lastLead = lead;
    this.lastReadMs = nowMs;
  }

  /** Leaves the reply in the pipe, and gives its lead. */
  private fetch(address: number, command: Uint8Array, length: number, isTrusted: boolean): number {
    if (command.length > 0) {
      this.send(address, command, 0);
      if (!isTrusted) this.requireAcknowledgement(address);
    }
    this.message('in', address, length, LAST);
    return leadOf(this.pipe.data, length);
  }

  private send(address: number, bytes: Uint8Array, end: number): void {
    if (bytes.length > MAX_MESSAGE_LENGTH) this.fail('EINVAL', address);
    this.pipe.data.set(bytes);
    this.message('out', address, bytes.length, end);
  }

  private message(direction: 'in' | 'out', address: number, length: number, end: number): void {
    if (length > MAX_MESSAGE_LENGTH) this.fail('EINVAL', address);
    this.preparedRead = 0;
    const request = Request.message + this.start + end;
    const flags = direction === 'in' ? READ_FLAG : 0;
    const timeoutMs = TIMEOUT_MS + Math.ceil(((1 + length) * DELAYS_PER_BYTE * this.delayUs) / 1000);
    const errno = this.pipe.transfer(direction, request, flags, address, length, timeoutMs);
    this.start = end === LAST ? FIRST : 0;
    // Some firmwares stall, or give no bytes, where the others only note it in their status.
    if (errno === 'EPIPE' || errno === 'EIO') this.requireAcknowledgement(address);
    if (errno) this.fail(errno, address);
  }

  private requireAcknowledgement(address: number): void {
    const { data } = this.pipe;
    const replyByte = data[0]!;
    const errno = this.pipe.transfer('in', Request.status, 0, 0, 1, TIMEOUT_MS);
    if (errno || data[0] === Status.notAcknowledged) this.fail(errno ?? 'ENXIO', address);
    data[0] = replyByte;
  }

  private fail(errno: string, address: number): never {
    this.steadyReplies = 0;
    this.start = 0;
    // Not a TransferError, which would be tried again with the fingers still down.
    throw errno === 'ETIMEDOUT'
      ? this.unusable(errno)
      : new TransferError(errno, this.name, address, 'i2c-tiny-usb');
  }

  private unusable(errno: string): TouchlayError {
    return new TouchlayError(
      'adapter-unusable',
      `${this.name}: the adapter's firmware does not answer (${errno})`,
      'Replug the adapter, and check its cable and the pull-ups on SDA and SCL.',
    );
  }
}
