// What the control socket costs. It needs valgrind, and the git history for the release beside it.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { packageFile } from '../../src/package-files.js';
import { median, printTable, verdict } from './report.js';

/** 0.2.0, the last release without a control socket. */
const BASELINE = '5c146fd';
const LIMIT = 1.05;
const WAKE_LIMIT = 1.5;
const WAKE_RUNS = 41;
const FRAMES = 40;
const SUBSCRIBERS = 16;
const WORKER = 'scripts/bench/instructions-worker.ts';

function bundle(root: string, external: string[] = []): string {
  const outfile = join(root, 'out/instructions-worker.mjs');
  const entryPoints = [join(root, WORKER)];
  buildSync({
    entryPoints,
    outfile,
    external,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
  });
  return outfile;
}

function bundleBaseline(): string {
  const root = packageFile(`out/${BASELINE}`);
  mkdirSync(root, { recursive: true });
  const files = execFileSync(
    'git',
    ['archive', BASELINE, 'src', 'overlays', 'package.json', 'tsconfig.json'],
    {
      cwd: packageFile('.'),
      maxBuffer: 1 << 26,
    },
  );
  execFileSync('tar', ['-x', '-C', root], { input: files });
  for (const file of [WORKER, 'scripts/bench/memory-daemon.ts']) cpSync(packageFile(file), join(root, file));
  return bundle(root, ['*/panel-control.js']);
}

/** The median frame's count, on the main thread. */
function count(worker: string, fingers: number, subscribers: number): number {
  const folder = join(tmpdir(), `touchlay-callgrind-${process.pid}`);
  mkdirSync(folder);
  try {
    // The worker calls these two of libuv's functions as marks, and nothing else does.
    const marks = ['--zero-before=uv_os_getppid', '--dump-before=uv_os_getpriority'];
    const node = [process.execPath, '--no-opt', '--no-sparkplug', '--single-threaded', worker];
    const args = [fingers, FRAMES, subscribers, join(folder, 'socket')].map(String);
    execFileSync('valgrind', [
      '-q',
      '--tool=callgrind',
      `--callgrind-out-file=${folder}/dump`,
      ...marks,
      ...node,
      ...args,
    ]);
    const dumps = readdirSync(folder).filter((name) => /^dump\.\d+$/.test(name));
    if (dumps.length !== FRAMES)
      throw new Error(`callgrind marked ${dumps.length} writes in ${FRAMES} frames`);
    return median(
      dumps.map((name) => Number(/^totals: (\d+)/m.exec(readFileSync(join(folder, name), 'utf8'))![1])),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** For a frame that V8 has not optimised. Unlike a time, the count is the same on a busy machine. */
function benchInstructions(): void {
  const [before, now] = [bundleBaseline(), bundle(packageFile('.'))];
  const rows = [1, 5].map((fingers) => {
    const [old, present] = [count(before, fingers, 0), count(now, fingers, SUBSCRIBERS)];
    return [`${fingers}`, `${old}`, `${present}`, (present / old).toFixed(3), verdict(present / old, LIMIT)];
  });
  printTable(
    `Instructions from the edge to the write, median of ${FRAMES} frames; one subscriber never reads`,
    ['Fingers', BASELINE, `Now, with ${SUBSCRIBERS} subscribers`, 'Ratio', 'Target'],
    rows,
  );
}

/** The daemon waits for a bus that no machine has, and answers all the same. */
async function benchWake(): Promise<void> {
  const [command, socket] = [
    packageFile('dist/touchlay.cjs'),
    join(tmpdir(), `touchlay-bench-${process.pid}`),
  ];
  const daemon = spawn(process.execPath, [command, 'run', 'ft5406', '--bus', '999999', '--control', socket]);
  const time = (...args: string[]): number => {
    const startMs = performance.now();
    // NODE_ variables can slow every start of Node, which would flatter the ratio.
    execFileSync(process.execPath, args, { env: {} });
    return performance.now() - startMs;
  };
  try {
    await once(daemon.stderr, 'data');
    const runs = Array.from({ length: WAKE_RUNS }, () => [
      time('-e', '0'),
      time(command, 'ctl', 'wake', '--socket', socket),
    ]);
    const [bare = 0, wake = 0] = [0, 1].map((column) => median(runs.map((run) => run[column]!)));
    const row = [wake, bare, wake / bare, verdict(wake / bare, WAKE_LIMIT)];
    printTable(`Milliseconds, median of ${WAKE_RUNS}`, ['ctl wake', 'node -e 0', 'Ratio', 'Target'], [row]);
  } finally {
    daemon.kill();
  }
}

export async function benchControl(): Promise<void> {
  await benchWake();
  benchInstructions();
}
