// Takes a described chip through its reset and its steps, and notes what it says of itself.
import { TouchlayError } from '../../errors.js';
import type { Steps } from '../controller.js';
import { attempt, type ChipLink, hexAddress, pulseReset, Registers, unsteadyChip } from '../link.js';
import type { RegisterLayout, ReplyField, SetupStep } from './layout.js';

const READY_RETRIES = 20;
const READY_RETRY_MS = 10;
const CONFIRMING_READS = 3;

export type Statements = Partial<Record<ReplyField, number>>;

export class SetUp {
  constructor(
    private readonly link: ChipLink,
    private readonly layout: RegisterLayout,
  ) {}

  *run(): Steps<Statements> {
    yield* pulseReset(this.link, this.layout.resetHoldMs, this.layout.resetWaitMs);
    const statements: Statements = {};
    for (const step of this.layout.steps) {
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
    return statements;
  }

  isHealthy(): boolean {
    return this.layout.steps.every((step) => {
      if (!step.isHealthCheck) return true;
      const reply = this.read(step);
      return [step.fields.ready, step.fields.identity].every((field) => field?.holdsIn(reply) ?? true);
    });
  }

  private *send({ write, waitMs }: SetupStep): Steps<void> {
    if (write) this.link.write(write);
    if (waitMs > 0) yield waitMs;
  }

  private read({ register, length }: SetupStep): Buffer {
    if (register === undefined) return this.link.read([], length);
    return new Registers(this.link, this.layout.addressBytes as 1 | 2).read(register, length);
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
