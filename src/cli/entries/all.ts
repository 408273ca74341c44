// Every command and tool.

import { reportError } from '../../report.js';
import { tools } from '../catalog.js';

async function main(args: string[]): Promise<void> {
  const [name = '', ...rest] = args[0] === 'help' && args[1] ? [args[1], '--help'] : args;
  if (Object.hasOwn(tools, name)) {
    process.exitCode = (await tools[name]!.load()).main(rest);
  } else {
    await (await import('../program.js')).runProgram(args);
  }
}

main(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = reportError(error);
});
