// `--save`, `--no-save` and `--output`, for the commands that work out parameters.
import { existsSync } from 'node:fs';
import type { OverlayReport } from '../../config/overlay.js';
import { formatAssignment, type Settings } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { backUp, readFile, requireWritable, writeFileAtomically } from '../../files.js';
import { type ParameterGroup, ParameterStore } from '../../setup/calibration/store.js';
import { overlayName } from '../../setup/check/config-txt.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { Logger } from '../../world/index.js';
import { colours, print, printable, shellWord } from './output.js';
import { hasTerminal, terminalQuestioner } from './prompts.js';

export interface SaveFlags {
  readonly settings?: string;
  readonly save?: boolean;
  readonly output?: string;
}

/** Refuses what could not be saved, before the user has spent any touches on it. */
export function openStore(
  report: OverlayReport,
  settings: Settings,
  { save, output }: SaveFlags,
  group?: ParameterGroup,
): ParameterStore {
  const store = new ParameterStore(report, settings, { settings: settings.file, output }, group);
  const { file } = store;
  if (file === undefined && save) {
    const hint = 'Give --output FILE for a copy of your own, or name it in a --settings file.';
    throw new TouchlayError(
      'usage',
      `${settings.overlay} is a bundled overlay, which is never changed`,
      hint,
    );
  }
  if (file !== undefined && (output !== undefined || (save ?? hasTerminal()))) requireWritable(file);
  return store;
}

async function wantsToSave(file: string, flags: SaveFlags): Promise<boolean> {
  if (flags.output !== undefined) return true;
  if (flags.save !== undefined || !hasTerminal()) return flags.save ?? false;
  return terminalQuestioner.confirm({ message: `Save it in ${printable(file)}?`, flag: '--save' }, true);
}

export async function offerToSave(
  store: ParameterStore,
  touch: TouchSettings,
  flags: SaveFlags,
  log: Logger,
  say = print,
): Promise<void> {
  const { file, report, obsolete } = store;
  if (file === undefined) {
    const words = [overlayName(report.file), ...store.asParameters(touch).map(formatAssignment)];
    say(
      `To run it:   touchlay run ${words.map(shellWord).join(' ')}`,
      ...store
        .asLines(touch)
        .map((line, index) => `${index === 0 ? 'To keep it:' : '           '}  ${printable(line)}`),
    );
    return;
  }
  if (!(await wantsToSave(file, flags))) {
    say(`Not saved. --save would put it in ${printable(file)}.`);
    return;
  }

  const contents = store.render(touch);
  const isChanged = existsSync(file) && !readFile(file).equals(contents);
  const backup = isChanged ? `; the old one is ${backUp(file)}` : '';
  writeFileAtomically(file, contents);
  say(
    colours.green(printable(`Saved in ${file}${backup}`)),
    'It counts from the next start or reload of touchlay.',
  );
  if (obsolete.length === 0) return;
  const list = obsolete.map((one) => formatAssignment(one) + (one.origin ? ` (${one.origin})` : ''));
  log.warn({ hint: 'Leave them out from now on.' }, `these parameters would overrule it: ${list.join(', ')}`);
}
