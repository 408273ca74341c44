import { isDeepStrictEqual } from 'node:util';
import { driverFor } from '../controllers/drivers.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import type {
  BusLocation,
  DeviceDescription,
  GpioLine,
  Hardware,
  I2cBus,
  InputSink,
  Level,
  LineLocation,
  LineMode,
} from '../world/index.js';
import type { InputFrame } from '../world/input.js';
import { type AdapterOptions, SimulatedAdapter } from './adapter.js';
import type { ChipOptions, SimulatedChip } from './chips/chip.js';
import { createSimulatedChip } from './chips/models.js';
import { SimulatedDisplays } from './displays.js';
import { SimulatedInput } from './input-core.js';
import { VirtualClock } from './virtual-clock.js';
import { InterruptWire } from './wire.js';

export interface SimulationOptions extends AdapterOptions {
  readonly chip?: ChipOptions;
  /** @internal What lies in /lib/firmware. */
  readonly files?: Readonly<Record<string, Uint8Array>>;
  readonly onFrame?: (frame: InputFrame) => void;
}

const CHATTER_MS = 10;

function drivenLevel(mode: LineMode | undefined): Level | undefined {
  if (mode?.direction !== 'output') return undefined;
  return mode.drive === (mode.level ? 'open-drain' : 'open-source') ? undefined : mode.level;
}

/** A board with the chip that a panel describes, wired as that panel says. */
export class SimulatedHardware implements Hardware {
  readonly clock = new VirtualClock();
  readonly chip: SimulatedChip;
  readonly adapter: SimulatedAdapter;
  readonly wire: InterruptWire;
  readonly displays: SimulatedDisplays;
  /** Every input device created so far. */
  readonly inputs: SimulatedInput[] = [];
  /** The names of the lines that are requested now. */
  readonly heldLines = new Set<string>();

  constructor(
    private readonly panel: Panel,
    private readonly options: SimulationOptions = {},
  ) {
    this.chip = createSimulatedChip(panel, {
      now: () => this.clock.now(),
      createTimer: (callback) => this.clock.createTimer(callback),
      ...options.chip,
    });
    this.adapter = new SimulatedAdapter(this.chip, this.clock, options);
    this.wire = new InterruptWire(this.chip.interrupt, this.clock);
    this.displays = new SimulatedDisplays(panel.touch.wake?.backlight);
    if (this.chip.chatters) this.chatter();
  }

  openBus(location?: BusLocation): I2cBus {
    return this.adapter.open(location?.direct);
  }

  /** Every input reads the chip's interrupt pin, since that is all that a chip puts out. */
  openLine(location: LineLocation, firstMode: LineMode): GpioLine {
    const { controller, offset } = location;
    const name = `simulated ${'label' in controller ? controller.label : controller.path} line ${offset}`;
    if (this.heldLines.has(name))
      throw new TouchlayError('line-busy', `${name} is in use`, 'Choose another line.');
    this.heldLines.add(name);

    let mode: LineMode | undefined;
    const configure = (next: LineMode | undefined): void => {
      if (mode?.direction === 'interrupt') this.wire.listen(undefined);
      if (next?.direction === 'interrupt') this.wire.listen(next);
      mode = next;
      this.drive(location, next);
    };
    configure(firstMode);
    return {
      name,
      configure,
      level: () => drivenLevel(mode) ?? this.wire.level,
      close: () => {
        configure(undefined);
        this.heldLines.delete(name);
      },
    };
  }

  createInput(description: DeviceDescription): InputSink {
    const input = new SimulatedInput(description, (frame) => this.options.onFrame?.(frame));
    this.inputs.push(input);
    return input;
  }

  /** @internal */
  readFirmware(name: string): Uint8Array | undefined {
    // No model runs a firmware, so one write will do for it.
    return this.options.files
      ? this.options.files[name]
      : name.startsWith('goodix/')
        ? undefined
        : new Uint8Array(8);
  }

  private chatter(): void {
    const timer = this.clock.createTimer(() => {
      this.chip.chatter();
      timer.setDeadline(this.clock.now() + CHATTER_MS);
    });
    timer.setDeadline(CHATTER_MS);
  }

  private drive(location: LineLocation, mode: LineMode | undefined): void {
    const { chip, panel } = this;
    const level = drivenLevel(mode);
    const { resetProperty } = driverFor(panel.compatible);
    const reset = resetProperty && panel.pins[resetProperty];
    if (isDeepStrictEqual(location, (panel.pins['irq-gpios'] ?? panel.interrupt)?.line)) {
      chip.driveInterrupt(level);
    } else if (reset && isDeepStrictEqual(location, reset.line)) {
      // A missing flag means an inverter on the board. A needless one is a common mistake.
      const isInverted = chip.resetFlaggedActiveLow && !reset.activeLow;
      chip.driveReset(level === undefined || (level === 1) !== isInverted ? 1 : 0);
    }
  }
}
