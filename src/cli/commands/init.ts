import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { inspectOverlayContents, requirePanel } from '../../config/overlay.js';
import { formatBus, SETTINGS_FOLDER } from '../../config/settings.js';
import { hasBlobName } from '../../devicetree/fdt/header.js';
import { TouchlayError } from '../../errors.js';
import { backUp, requireWritable, writeFileAtomically } from '../../files.js';
import {
  type Given,
  parseAddress,
  parseChip,
  parseInterrupt,
  parseLine,
  parseName,
  parseSize,
} from '../../setup/init/answers.js';
import { CHIP_ANSWERS, composeOverlay } from '../../setup/init/compose.js';
import { cancellation, type Ui } from '../../setup/ui.js';
import type { BusLocation } from '../../world/index.js';
import type { PanelFlags } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, asFlag, busArgument } from '../options.js';
import { withHardware } from '../service/borrow.js';
import { formatRows, print, shellWord } from '../terminal/output.js';
import { createUi, hasTerminal } from '../terminal/ui.js';
import { addWindowOptions, registerWidthOf, type WindowFlags } from '../window-options.js';

const FIND_SECONDS = 60;

export type AnswerFlags = Omit<Given, 'window'> & WindowFlags;

interface InitFlags extends AnswerFlags, Omit<PanelFlags, 'settings'> {
  readonly force?: boolean;
}

async function confirmReplacing(ui: Ui, file: string): Promise<void> {
  if (!ui.canAsk) {
    throw new TouchlayError(
      'file',
      `${file} exists already`,
      'Name another file, or give --force to replace it.',
    );
  }
  const question = { message: `${file} exists. Replace it, keeping a backup?`, flag: '--force' };
  if (!(await ui.confirm(question, false))) throw cancellation();
}

function printNextSteps(file: string, bus: BusLocation | undefined): void {
  const overlay = shellWord(file) + (bus ? ` --bus ${formatBus(bus)}` : '');
  const settings = `dtoverlay=${basename(file)}${bus ? ` and bus=${formatBus(bus)}` : ''}`;
  // The service cannot see home folders.
  const move = dirname(resolve(file)) === SETTINGS_FOLDER ? '' : `copy it to ${SETTINGS_FOLDER}, and `;
  print(
    '',
    'Next:',
    ...formatRows([
      ['Try it', `sudo touchlay doctor ${overlay}`],
      ['Align it', `sudo touchlay calibrate ${overlay}`],
      ['Keep it', `${move}set ${settings} in ${SETTINGS_FOLDER}/default.conf`],
    ]),
  );
}

/** The flag's value is optional, so a file's name after it would be taken for that. */
function parseSource(text: string): string {
  if (text === '-' || /\.dtso?$/i.test(text))
    throw new InvalidArgumentError('Name the file before --source.');
  if (text.trim() === '') throw new InvalidArgumentError('Give a name or a path, or nothing at all.');
  return text;
}

export function answersIn({ from, length, registerWidth, ...given }: AnswerFlags): Given {
  return { ...given, window: { from, length, registerWidth: registerWidthOf({ from, registerWidth }) } };
}

async function init(file: string, flags: InitFlags): Promise<void> {
  if (hasBlobName(file)) {
    throw new TouchlayError('usage', `init writes source, and ${file} names a blob`, 'End the name in .dts.');
  }
  requireWritable(file);
  const isReplacing = file !== '-' && existsSync(file);
  const waitSeconds = hasTerminal() || flags.interrupt === 'find' ? FIND_SECONDS : undefined;
  const ui = createUi({ log: createLogger(flags.logLevel, 'terminal'), waitSeconds, isAside: file === '-' });
  if (isReplacing && !flags.force) await confirmReplacing(ui, file);

  const context = localMachine(flags, ui);
  const { text, bus } = await withHardware(context, flags.bus && { bus: flags.bus }, () =>
    composeOverlay(context, answersIn(flags)),
  );
  requirePanel(inspectOverlayContents(text, file));

  const backup = isReplacing ? backUp(file) : undefined;
  writeFileAtomically(file, text);
  if (file === '-') return;
  ui.say(`Wrote ${file}${backup ? `; the old one is ${backup}` : ''}`, 'good');
  printNextSteps(file, bus);
}

/** The flags that say what the panel is, which `setup` has too. */
export function addAnswerOptions(command: Command): Command {
  command
    .addOption(
      new Option(
        '--source [name]',
        "take a kernel driver's touchscreen, by name or path (default: the only one)",
      )
        .argParser(parseSource)
        .conflicts([...CHIP_ANSWERS]),
    )
    .option('--bus <bus>', 'usb, a number or a path (default: the only USB adapter)', busArgument)
    .option(
      '--chip <chip>',
      'a compatible or a model, such as gt911; the chip is then not asked',
      asFlag(parseChip),
    )
    .option('--address <hex>', "the chip's I2C address", asFlag(parseAddress))
    .option(
      '--interrupt <line>',
      'the BCM GPIO of its INT pin, a header pin such as pin13, none to poll, or find',
      asFlag(parseInterrupt),
    )
    .option('--reset <line>', 'the BCM GPIO of its RST pin, or none', asFlag(parseLine))
    .option('--size <size>', "the panel's size, such as 800x480, or unknown", asFlag(parseSize))
    .option(
      '--name <name>',
      "the input device's name (default: as mainline's driver has it)",
      asFlag(parseName),
    )
    .option('--direct', 'the panel is alone on its i2c-tiny-usb adapter: speak to that directly')
    .option('--no-direct', 'do not, and do not ask')
    .option('--learn', "work out an unknown chip's registers from a few touches");
  return addWindowOptions(
    command,
    'learn',
    'the first register to watch (default: 0)',
    'how many (default: 256)',
  );
}

export function define(command: Command): void {
  addAnswerOptions(command)
    .argument('[file]', 'where to write the overlay; - is standard output', 'panel.dts')
    .option('--force', 'replace the file if it exists, keeping a backup');
  addHardwareOptions(command)
    .addHelpText(
      'after',
      `
It asks for whatever it can neither see nor find among the flags.

Examples:
  sudo touchlay init /etc/touchlay/panel.dts
  sudo touchlay init panel.dts --bus 1 --chip tsc2007 --interrupt 17
  sudo touchlay init panel.dts --learn
  sudo touchlay init panel.dts --source`,
    )
    .action(init);
}
