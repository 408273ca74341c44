// Finds GPIO chips by device-tree node or label, since their numbers change with the kernel.
import { dirname } from 'node:path';
import { TouchlayError } from '../../errors.js';
import { explainOffHeader, onHeaderPin } from '../../panel/pi-header.js';
import type { LineLocation, NodeReference } from '../../world/index.js';
import { openError } from '../system/device-nodes.js';
import { findLineHolders, isService } from '../system/holders.js';
import type { Host } from '../system/host.js';
import { formatReference, nodePathOf, resolveReference } from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';
import { allocate } from '../system/system-calls.js';
import { findLineUser } from './line-users.js';

const GPIO_GET_CHIPINFO_IOCTL = 0x8044b401;
const GPIO_V2_GET_LINEINFO_IOCTL = 0xc100b405;

const PINCTRL = '/sys/kernel/debug/pinctrl';

const LINE_USED = 0x1;
const LINE_INPUT = 0x4;

/** What other programs see as the owner of our lines. */
export const CONSUMER = 'touchlay';

/** The chip behind the 40-pin header on a Pi 5, a Pi 4, and the rest. */
const HEADER_CHIPS = ['pinctrl-rp1', 'pinctrl-bcm2711', 'pinctrl-bcm2835'];

export interface GpioChip {
  /** Such as `gpiochip0`. */
  readonly name: string;
  readonly devicePath: string;
  /** Its path in the live device tree. */
  readonly node: string | undefined;
  /** Such as `pinctrl-rp1`. This and `lineCount` are unknown if nothing that we may read tells them. */
  readonly label: string | undefined;
  readonly lineCount: number | undefined;
  /** The number of its line 0 in /sys/class/gpio, if the kernel has that interface. */
  readonly base: number | undefined;
}

function cString(bytes: Buffer, start: number): string {
  return bytes.toString('utf8', start, start + 32).split('\0')[0]!;
}

/** Opens a chip for one ioctl. */
function ask({ calls }: Host, devicePath: string, request: number, argument: Buffer): number {
  const fd = calls.open(devicePath);
  if (fd < 0) return fd;
  const result = calls.ioctl(fd, request, argument);
  calls.close(fd);
  return result;
}

/** The entries of /sys/class/gpio, whose `device` is the chip or, if it has one, the chip's parent. */
function legacyEntries(sysfs: Sysfs, chipPath: string): Pick<GpioChip, 'label' | 'lineCount' | 'base'>[] {
  return sysfs
    .list('/sys/class/gpio')
    .filter((name) => name.startsWith('gpiochip'))
    .map((name) => `/sys/class/gpio/${name}`)
    .filter((entry) => [chipPath, dirname(chipPath)].includes(sysfs.resolve(`${entry}/device`) ?? ''))
    .map((entry) => ({
      label: sysfs.text(`${entry}/label`),
      lineCount: sysfs.number(`${entry}/ngpio`),
      base: sysfs.number(`${entry}/base`),
    }));
}

function listGpioChips(host: Host): GpioChip[] {
  const { sysfs } = host;
  return sysfs.list('/sys/bus/gpio/devices').flatMap((name) => {
    const path = sysfs.resolve(`/sys/bus/gpio/devices/${name}`);
    if (path === undefined) return [];
    const devicePath = `/dev/${name}`;
    const info = allocate(68);
    const label = ask(host, devicePath, GPIO_GET_CHIPINFO_IOCTL, info) < 0 ? undefined : cString(info, 32);
    const entries = legacyEntries(sysfs, path);
    const legacy = entries.length === 1 ? entries[0] : entries.find((entry) => entry.label === label);
    return {
      name,
      devicePath,
      node: nodePathOf(sysfs, path) ?? nodePathOf(sysfs, dirname(path)),
      label: label ?? legacy?.label,
      lineCount: label === undefined ? legacy?.lineCount : info.readUInt32LE(64),
      base: legacy?.base,
    };
  });
}

/** A label that the tree lacks may be a chip's own, such as `&cp2112_gpio`, which has no node. */
export function findGpioChip(host: Host, controller: NodeReference): GpioChip {
  const chips = listGpioChips(host);
  const node = resolveReference(host.sysfs, controller);
  const label = 'label' in controller ? controller.label : undefined;
  const labels = label === 'gpio' ? HEADER_CHIPS : label === 'rp1_gpio' ? ['pinctrl-rp1'] : [label];
  const chip =
    chips.find((one) => node !== undefined && one.node === node) ??
    chips.find((one) => one.label !== undefined && labels.includes(one.label));
  if (chip) return chip;

  // A chip that we cannot identify might be the one.
  for (const { devicePath } of node === undefined ? chips.filter((one) => one.label === undefined) : []) {
    const result = ask(host, devicePath, GPIO_GET_CHIPINFO_IOCTL, allocate(68));
    if (result < 0) throw openError(host.sysfs, 'gpio', devicePath, result);
  }
  const present = chips.map((one) => `${one.name} (${one.label ?? one.node ?? 'unknown'})`).join(', ');
  throw new TouchlayError(
    'line-absent',
    `no GPIO chip matches ${formatReference(controller)}`,
    `${present ? `The chips here are ${present}. Name one of them in the overlay` : 'Load its driver'}, ` +
      'or leave the interrupt out to poll the panel.',
  );
}

export function isHeaderChip({ label = '' }: GpioChip): boolean {
  return HEADER_CHIPS.includes(label);
}

/** For a line that did not work, in case its number was a pin's. Empty if that pin has no GPIO. */
export function guessFromPin(number: number): string {
  const gpio = onHeaderPin(number);
  return typeof gpio === 'number' ? `If you counted pins: header pin ${number} is GPIO ${gpio}.` : '';
}

/** For a line beyond the header that the board needs. A header's pin is the user's to give. */
export function boardLineError({ sysfs }: Host, chip: GpioChip, offset: number): TouchlayError | undefined {
  const offHeader = isHeaderChip(chip) && explainOffHeader(offset);
  const user = offHeader && findLineUser(sysfs, chip.node, offset);
  if (!user) return undefined;
  const message = `GPIO ${offset} is not on the header: this board uses it for ${user.name}`;
  return new TouchlayError('bad-overlay', message, offHeader.hint);
}

interface Line {
  readonly chip: GpioChip;
  readonly offset: number;
  /** For messages. */
  readonly name: string;
}

/** Throws unless the line exists and may be requested. */
export function findLine(host: Host, location: LineLocation): Line {
  const { controller, offset, isGuess } = location;
  const chip = findGpioChip(host, controller);
  const chipName = chip.label ?? chip.name;
  if (chip.lineCount !== undefined && offset >= chip.lineCount) {
    throw new TouchlayError(
      'bad-overlay',
      `${chipName} has no line ${offset}; its lines are 0 to ${chip.lineCount - 1}`,
      "Give the line's number on its chip (the BCM number on a Pi), not a header pin or a sysfs number.",
    );
  }
  const refusal = boardLineError(host, chip, offset);
  if (refusal) throw refusal;
  const name = `${chipName} line ${offset}`;
  if (isGuess && (!isFreeInput(host, chip, offset) || readPinStates(host, chip)(offset) === 'switched')) {
    throw new TouchlayError(
      'line-busy',
      `${name} has another use`,
      'Run "sudo touchlay setup" to find the right line.',
    );
  }
  return { chip, offset, name };
}

/** struct gpio_v2_line_info, or undefined if the kernel lacks version 2 of the interface. */
function lineInfo(host: Host, chip: GpioChip, offset: number): Buffer | undefined {
  const info = allocate(256);
  info.writeUInt32LE(offset, 64);
  return ask(host, chip.devicePath, GPIO_V2_GET_LINEINFO_IOCTL, info) < 0 ? undefined : info;
}

export function hasVersion2(host: Host, chip: GpioChip): boolean {
  return lineInfo(host, chip, 0) !== undefined;
}

/**
 * Whether a line is an input that nobody holds. The kernel takes a pin with another function for one, so the
 * device tree is asked too. Asking does not request it.
 */
export function isFreeInput(host: Host, chip: GpioChip, offset: number): boolean {
  const flags = lineInfo(host, chip, offset)?.readUInt32LE(72) ?? 0;
  return (flags & (LINE_USED | LINE_INPUT)) === LINE_INPUT && !findLineUser(host.sysfs, chip.node, offset);
}

/** A `switched` pin is an output or has another function, and a request would make it an input for good. */
type PinState = 'input' | 'switched' | 'unknown';

/**
 * What each pin of a Pi is in the hardware itself. config.txt, pinctrl and pigpio switch pins behind the kernel's
 * back. Only root may read this, and a Pi 5 calls an input and an output alike "gpio".
 */
export function readPinStates({ sysfs }: Host, chip: GpioChip): (offset: number) => PinState {
  if (!isHeaderChip(chip)) return () => 'input';
  const folder = sysfs.list(PINCTRL).find((name) => name.endsWith(chip.label!));
  const table = (folder && sysfs.text(`${PINCTRL}/${folder}/pins`)) || '';
  return (offset) => {
    const name = new RegExp(`^pin ${offset} .*function (\\w+) `, 'm').exec(table)?.[1] ?? 'gpio';
    return name === 'gpio' ? 'unknown' : name === 'gpio_in' || name === 'none' ? 'input' : 'switched';
  };
}

/** EINVAL is how a strict pin driver keeps a pin that has another function. */
export function lineRefusedError(host: Host, { chip, offset, name }: Line): TouchlayError {
  const user = findLineUser(host.sysfs, chip.node, offset);
  return new TouchlayError(
    'line-busy',
    `the kernel refused ${name}: ${user ? `it is given to ${user.name}` : 'it is reserved, or has another function'}`,
    `Wire the panel to another line. ${isHeaderChip(chip) ? guessFromPin(offset) : ''}`.trim(),
  );
}

export function lineBusyError(host: Host, { chip, offset, name }: Line): TouchlayError {
  const info = lineInfo(host, chip, offset);
  const consumer = info && cString(info, 32);
  const [holder] = findLineHolders(host.sysfs, chip.name, offset);
  const owner = `${consumer ? `"${consumer}"` : 'another driver'}${holder ? ` (process ${holder.pid})` : ''}`;
  let cure = 'Free the line, wire the panel to another one, or leave the interrupt out to poll the panel.';
  if (consumer === CONSUMER) {
    const unit = holder && isService(holder) ? holder.unit : "'touchlay@*'";
    cure = `Stop the other touchlay first; for the service, run "sudo systemctl stop ${unit}".`;
  } else if (consumer === 'sysfs' && chip.base !== undefined) {
    cure = `If nothing needs it, run "echo ${chip.base + offset} | sudo tee /sys/class/gpio/unexport".`;
  }
  return new TouchlayError('line-busy', `${name} (${chip.devicePath}) is in use by ${owner}`, cure);
}

export function lineGoneError(name: string): TouchlayError {
  return new TouchlayError('line-absent', `${name} is gone: its chip was removed`, 'Plug it in again.');
}

export function noInterruptError(name: string): TouchlayError {
  return new TouchlayError(
    'bad-overlay',
    `${name} cannot raise interrupts`,
    'Wire the panel to another line, or leave the interrupt out to poll the panel.',
  );
}
