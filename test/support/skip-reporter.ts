// Adds to vitest's summary what was skipped, and why.
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import type { Reporter, TestModule, Vitest } from 'vitest/node';
import { projectRoot, publicData } from './paths.js';

export class SkipReporter implements Reporter {
  #vitest: Vitest;

  onInit(vitest: Vitest) {
    this.#vitest = vitest;
  }

  /** Unlike `onTestRunEnd`, it comes after the default reporter's summary. */
  onFinished() {
    const { config, logger, state } = this.#vitest;
    if (config.testNamePattern) return;
    // A test that `skipIf` leaves out cannot give a note.
    const unnoted = existsSync(publicData)
      ? 'they do not apply here'
      : `other projects' test files are not in ${publicData}; see TOUCHLAY_TEST_DATA`;
    const reasons = new Map<string, Record<string, number>>();
    for (const { children, moduleId } of state.getTestModules() as TestModule[]) {
      const file = relative(projectRoot, moduleId);
      for (const test of children.allTests('skipped')) {
        const reason = test.result().note ?? unnoted;
        const counts = reasons.get(reason) ?? {};
        reasons.set(reason, { ...counts, [file]: (counts[file] ?? 0) + 1 });
      }
    }
    for (const [reason, counts] of reasons) {
      const rows = Object.keys(counts)
        .sort()
        .map((file) => `${String(counts[file]).padStart(11)}  ${file}`);
      logger.log([`    Skipped  ${reason}`, ...rows, ''].join('\n'));
    }
  }
}
