import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { systemFiles } from '../../src/cli/service/system-files.js';
import { packageFile } from '../../src/package-files.js';
import { installDependencies, stageDependencies } from './dependencies.js';

/** Node's name for each of Debian's, and what koffi's binary for it is linked against. */
export const architectures = {
  arm64: { cpu: 'arm64', libraries: 'libc6 (>= 2.25), libstdc++6' },
  armhf: { cpu: 'arm', libraries: 'libc6 (>= 2.34), libstdc++6 (>= 12)' },
} as const;
export type Architecture = keyof typeof architectures;

const HOME = '/usr/lib/touchlay';
const SETTINGS = '/etc/touchlay/default.conf';

/** The manual, and all that it links to. */
export const manualFiles = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', 'LICENSE', 'docs', 'overlays'];

const manifest = JSON.parse(fs.readFileSync(packageFile('package.json'), 'utf8'));

function stageFiles(root: string, modules: string): void {
  const write = (path: string, content: string | Uint8Array, mode = 0o644): void => {
    fs.mkdirSync(dirname(root + path), { recursive: true });
    fs.writeFileSync(root + path, content, { mode });
  };
  const read = (source: string): Buffer => fs.readFileSync(packageFile(source));
  const copy = (source: string, path: string): void =>
    fs.cpSync(packageFile(source), root + path, { recursive: true });

  for (const name of fs.readdirSync(packageFile('dist')).filter((file) => file.endsWith('.cjs'))) {
    write(`${HOME}/dist/${name}`, read(`dist/${name}`), name === 'touchlay.cjs' ? 0o755 : 0o644);
  }
  write(`${HOME}/package.json`, read('package.json'));
  for (const folder of ['overlays', 'recordings', 'config']) copy(folder, `${HOME}/${folder}`);
  stageDependencies(modules, `${root}${HOME}/node_modules`);
  fs.mkdirSync(`${root}/usr/bin`);
  fs.symlinkSync('../lib/touchlay/dist/touchlay.cjs', `${root}/usr/bin/touchlay`);

  for (const { source, packaged, mode } of systemFiles) write(packaged, read(source), mode);
  write(SETTINGS, read('config/default.conf'));
  write('/usr/share/man/man1/touchlay.1.gz', gzipSync(read('man/touchlay.1'), { level: 9 }));
  for (const name of manualFiles) copy(name, `/usr/share/doc/touchlay/${name}`);
  write(
    '/usr/share/doc/touchlay/copyright',
    `${read('LICENSE')}\nEach package in ${HOME}/node_modules has its licence in its folder.\n`,
  );
}

function stageControl(root: string, architecture: Architecture, version: string): void {
  const files = fs
    .readdirSync(root, { recursive: true, encoding: 'utf8' })
    .filter((path) => fs.lstatSync(join(root, path)).isFile())
    .sort()
    .map((path) => ({ path, content: fs.readFileSync(join(root, path)) }));
  const { DEBFULLNAME = 'The touchlay authors', DEBEMAIL = 'root@localhost' } = process.env;
  const fields = {
    Package: 'touchlay',
    Version: version,
    Architecture: architecture,
    Maintainer: `${DEBFULLNAME} <${DEBEMAIL}>`,
    'Installed-Size': files.reduce((sum, { content }) => sum + Math.ceil(content.length / 1024), 0),
    Depends: [
      `nodejs (>= ${manifest.engines.node.replace('>=', '')})`,
      'systemd (>= 247), udev, kmod, acl',
      architectures[architecture].libraries,
    ].join(', '),
    Section: 'utils',
    Priority: 'optional',
    Description: `userspace I2C touchscreen daemon for the Raspberry Pi
 Reads a touch controller on a USB adapter or a native I2C bus and presents it
 as an input device. A device-tree overlay describes the panel.`,
  };

  const control = join(root, 'DEBIAN');
  fs.cpSync(packageFile('scripts/package/debian'), control, { recursive: true });
  const writeLines = (name: string, lines: string[]): void =>
    fs.writeFileSync(join(control, name), `${lines.join('\n')}\n`);
  writeLines(
    'control',
    Object.entries(fields).map(([name, value]) => `${name}: ${value}`),
  );
  writeLines('conffiles', [SETTINGS]);
  writeLines(
    'md5sums',
    files
      .filter(({ path }) => `/${path}` !== SETTINGS)
      .map(({ path, content }) => `${createHash('md5').update(content).digest('hex')}  ${path}`),
  );
}

/** With the moment of the build in UTC, such as 0.2.0+20261224155300, so that apt takes a later build for an upgrade. */
export function debVersion(version: string, { SOURCE_DATE_EPOCH } = process.env): string {
  const date = SOURCE_DATE_EPOCH ? new Date(1000 * Number(SOURCE_DATE_EPOCH)) : new Date();
  return `${version}+${date.toISOString().replace(/\D/g, '').slice(0, 14)}`;
}

/**
 * Gives the path of the package. In Debian's order, a pre-release comes first only after a tilde.
 * `modules` is what `installDependencies` gave, if that has run already.
 */
export function buildDeb(
  architecture: Architecture,
  folder: string,
  version: string = manifest.version.replace('-', '~'),
  modules?: string,
): string {
  const file = resolve(folder, `touchlay_${version}_${architecture}.deb`);
  const work = fs.mkdtempSync(join(tmpdir(), 'touchlay-deb-'));
  const root = join(work, 'root');
  try {
    stageFiles(root, modules ?? installDependencies(packageFile('.'), work, architectures[architecture].cpu));
    stageControl(root, architecture, debVersion(version));
    execFileSync('chmod', ['-R', 'u=rwX,go=rX', root]);
    fs.mkdirSync(folder, { recursive: true });
    execFileSync('dpkg-deb', ['--root-owner-group', '-Zxz', '--build', root, file], { stdio: 'pipe' });
    return file;
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}
