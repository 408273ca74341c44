import { execFileSync } from 'node:child_process';
import { buildSync } from 'esbuild';
import { packageFile } from '../../src/package-files.js';

/** Runs the worker bundled and in a process of its own, as the daemon is: the TypeScript loader has a heap too. */
export function benchFrames(): void {
  const outfile = packageFile('out/frames-worker.mjs');
  const entryPoints = [packageFile('scripts/bench/frames-worker.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  execFileSync(process.execPath, [outfile], { stdio: 'inherit' });
}
