import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { packageFile } from '../../src/package-files.js';

const NEEDED_FILE = /\.(c?js|mjs|json|node)$|^licen[cs]e/i;
const UNNEEDED_FOLDER = /^(\.bin|\.github|benchmarks?|docs?|examples?|tests?|vendor|musl_\w+)$/;

/** Copies the locked run-time packages for a CPU into `target`, less what is not needed to run. */
export function stageDependencies(cpu: string, target: string): void {
  const folder = mkdtempSync(join(tmpdir(), 'touchlay-dependencies-'));
  try {
    // The optional back ends must be compiled on the machine that runs them, which a .deb cannot do.
    const { optionalDependencies, devDependencies, scripts, ...manifest } = JSON.parse(
      readFileSync(packageFile('package.json'), 'utf8'),
    );
    // Only the library's declarations need it.
    delete manifest.dependencies['@types/node'];
    writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
    cpSync(packageFile('package-lock.json'), join(folder, 'package-lock.json'));
    const flags = [
      '--os=linux',
      `--cpu=${cpu}`,
      '--ignore-scripts',
      '--prefer-offline',
      '--no-audit',
      '--no-fund',
    ];
    execFileSync('npm', ['install', '--loglevel=error', ...flags], {
      cwd: folder,
      stdio: ['ignore', 'ignore', 2],
    });

    const modules = join(folder, 'node_modules');
    if (!existsSync(join(modules, `@koromix/koffi-linux-${cpu}`))) {
      throw new Error(`npm did not install koffi's binary for ${cpu}; check that package-lock.json lists it`);
    }
    rmSync(join(modules, '.package-lock.json'));
    cpSync(modules, target, {
      recursive: true,
      filter: (path) =>
        statSync(path).isDirectory()
          ? !UNNEEDED_FOLDER.test(basename(path))
          : NEEDED_FILE.test(basename(path)),
    });
    execFileSync('find', [target, '-type', 'd', '-empty', '-delete']);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
