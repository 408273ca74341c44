import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { linuxIncludePaths, linuxSource, linuxTrees } from '../../test/conformance/linux-source.js';
import { cppArguments, dtcArguments, preprocessWithCpp } from '../../test/conformance/reference-dtc.js';
import { median } from './report.js';

const projectFile = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Variables such as NODE_EXTRA_CA_CERTS slow every start of Node, which would flatter a ratio to it. */
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('NODE_')));

interface Row {
  readonly measure: string;
  readonly ours: number;
  readonly peer: string;
  readonly theirs: number;
  readonly unit: string;
  readonly target: number;
}

function elapsedMs(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** Runs a job of devicetree-worker.js, which uses the built library in a fresh process. */
function inWorker<Result>(job: string, input: unknown): Result {
  const args = [projectFile('scripts/bench/devicetree-worker.js'), job];
  return JSON.parse(
    execFileSync(process.execPath, args, { env, input: JSON.stringify(input), encoding: 'utf8' }),
  );
}

function shellCommand(words: string[]): string {
  return words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');
}

/** Our time includes starting Node. The reference runs from one shell, which starts programs faster than Node does. */
function corpus(folder: string): { row: Row; largest: string } {
  const step = process.env.CONFORMANCE_SAMPLE === '1' ? 10 : 1;
  const trees = linuxTrees()
    .filter((_, index) => index % step === 0)
    .map((tree) => join(linuxSource(), tree));
  let blobBytes: number[] = [];
  const ours = elapsedMs(() => {
    blobBytes = inWorker('corpus', { trees, includePaths: linuxIncludePaths() });
  });
  const preprocessed = join(folder, 'preprocessed.dts');
  const script = trees.flatMap((tree) => [
    shellCommand(['cpp', ...cppArguments(tree), '-o', preprocessed]),
    shellCommand(['dtc', ...dtcArguments(tree, false), '-o', '/dev/null', preprocessed]),
  ]);
  writeFileSync(join(folder, 'reference.sh'), `${script.join('\n')}\n`);
  const theirs = elapsedMs(() => execFileSync('sh', [join(folder, 'reference.sh')], { stdio: 'ignore' }));
  const measure = `${trees.length} of Linux's trees, each`;
  return {
    row: {
      measure,
      ours: ours / trees.length,
      peer: 'cpp + dtc',
      theirs: theirs / trees.length,
      unit: 'ms',
      target: 0.5,
    },
    largest: trees[blobBytes.indexOf(Math.max(...blobBytes))]!,
  };
}

function commandLine(folder: string): Row {
  const command = [projectFile('dist/touchlay.cjs'), 'dtc', '-@', '-o', join(folder, 'panel.dtbo')];
  const timeNode = (args: string[]): number =>
    elapsedMs(() => execFileSync(process.execPath, args, { env, stdio: 'ignore' }));
  const rounds = Array.from({ length: 41 }, () => ({
    ours: timeNode([...command, projectFile('overlays/ft5406.dts')]),
    theirs: timeNode(['-e', '0']),
  }));
  const [ours, theirs] = [
    median(rounds.map((round) => round.ours)),
    median(rounds.map((round) => round.theirs)),
  ];
  return { measure: 'one overlay, command line', ours, peer: 'node -e 0', theirs, unit: 'ms', target: 2 };
}

/** The whole source several times over, each copy below a node of its own and with labels of its own. */
function multiply(source: string, copies: number): string {
  const body = source.replace(/^(#\s\d.*|\/dts-v1\/;|\/memreserve\/.*)$/gm, '');
  const bodies = Array.from({ length: copies }, (_, copy) => {
    const renamed = body.replace(
      /"(?:[^"\\]|\\.)*"|&\w+|\b[A-Za-z_]\w*(?=:)|&\{(?=\/)|^\s*\/\s*\{/gm,
      (token) => {
        if (token.startsWith('"')) return token;
        if (token === '&{') return `&{/copy${copy}`;
        return token.endsWith('{') ? `&copy${copy} {` : `${token}_${copy}`;
      },
    );
    return `/ { copy${copy}: copy${copy} { }; };\n${renamed}`;
  });
  return `/dts-v1/;\n${bodies.join('\n')}`;
}

function scaling(largest: string, folder: string): Row[] {
  const source = String(preprocessWithCpp(largest));
  const [single, tenfold] = [1, 10].map((copies) => {
    const path = join(folder, `${copies}.dts`);
    writeFileSync(path, multiply(source, copies));
    return path;
  });
  const [theirs, ours] = inWorker<[number, number]>('time', [single, tenfold]);
  const peakMebibytes = (path: string | undefined): number => inWorker<number>('memory', path) / 1024;
  const peer = `${largest.split('/').at(-1)} (${readFileSync(single!).length >> 10} KiB)`;
  return [
    { measure: 'ten times the largest tree, time', ours, peer, theirs, unit: 'ms', target: 12 },
    {
      measure: 'ten times the largest tree, peak memory',
      ours: peakMebibytes(tenfold),
      peer,
      theirs: peakMebibytes(single),
      unit: 'MiB',
      target: 12,
    },
  ];
}

/** Prints the compiler's speed beside its peers'. CONFORMANCE_SAMPLE=1 takes every tenth of Linux's trees. */
export async function benchDevicetree(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'touchlay-bench-'));
  try {
    const { row, largest } = corpus(folder);
    const rows = [row, commandLine(folder), ...scaling(largest, folder)];
    console.log(
      '| Device-tree compiler | touchlay | Beside | Its figure | Ratio | Target |\n|---|---|---|---|---|---|',
    );
    for (const { measure, ours, peer, theirs, unit, target } of rows) {
      const ratio = ours / theirs;
      const verdict = `at most ${target}: ${ratio <= target ? 'met' : 'MISSED'}`;
      const cells = [
        measure,
        `${ours.toFixed(1)} ${unit}`,
        peer,
        `${theirs.toFixed(1)} ${unit}`,
        ratio.toFixed(2),
        verdict,
      ];
      console.log(`| ${cells.join(' | ')} |`);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
