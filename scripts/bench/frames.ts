import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { packageFile } from '../../src/package-files.js';

/** Runs a worker bundled and in a process of its own, as the daemon is: the TypeScript loader has a heap too. */
export function runWorker(name: string): void {
  const outfile = packageFile(`out/${name}.mjs`);
  const entryPoints = [packageFile(`scripts/bench/${name}.ts`)];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  execFileSync(process.execPath, [outfile], { stdio: 'inherit' });
}

export function benchFrames(): void {
  runWorker('frames-worker');
}
