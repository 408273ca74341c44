import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { decompile } from '../../devicetree/index.js';
import { TouchlayError } from '../../errors.js';
import { requireWritable } from '../../files.js';
import { Capture } from '../../recording/capture.js';
import { CaptureFile } from '../../recording/capture-file.js';
import { type LivePanel, withLivePanel } from '../../setup/live-panel.js';
import { acceptPanel, inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments, parseSeconds } from '../options.js';
import { withHardware } from '../service/borrow.js';
import { plural, shellWord } from '../terminal/output.js';
import { createUi } from '../terminal/ui.js';

const SAVE_INTERVAL_MS = 250;
const WAKE_SECONDS = 15;

interface RecordFlags extends PanelFlags {
  readonly output: string;
  readonly force?: boolean;
  readonly duration?: number;
  readonly uinput?: boolean;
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

  // Decompiling blocks, so it comes before the start: afterwards it would delay the touch that woke the chip.
  const source = decompile(report.tree);
  const ui = createUi({ log, waitSeconds: WAKE_SECONDS, isAside: true });
  const context = localMachine(settings, ui);
  const { clock } = context;
  const capture = new Capture(context.hardware, clock);

  const run = async (live: LivePanel): Promise<void> => {
    const file = new CaptureFile(output, capture.header(source), capture.takeSteps(), capture.endMs);
    const endMs = clock.now() + (flags.duration ?? Number.POSITIVE_INFINITY) * 1000;
    const isOver = (): boolean => ui.signal.aborted || file.isFull || clock.now() >= endMs;
    ui.say(`Recording "${live.device.name}". Make the fault happen, then press Ctrl-C.`);
    const close = (): void => {
      live.daemon.stop();
      file.close(capture.takeSteps(), capture.endMs);
    };
    const wait = (): Promise<boolean> =>
      live.until(SAVE_INTERVAL_MS, isOver).catch((error) => {
        close();
        throw error;
      });
    // If an append fails, its steps are lost, so no later ones may follow.
    while (!(await wait())) file.append(capture.takeSteps(), capture.endMs);
    close();
    if (file.isFull) ui.say('Stopped, since a recording can be no longer.');
    if (output === '-') return;
    // The terminal has echoed ^C.
    if (process.stderr.isTTY) ui.say('');
    ui.say(`Wrote ${plural(live.daemon.status.statistics.frames, 'frame')} to ${output}.`);
    ui.say(`To play it: touchlay replay ${shellWord(output)}`);
  };
  await withHardware(context, panel, () =>
    withLivePanel(
      { ...context, hardware: capture.hardware },
      panel,
      { observer: capture.observer, uinput },
      run,
    ),
  );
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
