import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { Timer } from '../../world/index.js';
import type { ChipOptions } from './chip.js';
import { isSame, liftedSince, RegisterMapChip } from './register-map.js';

const SAMPLE_MS = 10;
/** Beyond this, a chip that nobody reads drops the news of fingers that stay down. */
const QUEUE_LENGTH = 4;

/** A described chip whose frames are messages: each is taken in one or more reads, and is gone after that. */
export class MessageChip extends RegisterMapChip {
  // The first set-up runs before this class's fields would be given their values.
  declare private waiting: Uint8Array[];
  /** What a capture's reads gave, in their order. */
  declare private captured: Uint8Array[];
  declare private current: Uint8Array | undefined;
  declare private nextPart: number;
  private command: Uint8Array = new Uint8Array(0);
  private readonly sampler: Timer | undefined;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    this.sampler = options.createTimer?.(() => this.isRunning && this.scan(this.fingers));
  }

  override load(command: readonly number[], bytes: ArrayLike<number>): void {
    if (this.partFor(command) < 0) super.load(command, bytes);
    else this.captured.push(Uint8Array.from(bytes));
  }

  override endCapturedRead(): void {
    this.captured = [];
  }

  protected override powerOn(): void {
    this.waiting = [];
    this.captured = [];
    this.current = undefined;
    this.nextPart = 0;
    super.powerOn();
  }

  protected override scan(previous: readonly Finger[]): void {
    const { fingers, layout } = this;
    const lifted = liftedSince(previous, fingers);
    if (layout.silenceMs && fingers.length === 0) return;
    if (layout.silenceMs) this.sampler?.setDeadline(this.now() + SAMPLE_MS);
    if (layout.silenceMs || !layout.sendsChanges) {
      this.waiting = [this.message(fingers, this.quirks.has('counts-lifts') ? lifted : [])];
    } else {
      const isBehind = this.waiting.length >= QUEUE_LENGTH;
      const told = isBehind ? liftedSince(fingers, previous) : fingers;
      const fitsOne = told.length + lifted.length <= layout.records.length;
      if (told.length + lifted.length === 0) return;
      if (fitsOne) this.waiting.push(this.message(told, lifted));
      else
        this.waiting.push(
          ...lifted.map((one) => this.message([], [one])),
          ...told.map((one) => this.message([one], [])),
        );
    }
    this.interrupt.raise();
  }

  protected override receive(bytes: Uint8Array): void {
    this.command = Uint8Array.from(bytes);
    super.receive(bytes);
  }

  protected override send(length: number): Uint8Array {
    const { layout } = this;
    const index = this.nextReply ? -1 : this.partFor(this.command);
    if (index < 0) return super.send(length);
    const captured = this.captured.shift();
    if (captured) return Uint8Array.from({ length }, (_, at) => captured[at] ?? 0);

    // A chip that sends whole frames reports a resting finger again and again.
    const isRepeated = !layout.sendsChanges && this.fingers.length > 0;
    const frame =
      this.current ?? this.waiting.shift() ?? (isRepeated ? this.message(this.fingers, []) : undefined);
    const start = layout.parts[index - 1]?.start ?? 0;
    const reply = Uint8Array.from({ length }, (_, at) => frame?.[start + at] ?? 0);
    const following = layout.parts[index];
    this.current = frame && following && layout.wantedOf(following, frame) > 0 ? frame : undefined;
    this.nextPart = this.current ? index + 1 : 0;
    if (this.current) return reply;
    // Only a read that finds no message can be blank.
    if (this.waiting.length === 0) this.handOver(frame ? reply.slice() : reply);
    else if (this.quirks.has('pulses')) this.interrupt.raise();
    return reply;
  }

  /** Which read of a frame follows this write, counted from 0, or -1 for none. */
  private partFor(command: ArrayLike<number>): number {
    const { layout } = this;
    const fits = [layout, ...layout.parts].map(({ register, request }) =>
      layout.addressBytes > 0
        ? isSame(command, layout.pointerTo(register))
        : !request || isSame(command, request),
    );
    return fits[this.nextPart] ? this.nextPart : fits.indexOf(true);
  }

  private message(fingers: readonly Finger[], lifted: readonly Finger[]): Uint8Array {
    const frame = new Uint8Array(this.layout.totalLength);
    // A lift of the only finger tells where it was.
    if (!this.layout.hasTable && lifted.length > 0) this.encode(frame, lifted, []);
    this.encode(frame, fingers, lifted);
    return frame;
  }
}
