/** A multiple of every element's size. */
const RUN_BYTES = 4096;

/** Cuts a range of bytes into short ones, so that the text for a large value is never in memory at once. */
export function* runsOf(start: number, end: number): Generator<[from: number, to: number]> {
  for (let from = start; from < end; from += RUN_BYTES) yield [from, Math.min(from + RUN_BYTES, end)];
}
