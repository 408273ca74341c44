// Builds modules for the guest's kernel: our own, and Linux's drivers that Debian leaves out. Those come
// from Debian's source package, and are only run, as references.
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { apt } from './debian.js';
import { cached, runTool } from './host.js';

/** Drivers of more than one file. Any other is built from the file of its name. */
const KBUILD: Record<string, string> = {
  tsc2004: 'obj-m := tsc2004.o tsc200x-core.o',
  'stmpe-ts': 'obj-m := stmpe-ts.o stmpe-mfd.o\nstmpe-mfd-y := stmpe.o stmpe-i2c.o',
};

/** Drivers that the guest's kernel is too old to have. They build against its headers all the same. */
const NEWER_SOURCE = { name: 'linux-source-7.3', suite: 'trixie-backports', drivers: ['hynitron-cst816x'] };

function kernelHeaders(release: string): Promise<string> {
  const version = release.replace(/-arm64$/, '');
  return cached('kernel-headers', release, async (cwd) => {
    const packages = [`linux-headers-${release}`, `linux-headers-${version}-common`];
    await apt('arm64', 'apt-get', ['download', ...packages], { cwd });
    // The build's own tools must be the host's.
    await runTool('apt-get', ['download', `linux-kbuild-${version}`], { cwd });
    for (const file of readdirSync(cwd)) {
      await runTool('dpkg-deb', ['--extract', file, '.'], { cwd });
      rmSync(join(cwd, file));
    }
    // Debian's names an absolute path.
    const makefile = `include $(dir $(lastword $(MAKEFILE_LIST)))../linux-headers-${version}-common/Makefile\n`;
    writeFileSync(join(cwd, `usr/src/linux-headers-${release}/Makefile`), makefile);
  }).then((folder) => join(folder, `usr/src/linux-headers-${release}`));
}

/** The touchscreen drivers of a source package, all in one folder. */
function driverSources(name: string, suite?: string): Promise<string> {
  const wanted = ['*/drivers/input/touchscreen/*.[ch]', '*/drivers/mfd/stmpe*.[ch]'];
  return cached('driver-sources', [name, wanted], async (cwd) => {
    await apt('arm64', 'apt-get', ['download', name], { cwd, suite });
    const unpack = `dpkg-deb --fsys-tarfile *.deb | tar -xO ./usr/src/${name}.tar.xz | xz -dT0 |
      tar -x --transform 's|.*/||' --wildcards "$@" && rm *.deb`;
    await runTool('sh', ['-c', unpack, 'sh', ...wanted], { cwd });
  });
}

/** A folder with the .ko files that `kbuild` asks for. `fill` provides the sources. */
export function buildModules(
  release: string,
  kbuild: string,
  inputs: unknown,
  fill: (folder: string) => unknown,
): Promise<string> {
  return cached('built-modules', [release, kbuild, inputs], async (draft) => {
    const work = join(draft, 'work');
    mkdirSync(work);
    const [headers] = await Promise.all([kernelHeaders(release), fill(work)]);
    writeFileSync(join(work, 'Kbuild'), `${kbuild}\nccflags-y := -g0\n`);
    await runTool('make', ['-C', headers, `M=${work}`, 'CONFIG_DEBUG_INFO_BTF_MODULES=', 'modules']);
    for (const file of readdirSync(work).filter((name) => name.endsWith('.ko')))
      renameSync(join(work, file), join(draft, file));
    rmSync(work, { recursive: true });
  });
}

/** The paths of a touchscreen driver's module, and of any that it shares. `name` is its source file's. */
export async function buildDriver(release: string, name: string): Promise<string[]> {
  const sources = () =>
    NEWER_SOURCE.drivers.includes(name)
      ? driverSources(NEWER_SOURCE.name, NEWER_SOURCE.suite)
      : driverSources(`linux-source-${/^\d+\.\d+/.exec(release)![0]}`);
  const folder = await buildModules(release, KBUILD[name] ?? `obj-m := ${name}.o`, name, async (work) =>
    cpSync(await sources(), work, { recursive: true }),
  );
  return readdirSync(folder).map((file) => join(folder, file));
}
