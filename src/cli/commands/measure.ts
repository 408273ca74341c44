import type { Command } from 'commander';
import { isOverlay, type OverlayReport } from '../../config/overlay.js';
import type { Settings } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { requireWritable, writeFileAtomically } from '../../files.js';
import type { Panel } from '../../panel/panel.js';
import type { EvemuStream } from '../../recording/evemu.js';
import { openRecording, requireOutputFor } from '../../recording/recording-file.js';
import { collectScans } from '../../setup/measure/live.js';
import { FILTERS, type Measurement, measureScans, withFilters } from '../../setup/measure/measure.js';
import { reportMeasurement } from '../../setup/measure/report.js';
import { type RawScans, recordedScans } from '../../setup/measure/scans.js';
import { FilterTrial, runTrials } from '../../setup/measure/trial.js';
import { offerToSave, openStore, type SaveFlags, wantsSaving } from '../../setup/settings/store.js';
import type { Logger } from '../../world/index.js';
import {
  acceptPanel,
  inspectConfigured,
  isParameter,
  type PanelFlags,
  resolveSettings,
} from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, addPanelArguments, addSaveOptions } from '../options.js';
import {
  chipSize,
  fitToPanel,
  inspectOwnOverlay,
  needsEvdev,
  SIMULATED_BUS,
  warnOfCut,
} from '../recordings.js';
import { withHardware } from '../service/borrow.js';
import { StrokeDrawing, sideBySide } from '../svg.js';
import { printJson } from '../terminal/output.js';
import { createUi } from '../terminal/ui.js';

const WAIT_SECONDS = 60;

interface MeasureFlags extends PanelFlags, SaveFlags {
  readonly from?: string;
  readonly handsOff?: boolean;
  readonly json?: boolean;
  readonly svg?: string;
}

interface Subject {
  readonly report: OverlayReport;
  /** Undefined for a recording's own overlay, where nothing can be saved. */
  readonly settings?: Settings;
}

/** With none named, a recording is judged by its own overlay or by evdev. Neither is a place to save in. */
function findSubject(words: readonly string[], flags: MeasureFlags, recording?: EvemuStream): Subject {
  const [first, ...rest] = words;
  const namesOverlay = first !== undefined && !isParameter(first, isOverlay(first), false);
  if (!recording || namesOverlay || flags.settings !== undefined || wantsSaving(flags)) {
    const settings = resolveSettings(first, rest, flags);
    return {
      settings,
      report: inspectConfigured(recording ? { ...settings, bus: SIMULATED_BUS } : settings),
    };
  }
  if (needsEvdev(recording)) return findSubject(['evdev', ...words], flags, recording);
  return { report: inspectOwnOverlay(recording, flags.from!, words, 'measure OVERLAY --from') };
}

function scansOf(loaded: EvemuStream, panel: Panel, flags: MeasureFlags, log: Logger): RawScans {
  if (loaded.isCutShort) warnOfCut(log, flags.from!, 'read');
  const scans = recordedScans(panel, fitToPanel(loaded, panel, log), { log, chip: chipSize(loaded, panel) });
  return flags.handsOff ? { ...scans, handsOff: { fromMs: 0, toMs: Number.POSITIVE_INFINITY } } : scans;
}

function draw(file: string, scans: RawScans, { filters, parameters }: Measurement): void {
  const trials = [new FilterTrial(scans, {}), new FilterTrial(scans, filters)];
  const [before, after] = trials.map(({ device, run }) => {
    const drawing = new StrokeDrawing();
    drawing.setDevice(device);
    run.readers.push(drawing.reader);
    return drawing;
  });
  runTrials(scans, trials);
  const caption = parameters.length > 0 ? `With ${parameters.join(' ')}` : 'With no filter';
  writeFileAtomically(file, sideBySide({ Before: before!, [caption]: after! }));
}

async function measure(
  overlay: string | undefined,
  parameters: string[],
  flags: MeasureFlags,
): Promise<void> {
  if (flags.handsOff && flags.from === undefined) {
    throw new TouchlayError('usage', '--hands-off is about a recording', 'Name one with --from.');
  }
  const words = overlay === undefined ? [] : [overlay, ...parameters];
  const misplaced = words.find((word) => /^[^=]*\.(touch|events|evemu|ev)$/i.test(word));
  if (misplaced !== undefined && flags.from === undefined) {
    const hint = `Give it as in: touchlay measure --from ${misplaced}`;
    throw new TouchlayError('usage', `${misplaced} looks like a recording, and not an overlay`, hint);
  }
  if (flags.svg === '-' && flags.json) {
    throw new TouchlayError(
      'usage',
      'both --json and --svg - want standard output',
      'Name a file for --svg.',
    );
  }
  const log = createLogger(flags.logLevel ?? 'warn', 'terminal');
  const recording = flags.from === undefined ? undefined : openRecording(flags.from);
  if (recording) for (const output of [flags.svg, flags.output]) requireOutputFor(flags.from!, output);
  const { report, settings } = findSubject(words, flags, recording);
  const panel = acceptPanel(report, log);
  // Standard output then holds that document alone.
  const isPiped = flags.json || flags.svg === '-';
  const ui = createUi({ log, waitSeconds: WAIT_SECONDS, isAside: isPiped });
  // Nobody is asked about a recording, or for a script.
  const saving = { ...flags, save: flags.save ?? (recording || isPiped ? false : undefined) };
  const store = settings && openStore(ui, report, settings, saving, FILTERS);
  if (flags.svg !== undefined) requireWritable(flags.svg);

  const conclude = async (scans: RawScans): Promise<void> => {
    const measurement = measureScans(scans);
    const { filters, ...facts } = measurement;
    if (flags.json) printJson(facts);
    else reportMeasurement(ui, measurement);
    if (flags.svg !== undefined) draw(flags.svg, scans, measurement);
    if (facts.parameters.length === 0 || (isPiped && !wantsSaving(flags))) return;
    ui.say('');
    if (!store) return ui.say('To keep it, run this again with --save.');
    await offerToSave(ui, store, withFilters(panel.touch, filters), saving);
  };
  if (recording) return conclude(scansOf(recording, panel, flags, log));
  const context = localMachine(settings!, ui);
  return withHardware(context, panel, async () => conclude(await collectScans(context, panel)));
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option('--from <recording>', 'judge a recording, and ask nothing; - is standard input')
    .option('--hands-off', 'nobody touched the panel during the recording, so every contact is a ghost')
    .option('--json', 'print the result as JSON')
    .option('--svg <file>', 'draw the strokes before and after; - is standard output');
  addSaveOptions(command, 'save a copy of the overlay with the filters')
    .addHelpText(
      'after',
      `
It judges the raw touches, whatever filters the overlay has. They press nothing on the desktop.
No filter makes a touchscreen safe for an emergency stop.

Examples:
  sudo touchlay measure --settings /etc/touchlay/default.conf
  touchlay measure --from night.touch --hands-off
  touchlay measure --from swipe.events --svg swipe.svg`,
    )
    .action(measure);
}
