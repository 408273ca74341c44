import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { decompile } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { requireWritable } from '../../files.js';
import { Capture } from '../../recording/capture.js';
import { CaptureFile } from '../../recording/capture-file.js';
import { startLivePanel } from '../../setup/live-panel.js';
import { wakeByTouch } from '../../setup/waiting.js';
import { acceptPanel, inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments, parseSeconds } from '../options.js';
import { withHardware } from '../service/pause.js';
import { plural, printAside, printable, shellWord } from '../terminal/output.js';
import { untilStopped } from '../until-stopped.js';

const SAVE_INTERVAL_MS = 250;

interface RecordFlags extends PanelFlags {
  readonly output: string;
  readonly force?: boolean;
  readonly duration?: number;
  readonly uinput?: boolean;
}

function say(text: string): void {
  printAside(printable(text));
}

async function record(overlay: string | undefined, parameters: string[], flags: RecordFlags): Promise<void> {
  const { output, uinput } = flags;
  const settings = resolveSettings(overlay, parameters, flags);
  const log = createLogger(flags.logLevel ?? 'warn', 'terminal');
  const report = inspectConfigured(settings);
  const panel = acceptPanel(report, log);
  requireWritable(output);
  if (!flags.force && existsSync(output)) {
    throw new TouchlayError(
      'file',
      `${output} exists already`,
      'Name another file with -o, or give --force.',
    );
  }

  // Not after the start, when the touch that woke the chip is waiting to be read.
  const source = decompile(report.tree);
  const machine = localMachine(settings, log);
  const capture = new Capture(machine.hardware, machine.clock);

  const run = async (stopped: Promise<void>, stop: () => void): Promise<void> => {
    const live = await startLivePanel({ ...machine, hardware: capture.hardware }, panel, {
      log,
      observer: capture.observer,
      uinput,
      whenSilent: wakeByTouch(machine.clock, say, stopped),
    });
    let file: CaptureFile | undefined;
    let timer: NodeJS.Timeout | undefined;
    try {
      file = new CaptureFile(output, capture.header(source), capture.takeSteps(), capture.endMs);
      const saving = new Promise<never>((_, reject) => {
        timer = setInterval(() => {
          try {
            file!.append(capture.takeSteps(), capture.endMs);
            if (file!.isFull) stop();
          } catch (error) {
            // Steps are lost, so no later ones may follow.
            file = undefined;
            reject(error);
          }
        }, SAVE_INTERVAL_MS);
      });
      say(`Recording "${live.device.name}". Make the fault happen, then press Ctrl-C.`);
      await Promise.race([stopped, live.failure, saving]);
    } finally {
      clearInterval(timer);
      live.daemon.stop();
      file?.close(capture.takeSteps(), capture.endMs);
    }
    if (file.isFull) say('Stopped, since a recording can be no longer.');
    if (output === '-') return;
    // The terminal has echoed ^C.
    if (process.stderr.isTTY) say('');
    say(`Wrote ${plural(live.daemon.status.statistics.frames, 'frame')} to ${output}.`);
    say(`To play it: touchlay replay ${shellWord(output)}`);
  };
  await withHardware(machine, panel, () => untilStopped(flags.duration, run));
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option('-o, --output <file>', 'where to write; - is standard output', 'panel.touch')
    .option('--force', 'replace the file if it exists')
    .option('--duration <seconds>', 'stop after this long', parseSeconds)
    .option('--uinput', 'also send the touches to the desktop, as run does')
    .addHelpText(
      'after',
      `
The file holds the overlay and all that the touchscreen sent, so it shows whatever was typed on the screen.

Example:
  sudo touchlay record panel.dts -o bug.touch`,
    )
    .action(record);
}
