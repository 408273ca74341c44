import { defineConfig } from 'vitest/config';
import { SkipReporter } from './test/support/skip-reporter.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These download their references, and have commands of their own.
    exclude: ['test/kernel/**', 'test/system/**', 'test/conformance/**'],
    setupFiles: ['test/support/setup.ts'],
    reporters: ['default', new SkipReporter()],
    // Loading src/ afresh for each file costs more than most files' tests.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
    // The default leaves a core idle, which is half of a small machine.
    maxWorkers: '100%',
    poolOptions: { forks: { execArgv: ['--max-semi-space-size=64', '--min-semi-space-size=32'] } },
    testTimeout: 120_000,
  },
});
