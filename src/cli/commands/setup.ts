import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  DEFAULT_SETTINGS,
  isOutputName,
  OUTPUT_HINT,
  onUsbPort,
  parseAssignment,
} from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { SettingsEditor } from '../../setup/settings/editor.js';
import { type SetupRequest, setUp } from '../../setup/wizard/wizard.js';
import type { BusLocation } from '../../world/index.js';
import type { PanelFlags } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { parseSeconds } from '../options.js';
import { withHardware } from '../service/borrow.js';
import { findService } from '../service/setup-service.js';
import { createUi, hasTerminal } from '../terminal/ui.js';
import { type AnswerFlags, addAnswerOptions, answersIn } from './init.js';

const DEFAULT_WAIT_SECONDS = 60;

interface SetupFlags
  extends AnswerFlags,
    Pick<PanelFlags, 'settings'>,
    Pick<SetupRequest, 'desktop' | 'output'> {
  readonly yes?: boolean;
  readonly wait?: number;
  readonly port?: BusLocation;
}

function parsePort(text: string): BusLocation {
  const bus = onUsbPort(text);
  if (bus) return bus;
  throw new InvalidArgumentError('Give the port as setup shows it, such as 1-1.3.');
}

function parseOutput(text: string): string {
  if (isOutputName(text)) return text;
  throw new InvalidArgumentError(OUTPUT_HINT);
}

async function setup(words: string[], allFlags: SetupFlags): Promise<void> {
  const { settings: file = DEFAULT_SETTINGS, yes, wait, desktop, output, port, ...flags } = allFlags;
  if (!yes && !hasTerminal())
    throw new TouchlayError(
      'usage',
      'there is no terminal on which to ask',
      'Give --yes to take every default.',
    );
  if (file === '-') throw new TouchlayError('usage', 'setup edits its settings in place', 'Name a file.');
  const editor = new SettingsEditor(file);
  const waitSeconds = wait ?? (yes ? undefined : DEFAULT_WAIT_SECONDS);
  const ui = createUi({ log: createLogger('warn', 'terminal'), waitSeconds, takesDefaults: yes });
  const context = localMachine(editor.hadPanel ? editor.settings : {}, ui);
  const request = {
    given: answersIn(port ? { ...flags, bus: port } : flags),
    parameters: words.map((word) => parseAssignment(word)),
    desktop,
    output,
    service: findService(context, editor),
  };
  // Its own service lends the hardware unasked, since restarting that is the point.
  return withHardware(
    context,
    undefined,
    () => setUp(context, editor, request),
    request.service && editor.name,
  );
}

export function define(command: Command): void {
  command
    .argument('[parameters...]', 'parameters to set, each as name=value')
    .option('-y, --yes', 'take every default; needs no terminal')
    .option(
      '--wait <seconds>',
      `wait this long at each step that needs touches (default: ${DEFAULT_WAIT_SECONDS}; with --yes, skip them)`,
      parseSeconds,
    )
    .option('--settings <file>', `the settings to write (default: ${DEFAULT_SETTINGS})`)
    .option('--desktop', "write the desktop's mapping of the panel to its display, without asking")
    .option('--no-desktop', "never edit the desktop's files")
    .option('--output <name>', 'the display that the panel is on, such as DSI-1', parseOutput)
    .optionsGroup('For what it cannot find by itself:')
    .addOption(
      new Option('--port <port>', "the adapter's USB port, such as 1-1.3, if there are several")
        .argParser(parsePort)
        .conflicts(['bus', 'source']),
    );
  addAnswerOptions(command)
    .addHelpText(
      'after',
      `
It finds the panel, checks it with a few touches, writes the settings, starts the service, and has the desktop
map it. Run again with flags or parameters, it changes only those. Ctrl-C leaves the old set-up running.

Examples:
  sudo touchlay setup
  sudo touchlay setup --yes --wait 30
  sudo touchlay setup --yes --chip gt911 --interrupt 17
  sudo touchlay setup --yes rotate=90 idle=5m`,
    )
    .action(setup);
}
