import { bundled, play } from './panels.js';

const SET_UP_MS = 2000;

/** Plays reports to the daemon. They come without their length, and at times from 0. */
export function playReports(
  descriptor: string,
  reports: { timeMs: number; bytes: ArrayLike<number> }[],
  parameters = '',
) {
  const panel = bundled(`hid descriptor=${descriptor} ${parameters}`.trim());
  const prepare = ({ chip, clock }) => {
    let next = 0;
    const timer = clock.createTimer(() => {
      const { bytes } = reports[next++];
      chip.post(Uint8Array.of((bytes.length + 2) & 0xff, (bytes.length + 2) >> 8, ...Array.from(bytes)));
      if (next < reports.length) timer.setDeadline(SET_UP_MS + reports[next].timeMs);
    });
    timer.setDeadline(SET_UP_MS + reports[0].timeMs);
  };
  return play(panel, `${Math.ceil(SET_UP_MS + reports.at(-1).timeMs)} end`, { prepare });
}
