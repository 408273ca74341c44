import { Command, CommanderError } from 'commander';
import { ExitStatus } from '../errors.js';
import { writeStdout } from '../files.js';
import { packageVersion } from '../package-files.js';
import { commands, tools } from './catalog.js';

/** Parses the command line, loading only the command that it names. */
export async function runProgram(args: string[]): Promise<void> {
  const program = new Command('touchlay')
    .description('A userspace touchscreen daemon, configured by a device-tree overlay.')
    .option('-V, --version', 'print the version')
    .enablePositionalOptions()
    .showHelpAfterError('Add --help for the usage and an example.')
    .addHelpText('after', '\nExamples:\n  sudo touchlay setup\n  touchlay demo')
    .exitOverride()
    .on('option:version', () => {
      writeStdout(`${packageVersion()}\n`);
      process.exit();
    });

  const wanted = args[0] === 'help' ? args[1] : args[0];
  for (const [name, { summary, load }] of Object.entries(commands)) {
    const command = program.command(name).helpGroup('Touchscreen commands:').description(summary);
    if (name === wanted) (await load()).define(command);
  }
  for (const [name, { summary }] of Object.entries(tools)) {
    program.command(name).helpGroup('Device-tree tools:').description(summary);
  }

  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? ExitStatus.success : ExitStatus.usage;
  }
}
