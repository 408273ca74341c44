// The npm packages that go into a .deb. This is JavaScript, since install.js runs it before there is a compiler.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { basename, join } from 'node:path';

const NEEDED_FILE = /\.(c?js|mjs|json|node)$|^licen[cs]e/i;
const UNNEEDED_FOLDER = /^(\.bin|\.github|@?esbuild|benchmarks?|docs?|examples?|tests?|vendor|musl_\w+)$/;

/**
 * Installs the checkout's locked run-time packages for a CPU in `folder`, with these of its development tools.
 * Gives the path of the new node_modules.
 * @param {string} checkout
 * @param {string} folder
 * @param {string} cpu
 * @param {string[]} tools
 */
export function installDependencies(checkout, folder, cpu, tools = []) {
  // The optional back ends must be compiled on the machine that runs them, which a .deb cannot do.
  const { optionalDependencies, devDependencies, scripts, ...manifest } = JSON.parse(
    fs.readFileSync(join(checkout, 'package.json'), 'utf8'),
  );
  // Only the library's declarations need it.
  delete manifest.dependencies['@types/node'];
  for (const name of tools) manifest.dependencies[name] = devDependencies[name];
  fs.writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  fs.copyFileSync(join(checkout, 'package-lock.json'), join(folder, 'package-lock.json'));
  const flags = [
    '--os=linux',
    `--cpu=${cpu}`,
    '--ignore-scripts',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
  ];
  execFileSync('npm', ['install', '--loglevel=error', '--no-save', ...flags], {
    cwd: folder,
    stdio: ['ignore', 'ignore', 2],
  });

  const modules = join(folder, 'node_modules');
  if (!fs.existsSync(join(modules, `@koromix/koffi-linux-${cpu}`))) {
    throw new Error(`npm did not install koffi's binary for ${cpu}; check that package-lock.json lists it`);
  }
  fs.rmSync(join(modules, '.package-lock.json'), { force: true });
  return modules;
}

/**
 * Copies those packages into `target`, less what is not needed to run.
 * @param {string} modules
 * @param {string} target
 */
export function stageDependencies(modules, target) {
  fs.cpSync(modules, target, {
    recursive: true,
    filter: (path) =>
      fs.statSync(path).isDirectory()
        ? !UNNEEDED_FOLDER.test(basename(path))
        : NEEDED_FILE.test(basename(path)),
  });
  execFileSync('find', [target, '-type', 'd', '-empty', '-delete']);
}
