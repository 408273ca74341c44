// Interrupt to evdev reader. The drivers take turns at strokes, so that the host's moods reach them all alike.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Guest } from '../../../test/kernel/rig/index.js';
import { median, percentile, printTable, rangeOf, verdict } from '../report.js';
import {
  type Contender,
  type DriverName,
  type Overlay,
  startDriver,
  startKernel,
  stopAll,
} from './contenders.js';
import { type Sample, STROKE_FRAMES, timeStroke, warmUp } from './strokes.js';

const WARM_UP_FRAMES = 1800;
/** The others need only the emulator to have translated their code. */
const SHORT_WARM_UP_FRAMES = 60;
/** Between taps: long enough for the direct bus to stop trusting that the chip is awake. */
const REST_MS = 60;

/** The daemon's first read drops what an eGalax has queued, so the strokes wait for it. */
const FIRST_READ_MS = 1500;

/** A kiosk is touched now and then, so it seldom gets further than this. */
const EARLY_FRAMES = 100;

type Limits = Partial<Record<Overlay, number>>;

/** The limits are for `direct`, as a ratio to the kernel's driver. */
const cases = {
  cold: { title: '1 finger, just started', fingers: 1, share: 0.4, limits: { ft5406: 1, gt911: 1 } },
  early: { title: '1 finger, after 100 frames', fingers: 1, share: 1, limits: { ft5406: 0.7, gt911: 0.85 } },
  1: { title: '1 finger', fingers: 1, share: 1, limits: { ft5406: 0.7, gt911: 0.85 } },
  2: { title: '2 fingers', fingers: 2, share: 0.6, limits: { ft5406: 1, gt911: 1 } },
  5: { title: '5 fingers', fingers: 5, share: 0.6, limits: { ft5406: 1, gt911: 1 } },
  first: { title: 'First frame of a touch', fingers: 1, share: 0.3, limits: { ft5406: 1, gt911: 1 } },
  busy: { title: '1 finger, both cores busy', fingers: 1, share: 3, limits: { ft5406: 1, gt911: 1 } },
  rested: { title: 'First stroke after idling', fingers: 1, share: 0, limits: { ft5406: 1, gt911: 1 } },
} as const;
export const caseNames = ['cold', 'early', '1', '2', '5', 'first', 'busy', 'rested'] as const;
type CaseName = (typeof caseNames)[number];
/** The same for the bus time of one finger. */
const busLimits: Limits = { ft5406: 0.35, hid: 1, maxtouch: 0.8, egalax: 1, exc3000: 1, iqs550: 1 };
/** An eGalax sends a frame for each finger, so a scan of several has no one latency. */
const sendsOneFinger = (overlay: Overlay): boolean => overlay === 'egalax';

export interface Plan {
  readonly drivers: readonly DriverName[];
  readonly cases: readonly CaseName[];
  readonly runs: number;
  /** Each case takes its `share` of these, and at least one stroke. */
  readonly frames: number;
  readonly idleMs: number;
}

/** By case, then by contender. */
type Run = Map<CaseName, Map<Contender['name'], Sample[]>>;

async function whileBusy<Result>(guest: Guest, work: () => Promise<Result>): Promise<Result> {
  const spin = "sh -c 'while :; do :; done' </dev/null >/dev/null 2>&1 & echo $!";
  const pids = [await guest.sh(spin), await guest.sh(spin)];
  const result = await work();
  await guest.sh(`kill ${pids.join(' ')}`);
  return result;
}

async function takeTurns(overlay: Overlay, contenders: Contender[], name: CaseName, frames: number) {
  const { fingers, share } = cases[name];
  const moves = name === 'first' ? 0 : STROKE_FRAMES;
  const results = new Map(contenders.map((contender) => [contender.name, [] as Sample[]]));
  for (let taken = 0; taken < Math.max(frames * share, 1); taken += moves || 1) {
    for (const contender of contenders) {
      if (moves === 0) await sleep(REST_MS);
      const samples = await timeStroke(overlay, contender, fingers, moves);
      results.get(contender.name)!.push(...samples.slice(moves && 1));
    }
  }
  return results;
}

/** Every run starts its drivers afresh. */
async function runOnce(guest: Guest, overlay: Overlay, plan: Plan): Promise<Run> {
  const contenders = [await startKernel(guest, overlay)];
  for (const [index, name] of plan.drivers.entries()) {
    contenders.push(await startDriver(guest, overlay, name, index));
  }
  await sleep(FIRST_READ_MS);
  const run: Run = new Map();
  const measure = async (name: CaseName, leftOut?: DriverName): Promise<void> => {
    if (!plan.cases.includes(name)) return;
    const among = contenders.filter((one) => one.name !== leftOut);
    run.set(name, await takeTurns(overlay, among, name, plan.frames));
  };
  const warmAll = (framesFor: (one: Contender) => number, fingers: number[]): Promise<unknown> =>
    Promise.all(contenders.map((one) => warmUp(overlay, one, framesFor(one), fingers)));
  const isTouchlay = ({ name }: Contender): boolean => !['kernel', 'python', 'floor'].includes(name);

  for (const { adapter } of contenders) adapter.timed = true;
  await measure('cold');
  await warmAll(({ reader }) => EARLY_FRAMES - reader.frames.length, [1]);
  await measure('early');
  if (plan.cases.some((name) => !['cold', 'early', 'rested'].includes(name))) {
    const fingers = sendsOneFinger(overlay) ? [1] : [1, 2, 5];
    await warmAll((one) => (isTouchlay(one) ? WARM_UP_FRAMES : SHORT_WARM_UP_FRAMES), fingers);
  }
  await measure('1');
  await measure('2', 'floor');
  await measure('5', 'floor');
  await measure('first');
  if (plan.cases.includes('busy')) await whileBusy(guest, () => measure('busy', 'python'));
  if (plan.cases.includes('rested')) await sleep(plan.idleMs);
  await measure('rested');
  // A host that stalls for long enough looks like a hung adapter, and the run then includes a recovery.
  for (const { name, process } of contenders) {
    if (process?.output.includes('warning')) console.log(`${name} had trouble:\n${process.output}`);
  }
  await stopAll(
    guest,
    contenders.map(({ adapter }) => adapter),
  );
  return run;
}

/** One figure of one case, for each driver: its median over the runs, and that of its ratio to the kernel's. */
function summarise(runs: Run[], name: CaseName, field: keyof Sample, percent = 50) {
  const figures = (driver: Contender['name']): number[] =>
    runs.map((run) => {
      const samples = run.get(name)!.get(driver)!;
      return percentile(
        samples.map((sample) => sample[field]),
        percent,
      );
    });
  return [...runs[0]!.get(name)!.keys()].map((driver) => {
    const ratios = figures(driver).map((figure, index) => figure / figures('kernel')[index]!);
    return { driver, value: median(figures(driver)), ratio: median(ratios), ratios };
  });
}

function latencyRows(overlay: Overlay, runs: Run[], name: CaseName, percent: number): (string | number)[][] {
  const { title, limits } = cases[name];
  const wakes = summarise(runs, name, 'wakeMs', percent);
  const deliveries = summarise(runs, name, 'deliverMs', percent);
  return summarise(runs, name, 'latencyMs', percent).map(({ driver, value, ratio, ratios }, index) => [
    percent === 50 ? title : `${title}, ${percent}th percentile`,
    driver,
    wakes[index]!.value,
    deliveries[index]!.value,
    value,
    ratio,
    driver === 'kernel' ? '' : rangeOf(ratios),
    verdict(ratio, driver.startsWith('direct') ? (limits as Limits)[overlay] : undefined),
  ]);
}

function busRows(runs: Run[], name: CaseName, limit: number | undefined): (string | number)[][] {
  const transfers = summarise(runs, name, 'transfers');
  return summarise(runs, name, 'busMs').map(({ driver, value, ratio }, index) => [
    cases[name].title,
    driver,
    String(transfers[index]!.value),
    value,
    ratio,
    verdict(ratio, driver.startsWith('direct') ? limit : undefined),
  ]);
}

export async function benchLatency(guest: Guest, overlay: Overlay, wanted: Plan): Promise<void> {
  const isTimed = (name: CaseName): boolean => cases[name].fingers === 1 || !sendsOneFinger(overlay);
  const plan = { ...wanted, cases: wanted.cases.filter(isTimed) };
  const runs: Run[] = [];
  while (runs.length < plan.runs) runs.push(await runOnce(guest, overlay, plan));

  printTable(
    `${overlay}: modelled bus time of a frame`,
    ['Case', 'Driver', 'USB transfers', 'ms', 'Of the kernel', 'Target'],
    plan.cases
      .filter((name) => ['1', '2', '5', 'first'].includes(name))
      .flatMap((name) => busRows(runs, name, name === '1' ? busLimits[overlay] : undefined)),
  );
  printTable(
    `${overlay}: interrupt to evdev reader, timed from outside the guest; medians of ${plan.runs} runs`,
    ['Case', 'Driver', 'To first transfer', 'From last read', 'ms', 'Of the kernel', 'Range', 'Target'],
    plan.cases.flatMap((name) =>
      (name === 'busy' ? [50, 99] : [50]).flatMap((percent) => latencyRows(overlay, runs, name, percent)),
    ),
  );
}
