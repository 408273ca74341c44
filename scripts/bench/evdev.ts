// The evdev source beside tslib's ts_uinput, on one device in the emulated guest of test/kernel.
import { readFileSync } from 'node:fs';
import { daemonModules, debianLayer, Guest, quote } from '../../test/kernel/rig/index.js';
import { serviceEnvironment } from './kernel/contenders.js';
import { median, percentile, printTable, verdict } from './report.js';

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

export async function benchEvdev(): Promise<void> {
  const samples = Number(process.env.BENCH_SAMPLES ?? 500);
  if (!Number.isInteger(samples) || samples < 1) throw new Error('BENCH_SAMPLES must be a number of frames');
  const guest = await Guest.boot({
    layers: [await debianLayer('arm64', ['python3-evdev', 'libts-bin'])],
    files,
    // ts_uinput asks a framebuffer for its size.
    modules: [...daemonModules, 'virtio-gpu'],
    qemuArguments: ['-device', 'virtio-gpu-pci,xres=800,yres=480'],
  });
  try {
    console.log(`Linux ${await guest.sh('uname -r')} on arm64, emulated by QEMU.`);
    for (const { title, kind, warmUp } of CASES) {
      const rows: (string | number)[][] = [];
      const medians: number[] = [];
      for (const [name, command] of Object.entries(programs)) {
        const output = await guest.sh(
          `python3 /latency.py ${kind} ${warmUp} ${samples} ${command ? quote(command) : ''}`,
        );
        const { latencies, VmRSS = '', RssAnon = '' } = JSON.parse(output);
        if (latencies.length < 0.9 * samples)
          throw new Error(`${name} passed on only ${latencies.length} frames`);
        medians.push(median(latencies));
        const added = command ? median(latencies) - medians[0]! : '';
        rows.push([name, median(latencies), percentile(latencies, 99), added, VmRSS, RssAnon]);
      }
      printTable(
        `${title}: from the write to a reader, over ${samples} frames`,
        ['Program', 'Median ms', '99th percentile', 'Added ms', 'Resident MB', 'Anonymous MB'],
        rows,
      );
      const excess = medians[2]! - medians[1]!;
      console.log(`\ntouchlay's median less ts_uinput's is ${excess.toFixed(2)} ms; ${verdict(excess, 1)}.`);
    }
  } finally {
    await guest.stop();
  }
}
