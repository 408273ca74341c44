// The figures that need a kernel. They come from the emulated guest of test/kernel, on its timed bus.
import { readFileSync } from 'node:fs';
import { busModel, daemonModules, debianLayer, driverModules, Guest } from '../../test/kernel/rig/index.js';
import {
  ADAPTERS,
  baselineLayer,
  driverNames,
  kernelTree,
  MAX_DRIVERS,
  overlays,
  SHELLS,
} from './kernel/contenders.js';
import { benchIdle, benchStart } from './kernel/footprint.js';
import { benchLatency, caseNames } from './kernel/latency.js';
import { countFrom } from './report.js';

const pythonPackages = ['python3-smbus', 'python3-libgpiod', 'python3-evdev'];
const moreDrivers = ['i2c-hid-of', 'hid-multitouch', 'atmel_mxt_ts', 'egalax_ts', 'exc3000', 'iqs5xx'];

function listFrom<Name extends string>(variable: string, known: readonly Name[], fallback = known): Name[] {
  const names = (process.env[variable]?.split(',') ?? [...fallback]) as Name[];
  if (names.every((name) => known.includes(name))) return names;
  throw new Error(`${variable} must list some of: ${known.join(', ')}`);
}

/**
 * BENCH_KERNEL picks parts, BENCH_CASES the rows of the latency tables, and BENCH_DRIVERS who runs beside
 * the kernel. BENCH_RUNS and BENCH_SAMPLES give the runs, and the frames of a row in each, and
 * BENCH_IDLE_SECONDS the rest before the last row.
 * BENCH_BASELINE names the folder of another built touchlay, which joins in with `direct` as the driver `baseline`.
 */
export async function benchKernel(): Promise<void> {
  const baseline = process.env.BENCH_BASELINE;
  const known = driverNames.filter((name) => baseline || name !== 'baseline');
  const usual = known.filter((name) => name !== 'direct-nice');
  const plan = {
    drivers: listFrom('BENCH_DRIVERS', known, usual),
    cases: listFrom('BENCH_CASES', caseNames),
    runs: countFrom('BENCH_RUNS', 3),
    frames: countFrom('BENCH_SAMPLES', 100),
    idleMs: 1000 * countFrom('BENCH_IDLE_SECONDS', 300),
  };
  if (plan.drivers.length > MAX_DRIVERS) throw new Error(`BENCH_DRIVERS may list ${MAX_DRIVERS} at most`);
  const daemons = plan.drivers.filter((name) => name !== 'python' && name !== 'floor');
  const parts: Record<string, (guest: Guest) => Promise<void>> = {
    ...Object.fromEntries(
      overlays.map((overlay) => {
        // The floor and the Python driver know only these two chips.
        const drivers = overlay === 'ft5406' || overlay === 'gt911' ? plan.drivers : daemons;
        return [overlay, (guest: Guest) => benchLatency(guest, overlay, { ...plan, drivers })];
      }),
    ),
    idle: (guest) => benchIdle(guest, daemons),
    start: (guest) => benchStart(guest, daemons, 2 * plan.runs + 1),
  };
  const chosen = listFrom('BENCH_KERNEL', Object.keys(parts));

  const scripts = ['driver.py', 'floor.cjs', 'schedule.py', 'stopwatch.py'];
  const guest = await Guest.boot({
    tree: await kernelTree(),
    adapters: ADAPTERS,
    shells: SHELLS,
    modules: [...daemonModules, ...driverModules, ...moreDrivers],
    layers: [
      await debianLayer('arm64', pythonPackages),
      ...(baseline ? [await baselineLayer(baseline)] : []),
    ],
    files: Object.fromEntries(
      scripts.map((name) => [`/${name}`, readFileSync(new URL(`kernel/${name}`, import.meta.url))]),
    ),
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
