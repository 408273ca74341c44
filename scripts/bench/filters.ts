// Jitter against lag for each filter, on a made-up resistive trace played through the TSC2007 driver.
import { loadPanel, replay, type Step } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';

const SAMPLE_MS = 4;
const REST_MS = 4000;
const DRAG_MS = 1000;
/** Across most of the 4096 units in a second. */
const SPEED = 3;
const NOISE = 8;
const SPIKE = 250;
const SPIKE_SHARE = 0.01;

const settings = [
  [],
  ['fuzzx=16'],
  ['median=3'],
  ['median=5'],
  ['smoothing=1000'],
  ['median=3', 'smoothing=1000'],
];

function truthAt(timeMs: number): number {
  return 500 + SPEED * Math.max(timeMs - REST_MS, 0);
}

/** A rest and then a drag, with Gaussian noise and a few spikes. */
function noisyTrace(): Step[] {
  let state = 2712;
  const random = (): number => {
    state = (state * 48271) % 0x7fffffff;
    return state / 0x7fffffff;
  };
  const gaussian = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  return Array.from({ length: (REST_MS + DRAG_MS) / SAMPLE_MS }, (_, index) => {
    const timeMs = index * SAMPLE_MS;
    const spike = random() < SPIKE_SHARE ? Math.sign(random() - 0.5) * SPIKE : 0;
    return {
      timeMs,
      kind: 'touch',
      fingers: [{ id: 0, x: Math.round(truthAt(timeMs) + NOISE * gaussian() + spike), y: 2000 }],
    };
  });
}

/** How far behind the truth a reader is, at each sample. */
function errorsWith(parameters: string[], steps: Step[]): number[] {
  const { frames } = replay(loadPanel('tsc2007', parameters), { steps });
  const state = new FingerState();
  let next = 0;
  return steps.map((_, index) => {
    for (; next < frames.length && frames[next]!.timeMs <= index * SAMPLE_MS; next++) {
      for (const event of frames[next]!.events) state.apply(event);
    }
    return truthAt(index * SAMPLE_MS) - state.fingers[0]!.x;
  });
}

export function benchFilters(): void {
  const steps = noisyTrace();
  console.log('| Parameters | Jitter at rest, RMS | Worst jump | Lag in a drag |\n|---|---|---|---|');
  for (const parameters of settings) {
    const errors = errorsWith(parameters, steps);
    const rest = errors.slice(500 / SAMPLE_MS, REST_MS / SAMPLE_MS);
    const drag = errors.slice((REST_MS + DRAG_MS / 2) / SAMPLE_MS).sort((a, b) => a - b);
    const jitter = Math.sqrt(rest.reduce((sum, error) => sum + error ** 2, 0) / rest.length);
    const cells = [
      jitter.toFixed(1),
      Math.max(...rest.map(Math.abs)),
      `${(drag[drag.length >> 1]! / SPEED).toFixed(1)} ms`,
    ];
    console.log(`| ${parameters.join(' ') || 'none'} | ${cells.join(' | ')} |`);
  }
}
