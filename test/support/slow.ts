// What `npm test` leaves out, so that it stays quick. `THOROUGH=1 npm test` runs it all, as `.ci/run` does.

export const isThorough = process.env.THOROUGH === '1';

/** How many cases a costly property test tries. */
export const cases = (thorough: number) => (isThorough ? thorough : Math.ceil(thorough / 5));

export const SLOW = 'slow; THOROUGH=1 runs them, as .ci/run does';

/** By file, the full names of its slow tests. */
export const slowTests: Record<string, RegExp> = {
  'test/control/ctl.test.ts': /random bytes/,
  'test/daemon/random-runs.test.ts': /\(batch (?!0\))/,
  'test/devicetree/limits.test.ts': /too many nodes/,
  'test/library.test.ts': /its types compile|bundled as cjs/,
  'test/recording/streaming.test.ts': /ten minutes at 100 Hz/,
  'test/release/surface.test.ts': /./,
  'test/setup/boards.test.ts': /on the board bcm(?!2711-rpi-4-b )/,
  'test/setup/calibration-store.test.ts': /one calibration after another/,
  'test/setup/check.test.ts': /a settings file with (?!CRLF|UTF-16 is).* is checked alike/,
  'test/setup/check-raspberry-pi.test.ts': /waveshare|check and calibrate put (?!ft5406|gt911)/,
  'test/setup/doctor.test.ts': /when the daemon gets touches (?!ft5406|gt911)/,
  'test/setup/learn.test.ts': /of random layouts|nothing but register addresses (?!ft5406|gt911)/,
  'test/tools/text.test.ts': /in a small heap/,
};
