import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These download their references, and have commands of their own.
    exclude: ['test/kernel/**', 'test/system/**', 'test/conformance/**'],
    setupFiles: ['test/support/seed.ts'],
    testTimeout: 120_000,
  },
});
