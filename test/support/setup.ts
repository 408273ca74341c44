import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { beforeEach } from 'vitest';
import { isThorough, SLOW, slowTests } from './slow.js';

beforeEach(({ task, skip }) => {
  const isSlow = slowTests[task.file.name]?.test(`${task.suite?.name ?? ''} ${task.name}`) ?? false;
  skip(isSlow && !isThorough, SLOW);
});

// vitest gives up on a worker whose synchronous tests keep it from answering for a minute.
beforeEach(() => setImmediate());

// Node reads all of that file at every start, which slows each command that a test runs.
delete process.env.NODE_EXTRA_CA_CERTS;

// The simulations throw a great many errors, and vitest would keep a hundred calls of each.
Error.stackTraceLimit = 15;

// Property tests must fail the same way everywhere. SEED=n explores other cases.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 2712) });
