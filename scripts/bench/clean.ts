// Real strokes with seeded faults, through the filters that `measure` chose and through tslib's ts_uinput.
import { existsSync, readFileSync } from 'node:fs';
import { type InputFrame, loadPanel, replay } from '../../src/index.js';
import { measureScans } from '../../src/setup/measure/measure.js';
import { recordedScans } from '../../src/setup/measure/scans.js';
import { debianLayer, Guest, quote } from '../../test/kernel/rig/index.js';
import {
  cleanPanels,
  type Score,
  type Spoilt,
  score,
  spoil,
  sumScores,
} from '../../test/setup/noisy-panels.js';
import { publicData } from '../../test/support/paths.js';
import { runWorker } from './frames.js';
import { printTable, verdict } from './report.js';

const ROUNDS = 10;
/** `measure` chooses on one set of faults, and is judged on another. */
const [MEASURED_SEED, JUDGED_SEED] = [1, 2];
const MAX_DELAY_MS = 40;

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
  const names = Object.keys(cleanPanels);
  const panels = names.map((name) => spoil(name, JUDGED_SEED, ROUNDS));
  const tslib = process.env.BENCH_TSLIB === 'no' ? undefined : await scoreTslib(panels);

  const header = [
    'Program',
    'Filters',
    'Ghosts',
    'Lost',
    'Split',
    'Joined',
    'Misplaced',
    'Press ms',
    'Lift ms',
    'Stale samples',
  ];
  const totals: Record<string, Score[]> = {};
  for (const [index, panel] of panels.entries()) {
    const { recording } = spoil(names[index]!, MEASURED_SEED, ROUNDS);
    const { parameters } = measureScans(recordedScans(loadPanel('evdev'), recording));
    const play = (filters: readonly string[]): Score =>
      score(panel, replay(loadPanel('evdev', filters), panel.recording).frames);
    const results: [string, string, Score][] = [
      ['The panel', '', play([])],
      ['touchlay', parameters.join(' '), play(parameters)],
    ];
    const tried = (tslib?.[index] ?? []).map((one, at): [string, string, Score] => [
      'ts_uinput',
      chains[at]!.join(', '),
      one,
    ]);
    const best = tried.toSorted((a, b) => faultsOf(a[2]) - faultsOf(b[2])).slice(0, 1);
    for (const [name, , one] of [...results, ...best]) totals[name] = [...(totals[name] ?? []), one];
    printTable(
      `${names[index]}: ${panel.strokes.length} real touches`,
      header,
      [...results, ...tried].map((one) => row(...one)),
    );
  }

  const rows = Object.entries(totals).map(([name, scores]) =>
    row(name, name === 'The panel' ? '' : 'chosen for each panel', sumScores(scores)),
  );
  printTable(`All ${panels.flatMap(({ strokes }) => strokes).length} touches`, header, rows);
  const ours = sumScores(totals.touchlay!);
  console.log(`\nGhosts that arrive, ${verdict(ours.ghosts, 0)}.`);
  console.log(`Real touches lost, split or joined, ${verdict(ours.lost + ours.split + ours.joined, 0)}.`);
  console.log(
    `Delay of a press or a lift in ms, ${verdict(Math.round(Math.max(ours.pressDelayMs, ours.liftDelayMs)), MAX_DELAY_MS)}.`,
  );
  console.log(`Samples that are stale in mid-stroke, ${verdict(ours.staleSamples, 0)}.`);
}
