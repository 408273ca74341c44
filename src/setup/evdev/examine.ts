// The steps of `doctor` for a touchscreen that has a kernel driver.
import { DeviceFinder, inputDevicesOf } from '../../daemon/evdev/device-finder.js';
import type { Panel } from '../../panel/panel.js';
import { Geometry } from '../../touch/geometry.js';
import type { Contact } from '../../touch/scan.js';
import type { InputListing, Logger } from '../../world/index.js';
import type { Chain, TouchRequest } from '../doctor/chain.js';
import { fail, type Outcome, pass, skip, warn } from '../doctor/outcome.js';
import { requireFree } from '../free-bus.js';
import { type LivePanel, startLivePanel } from '../live-panel.js';
import type { Machine } from '../machine.js';
import { describeListing } from './offer.js';

const ignore = (): void => {};
const silent: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** The daemon on the device, with its touches going nowhere. */
class Trial {
  private live: LivePanel | undefined;
  private isGrabbed = false;
  private onTouch: ((contact: Contact | undefined) => void) | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly panel: Panel,
  ) {}

  async checkGrab(): Promise<Outcome> {
    this.live = await startLivePanel(this.machine, this.panel, {
      log: silent,
      observer: {
        onKernelEvents: () => {
          this.isGrabbed = true;
        },
        onScan: (scan) => scan.hasTouch && this.onTouch?.(Object.assign({}, scan.touches()[0])),
      },
    });
    if (this.isGrabbed) return pass('its touches can be kept from other readers');
    return warn(
      'it reports a finger or a key, and touchlay waits until there is none',
      'If nothing is on the panel, check that the case or the bezel does not press on it.',
    );
  }

  async checkTouch(request: TouchRequest | undefined): Promise<Outcome> {
    if (!request) return skip('give --wait to try a touch');
    const { clock } = this.machine;
    const { daemon, failure } = this.live!;
    const timer = clock.createTimer(() => this.onTouch!(undefined));
    const touched = new Promise<Contact | undefined>((resolve) => {
      this.onTouch = resolve;
    });
    timer.setDeadline(clock.now() + request.waitMs);
    request.announce();
    const contact = await Promise.race([touched, failure]).finally(() => timer.cancel());
    if (!contact) {
      return fail(
        `the kernel's driver reported no touch in ${request.waitMs / 1000} s`,
        "If you touched it, the fault lies before touchlay: check the cable, the driver's overlay and dmesg.",
      );
    }
    const geometry = new Geometry(daemon.profile!, this.panel.touch);
    const { chipX: x, chipY: y } = geometry;
    const detail = `a touch at ${contact.x},${contact.y}, where the range is ${x.min}..${x.max} by ${y.min}..${y.max}`;
    return geometry.locate(contact) === 'outside' ? warn(detail, 'Run "touchlay calibrate".') : pass(detail);
  }

  stop(): void {
    this.live?.daemon.stop();
  }
}

/** Gives the name that the copy will have, if the device was found. */
export async function examineEvdev(
  chain: Chain,
  machine: Machine,
  panel: Panel,
  touch: TouchRequest | undefined,
): Promise<string | undefined> {
  const { inspector, hardware } = machine;
  const trial = new Trial(machine, panel);
  let device: InputListing | undefined;

  await chain.run('source', [], () => {
    device = new DeviceFinder(panel.evdev!.source).find(inputDevicesOf(hardware));
    return pass(`"${device.name}": ${describeListing(device)}`);
  });
  await chain.run('permissions', [], () => {
    if (device) inputDevicesOf(hardware).open(device).close();
    // A module that is missing is left to its own step.
    const hasUinput = inspector.isModuleLoaded('uinput');
    if (hasUinput) inspector.tryOpen('uinput', '/dev/uinput');
    const paths = [...(device ? [device.path] : []), ...(hasUinput ? ['/dev/uinput'] : [])];
    return paths.length > 0 ? pass(`${paths.join(', ')} can be opened`) : skip('no device is there to open');
  });
  await chain.run('service', ['source'], () => {
    const doubt = requireFree(inspector, { devicePath: device!.path });
    return doubt ? warn(doubt.message, doubt.hint) : pass('no other touchlay is using it');
  });
  try {
    await chain.run('grab', ['source', 'permissions', 'service'], () => trial.checkGrab());
    await chain.run('touch', ['grab'], () => trial.checkTouch(touch));
  } finally {
    trial.stop();
  }
  return panel.touch.deviceName ?? device?.name;
}
