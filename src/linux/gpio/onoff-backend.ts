// A GPIO line through the onoff package, which uses /sys/class/gpio.
import { writeFileSync } from 'node:fs';
import { TouchlayError } from '../../errors.js';
import type { Edge, GpioLine, Level, LineLocation, LineMode, Logger } from '../../world/index.js';
import { systemError } from '../system/device-nodes.js';
import { findHolders } from '../system/holders.js';
import type { Host } from '../system/host.js';
import { Errno, monotonicMs, resultOf } from '../system/system-calls.js';
import { findLine, lineBusyError, lineGoneError, lineRefusedError, noInterruptError } from './chips.js';

type Direction = 'in' | 'high' | 'low';

interface PackageGpio {
  readSync(): Level;
  setDirection(direction: Direction): void;
  setEdge(edge: Edge | 'none'): void;
  watch(callback: () => void): void;
  unwatchAll(): void;
  unexport(): void;
}

export interface OnoffPackage {
  Gpio: new (number: number, direction: Direction, options: { activeLow: boolean }) => PackageGpio;
}

/** sysfs has no drive modes, so the level that is not driven is an input. */
function directionOf(mode: LineMode): Direction {
  if (mode.direction !== 'output') return 'in';
  if (mode.drive === (mode.level ? 'open-drain' : 'open-source')) return 'in';
  return mode.level ? 'high' : 'low';
}

export function openOnoffLine(
  addon: OnoffPackage,
  host: Host,
  location: LineLocation,
  firstMode: LineMode,
  log?: Logger,
): GpioLine {
  const { sysfs } = host;
  const found = findLine(host, location);
  const { chip, name } = found;
  if (chip.base === undefined) {
    throw new TouchlayError(
      'backend-missing',
      `onoff cannot reach ${name}: the chip is not in /sys/class/gpio`,
      'This kernel lacks the old GPIO interface. Use the default back end, koffi.',
    );
  }
  const number = chip.base + location.offset;
  const folder = `/sys/class/gpio/gpio${number}`;

  function failure(error: unknown): TouchlayError {
    if (error instanceof TouchlayError) return error;
    const result = resultOf(error);
    if (result === -Errno.EBUSY) return lineBusyError(host, found);
    if (result === -Errno.ENODEV || result === -Errno.ENOENT) return lineGoneError(name);
    if (![Errno.EACCES, Errno.EPERM, Errno.EROFS].includes(-result))
      return systemError(`use ${name}`, result);
    return new TouchlayError(
      'permission-denied',
      `cannot use ${name}: /sys/class/gpio is not writable`,
      'Use sudo or join the group gpio. The service also needs ProtectKernelTunables=no for onoff.',
    );
  }

  // An export outlives its process and excludes nobody, so it is busy only while someone has it open.
  const valuePath = sysfs.resolve(`${folder}/value`);
  const [holder] = valuePath === undefined ? [] : findHolders(sysfs, valuePath);
  if (holder) {
    throw new TouchlayError(
      'line-busy',
      `${name} is in use by process ${holder.pid} (${holder.command}), through sysfs`,
      'Stop that process, wire the panel to another line, or leave the interrupt out to poll the panel.',
    );
  }

  let gpio: PackageGpio;
  try {
    gpio = new addon.Gpio(number, directionOf(firstMode), { activeLow: false });
  } catch (error) {
    // The export has worked, but onoff gives udev only a moment to open up the line's new files.
    if (valuePath === undefined && resultOf(error) === -Errno.EACCES && sysfs.exists(folder)) {
      throw new TouchlayError(
        'line-absent',
        `cannot use ${name}: udev has not yet set its permissions`,
        'If this lasts, run "sudo touchlay service install", which installs the rules.',
      );
    }
    if (resultOf(error) === -Errno.EINVAL) throw lineRefusedError(host, found);
    throw failure(error);
  }

  // onoff reads the level in its own interrupt handler, where an exception would end the process.
  const readLevel = gpio.readSync.bind(gpio);
  let onEdge: ((timeMs: number) => void) | undefined;
  gpio.readSync = (): Level => {
    try {
      return readLevel();
    } catch {
      gpio.unwatchAll();
      return 0;
    }
  };
  let warned = false;
  let closed = false;

  function configure(mode: LineMode): void {
    if (mode.direction !== 'output' && mode.bias !== 'as-is' && !warned) {
      warned = true;
      log?.warn({ line: name }, `onoff cannot set the bias of ${name} to ${mode.bias}; set it in config.txt`);
    }
    try {
      const hasEdges = sysfs.exists(`${folder}/edge`);
      if (mode.direction === 'interrupt' && !hasEdges) throw noInterruptError(name);
      gpio.unwatchAll();
      // The kernel will not drive a line that is armed as an interrupt.
      if (hasEdges) gpio.setEdge('none');
      gpio.setDirection(directionOf(mode));
      if (mode.direction !== 'interrupt') return;

      // onoff drops an edge if the level has gone back by the time it looks, as it has after a short
      // pulse. So it is told to pass on both kinds, and the kernel to report only the one we want.
      gpio.setEdge('both');
      writeFileSync(`${sysfs.root}${folder}/edge`, mode.edge);
      // Some controllers latch an edge while masked, and raise it when armed. A read forgets it.
      readLevel();
      onEdge = mode.onEdge;
      gpio.watch(() => onEdge?.(monotonicMs()));
    } catch (error) {
      throw failure(error);
    }
  }

  const line: GpioLine = {
    name,
    configure,
    level(): Level {
      try {
        return readLevel();
      } catch (error) {
        throw failure(error);
      }
    },
    close(): void {
      onEdge = undefined;
      if (!closed) gpio.unexport();
      closed = true;
    },
  };
  try {
    configure(firstMode);
  } catch (error) {
    line.close();
    throw error;
  }
  return line;
}
