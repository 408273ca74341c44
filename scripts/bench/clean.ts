// Real strokes with seeded faults, through the filters that `measure` chose and through tslib's ts_uinput.
import { existsSync, readFileSync } from 'node:fs';
import { type InputFrame, loadPanel, replay } from '../../src/index.js';
import { measureScans } from '../../src/setup/measure/measure.js';
import { recordedScans } from '../../src/setup/measure/scans.js';
import { debianLayer, Guest, quote } from '../../test/kernel/rig/index.js';
import {
  cleanPanels,
  recorded,
  type Score,
  type Spoilt,
  score,
  spoil,
  sumScores,
} from '../../test/setup/noisy-panels.js';
import { publicData } from '../../test/support/paths.js';
import { quickHand } from '../../test/support/quick-hand.js';
import { runWorker } from './frames.js';
import { printTable, verdict } from './report.js';

const ROUNDS = 10;
/** `measure` chooses on one set of faults, and is judged on another. */
const [MEASURED_SEED, JUDGED_SEED] = [1, 2];
const MAX_DELAY_MS = 40;

/** Each gives its panels, with the faults of a seed. `byHand` is what a user who knows those faults would set. */
const workloads: { name: string; byHand?: string[]; panels(seed: number): Spoilt[] }[] = [
  {
    name: 'Real strokes, ghosts of 1 to 19 ms',
    panels: (seed) => Object.keys(cleanPanels).map((name) => spoil(recorded(name, ROUNDS), seed)),
  },
  {
    name: 'Real strokes, ghosts of 1 to 40 ms',
    byHand: ['settle=40', 'bridge=40'],
    panels: (seed) => Object.keys(cleanPanels).map((name) => spoil(recorded(name, ROUNDS), seed, 40)),
  },
  {
    name: 'The model of a quick hand, ghosts of 1 to 19 ms',
    byHand: ['settle=20', 'bridge=40'],
    panels(seed) {
      const { strokes, timeMs } = quickHand(seed, 2 * ROUNDS);
      return [spoil({ strokes, width: 800, height: 480, endMs: timeMs }, seed)];
    },
  },
];

/** Every module that acts on a contact's beginning or end. `debounce` acts only after a lift, where nothing is seeded. */
const chains = [
  [],
  ['skip nhead=1 ntail=0'],
  ['skip nhead=2 ntail=0'],
  ['skip nhead=3 ntail=0'],
  ['skip nhead=1 ntail=1'],
  ['skip nhead=2 ntail=1'],
  ['evthres N=2'],
  ['evthres N=3'],
  ['evthres N=3', 'skip nhead=1 ntail=0'],
  ['evthres N=3', 'median depth=3'],
];

function faultsOf({ ghosts, lost, split, joined, misplaced }: Score): number {
  return ghosts + lost + split + joined + misplaced;
}

function row(name: string, filters: string, one: Score): string[] {
  const counts = [one.ghosts, one.lost, one.split, one.joined, one.misplaced].map(String);
  const delays = [one.pressDelayMs, one.liftDelayMs].map((ms) => ms.toFixed(0));
  return [name, filters || 'none', ...counts, ...delays, `${one.staleSamples} of ${one.samples}`];
}

/** The frames that ts_uinput gives with each chain, on the recording's clock. */
async function throughTslib(guest: Guest, index: number): Promise<InputFrame[][]> {
  const configurations = chains.map((chain) =>
    ['module_raw input', ...chain.map((line) => `module ${line}`), ''].join('\n'),
  );
  const output = await guest.sh(
    `python3 /lockstep.py /panel-${index}.json ${configurations.map(quote).join(' ')}`,
  );
  return (JSON.parse(output) as [number, number[][]][][]).map((frames) =>
    frames.map(([timeMs, events]) => ({
      timeMs,
      events: events.map(([type, code, value]) => ({ type: type!, code: code!, value: value! })),
    })),
  );
}

async function scoreTslib(panels: readonly Spoilt[]): Promise<Score[][]> {
  const inputs = panels.map(({ recording }, index) => [`/panel-${index}.json`, JSON.stringify(recording)]);
  const guest = await Guest.boot({
    layers: [await debianLayer('arm64', ['python3-evdev', 'libts-bin'])],
    files: {
      ...Object.fromEntries(inputs),
      '/lockstep.py': readFileSync(new URL('evdev/lockstep.py', import.meta.url)),
    },
    // ts_uinput asks a framebuffer for its size.
    modules: ['evdev', 'uinput', 'virtio-gpu'],
    qemuArguments: ['-device', 'virtio-gpu-pci,xres=800,yres=480'],
  });
  try {
    const scores: Score[][] = [];
    for (const [index, panel] of panels.entries()) {
      scores.push((await throughTslib(guest, index)).map((frames) => score(panel, frames)));
    }
    return scores;
  } finally {
    await guest.stop();
  }
}

export async function benchClean(): Promise<void> {
  runWorker('clean-worker');
  if (!existsSync(publicData)) {
    console.log('The rest needs the public recordings: see docs/internals/testing.md.');
    return;
  }
  const judged = workloads.map((workload) => workload.panels(JUDGED_SEED));
  const tslib = process.env.BENCH_TSLIB === 'no' ? [] : await scoreTslib(judged.flat());
  const header = 'Program,Filters,Ghosts,Lost,Split,Joined,Misplaced,Press ms,Lift ms,Stale samples'.split(
    ',',
  );

  const [ours] = workloads.map(({ name, byHand, panels }, index) => {
    const advice = panels(MEASURED_SEED).map(
      ({ recording }) => measureScans(recordedScans(loadPanel('evdev'), recording)).parameters,
    );
    const play = (filters: readonly (readonly string[])[]): Score =>
      sumScores(
        judged[index]!.map((one, at) =>
          score(one, replay(loadPanel('evdev', filters[at]), one.recording).frames),
        ),
      );
    const filtered = play(advice);
    const theirs = tslib.splice(0, judged[index]!.length);
    const best = theirs.map((scores) => scores.toSorted((a, b) => faultsOf(a) - faultsOf(b))[0]!);
    const tslibRows =
      theirs.length === 0
        ? []
        : [
            ...chains.map((chain, at) =>
              row('ts_uinput', chain.join(', '), sumScores(theirs.map((scores) => scores[at]!))),
            ),
            row('ts_uinput', 'the best for each panel', sumScores(best)),
          ];
    printTable(`${name}: ${judged[index]!.flatMap(({ strokes }) => strokes).length} touches`, header, [
      row('The panel', '', play([])),
      row('touchlay', [...new Set(advice.map((filters) => filters.join(' ')))].join('; '), filtered),
      ...(byHand ? [row('touchlay, set by hand', byHand.join(' '), play(advice.map(() => byHand)))] : []),
      ...tslibRows,
    ]);
    return filtered;
  }) as [Score];

  console.log(`\nIn the first table, ghosts that arrive, ${verdict(ours.ghosts, 0)}.`);
  console.log(`Real touches lost, split or joined, ${verdict(ours.lost + ours.split + ours.joined, 0)}.`);
  console.log(
    `Delay of a press or a lift in ms, ${verdict(Math.round(Math.max(ours.pressDelayMs, ours.liftDelayMs)), MAX_DELAY_MS)}.`,
  );
  console.log(`Samples that are stale in mid-stroke, ${verdict(ours.staleSamples, 0)}.`);
}
