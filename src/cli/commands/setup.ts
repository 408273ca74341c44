import { resolve } from 'node:path';
import type { Command } from 'commander';
import { DEFAULT_SETTINGS, SETTINGS_FOLDER } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { findServices } from '../../linux/system/holders.js';
import { packageFile } from '../../package-files.js';
import { SettingsEditor } from '../../setup/settings/editor.js';
import { type Service, setUp } from '../../setup/wizard/wizard.js';
import type { PanelFlags } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { parseSeconds } from '../options.js';
import { hasSystemd, Installer, isInstanceName } from '../service/installer.js';
import { whileStopped, withHardware } from '../service/pause.js';
import { createUi, hasTerminal } from '../terminal/ui.js';
import { type AnswerFlags, addAnswerOptions, answersIn } from './init.js';

const DEFAULT_WAIT_SECONDS = 60;

interface SetupFlags extends AnswerFlags, Pick<PanelFlags, 'settings'> {
  readonly yes?: boolean;
  readonly wait?: number;
}

async function setup({ settings: file = DEFAULT_SETTINGS, yes, wait, ...flags }: SetupFlags): Promise<void> {
  if (!yes && !hasTerminal())
    throw new TouchlayError(
      'usage',
      'there is no terminal on which to ask',
      'Give --yes to take every default.',
    );
  if (file === '-') throw new TouchlayError('usage', 'setup edits its settings in place', 'Name a file.');
  const editor = new SettingsEditor(file);
  const { name } = editor;
  const waitSeconds = wait ?? (yes ? undefined : DEFAULT_WAIT_SECONDS);
  const ui = createUi({ log: createLogger('warn', 'terminal'), waitSeconds, takesDefaults: yes });
  const context = localMachine(editor.hadPanel ? editor.settings : {}, ui);
  const run = (service?: Service): Promise<void> =>
    withHardware(context, undefined, () => setUp(context, editor, answersIn(flags), service));
  if (!hasSystemd() || resolve(file) !== `${SETTINGS_FOLDER}/${name}.conf` || !isInstanceName(name))
    return run();

  const installer = new Installer(undefined, (line, isChange) => isChange && ui.say(line));
  const unit = `touchlay@${name}.service`;
  const start = (): void => {
    installer.install(name, { node: process.execPath, folder: packageFile() }, true);
    ui.say(`Started ${unit}`);
  };
  installer.loadModules();
  // Its own service is stopped unasked, since restarting that is the point.
  const isRunning = findServices(context.inspector.host.sysfs).some((one) => one.unit === unit);
  return whileStopped(isRunning ? [unit] : [], () => run({ start, stop: () => installer.stop(name) }));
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
