import { BTN_TOUCH, EV_KEY, INPUT_PROP_DIRECT } from '../../touch/codes.js';
import type { InputListing, InputReader } from '../../world/index.js';
import { unpackEvents } from '../../world/input.js';
import type { Context } from '../context.js';
import { until } from '../waiting.js';

/** Reads the touchscreen that a service is about to make, as an application would. */
export class OutputWatch {
  /** The devices of other panels' services. */
  private readonly earlier: readonly InputListing[];

  constructor(private readonly context: Context) {
    this.earlier = this.list();
  }

  get device(): InputListing | undefined {
    return this.list().find(({ serial }) => !this.earlier.some((one) => one.serial === serial));
  }

  /** The tap presses nothing on the desktop. A chip that sleeps gets its device only at a touch. */
  async awaitTap(): Promise<boolean> {
    const { hardware, ui } = this.context;
    let reader: InputReader | undefined;
    let hasTap = false;
    const onFrame = (events: Int32Array, count: number): void => {
      hasTap ||= unpackEvents(events, count).some(
        ({ type, code, value }) => type === EV_KEY && code === BTN_TOUCH && value === 0,
      );
    };
    // A device that goes may come back, with a restart of the service.
    const onLost = (): void => {
      reader?.close();
      reader = undefined;
    };
    ui.say('');
    const look = (): boolean => {
      const device = !reader && this.device;
      if (!device) return hasTap;
      reader = hardware.inputDevices!().open(device);
      reader.grab();
      reader.listen({ onFrame, onOverflow: () => void reader?.readState(), onLost });
      return hasTap;
    };
    try {
      look();
      ui.say('Tap the panel once more, to see that it works through the service...');
      return await until(this.context, ui.waitMs!, look);
    } finally {
      reader?.close();
    }
  }

  private list(): InputListing[] {
    const all = this.context.hardware.inputDevices?.().list() ?? [];
    return all.filter(({ isOurs, properties }) => isOurs && properties.includes(INPUT_PROP_DIRECT));
  }
}
