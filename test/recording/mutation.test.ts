// Whatever is done to a recording, it is refused with an explanation or it plays, and no finger stays down.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatEvtestHeader } from '../../src/cli/evtest.js';
import { loadRecording, replay, TouchlayError } from '../../src/index.js';
import { formatEvemuFrame, formatEvemuHeader } from '../../src/recording/evemu.js';
import { scratch } from '../support/cli.js';
import { device, events, monitor } from '../support/devices.js';
import { bundled, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';

/** Without its rows of zeros, so that most changes fall on something that matters. */
const header = (description) => formatEvemuHeader(description).replace(/(B: 01( 00){8}\n)+(?=B: 03)/, '');
const evemu = (description, ...frames: string[]) =>
  header(description) +
  frames
    .map((frame, at) =>
      formatEvemuFrame({ timeMs: 10 * at, events: [...events(frame), { type: 0, code: 0, value: 0 }] }),
    )
    .join('')
    .replace(/\t.*/g, '');

const samples = {
  'format 1': `touchlay-recording 1\nvariant m09\n1 touch 0:1,2 3:4,5,6,7 keys:1\n9 unplug 20\n200 registers 02: 01 80 0a 00 14\n200 interrupt\n210 stuck low 5\n220 touch\n300 end\n`,
  'a capture': `touchlay-recording 1\ncaptured\nstart registers a8: 79\n5 registers 02: 01 80 0a 00 14\n5 read interrupt\n9 lift\n20 end\n`,
  'format 2': `touchlay-recording 2\ncaptured\n${header(monitor)}0 state ABS_MT_SLOT=1\n5 events ABS_MT_TRACKING_ID=1 ABS_MT_POSITION_X=5 BTN_TOUCH=1\n7 state 3:57=2 3:53=9\n8 touch 2:1,1\n9 lift\n20 end\n`,
  'evemu with slots': evemu(
    monitor,
    'ID 1, X 5, Y 6, TOUCH 1',
    'SLOT 1, ID 2, X 70',
    'ID -1, SLOT 0, ID -1, TOUCH 0',
  ),
  'evemu without': evemu(
    device('A', { X: 799, Y: 479 }),
    'X 5, Y 6, MT_REPORT, TOUCH 1',
    'X 9, Y 9, MT_REPORT, X 5, Y 7, MT_REPORT',
    'TOUCH 0',
  ),
};

const words = [
  '',
  '-1',
  '0',
  '16',
  '99',
  '2f',
  '40',
  'ffff',
  '2147483647',
  '-2147483648',
  '99999999999',
  '1e9',
  '\0',
  '\x1b[2J',
  '#',
  '|',
  'é',
];
const mutation = fc.oneof(
  fc.tuple(fc.nat(), fc.constantFrom(...words)).map(([at, word]) => (text: string) => {
    const parts = text.split(/([\s:,=]+)/);
    parts[(at % parts.length) & ~1] = word;
    return parts.join('');
  }),
  fc.tuple(fc.nat(), fc.nat(), fc.nat(2)).map(([from, to, copies]) => (text: string) => {
    const lines = text.split('\n');
    const taken = lines.splice(from % lines.length, 1);
    lines.splice(to % (lines.length + 1), 0, ...Array(copies).fill(taken[0]));
    return lines.join('\n');
  }),
  fc.tuple(fc.nat(), fc.nat(255), fc.nat(2)).map(([at, byte, cut]) => (text: string) => {
    const place = at % (text.length + 1);
    return text.slice(0, place) + String.fromCharCode(byte) + (cut === 2 ? '' : text.slice(place + cut));
  }),
);
const panels = [bundled('ft5406'), bundled('evdev median=3')];

test.each(Object.entries(samples))('%s', (_, sample) => {
  const file = join(scratch(), 'file');
  const outcomes = { played: 0, refused: 0 };
  const attempt = (action) => {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      expect(error.hint).toBeTruthy();
      outcomes.refused++;
    }
  };
  fc.assert(
    fc.property(fc.noBias(fc.array(mutation, { minLength: 1, maxLength: 3 })), (mutations) => {
      writeFileSync(
        file,
        mutations.reduce((text, mutate) => mutate(text), sample),
        'latin1',
      );
      const recording = attempt(() => loadRecording(file));
      // A sound recording of a day takes its time.
      if (!recording || recording.steps.some((step) => step.timeMs > 100_000 || step.durationMs > 100_000))
        return;
      for (const panel of panels) {
        const result = attempt(() => replay(panel, recording));
        if (!result?.device) continue;
        outcomes.played++;
        expect(formatEvtestHeader(result.device)).not.toMatch(/NaN|[^\P{Cc}\n\t]/u);
        expect(
          result.frames
            .map(spell)
            .join()
            .match(/BTN_TOUCH \d/g)
            ?.at(-1),
        ).not.toBe('BTN_TOUCH 1');
      }
    }),
    { numRuns: Number(process.env.MUTATIONS ?? cases(300)) },
  );
  expect(Math.min(outcomes.played, outcomes.refused)).toBeGreaterThan(cases(20));
});
