import type { Command } from 'commander';
import { type CtlFlags, ctl, VERBS } from '../ctl.js';

export function define(command: Command): void {
  const verbs = Object.entries(VERBS).map(([usage, sentence]) => `\n  ${usage.padEnd(20)}${sentence}`);
  command
    .argument('<verb>', 'one of those below')
    .argument('[arguments...]', "the verb's")
    .option('--panel <name>', 'which service, if several are running')
    .option('--socket <path>', 'the socket of a "touchlay run --control"')
    .option('--json', 'print each reply as a line of JSON')
    .option('--why <text>', 'with hold, the reason that the status shows')
    .option('--touches', 'with events, also print each frame')
    .addHelpText(
      'after',
      `
Verbs:${verbs.join('')}

It needs root or the group touchlay.

Examples:
  touchlay ctl lock 30s
  touchlay ctl hold -- mpv film.mp4`,
    )
    .action((verb: string, words: string[], flags: CtlFlags) =>
      ctl([verb, ...words], flags, process.argv.includes('--')),
    );
}
