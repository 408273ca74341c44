// Debian's stock arm64 kernel, and the modules that a guest may load.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildDriver } from './build-module.js';
import { apt } from './debian.js';
import { cached, runTool } from './host.js';

const metapackage = 'linux-image-6.12-arm64';

export interface Kernel {
  /** As `uname -r` prints it. */
  readonly release: string;
  readonly image: string;
  /** The whole unpacked package. */
  readonly root: string;
  readonly modules: string;
}

export async function debianKernel(): Promise<Kernel> {
  const root = await cached('kernel', metapackage, async (folder) => {
    const dependencies = await apt('arm64', 'apt-cache', ['depends', metapackage]);
    const name = /Depends: (linux-image-\S+)/.exec(dependencies)?.[1];
    if (!name)
      throw new Error(`apt does not offer ${metapackage}. Its sources must include bookworm-security.`);
    await apt('arm64', 'apt-get', ['download', name], { cwd: folder });
    const file = join(folder, readdirSync(folder)[0]!);
    await runTool('dpkg-deb', ['--extract', file, folder]);
    rmSync(file);
  });
  const image = readdirSync(join(root, 'boot')).find((file) => file.startsWith('vmlinuz-'))!;
  const release = image.slice('vmlinuz-'.length);
  return { release, root, image: join(root, 'boot', image), modules: join(root, 'lib/modules', release) };
}

const moduleName = (file: string) =>
  basename(file)
    .replace(/\.ko.*/, '')
    .replaceAll('-', '_');

/**
 * A layer with these modules and their dependencies, unpacked here because the guest is slow at it.
 * A touchscreen driver that Debian leaves out is built, and goes by the name of its source file.
 */
export async function moduleLayer(names: readonly string[]): Promise<string> {
  const kernel = await debianKernel();
  return cached('modules', [kernel.release, names], async (folder) => {
    const paths = readdirSync(kernel.modules, { recursive: true, encoding: 'utf8' });
    const pathOf = new Map(
      paths
        .filter((path) => path.endsWith('.ko.xz'))
        .map((path) => [moduleName(path), join(kernel.modules, path)]),
    );
    const missing = names.filter((name) => !pathOf.has(moduleName(name)));
    const built = await Promise.all(missing.map((name) => buildDriver(kernel.release, name)));
    for (const path of built.flat()) pathOf.set(moduleName(path), path);

    const target = join(folder, 'lib/modules', kernel.release);
    mkdirSync(target, { recursive: true });

    const dependenciesOf = new Map<string, string[]>();
    const add = async (name: string): Promise<string[]> => {
      const path = pathOf.get(name);
      if (!path) throw new Error(`Linux ${kernel.release} has no module ${name}`);
      if (!dependenciesOf.has(name)) {
        const code = path.endsWith('.xz')
          ? await runTool('xz', ['--decompress', '--stdout', path])
          : readFileSync(path);
        writeFileSync(join(target, `${name}.ko`), code);
        const direct = /\0depends=([^\0]+)/.exec(code.toString('latin1'))?.[1]?.split(',') ?? [];
        const all: string[] = [];
        for (const dependency of direct) all.push(...(await add(moduleName(dependency))));
        // modprobe loads the list from its end, so a module must stand after all that need it.
        dependenciesOf.set(
          name,
          all.filter((file, index) => all.lastIndexOf(file) === index),
        );
      }
      return [`${name}.ko`, ...dependenciesOf.get(name)!];
    };
    for (const name of names) await add(moduleName(name));

    const lines = [...dependenciesOf].map(([name, files]) => `${name}.ko: ${files.join(' ')}\n`);
    writeFileSync(join(target, 'modules.dep'), lines.join(''));
  });
}
