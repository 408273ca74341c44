// What `npm test` leaves out, so that it stays quick. `THOROUGH=1 npm test` runs it all, as `.ci/run` does.

export const isThorough = process.env.THOROUGH === '1';

export const SLOW = 'slow; THOROUGH=1 runs them, as .ci/run does';

/** By file, the full names of its slow tests. */
export const slowTests: Record<string, RegExp> = {
  'test/daemon/random-runs.test.ts': /\(batch (?!0\))/,
  'test/daemon/rude-captures.test.ts': /the capture of a rude chip/,
  'test/devicetree/compiler/decompile.test.ts': /any tree survives/,
  'test/devicetree/limits.test.ts': /too many nodes/,
  'test/library.test.ts': /its types compile|bundled as cjs/,
  'test/recording/recording.test.ts': /a damaged recording/,
  'test/recording/streaming.test.ts': /ten minutes at 100 Hz/,
  'test/release/surface.test.ts': /./,
  'test/setup/boards.test.ts': /on the board bcm(?!2711-rpi-4-b )/,
  'test/setup/calibration-store.test.ts': /one calibration after another/,
  'test/setup/check-raspberry-pi.test.ts': /waveshare/,
  'test/setup/learn.test.ts': /of random layouts/,
  'test/tools/text.test.ts': /in a small heap/,
  'test/tools/unified-diff.test.ts': /with the fewest edits/,
};
