import { Daemon } from '../daemon/daemon.js';
import type { DeviceDescription, Hardware, Logger } from '../daemon/interfaces.js';
import type { DaemonObserver } from '../daemon/observer.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { type InputFrame, SimulatedInput } from '../simulation/input-core.js';
import { requireFreeBus, type Workbench } from './workbench.js';

export interface LiveOptions {
  readonly log: Logger;
  readonly observer?: DaemonObserver;
  /** The events that an application would get. */
  readonly onFrame?: (frame: InputFrame) => void;
  /** Also sends them to a real input device. Without it, touches press nothing on the desktop. */
  readonly uinput?: boolean;
}

export interface LivePanel {
  readonly daemon: Daemon;
  readonly device: DeviceDescription;
  /** Rejects if the daemon gives up, and never resolves. */
  readonly failure: Promise<never>;
}

/** Holds warnings back until `open`, since those of a failed start promise another attempt. */
function gate(log: Logger): Logger & { open(): void } {
  let held: Parameters<Logger['warn']>[] | undefined = [];
  return {
    ...log,
    warn: (...entry) => (held ? held.push(entry) : log.warn(...entry)),
    open() {
      for (const entry of held ?? []) log.warn(...entry);
      held = undefined;
    },
  };
}

/** Runs the daemon for a user who is watching. Unlike the service, it does not wait for absent hardware. */
export async function startLivePanel(
  bench: Workbench,
  panel: Panel,
  options: LiveOptions,
): Promise<LivePanel> {
  const { inspector, hardware: real, clock } = bench;
  requireFreeBus(inspector, panel.bus, options.log);

  let device: DeviceDescription | undefined;
  const hardware: Hardware = {
    openBus: (location) => real.openBus(location),
    openLine: (location, mode) => real.openLine(location, mode),
    createInput(description) {
      device = description;
      const sinks = [
        new SimulatedInput(description, (frame) => options.onFrame?.(frame)),
        ...(options.uinput ? [real.createInput(description)] : []),
      ];
      return {
        write(events, count, timeMs) {
          for (const sink of sinks) sink.write(events, count, timeMs);
        },
        close() {
          for (const sink of sinks) sink.close();
        },
      };
    },
  };

  const log = gate(options.log);
  const observer = { ...options.observer };
  const settled = new Promise<void>((resolve) => {
    observer.onSettled = resolve;
  });
  const failure = new Promise<never>((_, reject) => {
    observer.onFatal = reject;
  });
  const daemon = new Daemon({ panel, hardware, clock, log, observer });
  daemon.start();
  await Promise.race([failure, settled]);

  if (!device) {
    const { fault } = daemon.status;
    daemon.stop();
    throw new TouchlayError(
      'chip-silent',
      fault!,
      'Run "touchlay doctor" on this overlay to find the cause.',
    );
  }
  log.open();
  return { daemon, device, failure };
}
