// Builds this machine's package and installs it. Only apt runs as root.
// It needs nothing but Debian's Node and npm, and fetches only what the package holds, and esbuild. Its syntax
// is that of Node 12, so that an older system is told what it lacks.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { installDependencies } from './package/dependencies.js';

const checkout = fileURLToPath(new URL('..', import.meta.url));
const manifest = JSON.parse(fs.readFileSync(join(checkout, 'package.json'), 'utf8'));
const out = join(checkout, 'out');

const outputOf = (command, ...args) => String(spawnSync(command, args).stdout || '').trim();

/** Debian's name for this machine's architecture. Throws if the package could not be built here, or not run. */
function checkMachine() {
  const oldestNode = manifest.engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(oldestNode, 'en', { numeric: true }) < 0) {
    throw new Error(
      `this is Node ${process.versions.node}, and touchlay needs ${oldestNode}, as in bookworm or later`,
    );
  }
  const architecture = outputOf('dpkg', '--print-architecture');
  if (architecture !== { arm64: 'arm64', arm: 'armhf' }[process.arch]) {
    throw new Error(
      `the package is for Debian on ARM, and this is ${architecture || 'another system'} with a Node for ${process.arch}\n` +
        '  Run this on the Pi, or see docs/reference/install.md for other ways.',
    );
  }
  // The package's own test of the processor, before the work and not after it.
  const preinst = join(checkout, 'scripts/package/debian/preinst');
  if (spawnSync('sh', [preinst, 'install'], { stdio: 'inherit' }).status) process.exit(1);
  if (!outputOf('sh', '-c', 'command -v npm')) throw new Error('npm is missing; run "sudo apt install npm"');
  return architecture;
}

/** In a copy, so that the checkout's own node_modules and dist stay as they are. Gives the package's path. */
function build(architecture, copy) {
  console.log('Fetching what touchlay depends on...');
  const modules = installDependencies(checkout, copy, process.arch, ['esbuild']);

  console.log('Building...');
  const inputs = ['src', 'scripts', 'package.json', 'tsconfig.json', 'README.md', 'LICENSE'];
  for (const name of [...inputs, ...manifest.files.filter((shipped) => shipped !== 'dist')]) {
    fs.cpSync(join(checkout, name), join(copy, name), { recursive: true });
  }
  const run = (command, ...args) => execFileSync(command, args, { cwd: copy, stdio: 'inherit' });
  run(process.execPath, 'scripts/build.js', '--command');
  const flags = ['--bundle', '--platform=node', '--define:import.meta.url=__filename', '--log-level=warning'];
  const esbuild = join(modules, `@esbuild/linux-${process.arch}/bin/esbuild`);
  run(esbuild, 'scripts/package/deb.ts', '--outfile=scripts/deb.cjs', ...flags);
  const { buildDeb } = createRequire(import.meta.url)(join(copy, 'scripts/deb.cjs'));
  return buildDeb(architecture, out, undefined, modules);
}

/** From a folder that apt's own user can read, as it cannot a home folder. */
function install(deb, folder) {
  const file = join(folder, basename(deb));
  fs.copyFileSync(deb, file);
  for (const path of [folder, file]) fs.chmodSync(path, 0o755);
  const [command, ...args] = [
    ...(process.getuid() === 0 ? [] : ['sudo']),
    'apt-get',
    'install',
    '--yes',
    file,
  ];
  console.log(`Installing ${deb}...`);
  if (spawnSync(command, args, { stdio: 'inherit' }).status === 0) return;
  throw new Error(`the package is built, but not installed. Try "sudo apt install ${deb}"`);
}

function inNewFolder(parent, work) {
  fs.mkdirSync(parent, { recursive: true });
  const folder = fs.mkdtempSync(join(parent, 'touchlay-'));
  try {
    return work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

try {
  if (process.argv.length > 2)
    throw new Error('this takes no arguments: it builds touchlay, and installs it');
  const architecture = checkMachine();
  // Not in /tmp, which may be memory.
  const deb = inNewFolder(out, (copy) => build(architecture, copy));
  inNewFolder(tmpdir(), (folder) => install(deb, folder));
} catch (error) {
  console.error(`install: ${error.message}`);
  process.exitCode = 1;
}
