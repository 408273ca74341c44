import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { inspectOverlayContents, requirePanel } from '../../config/overlay.js';
import { SETTINGS_FOLDER } from '../../config/settings.js';
import { hasBlobName } from '../../devicetree/fdt/header.js';
import { TouchlayError } from '../../errors.js';
import { backUp, requireWritable, writeFileAtomically } from '../../files.js';
import { parseAddress, parseChip, parseLine, parseName, parseSize } from '../../setup/init/answers.js';
import type { Narrator } from '../../setup/init/interview.js';
import { writeOverlaySource } from '../../setup/init/overlay-source.js';
import type { Given, Plan } from '../../setup/init/plan.js';
import { survey } from '../../setup/init/survey.js';
import type { PanelFlags } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { addHardwareOptions, asFlag, busArgument } from '../options.js';
import { colours, formatRows, print, printable, shellWord } from '../terminal/output.js';
import { cancellation, hasTerminal, terminalQuestioner } from '../terminal/prompts.js';

interface InitFlags extends Given, Omit<PanelFlags, 'settings'> {
  readonly force?: boolean;
}

async function mayReplace(file: string, force: boolean | undefined): Promise<void> {
  if (force) return;
  if (!hasTerminal()) {
    throw new TouchlayError(
      'file',
      `${file} exists already`,
      'Name another file, or give --force to replace it.',
    );
  }
  const question = { message: `${printable(file)} exists. Replace it, keeping a backup?`, flag: '--force' };
  if (!(await terminalQuestioner.confirm(question, false))) throw cancellation();
}

function printNextSteps(file: string, { adapter, route, busNode }: Plan): void {
  const needsBus = !route && !busNode;
  const overlay = shellWord(file) + (needsBus ? ` --bus ${adapter.number}` : '');
  const settings = `dtoverlay=${basename(file)}${needsBus ? ` and bus=${adapter.number}` : ''}`;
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

async function init(file: string, flags: InitFlags): Promise<void> {
  if (hasBlobName(file)) {
    throw new TouchlayError('usage', `init writes source, and ${file} names a blob`, 'End the name in .dts.');
  }
  requireWritable(file);
  const isReplacing = file !== '-' && existsSync(file);
  if (isReplacing) await mayReplace(file, flags.force);

  const log = createLogger(flags.logLevel, 'terminal');
  const narrator: Narrator = {
    found: (text) => (file === '-' ? log.info({}, text) : print(printable(text))),
    tell: (text) => void process.stderr.write(`${printable(text)}\n`),
    warn: (message, hint) => log.warn({ hint }, message),
  };
  const plan = await survey(
    { machine: localMachine(flags, log), questioner: terminalQuestioner, narrator },
    flags,
  );
  const source = writeOverlaySource(plan);
  requirePanel(inspectOverlayContents(source, file));

  const backup = isReplacing ? backUp(file) : undefined;
  writeFileAtomically(file, source);
  if (file === '-') return;
  print(colours.green(printable(`Wrote ${file}${backup ? `; the old one is ${backup}` : ''}`)));
  printNextSteps(file, plan);
}

export function define(command: Command): void {
  command
    .argument('[file]', 'where to write the overlay; - is standard output', 'panel.dts')
    .option('--bus <bus>', 'usb, a number or a path (default: the only USB adapter)', busArgument)
    .option(
      '--chip <chip>',
      'a compatible or a model, such as gt911; the chip is then not asked',
      asFlag(parseChip),
    )
    .option('--address <hex>', "the chip's I2C address", asFlag(parseAddress))
    .option('--interrupt <line>', 'the BCM GPIO of its INT pin, or none to poll', asFlag(parseLine))
    .option('--reset <line>', 'the BCM GPIO of its RST pin, or none', asFlag(parseLine))
    .option('--size <size>', "the panel's size, such as 800x480, or unknown", asFlag(parseSize))
    .option(
      '--name <name>',
      "the input device's name (default: as the kernel's driver has it)",
      asFlag(parseName),
    )
    .option('--force', 'replace the file if it exists, keeping a backup');
  addHardwareOptions(command)
    .addHelpText(
      'after',
      `
It asks for whatever it can neither see nor find among the flags.

Examples:
  sudo touchlay init /etc/touchlay/panel.dts
  sudo touchlay init panel.dts --bus 1 --chip tsc2007 --interrupt 17`,
    )
    .action(init);
}
