import { Daemon } from '../daemon/daemon.js';
import type { DaemonObserver } from '../daemon/observer.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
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

/** Holds warnings back until `flush`, since those of a failed start promise another attempt. */
function bufferWarnings(log: Logger): Logger & { flush(): void } {
  let held: Parameters<Logger['warn']>[] | undefined = [];
  return {
    ...log,
    warn: (...entry) => (held ? held.push(entry) : log.warn(...entry)),
    flush() {
      for (const entry of held ?? []) log.warn(...entry);
      held = undefined;
    },
  };
}

/** Someone who only watches must not have the display darkened, a touch swallowed, or a click made. */
export function withoutEffects(panel: Panel): Panel {
  return {
    ...panel,
    touch: { ...panel.touch, wake: undefined, longPressMs: undefined, doubleTapMs: undefined },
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

  const log = bufferWarnings(options.log);
  const observer = { ...options.observer };
  const settled = new Promise<void>((resolve) => {
    observer.onSettled = resolve;
  });
  const failure = new Promise<never>((_, reject) => {
    observer.onFatal = reject;
  });
  const daemon = new Daemon({
    panel: options.uinput ? panel : withoutEffects(panel),
    hardware,
    clock,
    log,
    observer,
  });
  daemon.start();
  try {
    await Promise.race([failure, settled]);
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
