// The client alone. Help, and a flag that is wrong, are left to commander.

import { parseArgs } from 'node:util';
import { reportError } from '../../report.js';
import { type CtlFlags, ctl } from '../ctl.js';

const args = process.argv.slice(3);
const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;

function parse(): { positionals: string[]; values: CtlFlags } | undefined {
  try {
    const options = { panel: text, socket: text, why: text, json: flag, touches: flag };
    return parseArgs({ args, options, allowPositionals: true });
  } catch {
    return undefined;
  }
}

const parsed = parse();
if (parsed) {
  ctl(parsed.positionals, parsed.values, args.includes('--')).catch((error: unknown) => {
    process.exitCode = reportError(error);
  });
} else {
  require('./all.cjs');
}
