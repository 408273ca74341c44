import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadRecording, parseEvemu, replay } from '../../src/index.js';
import { formatEvemuFrame, formatEvemuHeader } from '../../src/recording/evemu.js';
import { publicData, scratch } from '../support/cli.js';
import { asPeopleSave } from '../support/encodings.js';
import { bundled, play } from '../support/panels.js';

function asEvemu({ device, frames }) {
  return formatEvemuHeader(device) + frames.map(formatEvemuFrame).join('');
}

describe.each(['ft5406', 'tiny-usb-touch'])('what %s writes as evemu', (name) => {
  const original = play(name, '1 touch 0:10,20 2:30,40\n17.5 touch 2:31,40\n40 touch');

  test.each(asPeopleSave(asEvemu(original)))('plays again to the same events with %s', (_, content) => {
    const { frames } = replay(bundled(name), loadRecording(join(scratch({ file: content }), 'file')));
    expect(frames).toEqual(original.frames.map((frame) => ({ ...frame, timeMs: frame.timeMs - 1 })));
  });
});

test.each([
  ['N: x\nE: 0.1 0003 00', /x:2: this is not a whole evemu line/],
  ['E: 2.0 0003 0039 1\nE: 1.0 0000 0000 0', /x:2: the time jumps/],
  ['E: 0.1 0003 002f 40', /x:1: no chip has a slot 40/],
  [
    'E: 0.1 0003 0039 1\nE: 0.2 0003 0035 9',
    /x:2: the events end here, and no SYN_REPORT has closed a frame/,
  ],
  ['E: 0.1 0000 0002 0\nE: 0.1 0000 0000 0', /holds no touches/],
  ['E: 0.1 0001 001e 1\nE: 0.1 0000 0000 0', /holds no touches/],
])('%j is refused', (text, explanation) => {
  expect(() => parseEvemu(text, 'x')).toThrow(explanation);
});

const folder = join(publicData, 'evemu');

test.skipIf(!existsSync(folder))("real recordings come back as the kernel's driver reported them", () => {
  const files = readdirSync(folder).filter((name) => name.endsWith('.events'));
  expect(files.length).toBeGreaterThan(0);
  for (const name of files) {
    // The recorded device had been in use, so its tracking ids and first slot differ.
    const events = (text: string) =>
      [...text.matchAll(/^E: \S+ (\w+ \w+ \S+)/gm)]
        .map(([, event]) => event.replace(/(0003 0039) \d+/, '$1 new'))
        .filter((event) => !event.startsWith('0003 002f'));
    const file = join(folder, name);
    const result = replay(bundled('ft5406 sizex=1280 sizey=768'), loadRecording(file));
    expect(events(asEvemu(result)), name).toEqual(events(readFileSync(file, 'utf8')));
  }
});
