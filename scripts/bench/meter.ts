// The CPU time and peak memory of a whole Node program.
import { spawnSync } from 'node:child_process';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageFile } from '../../src/package-files.js';

export const MEGABYTE = 1e6;

/** Preloaded into the command. The kernel's maxRSS would include the parent's size at the fork. */
const METER = `process.on('exit', () => {
  const { readFileSync, writeSync } = require('node:fs');
  const { user, system } = process.cpuUsage();
  const peakKib = /VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  writeSync(3, JSON.stringify({ seconds: (user + system) / 1e6, megabytes: (peakKib * 1024) / 1e6 }));
});`;

export interface Cost {
  readonly seconds: number;
  readonly megabytes: number;
  readonly outputMegabytes: number;
}

/** Runs touchlay, or another program, in `folder`. Its standard output is left there, in `output`. */
export function measure(
  folder: string,
  command: string,
  { program = packageFile('dist/touchlay.cjs'), nodeFlags = '' } = {},
): Cost {
  writeFileSync(join(folder, 'meter.cjs'), METER);
  const script = `exec "$0" ${nodeFlags} --require ./meter.cjs "$1" ${command} > output`;
  const { status, output, stderr } = spawnSync('sh', ['-c', script, process.execPath, program], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
  });
  if (status !== 0) throw new Error(`${command} failed: ${stderr}`);
  return {
    ...JSON.parse(String(output[3])),
    outputMegabytes: statSync(join(folder, 'output')).size / MEGABYTE,
  };
}
