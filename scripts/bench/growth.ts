import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compile, DeviceTree } from '../../src/devicetree/index.js';
import { manyFragments, wideBase } from '../../test/devicetree/overlay/many-fragments.js';
import { MEGABYTE, measure } from './meter.js';
import { printTable } from './report.js';

function writeOverlay(folder: string, fragments: number): void {
  writeFileSync(join(folder, 'base.dtb'), compile(wideBase(fragments), { symbols: true }).blob);
  writeFileSync(join(folder, 'many.dtbo'), compile(manyFragments(fragments), { symbols: true }).blob);
}

function writeData(folder: string, megabytes: number): void {
  const data = new Uint8Array(megabytes * MEGABYTE).map((_, index) => Math.imul(index, 0x9e3779b1) >>> 24);
  const tree = new DeviceTree();
  tree.root.setProperty('data', data);
  writeFileSync(join(folder, 'data.dtb'), tree.toBlob());
  writeFileSync(join(folder, 'data.bin'), data);
  writeFileSync(join(folder, 'data.dts'), '/dts-v1/; / { data = /incbin/("data.bin"); };');
}

function writeSliced(folder: string, megabytes: number): void {
  writeFileSync(join(folder, 'image.bin'), '');
  truncateSync(join(folder, 'image.bin'), megabytes * MEGABYTE);
  writeFileSync(join(folder, 'slice.dts'), '/dts-v1/; / { data = /incbin/("image.bin", 4096, 16); };');
}

const MERGES = ['fdtoverlay -i base.dtb -o - many.dtbo', 'dtmerge base.dtb - many.dtbo speed=1 extras=off'];

const SUBJECTS = [
  { unit: 'fragments', size: 500, write: writeOverlay, commands: MERGES },
  // At this size, starting Node no longer hides the growth.
  { unit: 'fragments', size: 2000, write: writeOverlay, commands: MERGES },
  {
    unit: 'MB',
    size: 2,
    write: writeData,
    commands: [
      'dtc -O dts data.dtb',
      'dtc -O asm data.dts',
      'dtc -O yaml data.dts',
      'fdtget -t bx data.dtb / data',
      'fdtdump data.dtb',
    ],
  },
  { unit: 'MB', size: 10, write: writeSliced, commands: ['dtc slice.dts'] },
];

/** Prints the CPU time and peak memory of the device-tree tools, at one and ten times an input's size. */
export async function benchGrowth(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'touchlay-bench-'));
  try {
    const rows = SUBJECTS.flatMap(({ unit, size, write, commands }) => {
      const [single, tenfold] = [size, 10 * size].map((amount) => {
        write(folder, amount);
        return commands.map((command) => measure(folder, command));
      });
      return commands.map((command, index) => {
        const [small, large] = [single![index]!, tenfold![index]!];
        const times = [small.seconds, large.seconds, large.seconds / small.seconds];
        return [
          command,
          `${size} ${unit}`,
          ...times,
          small.megabytes,
          large.megabytes,
          large.outputMegabytes,
        ];
      });
    });
    const idle = measure(folder, 'dtc -v');
    printTable(
      `Whole commands; one that does nothing takes ${idle.seconds.toFixed(2)} s and ${idle.megabytes.toFixed(0)} MB`,
      ['Command', 'Input', 'CPU s', 'CPU s, x10', 'Ratio', 'Peak MB', 'Peak MB, x10', 'Output MB, x10'],
      rows,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
