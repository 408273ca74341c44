// Takes a described chip through its reset and its steps, and notes what it says of itself.
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { Steps } from '../controller.js';
import {
  attempt,
  type ChipLink,
  confirmed,
  hexAddress,
  hexByte,
  pulseReset,
  Registers,
  unsteadyChip,
} from '../link.js';
import type { RegisterLayout, ReplyField, SetupStep } from './layout.js';

const READY_RETRIES = 20;
const READY_RETRY_MS = 10;
const CONFIRMING_READS = 3;
/** A register's address as four bytes, the lowest first, and four bytes to write there. */
const FIRMWARE_RECORD = 8;
/** An upload takes seconds on a USB adapter, and must not hold everything else up. */
const FIRMWARE_BYTES_AT_ONCE = 32 * FIRMWARE_RECORD;

export type Statements = Partial<Record<ReplyField, number>>;

export function readReply(link: ChipLink, addressBytes: number, { register, length }: SetupStep): Buffer {
  if (register === undefined) return link.read([], length);
  return new Registers(link, addressBytes as 1 | 2).read(register, length);
}

export class SetUp {
  constructor(
    private readonly link: ChipLink,
    private readonly layout: RegisterLayout,
    private readonly panel: Panel,
  ) {}

  *run(): Steps<Statements> {
    yield* pulseReset(this.link, this.layout.resetHoldMs, this.layout.resetWaitMs);
    const statements: Statements = {};
    for (const step of this.layout.steps) {
      const pin = step.line ? this.link.wiring.pin(step.line) : undefined;
      if (step.line && !pin) continue;
      if (step.level === undefined) pin?.float();
      else pin?.set(step.level === 1);
      if (step.firmwareFolder !== undefined) yield* this.upload(step.firmwareFolder);
      yield* this.send(step);
      if (step.length === 0) continue;
      const reply = yield* this.confirm(step, yield* this.awaitReady(step));
      this.requireIdentity(step, reply);
      for (const [name, field] of Object.entries(step.fields)) {
        const value = field?.readFrom(reply);
        // All ones are what a bus gives when the chip has nothing to say.
        if (value !== field?.max) statements[name as ReplyField] = value;
      }
    }
    if (this.panel.settings.children.recognition?.flags['touchlay,warns']) yield* this.warnOfOtherIdentity();
    return statements;
  }

  isHealthy(): boolean {
    return this.layout.steps.every((step) => {
      if (!step.isHealthCheck) return true;
      const reply = this.read(step);
      return [step.fields.ready, step.fields.identity].every((field) => field?.holdsIn(reply) ?? true);
    });
  }

  private *send({ write, keepMask, waitMs }: SetupStep): Steps<void> {
    if (write && keepMask) {
      const pointer = [...write.subarray(0, -1)];
      const kept = confirmed(() => this.link.read(pointer, 1)[0]!) & keepMask;
      this.link.write(Uint8Array.of(...pointer, kept | write.at(-1)!));
    } else if (write) this.link.write(write);
    if (waitMs > 0) yield waitMs;
  }

  private read(step: SetupStep): Buffer {
    return readReply(this.link, this.layout.addressBytes, step);
  }

  private *upload(folder: string): Steps<void> {
    const { compatible, settings } = this.panel;
    const name = `${folder}/${settings.strings['firmware-name'] ?? `${compatible.split(',').at(-1)}.fw`}`;
    const file = this.link.wiring.readFirmware?.(name);
    if (!file?.length || file.length % FIRMWARE_RECORD !== 0) {
      throw new TouchlayError(
        'bad-overlay',
        `the chip needs the firmware /lib/firmware/${name}, which ${file ? 'is not a list of 8-byte records' : 'is missing'}`,
        "Put the panel maker's file there, uncompressed, or name another with firmware-name.",
      );
    }
    for (let at = 0; at < file.length; at += FIRMWARE_RECORD) {
      const pointer = [...file.subarray(at, at + this.layout.addressBytes)].reverse();
      this.link.write(Uint8Array.of(...pointer, ...file.subarray(at + 4, at + FIRMWARE_RECORD)));
      if (at % FIRMWARE_BYTES_AT_ONCE === 0) yield 1;
    }
  }

  private *warnOfOtherIdentity(): Steps<void> {
    const step = this.layout.recognition!;
    const { identity } = step.fields;
    const reply = yield* this.confirm(step, this.read(step));
    if (!identity || identity.holdsIn(reply)) return;
    const usual = identity.values ? `, where 0x${identity.values.map(hexByte).join(' or 0x')} is usual` : '';
    this.link.wiring.warn(
      `the chip gives the identity 0x${hexByte(identity.readFrom(reply))}${usual}`,
      'If touches are wrong, check the model of the chip.',
    );
  }

  /** A read with no address answers the command before it, so that is sent again. */
  private *prepareRepeat(step: SetupStep): Steps<void> {
    if (step.register === undefined) yield* this.send(step);
  }

  /** A starting chip may not answer at all. */
  private *awaitReady(step: SetupStep): Steps<Buffer> {
    const { ready } = step.fields;
    for (let tries = 0; ready && tries < READY_RETRIES; tries++) {
      const reply = attempt(() => this.read(step));
      if (reply && ready.holdsIn(reply)) return reply;
      yield READY_RETRY_MS;
      yield* this.prepareRepeat(step);
    }
    const reply = this.read(step);
    if (!ready || ready.holdsIn(reply)) return reply;
    throw this.unexpected(
      `does not become ready: ${ready.path} stays 0x${ready.readFrom(reply).toString(16)}`,
      "Check the panel's power and reset line, and that the overlay is for this chip.",
    );
  }

  /** The input device is made from the first answers and kept for good, so noise must not get into them. */
  private *confirm(step: SetupStep, first: Buffer): Steps<Buffer> {
    const { ready: _, identity, ...statements } = step.fields;
    const isKnown = !identity || identity.holdsIn(first);
    if (isKnown && !Object.values(statements).some(Boolean)) return first;
    let previous = first;
    for (let reads = 0; reads < CONFIRMING_READS; reads++) {
      yield* this.prepareRepeat(step);
      const reply = this.read(step);
      if (reply.equals(previous)) return reply;
      previous = reply;
    }
    throw unsteadyChip();
  }

  private requireIdentity({ fields: { identity } }: SetupStep, reply: Buffer): void {
    if (!identity || identity.holdsIn(reply)) return;
    throw this.unexpected(
      `is not the one that the overlay describes: ${identity.path} is 0x${identity.readFrom(reply).toString(16)}`,
      'Check the address and the model of the chip. One that is in its bootloader needs its firmware.',
    );
  }

  private unexpected(what: string, hint: string): TouchlayError {
    return new TouchlayError('chip-unexpected', `the chip at ${hexAddress(this.link.address)} ${what}`, hint);
  }
}
