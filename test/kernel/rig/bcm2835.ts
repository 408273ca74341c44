// Builds bcm2835.c for the guest's kernel.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { apt } from './debian.js';
import { cached, runTool } from './host.js';
import { debianKernel } from './kernel.js';

/** The module for `insmod FILE wire=N`, which makes bus 11 from the adapter N. */
export async function bcm2835Module(): Promise<Buffer> {
  const { release } = await debianKernel();
  const version = release.replace(/-arm64$/, '');
  const source = readFileSync(join(import.meta.dirname, 'bcm2835.c'), 'utf8');
  const folder = await cached('bcm2835', [release, source], async (draft) => {
    const cwd = join(draft, 'work');
    mkdirSync(cwd);
    await apt(
      'arm64',
      'apt-get',
      ['download', `linux-headers-${release}`, `linux-headers-${version}-common`],
      { cwd },
    );
    // The build's own tools must be the host's.
    await runTool('apt-get', ['download', `linux-kbuild-${version}`], { cwd });
    for (const file of readdirSync(cwd)) await runTool('dpkg-deb', ['--extract', file, '.'], { cwd });

    const headers = join(cwd, 'usr/src/linux-headers-');
    writeFileSync(`${headers}${release}/Makefile`, `include ${headers}${version}-common/Makefile\n`);
    writeFileSync(join(cwd, 'Kbuild'), 'obj-m := bcm2835.o\n');
    writeFileSync(join(cwd, 'bcm2835.c'), source);
    await runTool('make', ['-C', headers + release, `M=${cwd}`, 'CONFIG_DEBUG_INFO_BTF_MODULES=', 'modules']);
    renameSync(join(cwd, 'bcm2835.ko'), join(draft, 'bcm2835.ko'));
    rmSync(cwd, { recursive: true });
  });
  return readFileSync(join(folder, 'bcm2835.ko'));
}
