// The evdev source beside tslib's ts_uinput, on one device in the emulated guest of test/kernel.
import { readFileSync } from 'node:fs';
import { daemonModules, debianLayer, Guest, quote } from '../../test/kernel/rig/index.js';
import { serviceEnvironment } from './kernel/contenders.js';
import { countFrom, median, percentile, printTable, rangeOf, verdict } from './report.js';

/** Each has a median of five, a smoothing filter and a matrix. */
const programs = {
  'The device itself': undefined,
  ts_uinput: 'env TSLIB_TSDEVICE={} TSLIB_CONFFILE=/ts.conf TSLIB_CALIBFILE=/pointercal ts_uinput',
  touchlay: `env ${serviceEnvironment} touchlay run evdev source={} median=5 smoothing=5000 'matrix=0.9 0 0.05 0 0.9 0.05'`,
};
const files = {
  '/ts.conf':
    'module_raw input grab_events=1\nmodule median depth=5\nmodule dejitter delta=100\nmodule linear\n',
  '/pointercal': '58982 0 13421772 0 58982 13421772 65536 4096 4096 0\n',
  '/latency.py': readFileSync(new URL('evdev/latency.py', import.meta.url)),
};

const CASES = [
  { title: 'Ten slots, from the start', kind: 'slots', warmUp: 0 },
  { title: 'Ten slots, after 3000 frames', kind: 'slots', warmUp: 3000 },
  { title: 'Single touch, after 3000 frames', kind: 'single', warmUp: 3000 },
];

type Case = (typeof CASES)[number];

interface Timing {
  readonly latencies: number[];
  readonly VmRSS?: number;
}

/** The programs take turns, and each starts afresh in every run. */
async function runOnce(guest: Guest, { kind, warmUp }: Case, samples: number): Promise<Timing[]> {
  const timings: Timing[] = [];
  for (const [name, command] of Object.entries(programs)) {
    const script = `python3 /latency.py ${kind} ${warmUp} ${samples} ${command ? quote(command) : ''}`;
    const timing: Timing = JSON.parse(await guest.sh(script));
    const { length } = timing.latencies;
    if (length < 0.9 * samples) throw new Error(`${name} passed on only ${length} frames`);
    timings.push(timing);
  }
  return timings;
}

async function benchCase(guest: Guest, one: Case, runCount: number, samples: number): Promise<void> {
  const runs: Timing[][] = [];
  while (runs.length < runCount) runs.push(await runOnce(guest, one, samples));
  /** In each run, the median of one program less that of another. */
  const excess = (index: number, over: number): number[] =>
    runs.map((run) => median(run[index]!.latencies) - median(run[over]!.latencies));

  printTable(
    `${one.title}: from the write to a reader, over ${samples} frames; medians of ${runCount} runs`,
    ['Program', 'Median ms', '99th percentile', 'Added ms', 'Range', 'Resident MB'],
    Object.keys(programs).map((name, index) => {
      const across = (figure: (timing: Timing) => number): number =>
        median(runs.map((run) => figure(run[index]!)));
      const added = excess(index, 0);
      return [
        name,
        across(({ latencies }) => median(latencies)),
        across(({ latencies }) => percentile(latencies, 99)),
        ...(index === 0 ? ['', '', ''] : [median(added), rangeOf(added), across(({ VmRSS }) => VmRSS!)]),
      ];
    }),
  );
  const overTslib = excess(2, 1);
  const figure = `${median(overTslib).toFixed(2)} ms (${rangeOf(overTslib)})`;
  console.log(`\ntouchlay's median less ts_uinput's is ${figure}; ${verdict(median(overTslib), 1)}.`);
}

export async function benchEvdev(): Promise<void> {
  const [runs, samples] = [countFrom('BENCH_RUNS', 3), countFrom('BENCH_SAMPLES', 500)];
  const guest = await Guest.boot({
    layers: [await debianLayer('arm64', ['python3-evdev', 'libts-bin'])],
    files,
    // ts_uinput asks a framebuffer for its size.
    modules: [...daemonModules, 'virtio-gpu'],
    qemuArguments: ['-device', 'virtio-gpu-pci,xres=800,yres=480'],
  });
  try {
    console.log(`Linux ${await guest.sh('uname -r')} on arm64, emulated by QEMU.`);
    for (const one of CASES) await benchCase(guest, one, runs, samples);
  } finally {
    await guest.stop();
  }
}
