import fc from 'fast-check';

/** A sample with a few pieces cut out, repeated elsewhere, or replaced by troublesome characters. */
export function mutationsOf(sample: string) {
  const place = fc.nat(sample.length);
  const insert = fc.oneof(
    fc.constantFrom('', ...'=,:#[]\\ \t\r\n\0\u2028é😀'),
    fc.tuple(place, fc.nat(40)).map(([at, length]) => sample.slice(at, at + length)),
  );
  return fc
    .array(fc.tuple(place, fc.nat(6), insert), { minLength: 1, maxLength: 4 })
    .map((edits) =>
      edits.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), sample),
    );
}
