import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeEach, expect, test } from 'vitest';
import { formatEvtestFrame, formatEvtestHeader } from '../../src/cli/evtest.js';
import { loadRecording, replay, TouchlayError } from '../../src/index.js';
import { scratch } from '../support/cli.js';
import { contactsOf } from '../support/devices.js';
import { asPeopleSave } from '../support/encodings.js';
import { bundled, play, spell } from '../support/panels.js';
import { cases } from '../support/slow.js';

let file: string;
beforeEach(() => {
  file = join(scratch(), 'report');
});
const evdev = bundled('evdev');
function load(text: string | Buffer) {
  writeFileSync(file, text);
  return loadRecording(file);
}
const played = (text: string | Buffer) => replay(evdev, load(text)).frames.map(spell);

const header = `Input driver version is 1.0.1
Input device ID: bus 0x1c vendor 0x0 product 0x1ea6 version 0x0
Input device name: "ADS7846 Touchscreen"
Supported events:
  Event type 0 (EV_SYN)
  Event type 1 (EV_KEY)
    Event code 330 (BTN_TOUCH)
  Event type 3 (EV_ABS)
    Event code 0 (ABS_X)
      Value    650
      Min       10
      Max     4095
      Resolution      26
    Event code 1 (ABS_Y)
      Value   3221
      Min        0
      Max     4000
  Event type 4 (EV_MSC)
    Event code 4 (MSC_SCAN)
Properties:
Testing ... (interrupt to exit)
`;
const body = `Event: time 1700000000.934011, type 4 (EV_MSC), code 4 (MSC_SCAN), value d0042
Event: time 1700000000.934011, type 1 (EV_KEY), code 330 (BTN_TOUCH), value 1
Event: time 1700000000.934011, type 3 (EV_ABS), code 0 (ABS_X), value 1270
Event: time 1700000000.934011, type 3 (EV_ABS), code 1 (ABS_Y), value 1513
Event: time 1700000000.934011, -------------- SYN_REPORT ------------
Event: time 1700000000.950011, type 3 (EV_ABS), code 0 (ABS_X), value 1275
Event: time 1700000000.950011, type 3 (EV_ABS), code 1 (ABS_Y), value 1519
Event: time 1700000000.950011, -------------- SYN_REPORT ------------
Event: time 1700000001.014011, type 1 (EV_KEY), code 330 (BTN_TOUCH), value 0
Event: time 1700000001.014011, -------------- SYN_REPORT ------------
`;
const whole = header + body;
const stroke = ['BTN_TOUCH 1, X 1270, Y 1513', 'X 1275, Y 1519', 'BTN_TOUCH 0'];

test('the header gives the device, and the events their times', () => {
  const { device, frames } = replay(evdev, load(whole));
  expect(device).toMatchObject({
    name: 'ADS7846 Touchscreen',
    id: { bustype: 0x1c, product: 0x1ea6 },
    axes: [
      { min: 10, max: 4095 },
      { min: 0, max: 4000 },
    ],
  });
  expect(frames.map(({ timeMs }) => timeMs)).toEqual([0, 16, 80]);
});

test.each([
  ...asPeopleSave(whole),
  ['no header', body],
  ['half a header', whole.slice(whole.indexOf('    Event code 1 '))],
  ['prose and a fence', `I: have a problem.\n\n\`\`\`\n$ sudo evtest\n${whole}^C\n\`\`\`\nThanks!`],
  ['another device first', header.replace('330 (BTN_TOUCH)', '16 (KEY_Q)') + whole],
  ['the marks of a quotation', whole.replace(/^/gm, '> > ')],
  ['spaces run together', whole.replace(/ +/g, '\u00a0')],
  ['colours', whole.replace(/^.+/gm, '\x1b[32m$&\x1b[0m')],
  ['lines wrapped at a word', whole.replaceAll(', value', ',\nvalue')],
  ['lines wrapped by a mailer', whole.replace(/(value \d)(\d)/g, '$1=\n$2')],
  ['its events on one line', header + body.replaceAll('\n', ' ')],
  ['the names of 2010', whole.replaceAll('EV_ABS', 'Absolute').replaceAll('SYN_REPORT', 'Report Sync')],
])('it plays with %s', (form, text) => {
  expect(played(text)).toEqual(stroke);
  if (!/header/.test(form)) expect(load(text).original().device).toEqual(load(whole).original().device);
});

test("a coordinate that the kernel did not send again is the header's", () => {
  expect(played(whole.replace(/.*value 1513\n/, ''))[0]).toBe('BTN_TOUCH 1, X 1270, Y 3221');
});

test('a paste that begins under a finger has that finger', () => {
  expect(played(body.slice(body.indexOf('1513')))).toEqual(['BTN_TOUCH 1, X 1275, Y 1519', 'BTN_TOUCH 0']);
  const { frames } = play('ft5406', '1 touch 0:1,2 1:30,40\n20 touch 0:5,6 1:31,41\n40 touch');
  const text = `Event: time 0.0, type 3 (EV_ABS), code 47 (ABS_MT_SLOT), value 1\n${frames.slice(1).map(formatEvtestFrame).join('')}`;
  expect(contactsOf(replay(evdev, load(text)).frames.map(({ events }) => events))).toEqual([
    [
      { slot: 0, X: 5, Y: 6 },
      { slot: 1, X: 31, Y: 41 },
    ],
    [],
  ]);
});

test.each([
  '++++++++++++++ SYN_MT_REPORT ++++++++++++',
  '++++++++++++++ EV_REL ++++++++++++',
  '-------------- Config Sync ------------',
])('protocol A plays with %s', (mark) => {
  const lines = [
    'type 3 (?), code 53 (?), value 7',
    'type 3 (?), code 54 (?), value 8',
    mark,
    '-----',
    mark,
    '-----',
  ];
  expect(played(lines.map((line, at) => `Event: time 1.${at}, ${line}\n`).join(''))).toEqual([
    'TRACKING_ID 0, POSITION_X 7, POSITION_Y 8, BTN_TOUCH 1, X 7, Y 8',
    'TRACKING_ID -1, BTN_TOUCH 0',
  ]);
});

test.each([
  ['value 1270', 'value 1,270', /report:24: this is not a whole evtest line/],
  ['value 1270', 'val', /report:24: this is not a whole evtest line/],
  ['value 1270', 'value 12\n70', /report:25: this looks like a part of an event/],
  ['Event: time 1700000000.950011, type 3', 'type 3', /report:27: this looks like a part of an event/],
  ['4095', '4 095', /report:12: the axis's Max is not a whole number/],
  [/$/, whole, /report:33: another run of evtest begins here/],
  [body, '', /holds no touches/],
  [/.*SYN_REPORT.*\n/g, '', /report:\d+: the events end here, and no SYN_REPORT has closed a frame/],
])('with %j as %j it is refused', (from, to, explanation) => {
  expect(() => load(whole.replace(from, to))).toThrow(explanation);
});

test('cut anywhere, it gives the frames before the cut and never half a value', () => {
  for (let length = whole.indexOf('SYN_REPORT'); length < whole.length; length++) {
    const text = whole.slice(0, length);
    const count = text.match(/, --/g).length;
    expect(played(text), text).toEqual([...stroke.slice(0, Math.min(count, 2)), 'BTN_TOUCH 0']);
  }
  const isCut = (text: string) => load(text).isCutShort ?? false;
  expect([whole, whole.slice(0, -45), whole.slice(0, -80)].map(isCut)).toEqual([false, true, true]);
});

test('what replay prints plays again to the same frames, on a chip too', () => {
  const finger = fc.tuple(fc.nat(799), fc.nat(479));
  const scans = fc.array(fc.array(fc.option(finger), { maxLength: 4 }), { maxLength: 8 });
  fc.assert(
    fc.property(scans, (all) => {
      const steps = [[[1, 1]], ...all].map(
        (fingers, at) =>
          `${20 * at + 1} touch ${fingers.flatMap((place, id) => (place ? `${id}:${place}` : [])).join(' ')}`,
      );
      const { device, frames } = play('evdev', steps.join('\n'));
      const recording = load(formatEvtestHeader(device) + frames.map(formatEvtestFrame).join(''));
      const again = replay(evdev, recording);
      const contacts = (list) => contactsOf(list.map(({ events }) => events));
      expect([again.device, again.frames.length]).toEqual([device, frames.length]);
      expect(contacts(again.frames)).toEqual(contacts(frames));
      expect(contacts(replay(bundled('ft5406'), recording).frames)).toEqual(contacts(frames));
    }),
    { numRuns: cases(30) },
  );
});

test('whatever is cut out or put in, it plays or is refused with a next step', () => {
  const edit = fc.tuple(
    fc.nat(whole.length),
    fc.nat(90),
    fc.constantFrom('', '\n', '9', '-', ' 99999999999', '>', '\0'),
  );
  fc.assert(
    fc.property(fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })), (edits) => {
      const text = edits.reduce((old, [at, cut, put]) => old.slice(0, at) + put + old.slice(at + cut), whole);
      try {
        const recording = load(text);
        if (recording.steps.at(-1).timeMs > 100_000) return;
        expect(replay(evdev, recording).frames.map(spell).at(-1) ?? 'BTN_TOUCH 0').toContain('BTN_TOUCH 0');
      } catch (error) {
        if (!(error instanceof TouchlayError && error.hint)) throw error;
      }
    }),
    { numRuns: cases(300) },
  );
});
