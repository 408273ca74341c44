import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { inspectOverlay } from '../../config/overlay.js';
import { type DaemonStatus, formatStatus } from '../../daemon/status.js';
import { TouchlayError } from '../../errors.js';
import { writeFileAtomically, writeStdout } from '../../files.js';
import { createLinuxHardware } from '../../linux/index.js';
import { options as allOptions } from '../../panel/options.js';
import type { Panel } from '../../panel/panel.js';
import { formatEvemuFrame, formatEvemuHeader } from '../../recording/evemu.js';
import type { RecordingStream } from '../../recording/recording.js';
import { openRecording, requireOutputFor } from '../../recording/recording-file.js';
import { type RealTimeOptions, replay, replayInRealTime, streamReplay } from '../../simulation/replay.js';
import type { InputFrame } from '../../world/index.js';
import { acceptPanel, isParameter } from '../configuration.js';
import { formatEvtestFrame, formatEvtestHeader } from '../evtest.js';
import { createLogger } from '../logger.js';
import { addParameterHelp } from '../options.js';
import {
  chipSize,
  fitToPanel,
  inspectOwnOverlay,
  needsEvdev,
  SIMULATED_BUS,
  warnOfCut,
} from '../recordings.js';
import { StrokeDrawing } from '../svg.js';

/** Time for udev and the desktop to open a new device. */
const UINPUT_MARGIN_MS = 1000;

const PRINT_LENGTH = 1 << 15;

/** An evemu file is of one device, so another's frame can only be a remark in it. */
function commentOut(frame: InputFrame): string {
  return formatEvemuFrame(frame).replace(/^E:/gm, '# E:');
}

const formats = {
  evtest: { header: formatEvtestHeader, frame: formatEvtestFrame, buttons: formatEvtestFrame },
  evemu: { header: formatEvemuHeader, frame: formatEvemuFrame, buttons: commentOut },
  none: { header: (): string => '', frame: (): string => '', buttons: (): string => '' },
};

interface ReplayFlags {
  readonly format?: keyof typeof formats;
  readonly realtime?: boolean;
  readonly uinput?: boolean;
  readonly svg?: string;
}

/** Whether the recording only sets the chip up and lets time pass, so that it should give no events. */
function isAtRestThroughout({ steps }: RecordingStream): boolean {
  for (const { timeMs, kind } of steps) if (timeMs !== 'start') return kind === 'end';
  return false;
}

/** Turns the filters off one by one, and names the first without which there are events. */
function explainNoEvents(
  panel: Panel,
  recording: RecordingStream,
  { statistics }: DaemonStatus,
  chip: RealTimeOptions['chip'],
): { cause?: string; hint: string } {
  let unfiltered = panel;
  for (const { kind, field, parameter } of allOptions) {
    if (kind !== 'filter' || !panel.touch[field as keyof Panel['touch']]) continue;
    unfiltered = { ...panel, touch: { ...unfiltered.touch, [field!]: undefined } };
    for (const _ of streamReplay(unfiltered, recording, { chip })) {
      return { cause: `${parameter} dropped every touch`, hint: `Change ${parameter}, or leave it out.` };
    }
  }
  if (statistics.dropped > 0) {
    return { cause: 'every touch was outside the axes', hint: 'Check sizex, sizey, minx and miny.' };
  }
  return {
    hint: panel.evdev ? 'Record it again, while you touch.' : 'Check that it was made for this chip.',
  };
}

function interruption(): AbortSignal {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  process.on('SIGINT', abort).on('SIGTERM', abort);
  return controller.signal;
}

/** With none named, the overlay is the recording's own, or evdev for a kernel's device. */
export async function playFile(
  named: string | undefined,
  file: string,
  parameters: readonly string[],
  flags: ReplayFlags,
): Promise<void> {
  const log = createLogger('warn');
  const loaded = openRecording(file);
  requireOutputFor(file, flags.svg);
  const overlay = named ?? (needsEvdev(loaded) ? 'evdev' : undefined);
  const report =
    overlay === undefined
      ? inspectOwnOverlay(loaded, file, parameters, 'replay OVERLAY')
      : inspectOverlay(overlay, parameters, { bus: SIMULATED_BUS });
  const panel = acceptPanel(report, log);
  const recording = fitToPanel(loaded, panel, log);
  if (loaded.isCutShort) warnOfCut(log, file, 'played');

  const format = formats[flags.format ?? (flags.svg ? 'none' : 'evtest')];
  const isPaced = flags.realtime || flags.uinput;
  const drawing = flags.svg ? new StrokeDrawing() : undefined;
  let frameCount = 0;
  let unprinted = '';
  const print = (text: string, atOnce = isPaced): void => {
    unprinted += text;
    if (!atOnce && unprinted.length < PRINT_LENGTH) return;
    writeStdout(unprinted);
    unprinted = '';
  };
  const options: RealTimeOptions = {
    // A warning belongs between the frames that it came between.
    log: {
      ...log,
      warn(fields, message) {
        print('', true);
        log.warn(fields, message);
      },
    },
    keepFrames: false,
    chip: chipSize(loaded, panel),
    onDevice(device) {
      drawing?.setDevice(device);
      print(format.header(device));
    },
    onFrame(frame) {
      frameCount++;
      drawing?.add(frame);
      print(format.frame(frame));
    },
    onButtons(frame) {
      frameCount++;
      print(format.buttons(frame));
    },
    ...(flags.uinput && { output: createLinuxHardware({ log }), marginMs: UINPUT_MARGIN_MS }),
  };
  const { device, status } = isPaced
    ? await replayInRealTime(panel, recording, { ...options, signal: interruption() })
    : replay(panel, recording, options);
  print('', true);

  if (!device) {
    throw new TouchlayError(
      'bad-recording',
      `the chip in ${file} never answered`,
      'Check that it fits the overlay.',
    );
  }
  if (Object.values(status.statistics.cleaned ?? {}).some(Boolean)) {
    log.setLevel('info');
    log.info({ code: 'cleaned' }, `after ${file}, the status is ${formatStatus(status)}`);
  } else if (frameCount === 0 && !isAtRestThroughout(recording)) {
    const { cause, hint } = explainNoEvents(panel, recording, status, options.chip);
    log.warn({ code: 'no-events', hint }, `${file} gave no events${cause ? `: ${cause}` : ''}`);
  }
  if (drawing) writeFileAtomically(flags.svg!, drawing.finish(basename(file)));
}

export function define(command: Command): void {
  addParameterHelp(command)
    .usage('[options] [overlay] <recording> [parameters...]')
    .argument(
      '[overlay]',
      "a .dts or .dtbo file, or a bundled name; by default the recording's own, or evdev",
    )
    .argument(
      '[recording]',
      "a file in touchlay's format, or the output of evemu-record, evtest or libinput record; - is standard input",
    )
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
  touchlay replay evdev swipe.events swapxy median=5
  touchlay replay ft5406 swipe.touch --svg swipe.svg`,
    )
    .action((first: string | undefined, second: string | undefined, rest: string[], flags: ReplayFlags) => {
      if (first === undefined)
        throw new TouchlayError('usage', 'no recording is named', 'See touchlay replay --help.');
      if (second === undefined) return playFile(undefined, first, [], flags);
      const startsWithRecording = first === '-' || (existsSync(first) && !/\.dt\w+$/i.test(first));
      return isParameter(second, existsSync(second), startsWithRecording)
        ? playFile(undefined, first, [second, ...rest], flags)
        : playFile(first, second, rest, flags);
    });
}
