// The drivers that run side by side, each with its own adapter, chip and line.
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageFile } from '../../../src/package-files.js';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import { references } from '../../../test/kernel/parity/references.js';
import {
  type Adapter,
  boardWithMuxes,
  cached,
  type Guest,
  type GuestProcess,
  InputReader,
  packageFolder,
  Setup,
} from '../../../test/kernel/rig/index.js';
import { layouts } from '../../../test/support/hid-layouts.js';

export const overlays = ['ft5406', 'gt911', 'hid', 'maxtouch', 'egalax', 'exc3000', 'iqs550'] as const;
export type Overlay = (typeof overlays)[number];

const parameters: Partial<Record<Overlay, string>> = {
  hid: `descriptor=${layouts.hybrid}`,
  iqs550: 'sizex=800 sizey=480',
};
/** The kernel's drivers run one at a time, so they share a line for each kind of interrupt. */
const kernelLines = { iqs550: 0, ft5406: 1, gt911: 1, hid: 2, maxtouch: 2, egalax: 2, exc3000: 2 };
/** An adapter that reads an EXC3000's long frames. */
const LONG_READS = { vendor: 0x1c40, product: 0x0534 };

export const driverNames = ['i2c-dev', 'direct', 'direct-nice', 'baseline', 'floor', 'python'] as const;
export type DriverName = (typeof driverNames)[number];

/** The ports before it are the kernel's, since only they are in its tree. */
const FIRST_PORT = overlays.length + 1;
/** Each takes a GPIO line, and two of the guest's shells. */
export const MAX_DRIVERS = 5;
export const SHELLS = 2 * MAX_DRIVERS + 2;
export const ADAPTERS = overlays.length + MAX_DRIVERS;

const MUX_DRIVER = '/sys/bus/platform/drivers/i2c-mux-pinctrl';
/** Beside the package, where it finds the same dependencies. */
const BASELINE_FOLDER = join(dirname(packageFolder), 'baseline');
const KOFFI_FOLDER = join(dirname(packageFolder), 'koffi');

const unit = readFileSync(packageFile('systemd/touchlay@.service'), 'utf8');
export const serviceEnvironment = /^Environment=(.*)/m.exec(unit)![1];
const serviceScheduling = unit.match(/^(Nice|CPUScheduling\w+)=.*/gm)!.join(' ');

export interface Contender {
  readonly name: DriverName | 'kernel';
  readonly adapter: Adapter;
  readonly chip: SimulatedChip;
  readonly reader: InputReader;
  readonly process?: GuestProcess;
}

const isDirect = (name: DriverName): boolean => name.startsWith('direct') || name === 'baseline';

function lineOf(port: number): number {
  return port < FIRST_PORT ? kernelLines[overlays[port - 1]!] : port - FIRST_PORT + 3;
}

function setupOn(overlay: Overlay, port: number, more = ''): Setup {
  const { variant, prepare } = references.find((one) => one.overlay.split(' ')[0] === overlay) ?? {};
  const words = [overlay, parameters[overlay], `port=${port} interrupt=${lineOf(port)}`, more];
  const usbId = overlay === 'exc3000' ? LONG_READS : undefined;
  return new Setup(words.filter(Boolean).join(' ').trim(), { variant, prepare, usbId });
}

export function kernelTree(): Promise<Uint8Array> {
  return boardWithMuxes(overlays.map((overlay, index) => setupOn(overlay, index + 1).blob));
}

export function baselineLayer(folder: string): Promise<string> {
  return cached('baseline', readFileSync(join(folder, 'dist/run.cjs'), 'utf8'), async (layer) => {
    for (const part of ['package.json', 'dist', 'overlays']) {
      cpSync(join(folder, part), join(layer, BASELINE_FOLDER, part), { recursive: true });
    }
  });
}

/** A chip with no reset line to wait for, plugged in for the driver with this place in the list. */
export async function plugPanel(guest: Guest, overlay: Overlay, name: DriverName, index: number) {
  const port = FIRST_PORT + index;
  const setup = setupOn(overlay, port, `device-name=${name} ${isDirect(name) ? 'direct' : ''}`);
  const adapter = guest.adapters[port - 1]!;
  const chip = await setup.attachChip(guest, adapter);
  return { setup, adapter, chip, bus: await guest.plug(adapter, setup.options?.usbId) };
}

export function runCommand(name: DriverName): string {
  return `node ${name === 'baseline' ? BASELINE_FOLDER : packageFolder}/dist/touchlay.cjs run`;
}

/** touchlay and the floor get the service's environment and scheduling. */
export async function startDriver(
  guest: Guest,
  overlay: Overlay,
  name: DriverName,
  index: number,
): Promise<Contender> {
  const { setup, adapter, chip, bus } = await plugPanel(guest, overlay, name, index);
  const scheduled = `python3 /schedule.py ${name === 'direct-nice' ? 'Nice=-10' : serviceScheduling} --`;
  const wiring = `${overlay} ${bus} ${lineOf(adapter.port)}`;
  const node =
    name === 'floor' ? `node /floor.cjs ${KOFFI_FOLDER} ${wiring}` : `${runCommand(name)} ${setup.text}`;
  const process = guest.spawn(
    name === 'python' ? `python3 /driver.py ${wiring}` : `env ${serviceEnvironment} ${scheduled} ${node}`,
  );
  const [line] = await process.waitForOutput(/(ready| is running:) .*\n/);
  if (isDirect(name) !== line.includes('(direct)')) throw new Error(`${name}: ${process.output}`);
  const named = await guest.until(`grep -lx ${name} /sys/devices/virtual/input/*/name`);
  const event = await guest.sh(`basename ${dirname(named)}/event*`);
  return {
    name,
    adapter,
    chip,
    process,
    reader: await InputReader.open(guest.shells, `/dev/input/${event}`),
  };
}

export async function startKernel(guest: Guest, overlay: Overlay): Promise<Contender> {
  const port = overlays.indexOf(overlay) + 1;
  const adapter = guest.adapters[port - 1]!;
  const setup = setupOn(overlay, port);
  const chip = await setup.attachChip(guest, adapter);
  await guest.plug(adapter, setup.options?.usbId);
  // After its first run, the mux is not bound unasked.
  await guest.run(`echo mux${port} >${MUX_DRIVER}/bind`);
  const reader = await guest.openInput('kernel');
  if (overlay === 'hid') await guest.keepHidFingers();
  return { name: 'kernel', adapter, chip, reader };
}

export async function stopAll(guest: Guest, adapters: readonly Adapter[]): Promise<void> {
  for (const running of [...guest.shells.running]) await running.stop('KILL');
  for (const adapter of adapters) {
    if (adapter.port < FIRST_PORT) await guest.sh(`echo mux${adapter.port} >${MUX_DRIVER}/unbind`);
    adapter.timed = false;
    await guest.unplug(adapter);
  }
}
