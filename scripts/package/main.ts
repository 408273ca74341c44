// Usage: npm run package [-- ARCHITECTURE...]
import { spawnSync } from 'node:child_process';
import { packageFile } from '../../src/package-files.js';
import { type Architecture, architectures, buildDeb } from './deb.js';

const known = Object.keys(architectures);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : known;

try {
  const unknown = wanted.find((name) => !known.includes(name));
  if (unknown) throw new Error(`unknown architecture ${unknown}; choose from ${known.join(', ')}`);
  if (spawnSync('dpkg-deb', ['--version']).error)
    throw new Error('dpkg-deb is missing; install the dpkg package');
  for (const architecture of wanted) console.log(buildDeb(architecture as Architecture, packageFile('out')));
} catch (error) {
  console.error(`package: ${(error as Error).message}`);
  process.exitCode = 1;
}
