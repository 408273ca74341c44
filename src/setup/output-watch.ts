import { BTN_TOUCH, EV_KEY, INPUT_PROP_DIRECT } from '../touch/codes.js';
import type { InputListing, InputReader, Timer } from '../world/index.js';
import type { Machine } from './machine.js';

const LOOK_INTERVAL_MS = 100;

/** Reads the touchscreen that a service is about to make, as an application would. */
export class OutputWatch {
  /** Those of other panels. */
  private readonly earlier: readonly InputListing[];
  private reader: InputReader | undefined;
  private timer: Timer | undefined;

  constructor(private readonly machine: Machine) {
    this.earlier = this.list();
  }

  get device(): InputListing | undefined {
    return this.list().find(({ serial }) => !this.earlier.some((one) => one.serial === serial));
  }

  /** The tap presses nothing on the desktop. A chip that sleeps gets its device only at a touch. */
  async awaitTap(): Promise<true> {
    const { clock, hardware } = this.machine;
    while (!this.device) {
      await new Promise<void>((resolve) => {
        this.timer = clock.createTimer(resolve);
        this.timer.setDeadline(clock.now() + LOOK_INTERVAL_MS);
      });
    }
    const reader = hardware.inputDevices!().open(this.device);
    this.reader = reader;
    reader.grab();
    return new Promise((resolve, reject) => {
      const onFrame = (events: Int32Array, count: number): void => {
        for (let at = 0; at < 3 * count; at += 3)
          if (events[at] === EV_KEY && events[at + 1] === BTN_TOUCH && events[at + 2] === 0) resolve(true);
      };
      reader.listen({ onFrame, onOverflow: () => void reader.readState(), onLost: reject });
    });
  }

  close(): void {
    this.timer?.cancel();
    this.reader?.close();
  }

  private list(): InputListing[] {
    const all = this.machine.hardware.inputDevices?.().list() ?? [];
    return all.filter(({ isOurs, properties }) => isOurs && properties.includes(INPUT_PROP_DIRECT));
  }
}
