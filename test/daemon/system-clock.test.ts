import { expect, test } from 'vitest';
import { SystemClock } from '../../src/index.js';

const clock = new SystemClock();
const monotonicMs = () => Number(process.hrtime.bigint()) / 1e6;
const until = (timeMs: number) =>
  new Promise((resolve) => clock.createTimer(() => resolve(clock.now())).setDeadline(timeMs));

test('it tells CLOCK_MONOTONIC, and is never ahead of it', () => {
  const [before, now, after] = [monotonicMs(), clock.now(), monotonicMs()];
  expect(now).toBeLessThanOrEqual(after);
  expect(now).toBeGreaterThan(before - 50);
});

test('a timer fires once, and not before its latest deadline', async () => {
  const fired = [];
  const [later, sooner, cancelled] = ['later', 'sooner', 'cancelled'].map((name) =>
    clock.createTimer(() => fired.push([name, clock.now()])),
  );
  const startMs = clock.now();
  later.setDeadline(startMs + 1);
  later.setDeadline(startMs + 30);
  sooner.setDeadline(startMs + 600_000);
  sooner.setDeadline(startMs);
  cancelled.setDeadline(startMs);
  cancelled.cancel();
  await until(startMs + 40);
  await until(clock.now() + 10);
  expect(fired.map(([name]) => name).sort()).toEqual(['later', 'sooner']);
  expect(Object.fromEntries(fired).later).toBeGreaterThanOrEqual(startMs + 30);
});

test.each([Number.POSITIVE_INFINITY, 2 ** 40])(
  'a timer that was put off until %d still fires',
  async (far) => {
    let fired = 0;
    const timer = clock.createTimer(() => fired++);
    timer.setDeadline(clock.now() + 1);
    timer.setDeadline(far);
    await until(clock.now() + 10);
    expect(fired).toBe(0);
    timer.setDeadline(clock.now() + 1);
    await until(clock.now() + 10);
    expect(fired).toBe(1);
  },
);
