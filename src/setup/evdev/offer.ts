// What `init` does for a touchscreen that has a kernel driver.

import { bestPanels, explainPassedOver, isAbsoluteMouse } from '../../daemon/evdev/device-finder.js';
import { protocolOf } from '../../daemon/evdev/kinds.js';
import type { InputListing } from '../../world/index.js';
import type { Context, Machine } from '../context.js';
import { findInputDevice, listInputDevices } from '../input-devices.js';
import { block, formatSource, paragraphs, preamble, quoteString } from '../source-text.js';

const BY_PATH = '/dev/input/by-path';
const buses: Record<number, string> = { 3: 'USB', 5: 'Bluetooth', 24: 'I2C', 28: 'SPI' };

interface KernelTouchscreen {
  readonly name: string;
  /** What `source=` takes to choose it. */
  readonly source: string;
  readonly hint: string;
}

function isSingleTouch({ axisCodes }: InputListing): boolean {
  return protocolOf(axisCodes) === 'single';
}

/** Such as `/dev/input/event2, on SPI, one finger`. */
export function describeListing(device: InputListing): string {
  const bus = buses[device.id.bustype];
  return `${device.path}${bus ? `, on ${bus}` : ''}, ${isSingleTouch(device) ? 'one finger' : 'multitouch'}`;
}

/** Its name if the daemon would find it by that, or else a path that outlives a reboot if it has one. */
function sourceFor({ inspector }: Machine, device: InputListing, all: readonly InputListing[]): string {
  const name = device.name.trim();
  const found = bestPanels(
    all.filter((other) => other.name.trim() === name),
    true,
  );
  const isUnique = found.length === 1 && found[0]!.path === device.path;
  if (isUnique && /^[^/\p{Cc}]\P{Cc}*$/u.test(name)) return name;
  const { sysfs } = inspector.host;
  const links = sysfs.list(BY_PATH).map((link) => `${BY_PATH}/${link}`);
  return links.find((link) => sysfs.resolve(link) === device.path) ?? device.path;
}

function offer(machine: Machine, choose: (all: InputListing[]) => InputListing[]): KernelTouchscreen[] {
  const all = listInputDevices(machine);
  return choose(all).map((one) => ({
    name: one.name,
    source: sourceFor(machine, one, all),
    hint: describeListing(one),
  }));
}

/** Those that the daemon takes without being told their names. */
export function listKernelTouchscreens(machine: Machine): KernelTouchscreen[] {
  return offer(machine, (all) => bestPanels(all));
}

/** Each may be a panel in mouse mode, or a virtual machine's pointer. Only the user knows. */
export function listAbsoluteMice(machine: Machine): KernelTouchscreen[] {
  return offer(machine, (all) => all.filter(isAbsoluteMouse));
}

/** For a machine that has no touchscreen. */
export function describePassedOver(machine: Machine): string | undefined {
  return explainPassedOver(listInputDevices(machine));
}

/** Finds the device as the daemon will, and gives the source of an overlay for it. `name` renames the copy. */
export function writeEvdevOverlay(
  context: Context,
  source: string | undefined,
  name: string | undefined,
): string {
  const device = findInputDevice(context, source);
  context.ui.say(`Touchscreen: "${device.name}" (${describeListing(device)})`);
  // The number in a node's name can change from boot to boot.
  const isLasting = source !== undefined && source !== device.path && !/\p{Cc}/u.test(source);
  const chosen = isLasting ? source : source && sourceFor(context, device, listInputDevices(context));
  return formatEvdevOverlay(chosen, name, isSingleTouch(device));
}

export function formatEvdevOverlay(
  source: string | undefined,
  name: string | undefined,
  isResistive = false,
): string {
  const identity = [
    'compatible = "touchlay,evdev";',
    ...(source ? [`touchlay,source = ${quoteString(source)};`] : []),
    ...(name ? [`touchlay,device-name = ${quoteString(name)};`] : []),
  ];
  const median = [
    '/* Takes out the spikes of a resistive panel, and lags by two samples. */',
    'touchlay,median-window = <5>;',
  ];
  const node = paragraphs(identity, isResistive ? median : []);
  return formatSource([
    ...preamble(
      'A touchscreen that has a kernel driver, as "touchlay init" found it. Keep that driver\'s own line in',
      'config.txt; this overlay is for touchlay alone.',
    ),
    '',
    ...block('&{/}', block('touchscreen: touchlay-evdev', node)),
  ]);
}
