import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { inspectOverlay, inspectOverlayContents } from '../../config/overlay.js';
import { loadRecording } from '../../config/recording-file.js';
import { anyUsbAdapter } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { writeFileAtomically, writeStdout } from '../../files.js';
import { createLinuxHardware } from '../../linux/index.js';
import type { Panel } from '../../panel/panel.js';
import {
  type EvemuRecording,
  formatEvemuFrame,
  formatEvemuHeader,
  scaleRecording,
} from '../../simulation/evemu.js';
import type { Recording } from '../../simulation/recording.js';
import {
  type RealTimeOptions,
  type ReplayResult,
  replay,
  replayInRealTime,
} from '../../simulation/replay.js';
import type { Logger } from '../../world/index.js';
import { acceptPanel } from '../configuration.js';
import { formatEvtestFrame, formatEvtestHeader } from '../evtest.js';
import { createLogger } from '../logger.js';
import { drawStrokes } from '../svg.js';

/** Time for udev and the desktop to open a new device. */
const UINPUT_MARGIN_MS = 1000;

/** Whichever bus the overlay names, or fails to, the simulated one takes its place. */
const SIMULATED_BUS = anyUsbAdapter();

const formats = {
  evtest: { header: formatEvtestHeader, frame: formatEvtestFrame },
  evemu: { header: formatEvemuHeader, frame: formatEvemuFrame },
  none: { header: (): string => '', frame: (): string => '' },
};

export interface ReplayFlags {
  readonly format?: keyof typeof formats;
  readonly realtime?: boolean;
  readonly uinput?: boolean;
  readonly svg?: string;
}

function fitToPanel(recording: EvemuRecording, { touch }: Panel, log: Logger): Recording {
  const { size } = recording;
  const [x, y] = [touch.x.size, touch.y.size];
  if (!size || !x || !y || (size.x === x && size.y === y)) return recording;
  log.warn(
    { code: 'scaled', hint: `For the recorded coordinates, add sizex=${size.x} sizey=${size.y}.` },
    `scaling the recording from ${size.x} x ${size.y} to the overlay's ${x} x ${y}`,
  );
  return scaleRecording(recording, x / size.x, y / size.y);
}

async function untilInterrupted(
  panel: Panel,
  recording: Recording,
  options: RealTimeOptions,
): Promise<ReplayResult> {
  const interruption = new AbortController();
  const abort = (): void => interruption.abort();
  process.on('SIGINT', abort).on('SIGTERM', abort);
  return replayInRealTime(panel, recording, { ...options, signal: interruption.signal });
}

/** Without `overlay`, the recording must carry its own. */
export async function playFile(
  overlay: string | undefined,
  file: string,
  parameters: readonly string[],
  flags: ReplayFlags,
): Promise<void> {
  const log = createLogger('warn');
  const loaded = loadRecording(file);
  if (overlay === undefined && loaded.overlay === undefined) {
    throw new TouchlayError(
      'usage',
      `${file} carries no overlay`,
      `Name one: touchlay replay OVERLAY ${file}`,
    );
  }
  const report =
    overlay === undefined
      ? inspectOverlayContents(loaded.overlay!, `the overlay in ${file}`, parameters, SIMULATED_BUS)
      : inspectOverlay(overlay, parameters, { bus: SIMULATED_BUS });
  const panel = acceptPanel(report, log);
  const recording = fitToPanel(loaded, panel, log);

  const format = formats[flags.format ?? (flags.svg ? 'none' : 'evtest')];
  const options: RealTimeOptions = {
    log,
    chip: { width: panel.touch.x.size ?? loaded.size?.x, height: panel.touch.y.size ?? loaded.size?.y },
    onDevice: (device) => writeStdout(format.header(device)),
    onFrame: (frame) => writeStdout(format.frame(frame)),
    ...(flags.uinput && { output: createLinuxHardware({ log }), marginMs: UINPUT_MARGIN_MS }),
  };
  const { device, frames } =
    flags.realtime || flags.uinput
      ? await untilInterrupted(panel, recording, options)
      : replay(panel, recording, options);

  if (!device) {
    throw new TouchlayError(
      'bad-recording',
      `the chip in ${file} never answered`,
      'Check that it fits the overlay.',
    );
  }
  if (frames.length === 0) {
    log.warn({ code: 'no-events', hint: 'Check that it was made for this chip.' }, `${file} gave no events`);
  }
  if (flags.svg) writeFileAtomically(flags.svg, drawStrokes(device, frames, basename(file)));
}

export function define(command: Command): void {
  command
    .usage('[options] [overlay] <recording> [parameters...]')
    .argument('[overlay]', 'a .dts or .dtbo file, or a bundled name; not needed if the recording has its own')
    .argument('[recording]', "a file in touchlay's format or in evemu's, or - for standard input")
    .argument('[parameters...]', "the overlay's parameters, each as name=value")
    .addOption(
      new Option('--format <format>', 'how to print the events (default: evtest)').choices(
        Object.keys(formats),
      ),
    )
    .option('--realtime', 'keep the pace of the recording')
    .option('--uinput', 'also send the events to a real input device, in real time')
    .option('--svg <file>', 'draw the strokes; - is standard output')
    .addHelpText(
      'after',
      `
Examples:
  touchlay replay bug.touch
  touchlay replay ft5406 swipe.events sizex=1280 sizey=768 --format evemu
  touchlay replay ft5406 swipe.touch --svg swipe.svg`,
    )
    .action((first: string | undefined, second: string | undefined, rest: string[], flags: ReplayFlags) => {
      if (first === undefined)
        throw new TouchlayError('usage', 'no recording is named', 'See touchlay replay --help.');
      if (second !== undefined && !/^[\w-]+=/.test(second)) return playFile(first, second, rest, flags);
      return playFile(undefined, first, second === undefined ? [] : [second, ...rest], flags);
    });
}
