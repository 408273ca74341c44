import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatRecording, loadRecording, parseRecording, TouchlayError } from '../../src/index.js';
import { scratch } from '../support/cli.js';
import { asPeopleSave } from '../support/encodings.js';
import { cases } from '../support/slow.js';

// Every kind of line in format 1. Later releases must go on reading this text.
const format1 = `touchlay-recording 1
variant m09
captured
| /dts-v1/; # not a comment
start registers 814e: 0a ff
0 touch 0:1,2 3:4,5,6,7 4:1,1,,9 keys:2
0.5 registers : 01
1 interrupt
1 line low
2 stuck high 10
3 silent 1.5
4 hang 1
5 unplug 2
6 storm 3
7 fail 4
8 junk 5
9 lose-edges 6
10 reset
11 read poll
12 lift
13 end
`;

test('format 1 is read whole, and written back the same', () => {
  const recording = parseRecording(format1);
  expect(recording).toMatchObject({ variant: 'm09', captured: true, overlay: '/dts-v1/; # not a comment\n' });
  expect(recording.steps.slice(0, 3)).toEqual([
    { timeMs: 'start', kind: 'registers', command: [0x81, 0x4e], bytes: [0x0a, 0xff] },
    {
      timeMs: 0,
      kind: 'touch',
      keys: 2,
      fingers: [
        { id: 0, x: 1, y: 2 },
        { id: 3, x: 4, y: 5, pressure: 6, size: 7 },
        { id: 4, x: 1, y: 1, size: 9 },
      ],
    },
    { timeMs: 0.5, kind: 'registers', command: [], bytes: [1] },
  ]);
  expect(formatRecording(recording)).toBe(format1);
});

test('a withheld read is marked in a way that the first release takes for a comment', () => {
  const text = format1.replace('11 read poll', '11 read poll #withheld');
  expect(parseRecording(text).steps.at(-3)).toEqual({
    timeMs: 11,
    kind: 'read',
    cause: 'poll',
    withheld: true,
  });
  expect(formatRecording(parseRecording(text))).toBe(text);
});

test.each([
  ...asPeopleSave(format1),
  ['upper-case hex', format1.replace('814e: 0a ff', '0x814E : 0A 0XFF')],
  ['spaces in fingers', format1.replace('0:1,2', '0: 1 , 2')],
])('a recording is read alike with %s', (_, content) => {
  expect(loadRecording(join(scratch({ file: content }), 'file'))).toEqual(parseRecording(format1));
});

test.each([
  ['', /x is empty/],
  ['hello', /x:1: this is not a recording/],
  ['touchlay-recording 3', /x:1: this release reads formats 1 and 2, not 3/],
  ['touchlay-recording 2', /x describes no device/],
  ['@5 interupt', /x:2: "interupt" has no meaning here.*Did you mean "interrupt"/s],
  ['@5 interrupt\n4 interrupt', /x:3: time goes back from 5 to 4/],
  ['@1,5 interrupt', /x:2: expected a time in milliseconds, found "1,5"/],
  ['@1e30 interrupt', /expected a time/],
  ['@5 registers 12: 0 64', /x:2: "0" is not a hex byte/],
  ['@5 registers 12 00 64', /expected a register and its bytes/],
  ['@5 touch 0:100', /"0:100" is not a finger/],
  ['@5 touch 0:1,1 0:2,2', /finger 0 appears twice/],
  ['@5 touch 0:-1,1', /expected a coordinate/],
  ['@5 unplug', /expected a duration in milliseconds, found nothing/],
  ['@5 reset now', /"now" is one word too many/],
  ['@5 read poll', /only a captured recording/],
  ['@5 end\n6 reset', /x:3: this line comes after the end/],
  ['@captured\n5 read poll', /cut short.*"5 end"/s],
])('%j is refused', (text, explanation) => {
  let message = '';
  try {
    parseRecording(text.replace('@', 'touchlay-recording 1\n'), 'x');
  } catch (error) {
    message = `${error.message}\n${error.hint}`;
  }
  expect(message).toMatch(explanation);
});

test('a damaged recording is refused with an explanation, or is one that can be written and read again', () => {
  const edit = fc.tuple(fc.nat(format1.length), fc.nat(3), fc.string({ maxLength: 2 }));
  fc.assert(
    fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
      const text = edits.reduce(
        (all, [at, cut, added]) => all.slice(0, at) + added + all.slice(at + cut),
        format1,
      );
      try {
        const written = formatRecording(parseRecording(text));
        expect(() => parseRecording(written)).not.toThrow();
        expect(formatRecording(parseRecording(written))).toBe(written);
      } catch (error) {
        if (!(error instanceof TouchlayError)) throw error;
      }
    }),
    { numRuns: cases(3000) },
  );
});
