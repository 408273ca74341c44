import { TouchlayError } from '../errors.js';
import { describeDevice } from '../touch/device.js';
import { Geometry } from '../touch/geometry.js';
import { MAX_CONTACTS } from '../touch/scan.js';
import type { DeviceDescription, Hardware, InputDevices, InputFrame, InputSink } from '../world/index.js';
import { SimulatedDisplays } from './displays.js';
import { SimulatedInput } from './input-core.js';
import { SimulatedKernelDevice } from './kernel-device.js';
import { VirtualClock } from './virtual-clock.js';

const DEFAULT_SIZE = 4096;
const BUS_VIRTUAL = 6;

/** A plain multitouch screen, for fingers that come without a device. */
export function plainTouchscreen(width = DEFAULT_SIZE, height = DEFAULT_SIZE): DeviceDescription {
  const profile = {
    name: 'Simulated touchscreen',
    id: { bustype: BUS_VIRTUAL, vendor: 0, product: 0, version: 0 },
    slots: MAX_CONTACTS,
    x: { max: width - 1 },
    y: { max: height - 1 },
  };
  const axis = { inverted: false };
  return describeDevice(profile, new Geometry(profile, { x: axis, y: axis, swapped: false }));
}

export interface EvdevSimulationOptions {
  readonly onFrame?: (frame: InputFrame) => void;
  /** The name of the display's backlight. */
  readonly backlight?: string;
}

/** A board whose touchscreen has a kernel driver, and which has no bus and no lines. */
export class SimulatedEvdevHardware implements Hardware {
  readonly clock = new VirtualClock();
  readonly displays: SimulatedDisplays;
  readonly device: SimulatedKernelDevice;
  /** Every input device created so far. */
  readonly inputs: SimulatedInput[] = [];

  private readonly devices = new Set<SimulatedKernelDevice>();
  private nextSerial = 0;

  constructor(
    description = plainTouchscreen(),
    private readonly options: EvdevSimulationOptions = {},
  ) {
    this.displays = new SimulatedDisplays(options.backlight);
    this.device = new SimulatedKernelDevice(description, this.clock);
    this.plug(this.device);
  }

  /** Adds another device, or brings one back after its `unplug`. */
  plug(device: SimulatedKernelDevice): void {
    this.devices.add(device);
    device.plug(this.nextSerial++);
  }

  inputDevices(): InputDevices {
    const at = (path: string): SimulatedKernelDevice | undefined =>
      [...this.devices].find(({ listing }) => listing?.path === path);
    return {
      list: () => [...this.devices].flatMap(({ listing }) => listing ?? []),
      resolve: (path) => at(path) && path,
      open: ({ path }) => at(path)!.open(),
    };
  }

  createInput(description: DeviceDescription): InputSink {
    const input = new SimulatedInput(description, (frame) => this.options.onFrame?.(frame));
    this.inputs.push(input);
    return input;
  }

  openBus(): never {
    throw new TouchlayError(
      'adapter-absent',
      'this simulated board has no I2C bus',
      'Use SimulatedHardware.',
    );
  }

  openLine(): never {
    throw new TouchlayError(
      'line-absent',
      'this simulated board has no GPIO lines',
      'Use SimulatedHardware.',
    );
  }
}
