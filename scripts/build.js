// Builds the library with tsc, and the command as CommonJS bundles, which start sooner and
// hold less memory than a graph of ES modules. --command skips the library.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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

const { dependencies, optionalDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
// As some forty modules, pino would cost the daemon up to 5 MB more than it does inside the bundle.
const { pino, ...others } = { ...dependencies, ...optionalDependencies };

await build({
  entryPoints: ['touchlay', 'run', 'dtc', 'ctl', 'all'].map((name) => `src/cli/entries/${name}.ts`),
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  target: 'node18.20',
  external: ['*.cjs', ...Object.keys(others)],
  // V8 keeps the text in memory. Names stay, for the sake of stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  define: { 'import.meta.url': '__filename' },
  logLevel: 'warning',
});

// esbuild leaves regular expressions as they are, and one such character doubles the text in memory.
const escaped = (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync('dist/run.cjs', readFileSync('dist/run.cjs', 'utf8').replace(/[\x80-\uffff]/g, escaped));
chmodSync('dist/touchlay.cjs', 0o755);
if (!commandOnly) writeFileSync('dist/.built', '');
