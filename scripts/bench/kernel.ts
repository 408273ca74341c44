// The figures that need a kernel. They come from the emulated guest of test/kernel, on its timed bus.
// BENCH_KERNEL picks parts (such as "ft5406,start"), and BENCH_SAMPLES the frames in each latency figure.
import { readFileSync } from 'node:fs';
import { busModel, daemonModules, debianLayer, driverModules, Guest } from '../../test/kernel/rig/index.js';
import { benchIdle, benchStart } from './kernel/footprint.js';
import { benchLatency, latencyAdapters, latencyTree } from './kernel/latency.js';

const pythonPackages = ['python3-smbus', 'python3-libgpiod', 'python3-evdev'];

export async function benchKernel(): Promise<void> {
  const samples = Number(process.env.BENCH_SAMPLES ?? 300);
  if (!Number.isInteger(samples) || samples < 1) throw new Error('BENCH_SAMPLES must be a number of frames');
  const parts: Record<string, (guest: Guest) => Promise<void>> = {
    ft5406: (guest) => benchLatency(guest, 'ft5406', samples),
    gt911: (guest) => benchLatency(guest, 'gt911', samples),
    idle: benchIdle,
    start: (guest) => benchStart(guest, Math.ceil(samples / 40)),
  };
  const chosen = process.env.BENCH_KERNEL?.split(',') ?? Object.keys(parts);
  if (!chosen.every((name) => Object.hasOwn(parts, name))) {
    throw new Error(`BENCH_KERNEL must list some of: ${Object.keys(parts).join(', ')}`);
  }

  const script = (name: string): Buffer => readFileSync(new URL(`kernel/${name}`, import.meta.url));
  const guest = await Guest.boot({
    tree: await latencyTree(),
    adapters: latencyAdapters,
    modules: [...daemonModules, ...driverModules],
    layers: [await debianLayer('arm64', pythonPackages)],
    files: { '/driver.py': script('driver.py'), '/stopwatch.py': script('stopwatch.py') },
  });
  try {
    console.log(`Linux ${await guest.sh('uname -r')} on arm64, emulated by QEMU.`);
    console.log(
      `The bus is a model: ${busModel.transferMs} ms for each USB transfer, ${busModel.byteMs} ms for each I2C byte.`,
    );
    for (const name of chosen) await parts[name]!(guest);
  } finally {
    await guest.stop();
  }
}
