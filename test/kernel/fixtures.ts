import { afterAll, afterEach, beforeAll } from 'vitest';
import { type BootOptions, Guest } from './rig/index.js';

/** With KERNEL_SAMPLE=1, only the last of every four rows of a long table. */
export function sampled<Row>(rows: readonly Row[]): Row[] {
  return rows.filter((_, index) => process.env.KERNEL_SAMPLE !== '1' || (rows.length - index) % 4 === 1);
}

/** One guest for the tests of a file or a `describe`. Whatever a test leaves running in it is ended. */
export function useGuest(options: BootOptions | (() => Promise<BootOptions>) = {}): () => Guest {
  let guest: Guest;
  beforeAll(async () => {
    // Two files run at once, and more emulated cores than real ones only wait for each other.
    guest = await Guest.boot({ cores: 1, ...(typeof options === 'function' ? await options() : options) });
  });
  afterEach(async ({ task }) => {
    if (task.result?.state === 'fail') {
      for (const { command, output } of guest.shells.running) {
        if (command.includes('touchlay')) console.log(`${command}\n${output}`);
      }
      console.log(await guest.sh('dmesg | tail'));
    }
    for (const running of [...guest.shells.running]) await running.stop('KILL');
  });
  afterAll(() => guest?.stop());
  return () => guest;
}
