// Builds bcm2835.c for the guest's kernel.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildModules } from './build-module.js';
import { debianKernel } from './kernel.js';

/** The module for `insmod FILE wire=N`, which makes bus 11 from the adapter N. */
export async function bcm2835Module(): Promise<Buffer> {
  const { release } = await debianKernel();
  const source = readFileSync(join(import.meta.dirname, 'bcm2835.c'), 'utf8');
  const folder = await buildModules(release, 'obj-m := bcm2835.o', source, (work) =>
    writeFileSync(join(work, 'bcm2835.c'), source),
  );
  return readFileSync(join(folder, 'bcm2835.ko'));
}
