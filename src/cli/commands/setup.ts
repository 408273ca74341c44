import { resolve } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_SETTINGS, SETTINGS_FOLDER } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { findServices } from '../../linux/system/holders.js';
import { packageFile } from '../../package-files.js';
import { Draft } from '../../setup/init/draft.js';
import type { Machine } from '../../setup/machine.js';
import type { PanelFlags } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { parseSeconds } from '../options.js';
import { hasSystemd, Installer, isInstanceName } from '../service/installer.js';
import { whileStopped } from '../service/pause.js';
import { print, printable } from '../terminal/output.js';
import { defaultsQuestioner, hasTerminal, terminalQuestioner } from '../terminal/prompts.js';
import { type Service, setUp } from '../terminal/setup-dialogue.js';
import { type AnswerFlags, addAnswerOptions, answersIn } from './init.js';

const DEFAULT_WAIT_SECONDS = 60;

interface SetupFlags extends AnswerFlags, Pick<PanelFlags, 'settings'> {
  readonly yes?: boolean;
  readonly wait?: number;
}

/** Undefined if systemd is not running, or none of its units would read this file. */
function serviceOf(file: string, name: string, { inspector }: Machine): Service | undefined {
  if (!hasSystemd() || resolve(file) !== `${SETTINGS_FOLDER}/${name}.conf` || !isInstanceName(name))
    return undefined;
  // The settings were reported already, and a service that runs has no figures yet.
  const installer = new Installer(undefined, (line) => {
    if (!line.startsWith('Kept')) print(printable(line.replace(/: running: .*/, '')));
  });
  const unit = `touchlay@${name}.service`;
  return {
    pause(work) {
      installer.loadModules();
      return whileStopped(
        findServices(inspector.host.sysfs).some((one) => one.unit === unit) ? [unit] : [],
        work,
      );
    },
    start: () => installer.install(name, { node: process.execPath, folder: packageFile() }, true),
    stop: () => installer.stop(name),
  };
}

async function setup({ settings: file = DEFAULT_SETTINGS, yes, wait, ...flags }: SetupFlags): Promise<void> {
  if (!yes && !hasTerminal())
    throw new TouchlayError(
      'usage',
      'there is no terminal on which to ask',
      'Give --yes to take every default.',
    );
  if (file === '-') throw new TouchlayError('usage', 'setup edits its settings in place', 'Name a file.');
  const draft = new Draft(file);
  const log = createLogger('warn', 'terminal');
  const machine = localMachine(draft.hadPanel ? draft.settings : {}, log);
  await setUp(draft, answersIn(flags), {
    machine,
    log,
    questioner: yes ? defaultsQuestioner : terminalQuestioner,
    waitSeconds: wait ?? (yes ? undefined : DEFAULT_WAIT_SECONDS),
    service: serviceOf(file, draft.name, machine),
  });
}

export function define(command: Command): void {
  command
    .option('-y, --yes', 'take every default; needs no terminal')
    .option(
      '--wait <seconds>',
      `wait this long at each step that needs touches (default: ${DEFAULT_WAIT_SECONDS}; with --yes, skip them)`,
      parseSeconds,
    )
    .option('--settings <file>', `the settings to write (default: ${DEFAULT_SETTINGS})`)
    .optionsGroup('For what it cannot find by itself:');
  addAnswerOptions(command)
    .addHelpText(
      'after',
      `
It finds the panel, checks it with a few touches, writes the settings, and starts the service. Run again, it
starts from what is there. Ctrl-C leaves the old set-up running.

Examples:
  sudo touchlay setup
  sudo touchlay setup --yes --wait 30
  sudo touchlay setup --yes --chip gt911 --interrupt 17`,
    )
    .action(setup);
}
