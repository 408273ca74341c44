import { setTimeout as sleep } from 'node:timers/promises';
import { Daemon } from '../daemon/daemon.js';
import type { DaemonObserver } from '../daemon/observer.js';
import type { DaemonStatus } from '../daemon/status.js';
import { SystemClock } from '../daemon/system-clock.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import type { Recording, RecordingStream } from '../recording/recording.js';
import { isTouchscreen } from '../touch/device.js';
import { replaceParts } from '../world/hardware.js';
import type { DeviceDescription, Hardware, InputSink, Logger } from '../world/index.js';
import { type InputFrame, joinSinks } from '../world/input.js';
import { plainTouchscreen, SimulatedEvdevHardware } from './evdev-hardware.js';
import { SimulatedHardware, type SimulationOptions } from './hardware.js';
import { SimulatedInput } from './input-core.js';
import { Player } from './player.js';

export interface ReplayOptions extends SimulationOptions {
  readonly log?: Logger;
  /** Called when the input device appears, before its first frame. */
  readonly onDevice?: (device: DeviceDescription) => void;
  /** A frame of the second device, which makes right clicks and wakes the desktop. */
  readonly onButtons?: (frame: InputFrame) => void;
  /** False leaves the result's `frames` empty, so that memory stays flat. `onFrame` still gets each. */
  readonly keepFrames?: boolean;
  /** @internal */
  readonly observer?: DaemonObserver;
}

export interface RealTimeOptions extends ReplayOptions {
  /** Ends the replay early, with all fingers lifted. */
  readonly signal?: AbortSignal;
  /** Also sends the frames to a device of this hardware, such as a real uinput one. */
  readonly output?: Pick<Hardware, 'createInput'>;
  /** A pause after the device appears and before it goes, for a desktop to notice it. */
  readonly marginMs?: number;
}

export interface ReplayResult {
  /** Undefined if the chip never answered. */
  readonly device: DeviceDescription | undefined;
  /** As a reader of /dev/input would get them, on the recording's time scale. */
  readonly frames: readonly InputFrame[];
  /** The daemon's status at the recording's end. */
  readonly status: DaemonStatus;
}

function simulate(
  panel: Panel,
  { device, variant }: RecordingStream,
  options: SimulationOptions,
): SimulatedHardware | SimulatedEvdevHardware {
  if (panel.evdev) {
    const { width = panel.touch.x.size, height = panel.touch.y.size } = options.chip ?? {};
    return new SimulatedEvdevHardware(device ?? plainTouchscreen(width, height), {
      ...options,
      backlight: panel.touch.wake?.backlight,
    });
  }
  if (!device) return new SimulatedHardware(panel, { ...options, chip: { variant, ...options.chip } });
  throw new TouchlayError(
    'bad-recording',
    `the recording is of the kernel's device "${device.name}", and the overlay is for a chip`,
    'Play it with its own overlay, or with evdev.',
  );
}

/** The daemon of `touchlay run`, on simulated hardware that a recording drives. */
export class Replay {
  readonly hardware: SimulatedHardware | SimulatedEvdevHardware;
  readonly daemon: Daemon;
  private readonly player: Player;
  private readonly frames: InputFrame[] = [];

  constructor(
    panel: Panel,
    given: RecordingStream,
    options: ReplayOptions = {},
    createMirror?: (device: DeviceDescription) => InputSink,
  ) {
    const recording = (panel.evdev && given.original?.()) || given;
    const simulated = simulate(panel, recording, {
      ...options,
      onFrame: (written) => {
        const frame = this.onOwnScale(written);
        if (options.keepFrames !== false) this.frames.push(frame);
        options.onFrame?.(frame);
      },
    });
    const hardware = replaceParts(simulated, {
      createInput: (device) => {
        const mirrors = createMirror ? [createMirror(device)] : [];
        if (!isTouchscreen(device)) {
          return joinSinks([
            ...mirrors,
            new SimulatedInput(device, (frame) => options.onButtons?.(this.onOwnScale(frame))),
          ]);
        }
        const sinks = [...mirrors, simulated.createInput(device)];
        options.onDevice?.(device);
        return joinSinks(sinks);
      },
    });
    this.hardware = simulated;
    this.player = new Player(recording, simulated);
    this.daemon = new Daemon({
      panel,
      hardware,
      clock: simulated.clock,
      log: options.log,
      observer: { ...options.observer, onSettled: () => this.player.begin() },
      createSource: this.player.createSource,
    });
  }

  /** The clock's reading at the recording's time 0, once that has come. */
  get originMs(): number | undefined {
    return this.player.originMs;
  }

  /** Starts the daemon, and yields the clock's next reading before moving on to it. */
  *run(): Generator<number, void, void> {
    const { clock } = this.hardware;
    const endMs = (): number => this.player.endMs;
    this.daemon.start();
    for (let dueMs = clock.nextDeadlineMs; dueMs <= endMs(); dueMs = clock.nextDeadlineMs) {
      yield dueMs;
      clock.fireNext();
    }
    yield endMs();
    clock.block(Math.max(endMs() - clock.now(), 0));
  }

  finish(): ReplayResult {
    const { status } = this.daemon;
    this.player.close();
    this.daemon.stop();
    return { device: this.hardware.inputs.at(-1)?.description, frames: this.frames, status };
  }

  private onOwnScale({ timeMs, events }: InputFrame): InputFrame {
    return { timeMs: Math.round((timeMs - this.originMs!) * 1000) / 1000, events };
  }
}

/** Plays a recording on the virtual clock, as fast as it can. */
export function replay(
  panel: Panel,
  recording: Recording | RecordingStream,
  options?: ReplayOptions,
): ReplayResult {
  const session = new Replay(panel, recording, options);
  for (const _ of session.run());
  return session.finish();
}

/** The same, a frame at a time: it plays no further than it has been asked to, and keeps nothing. */
export function* streamReplay(
  panel: Panel,
  recording: RecordingStream,
  options: ReplayOptions = {},
): Generator<InputFrame, Omit<ReplayResult, 'frames'>, void> {
  const ready: InputFrame[] = [];
  const onFrame = (frame: InputFrame): void => {
    ready.push(frame);
    options.onFrame?.(frame);
  };
  const session = new Replay(panel, recording, { ...options, onFrame, keepFrames: false });
  let result: ReplayResult;
  try {
    for (const _ of session.run()) yield* ready.splice(0);
  } finally {
    result = session.finish();
  }
  yield* ready;
  return { device: result.device, status: result.status };
}

/** The same simulation, held back to the pace of the real clock, so that load cannot change the events. */
export async function replayInRealTime(
  panel: Panel,
  recording: Recording | RecordingStream,
  options: RealTimeOptions = {},
): Promise<ReplayResult> {
  const { output, signal, marginMs = 0 } = options;
  const clock = new SystemClock();
  let offsetMs = clock.now();
  const sleepUntil = async (timeMs: number): Promise<void> => {
    // It rejects only when aborted, which the loop below checks.
    if (timeMs > clock.now()) await sleep(Math.ceil(timeMs - clock.now()), null, { signal }).catch(() => {});
  };
  const createMirror = (device: DeviceDescription): InputSink => {
    const sink = output!.createInput(device);
    if (isTouchscreen(device)) offsetMs = clock.now() + marginMs - session.hardware.clock.now();
    return {
      write: (events, count, timeMs) => sink.write(events, count, timeMs + offsetMs),
      close: () => sink.close(),
    };
  };

  const session: Replay = new Replay(panel, recording, options, output && createMirror);
  for (const dueMs of session.run()) {
    await sleepUntil(dueMs + offsetMs);
    if (signal?.aborted) break;
  }
  await sleepUntil(clock.now() + marginMs);
  return session.finish();
}
