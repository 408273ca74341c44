import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/system/**/*.test.ts'],
    fileParallelism: false,
    // Tests build on each other, so after a failure the rest would only run into their timeouts.
    bail: 1,
    testTimeout: 600_000,
    // The first run installs Debian under emulation.
    hookTimeout: 1_800_000,
  },
});
