import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/system/**/*.test.ts'],
    fileParallelism: false,
    testTimeout: 600_000,
    // The first run installs Debian under emulation.
    hookTimeout: 1_800_000,
  },
});
