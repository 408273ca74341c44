import { Daemon } from '../daemon/daemon.js';
import type { DaemonObserver } from '../daemon/observer.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { withoutEffects } from '../panel/without.js';
import { SimulatedInput } from '../simulation/input-core.js';
import { isTouchscreen } from '../touch/device.js';
import { replaceParts } from '../world/hardware.js';
import type { DeviceDescription, Logger } from '../world/index.js';
import { type InputFrame, joinSinks } from '../world/input.js';
import { requireFreeSource } from './free-bus.js';
import type { Machine } from './machine.js';

export interface LiveOptions {
  readonly log: Logger;
  readonly observer?: DaemonObserver;
  /** The events that an application would get. */
  readonly onFrame?: (frame: InputFrame) => void;
  /** Also sends them to a real input device. Without it, touches press nothing on the desktop. */
  readonly uinput?: boolean;
  /** Gives a chip that does not answer the chance to be woken. The start fails if this ends before `answered`. */
  readonly whenSilent?: (answered: Promise<void>) => Promise<unknown>;
}

export interface LivePanel {
  readonly daemon: Daemon;
  readonly device: DeviceDescription;
  /** Rejects if the daemon gives up, and never resolves. */
  readonly failure: Promise<never>;
}

/** The service would try for ever, and some chips need a second attempt. */
const ATTEMPTS = 3;

/** Whether a daemon that somebody waits for runs, or has had its chances. */
export function isStartOver({ state, status }: Daemon): boolean {
  return state === 'running' || (state !== 'probing' && status.statistics.errors >= ATTEMPTS);
}

/** Holds the log back until `flush`, since that of a failed start promises another attempt. */
function holdBack(log: Logger): Logger & { flush(): void } {
  let held: (() => void)[] | undefined = [];
  const defer = (write: () => void): unknown => (held ? held.push(write) : write());
  return {
    ...log,
    info: (...entry) => defer(() => log.info(...entry)),
    warn: (...entry) => defer(() => log.warn(...entry)),
    flush() {
      for (const write of held ?? []) write();
      held = undefined;
    },
  };
}

/** Runs the daemon for a user who is watching. Unlike the service, it does not wait for absent hardware. */
export async function startLivePanel(
  machine: Machine,
  panel: Panel,
  options: LiveOptions,
): Promise<LivePanel> {
  const { hardware: real, clock } = machine;
  requireFreeSource(machine, panel, options.log);

  let device: DeviceDescription | undefined;
  let onAnswer: () => void;
  const answered = new Promise<void>((resolve) => {
    onAnswer = resolve;
  });
  const hardware = replaceParts(real, {
    createInput(description) {
      if (!isTouchscreen(description)) return real.createInput(description);
      device = description;
      onAnswer();
      return joinSinks([
        new SimulatedInput(description, (frame) => options.onFrame?.(frame)),
        ...(options.uinput ? [real.createInput(description)] : []),
      ]);
    },
  });

  const log = holdBack(options.log);
  const observer = { ...options.observer };
  const started = new Promise<void>((resolve) => {
    observer.onHeartbeat = () => isStartOver(daemon) && resolve();
  });
  const failure = new Promise<never>((_, reject) => {
    observer.onFatal = reject;
  });
  const daemon: Daemon = new Daemon({
    panel: options.uinput ? panel : withoutEffects(panel),
    hardware,
    clock,
    log,
    observer,
  });
  daemon.start();
  try {
    await Promise.race([failure, started]);
    if (daemon.state === 'recovering') await options.whenSilent?.(Promise.race([failure, answered]));
  } catch (error) {
    daemon.stop();
    throw error;
  }

  if (!device) {
    const { fault } = daemon.status;
    daemon.stop();
    throw new TouchlayError(
      'chip-silent',
      fault!,
      'Run "touchlay doctor" on this overlay to find the cause.',
    );
  }
  log.flush();
  return { daemon, device, failure };
}
