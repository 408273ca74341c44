import { Daemon } from '../../src/index.js';
import { SimulatedEvdevHardware } from '../../src/simulation/evdev-hardware.js';
import { SimulatedKernelDevice } from '../../src/simulation/kernel-device.js';
import { events } from '../support/devices.js';
import { bundled, collectLog, spell } from '../support/panels.js';

/** A kernel device, a daemon that is yet to start, and what each gives the desktop. */
export class EvdevHost {
  readonly frames = [];
  readonly originalFrames = [];
  readonly hardware: SimulatedEvdevHardware;
  readonly device: SimulatedKernelDevice;
  readonly logged = collectLog();
  daemon: Daemon;

  constructor(description) {
    this.hardware = new SimulatedEvdevHardware(description, { onFrame: (frame) => this.frames.push(frame) });
    this.device = this.hardware.device;
    this.device.onUngrabbedFrame = (frame) => this.originalFrames.push(spell(frame));
  }

  get copy() {
    return this.hardware.inputs.at(-1).description;
  }

  add(description) {
    const device = new SimulatedKernelDevice(description, this.hardware.clock);
    this.hardware.plug(device);
    return device;
  }

  start(panel: string | object = 'evdev', observer = {}) {
    const { hardware } = this;
    this.daemon = new Daemon({
      panel: typeof panel === 'string' ? bundled(panel) : panel,
      hardware,
      clock: hardware.clock,
      log: this.logged.log,
      observer,
    });
    this.daemon.start();
    return this;
  }

  /** Sends each frame, 10 ms apart, and gives the copy's frames for them. */
  send(...frames: string[]) {
    return this.during(() => {
      for (const frame of frames) {
        this.device.send(events(frame));
        this.hardware.clock.advance(10);
      }
    });
  }

  during(action: () => void) {
    const before = this.frames.length;
    action();
    return this.frames.slice(before).map(spell);
  }
}
