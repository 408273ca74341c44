import { type Command, InvalidArgumentError } from 'commander';
import { writeStdout } from '../../files.js';
import { Installer, isInstanceName } from '../service/installer.js';

const ROOT_HELP = 'change only files, in the system image mounted at this folder';

function parseName(name: string): string {
  if (isInstanceName(name)) return name;
  throw new InvalidArgumentError('Use up to 64 letters, digits, dots, hyphens and underscores.');
}

function installer(root: string | undefined): Installer {
  return new Installer(root, (line) => writeStdout(`${line}\n`));
}

export function define(command: Command): void {
  command.addHelpText('after', '\nExample:\n  sudo touchlay service install');

  command
    .command('install')
    .description('Install the unit, udev rules and settings, and start the service')
    .argument('[name]', 'the panel: touchlay@NAME reads /etc/touchlay/NAME.conf', parseName, 'default')
    .option('--no-start', 'leave it for the next boot')
    .option('--root <folder>', ROOT_HELP)
    .addHelpText('after', '\nExample:\n  sudo touchlay service install\n  sudo touchlay service install left')
    .action((name: string, options: { start: boolean; root?: string }) =>
      installer(options.root).install(name, options.start),
    );

  command
    .command('remove')
    .description('Stop every panel and remove the service, keeping settings that you changed')
    .option('--root <folder>', ROOT_HELP)
    .addHelpText('after', '\nExample:\n  sudo touchlay service remove')
    .action((options: { root?: string }) => installer(options.root).remove());
}
