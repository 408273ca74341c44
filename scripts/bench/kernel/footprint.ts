// What the daemon costs at rest and at start, beside a Node that does nothing.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Guest, type GuestProcess, packageFolder } from '../../../test/kernel/rig/index.js';
import { median, printTable, verdict } from '../report.js';
import {
  type Contender,
  type DriverName,
  plugPanel,
  runCommand,
  serviceEnvironment,
  startDriver,
  stopAll,
} from './contenders.js';
import { warmUp } from './strokes.js';

/** V8 tidies its heap some 8 seconds after start-up. */
const SETTLE_MS = 15_000;
const IDLE_MS = 30_000;
/** Enough for V8 to load its optimising compiler, as it will have in a daemon that is in use. */
const WARM_UP_FRAMES = 3000;
const MEMORY_LIMIT = 1.3;

async function usage(
  guest: Guest,
  process: GuestProcess,
): Promise<{ cpuMs: number; residentMb: number; anonymousMb: number }> {
  const folder = `/proc/${await process.pid()}`;
  const text = await guest.sh(`cat ${folder}/task/*/schedstat ${folder}/status`);
  const megabytes = (field: string): number =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(text)![1]) / 1024;
  const cpuMs = [...text.matchAll(/^(\d+) \d+ \d+$/gm)].reduce((sum, [, ns]) => sum + Number(ns) / 1e6, 0);
  return { cpuMs, residentMb: megabytes('VmRSS'), anonymousMb: megabytes('RssAnon') };
}

export async function benchIdle(guest: Guest, names: readonly DriverName[]): Promise<void> {
  const node = guest.spawn(`env ${serviceEnvironment} node -e 'setInterval(() => {}, 1e6)'`);
  const daemons: Contender[] = [];
  for (const [index, name] of names.entries()) daemons.push(await startDriver(guest, 'ft5406', name, index));
  for (const { name, process } of daemons) {
    const ctl = `node ${packageFolder}/dist/touchlay.cjs ctl --socket /tmp/control-${await process!.pid()}`;
    if (name === 'baseline') continue;
    await guest.sh(`${ctl} status`);
    guest.spawn(`${ctl} events --touches >/dev/null`);
  }
  await Promise.all(daemons.map((daemon) => warmUp('ft5406', daemon, WARM_UP_FRAMES)));
  for (const { reader } of daemons) await reader.close();
  await sleep(SETTLE_MS);

  const look = async ({ adapter, process }: Contender) => ({
    ...(await usage(guest, process!)),
    timeMs: performance.now(),
    transactions: adapter.messages.filter(({ stop }) => stop).length,
  });
  const before = await Promise.all(daemons.map(look));
  await sleep(IDLE_MS);
  const after = await Promise.all(daemons.map(look));
  const bare = await usage(guest, node);

  const rows = after.map(({ cpuMs, timeMs, transactions, residentMb, anonymousMb }, index) => {
    const start = before[index]!;
    const ratio = residentMb / bare.residentMb;
    return [
      names[index]!,
      ((transactions - start.transactions) * 60_000) / (timeMs - start.timeMs),
      ((100 * (cpuMs - start.cpuMs)) / (timeMs - start.timeMs)).toFixed(3),
      anonymousMb,
      residentMb,
      ratio.toFixed(3),
      verdict(ratio, MEMORY_LIMIT),
    ];
  });
  printTable(
    `Idle for ${IDLE_MS / 1000} s with an interrupt line, after ${WARM_UP_FRAMES} frames that a subscriber heard`,
    [
      'Driver',
      'I2C reads a minute',
      '% of an emulated core',
      'Anonymous MB',
      'Resident MB',
      'Of node',
      'Target',
    ],
    [['An idle node', '', '', bare.anonymousMb, bare.residentMb, '', ''], ...rows],
  );
  await stopAll(
    guest,
    daemons.map(({ adapter }) => adapter),
  );
}

export async function benchStart(guest: Guest, names: readonly DriverName[], runs: number): Promise<void> {
  const commands = new Map([['node -e 0', 'exit node -e 0']]);
  const adapters = [];
  for (const [index, name] of names.entries()) {
    const { setup, adapter } = await plugPanel(guest, 'ft5406', name, index);
    adapter.timed = true;
    adapters.push(adapter);
    await guest.writeFile(`/tmp/${name}.dtbo`, setup.blob);
    commands.set(`${name}, from source`, `ready ${runCommand(name)} ${setup.text}`);
    commands.set(`${name}, from a blob`, `ready ${runCommand(name)} /tmp/${name}.dtbo`);
  }

  const timesMs = [...commands].map((): number[] => []);
  // The first round has the emulator translate the code.
  for (let run = -1; run < runs; run++) {
    for (const [index, command] of [...commands.values()].entries()) {
      const timeMs = Number(await guest.sh(`python3 /stopwatch.py ${command}`));
      if (run >= 0) timesMs[index]!.push(timeMs);
    }
  }

  printTable(
    `Start to ready, with no reset line, median of ${runs}`,
    ['Command', 'ms', 'Range', 'Of node'],
    [...commands.keys()].map((name, index) => {
      const times = timesMs[index]!;
      const range = `${Math.min(...times).toFixed(0)} to ${Math.max(...times).toFixed(0)}`;
      return [name, median(times).toFixed(0), range, median(times) / median(timesMs[0]!)];
    }),
  );
  await stopAll(guest, adapters);
}
