// record and replay at 100 Hz in a 128 MB heap, for an hour and for ten. BENCH_MINUTES shortens the hour.
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { packageFile } from '../../src/package-files.js';
import { type Cost, MEGABYTE, measure } from './meter.js';
import { printTable } from './report.js';

const nodeFlags = '--max-old-space-size=128';

interface Run extends Cost {
  readonly name: string;
  readonly saveMs?: number;
}

function recordAndReplay(folder: string, worker: string, overlay: string, minutes: number): Run[] {
  const record = measure(folder, `${overlay} ${minutes} capture`, { program: worker, nodeFlags });
  const { saveMs, frames } = JSON.parse(readFileSync(join(folder, 'output'), 'utf8'));
  if (frames < minutes * 5900) throw new Error(`${overlay} gave only ${frames} frames`);
  const outputMegabytes = statSync(join(folder, 'capture')).size / MEGABYTE;
  return [
    { name: `record, ${overlay}`, ...record, outputMegabytes, saveMs },
    { name: `replay, ${overlay}`, ...measure(folder, 'replay capture --format evemu', { nodeFlags }) },
    { name: `replay --svg, ${overlay}`, ...measure(folder, 'replay capture --svg -', { nodeFlags }) },
  ];
}

export function benchRecordings(): void {
  const minutes = Number(process.env.BENCH_MINUTES ?? 60);
  if (!Number.isInteger(minutes) || minutes < 1) throw new Error('BENCH_MINUTES must be a number of minutes');
  // Bundled, since the TypeScript loader has a heap too.
  const outfile = packageFile('out/recordings-worker.mjs');
  const entryPoints = [packageFile('scripts/bench/recordings-worker.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', format: 'esm', packages: 'external' });

  const folder = mkdtempSync(join(tmpdir(), 'touchlay-bench-'));
  try {
    const rows = ['ft5406', 'evdev'].flatMap((overlay) => {
      const [single, tenfold] = [minutes, 10 * minutes].map((length) =>
        recordAndReplay(folder, outfile, overlay, length),
      );
      return single!.map((small, index) => {
        const large = tenfold![index]!;
        const times = [small.seconds, large.seconds, large.seconds / small.seconds];
        const saves = [small.saveMs ?? '', large.saveMs ?? ''];
        return [small.name, ...times, small.megabytes, large.megabytes, large.outputMegabytes, ...saves];
      });
    });
    printTable(
      `${minutes} minutes at 100 Hz and ten times that, in a 128 MB heap. record runs on a simulated panel and clock; a save is the median of the last minute`,
      [
        'Command',
        'CPU s',
        'CPU s, x10',
        'Ratio',
        'Peak MB',
        'Peak MB, x10',
        'Output MB, x10',
        'Save ms',
        'Save ms, x10',
      ],
      rows,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
