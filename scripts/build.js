// Builds the library with tsc, and the command as one CommonJS file, which starts sooner and
// holds less memory than a graph of ES modules. --command skips the library.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const commandOnly = process.argv.includes('--command');

if (!commandOnly) {
  rmSync('dist', { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.library.json'], { stdio: 'inherit' });
}

await build({
  entryPoints: ['src/cli/main.ts'],
  outfile: 'dist/touchlay.cjs',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': '__filename' },
  banner: { js: '#!/usr/bin/env node' },
  logLevel: 'warning',
});
chmodSync('dist/touchlay.cjs', 0o755);
if (!commandOnly) writeFileSync('dist/.built', '');
