// Installs and builds whatever is missing or stale, so that each npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(command, ...args) {
  // Standard output is kept for the script that follows.
  const { status } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  run('npm', 'ci', '--include=dev');
}

const sources = readdirSync('src', { recursive: true }).map((name) => join('src', name));
const inputs = [...sources, 'package.json', 'scripts/build.js'];
if (inputs.some((path) => modified(path) > modified('dist/.built'))) {
  run(process.execPath, 'scripts/build.js');
}
