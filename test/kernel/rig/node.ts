// Node for the guest, and touchlay as a user would install it there.
import { createHash } from 'node:crypto';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Architecture, apt, debianLayer } from './debian.js';
import { cached, projectRoot, runTool } from './host.js';

const npmCpus = { arm64: 'arm64', armhf: 'arm' };

const addOnSources = { 'i2c-bus': 'i2c', epoll: 'epoll' };

/** Where the package is in the guest. */
export const packageFolder = '/usr/local/lib/node_modules/touchlay';

/** The unpacked files of one npm package, without its dependencies. */
export function npmPackage(specifier: string): Promise<string> {
  return cached('npm', specifier, async (folder) => {
    const tarball = String(await runTool('npm', ['pack', '--silent', specifier], { cwd: folder })).trim();
    await runTool('tar', ['-xzf', tarball, '--strip-components=1', '--no-same-owner'], { cwd: folder });
    rmSync(join(folder, tarball));
  });
}

/** Debian's Node, which is what a stock image has, and the oldest that the commands run on. */
export const nodeLayer = (architecture: Architecture) => debianLayer(architecture, ['nodejs']);

/** A layer with the output of `npm pack`, installed. Only arm64 gets the optional back ends' add-ons. */
export async function packageLayer(architecture: Architecture): Promise<string> {
  const tarball = await packProject();
  const digest = createHash('sha256').update(tarball).digest('hex');
  return cached(`package-${architecture}`, digest, async (folder) => {
    const prefix = join(folder, 'usr/local/lib');
    mkdirSync(prefix, { recursive: true });
    writeFileSync(join(prefix, 'touchlay.tgz'), tarball);
    const platform = [`--cpu=${npmCpus[architecture]}`, '--os=linux', '--ignore-scripts'];
    const quietly = ['--no-save', '--no-audit', '--no-fund', '--prefer-offline'];
    await runTool('npm', ['install', '--prefix=.', ...platform, ...quietly, './touchlay.tgz'], {
      cwd: prefix,
    });
    rmSync(join(prefix, 'touchlay.tgz'));
    mkdirSync(join(folder, 'usr/local/bin'));
    symlinkSync('../lib/node_modules/.bin/touchlay', join(folder, 'usr/local/bin/touchlay'));
    if (architecture === 'arm64') await addAddOns(join(prefix, 'node_modules'));
  });
}

let packed: Promise<Buffer> | undefined;

/** Packs a copy without `prepare`, which npm would run in spite of --ignore-scripts, emptying dist/. */
function packProject(): Promise<Buffer> {
  packed ??= (async () => {
    const copy = mkdtempSync(join(tmpdir(), 'touchlay-pack-'));
    try {
      const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
      await runTool('cp', ['-r', ...manifest.files.filter(existsInProject), copy], { cwd: projectRoot });
      delete manifest.scripts.prepare;
      writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest));
      const name = String(await runTool('npm', ['pack', '--silent'], { cwd: copy })).trim();
      return readFileSync(join(copy, name));
    } finally {
      rmSync(copy, { recursive: true, force: true });
    }
  })();
  return packed;
}

const existsInProject = (path: string) => existsSync(join(projectRoot, path));

function nodeHeaders(): Promise<string> {
  const names = ['libnode-dev', 'libuv1-dev'];
  return cached('node-headers', names, async (folder) => {
    await apt('arm64', 'apt-get', ['download', ...names], { cwd: folder });
    await runTool('sh', ['-c', 'for file in *.deb; do dpkg-deb --extract $file .; done'], { cwd: folder });
  });
}

async function addAddOns(modules: string): Promise<void> {
  const headers = await nodeHeaders();
  const compile = async ([name, source]: [string, string]) => {
    const { version } = JSON.parse(readFileSync(join(modules, name, 'package.json'), 'utf8'));
    const built = await cached(`add-on-${name}`, [version, headers], (folder) =>
      runTool('aarch64-linux-gnu-g++', [
        ...['-std=gnu++17', '-shared', '-fPIC', '-w', `-DNODE_GYP_MODULE_NAME=${source}`],
        ...['-I', join(headers, 'usr/include/node'), '-I', join(headers, 'usr/include')],
        ...['-I', join(modules, 'nan')],
        ...['-o', join(folder, `${source}.node`), join(modules, name, `src/${source}.cc`)],
      ]),
    );
    cpSync(built, join(modules, name, 'build/Release'), { recursive: true });
  };
  await Promise.all(Object.entries(addOnSources).map(compile));
}
