import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Daemon } from '../../src/daemon/daemon.js';
import { LongPress } from '../../src/daemon/kiosk/gestures.js';
import { Kiosk } from '../../src/daemon/kiosk/kiosk.js';
import { Light } from '../../src/daemon/kiosk/light.js';
import { Swallower } from '../../src/daemon/kiosk/swallower.js';
import { Waker } from '../../src/daemon/kiosk/waker.js';
import { ScanFeed } from '../../src/daemon/scan-feed.js';
import { parseRecording } from '../../src/index.js';
import { cases } from '../support/slow.js';
import { runScenario } from './random-runs.js';
import { scenarios } from './random-scenarios.js';

const BATCHES = Number(process.env.RANDOM_BATCHES ?? 10);
const RUNS_PER_BATCH = 1000;

async function failureOf(among, seed: number, numRuns: number, onScript = (_script) => {}) {
  const property = fc.asyncProperty(among, async (scenario) => {
    // The test runner needs its turn now and then.
    await setImmediate();
    onScript(runScenario(scenario));
  });
  return (await fc.check(property, { seed, numRuns })).errorInstance?.message;
}

test.each([...Array(BATCHES).keys()])(
  'the rules hold through random runs (batch %i)',
  { timeout: 600_000 },
  async (batch) => {
    const runs = cases(RUNS_PER_BATCH);
    let requiredBetweenFaults = 0;
    let filtered = 0;
    let swiped = 0;
    const count = ({ gestures, bursts }) => {
      for (const { judged = 0 } of bursts) filtered += judged;
      swiped += gestures.filter(({ hasSwiped }) => hasSwiped).length;
      requiredBetweenFaults += gestures.filter(
        ({ outcome, isBetweenFaults }) => outcome && isBetweenFaults,
      ).length;
    };
    expect(await failureOf(scenarios, fc.readConfigureGlobal().seed + batch, runs, count)).toBeUndefined();
    expect(requiredBetweenFaults).toBeGreaterThan(runs / 4);
    expect(swiped).toBeGreaterThan(0);
    expect(filtered).toBeGreaterThan(runs);
  },
);

test('a daemon that forgets to lift is caught, and the failure shrinks to a short recording', async () => {
  vi.spyOn(ScanFeed.prototype, 'liftAll').mockImplementation(() => false);
  const plain = scenarios.map((scenario) => ({
    ...scenario,
    quirks: [],
    options: [],
    moves: scenario.moves.filter(([, { changes, place }]) => !changes && !place),
  }));
  const report = await failureOf(plain, 1, RUNS_PER_BATCH);
  expect(report).toContain('Broken rule: no finger stays down');
  expect(parseRecording(report).steps.length).toBeLessThan(14);
});

test.each([
  [Light, 'turnOn', /light/, ['idle', 2]],
  [Light, 'turnOff', /goes dark on time/, ['idle', 2]],
  [LongPress, 'cancel', /finger/, ['long-press', 400]],
  [Kiosk, 'lock', /lock/, ['invx', true]],
  [Waker, 'setHeld', /a hold keeps/, ['idle', 2]],
  [Swallower, 'shut', /a swipe comes/, ['swipe-left', 'KEY_BACK']],
  [Daemon, 'reload', /no ghost|no tap is lost/, ['invx', true]],
])('the runs notice a part that does nothing (%#)', (part, method, rule, option) => {
  vi.spyOn(part.prototype, method).mockImplementation(() => {});
  const breaksRule = (scenario) => {
    try {
      return !runScenario({ ...scenario, options: [option] });
    } catch (error) {
      return rule.test(error.cause.message);
    }
  };
  const property = fc.property(scenarios, (scenario) => !breaksRule(scenario));
  expect(fc.check(property, { numRuns: RUNS_PER_BATCH, endOnFailure: true }).failed).toBe(true);
});
