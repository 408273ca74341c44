// What the daemon costs at rest and at start, beside a Node that does nothing.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { packageFile } from '../../../src/package-files.js';
import { type Guest, type GuestProcess, Setup } from '../../../test/kernel/rig/index.js';
import { median, printTable, verdict } from '../report.js';

/** A port that the kernel's tree does not name, and no reset line to wait for. */
const PORT = 3;
const setup = new Setup(`ft5406 port=${PORT} interrupt=${PORT}`);

const unit = readFileSync(packageFile('systemd/touchlay@.service'), 'utf8');
const serviceEnvironment = /^Environment=(.*)/m.exec(unit)![1];

/** V8 tidies its heap some 8 seconds after start-up. */
const SETTLE_MS = 15_000;
const IDLE_MS = 30_000;
/** Enough for V8 to load its optimising compiler, as it will have in a daemon that is in use. */
const WARM_UP_FRAMES = 3000;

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

export async function benchIdle(guest: Guest): Promise<void> {
  const adapter = guest.adapters[PORT - 1]!;
  const chip = await setup.attachChip(guest, adapter);
  await guest.plug(adapter);
  const node = guest.spawn(`env ${serviceEnvironment} node -e 'setInterval(() => {}, 1e6)'`);
  const daemon = guest.spawn(`env ${serviceEnvironment} touchlay run ${setup.text}`);
  await daemon.waitForOutput(/ is running: /);
  const reader = await guest.openInput();
  for (let left = WARM_UP_FRAMES; left >= 0; left--) {
    chip.touch(left > 0 ? [{ id: 0, x: left % 800, y: left % 480 }] : []);
    await reader.next();
  }
  adapter.timed = true;
  await sleep(SETTLE_MS);

  const before = await usage(guest, daemon);
  const [startMs, firstMessage] = [performance.now(), adapter.messages.length];
  await sleep(IDLE_MS);
  const transactions = adapter.messages.slice(firstMessage).filter(({ stop }) => stop).length;
  const ours = await usage(guest, daemon);
  const cpuPercent = (100 * (ours.cpuMs - before.cpuMs)) / (performance.now() - startMs);
  const bare = await usage(guest, node);
  const perMinute = (transactions * 60_000) / IDLE_MS;
  const memoryRatio = ours.residentMb / bare.residentMb;

  printTable(
    `Idle for ${IDLE_MS / 1000} s with an interrupt line, after ${WARM_UP_FRAMES} frames`,
    ['Figure', 'touchlay', 'Idle node', 'Ratio', 'Target'],
    [
      ['I2C transactions a minute', perMinute, '', '', verdict(perMinute, 30)],
      ['Percent of an emulated core', cpuPercent, '', '', verdict(cpuPercent, 0.1)],
      ['Resident MB', ours.residentMb, bare.residentMb, memoryRatio, verdict(memoryRatio, 1.3)],
      ['Anonymous MB, of those', ours.anonymousMb, bare.anonymousMb, '', ''],
    ],
  );
  for (const running of [...guest.shells.running]) await running.stop('KILL');
  await guest.unplug(adapter);
}

export async function benchStart(guest: Guest, runs: number): Promise<void> {
  const adapter = guest.adapters[PORT - 1]!;
  await setup.attachChip(guest, adapter);
  await guest.plug(adapter);
  adapter.timed = true;
  await guest.writeFile('/tmp/panel.dtbo', setup.blob);

  const commands = Object.entries({
    'node -e 0': 'exit node -e 0',
    'touchlay, from source': `ready touchlay run ${setup.text}`,
    'touchlay, from a blob': 'ready touchlay run /tmp/panel.dtbo',
  }).map(([name, command]) => ({ name, command, timesMs: [] as number[] }));
  // The first round has the emulator translate the code.
  for (let run = -1; run < runs; run++) {
    for (const { command, timesMs } of commands) {
      const timeMs = Number(await guest.sh(`python3 /stopwatch.py ${command}`));
      if (run >= 0) timesMs.push(timeMs);
    }
  }

  const rows = commands.map(({ name, timesMs }, index) => {
    const ratio = median(timesMs) / median(commands[0]!.timesMs);
    return [name, median(timesMs), ratio, index > 0 ? verdict(ratio, 3) : ''];
  });
  printTable(
    `Start to ready, with no reset line, median of ${runs}`,
    ['Command', 'ms', 'Ratio', 'Target'],
    rows,
  );
  await guest.unplug(adapter);
}
