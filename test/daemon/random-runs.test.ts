import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { ScanFeed } from '../../src/daemon/scan-feed.js';
import { parseRecording } from '../../src/index.js';
import { runScenario, scenarios } from './random-runs.js';

const BATCHES = Number(process.env.RANDOM_BATCHES ?? 10);
const RUNS_PER_BATCH = 1000;

function shrunkFailure(seed: number, numRuns: number, among = scenarios) {
  return fc.check(fc.property(among, runScenario), { seed, numRuns }).errorInstance?.message;
}

// In batches, since the test runner needs its turn now and then.
test.each([...Array(BATCHES).keys()])('the rules hold through a thousand random runs (batch %i)', (batch) => {
  expect(shrunkFailure(fc.readConfigureGlobal().seed + batch, RUNS_PER_BATCH)).toBeUndefined();
});

test('a daemon that forgets to lift is caught, and the failure shrinks to a short recording', () => {
  const sabotage = vi.spyOn(ScanFeed.prototype, 'liftAll').mockImplementation(() => {});
  const polite = scenarios.map((scenario) => ({ ...scenario, habits: [] }));
  const report = shrunkFailure(1, RUNS_PER_BATCH, polite);
  sabotage.mockRestore();
  expect(report).toContain('Broken rule: no finger stays down');
  expect(parseRecording(report).steps.length).toBeLessThan(14);
});
