import { spawnSync } from 'node:child_process';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseEvemu, parseRecording, replay } from '../../src/index.js';
import { CaptureFile } from '../../src/recording/capture-file.js';
import { splitLines } from '../../src/recording/recording.js';
import { loadRecording, openRecording } from '../../src/recording/recording-file.js';
import { streamReplay } from '../../src/simulation/replay.js';
import { executable, scratch, touchlay } from '../support/cli.js';
import { bundled, recordingOf } from '../support/panels.js';

const fileOf = (content) => join(scratch({ file: content }), 'file');
const strokes = (count: number) =>
  Array.from(
    { length: count },
    (_, at) => `${10 * at} touch ${at % 100 === 99 ? '' : `0:${at % 800},${at % 480}`}\n`,
  ).join('');

describe('replay', () => {
  test('the streaming form gives the same frames and status', () => {
    const steps = `${strokes(150)}2000 unplug 100\n4000 touch 1:5,5`;
    const { frames, ...rest } = replay(bundled('ft5406'), recordingOf(steps));
    const stream = streamReplay(bundled('ft5406'), openRecording(fileOf(`touchlay-recording 1\n${steps}`)));
    for (const frame of frames) expect(stream.next().value).toEqual(frame);
    expect(stream.next()).toEqual({ done: true, value: rest });
  });

  test('it reads no further than it is asked to, and lets go when it is left', () => {
    let [taken, isClosed] = [0, false];
    function* steps() {
      try {
        for (; ; taken++) yield { timeMs: 10 * taken, kind: 'touch', fingers: [{ id: 0, x: taken, y: 1 }] };
      } finally {
        isClosed = true;
      }
    }
    const [, , third] = streamReplay(bundled('ft5406'), { steps: steps() });
    expect([third.timeMs, taken, isClosed]).toEqual([20, 3, true]);
  });

  test('ten minutes at 100 Hz are drawn in a sixth of a 128 MB heap', () => {
    const cwd = scratch({ long: `touchlay-recording 1\n${strokes(60_000)}` });
    const command = ['--max-old-space-size=21', executable, 'replay', 'ft5406', 'long', '--svg', 'out.svg'];
    expect(spawnSync(process.execPath, command, { cwd, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(readFileSync(join(cwd, 'out.svg'), 'utf8').match(/<polyline/g)).toHaveLength(600);
  }, 120_000);

  // Characters of two and three bytes, and line ends, fall on the edges of the pieces that are read.
  const overlay = Array.from({ length: 9000 }, (_, at) => `| ${'é€'.repeat(at % 7)}x\n`).join('');
  const long = `touchlay-recording 1\n${strokes(3)}${overlay}`;
  test.each([
    ['UTF-8', long],
    ['CRLF', long.replaceAll('\n', '\r\n')],
    ['CR', long.replaceAll('\n', '\r')],
    ['UTF-16', Buffer.from(`\ufeff${long}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(long, 'utf16le').swap16()],
  ])('a long file in %s is read as its text is, with its overlay last', (_, content) => {
    expect(loadRecording(fileOf(content))).toEqual(parseRecording(long));
  });

  test('a line end that is split between two pieces counts once', () => {
    expect([...splitLines(['a\r', '', '\nb\r', 'c', 'd\n'], 'x')]).toEqual(['a', 'b', 'cd', '']);
  });
});

describe('record', () => {
  const read = (timeMs: number) => [
    { timeMs, kind: 'registers', command: [2], bytes: [1, 0x80, 10, 0, 20] },
    { timeMs, kind: 'read', cause: 'interrupt' },
  ];
  const begin = (file: string) =>
    new CaptureFile(
      file,
      { captured: true, overlay: 'é' },
      [{ timeMs: 'start', kind: 'line', level: 1 }],
      0.5,
    );

  test('between writes the file is a whole capture of format 1', () => {
    const file = fileOf('an older file, which is longer than the new one'.repeat(9));
    const capture = begin(file);
    const kinds = () =>
      parseRecording(readFileSync(file, 'utf8'))
        .steps.map(({ kind }) => kind)
        .join(' ');
    expect(kinds()).toBe('line end');
    capture.append(read(5), 1000.125);
    expect(kinds()).toBe('line registers read end');
    capture.close([], 1250);
    expect(readFileSync(file, 'utf8')).toMatch(
      /^touchlay-recording 1\n.*\n5 read interrupt\n1250.000 end\n$/s,
    );
  });

  test('a write that stops at any byte leaves every whole step that came before it', () => {
    const file = fileOf('');
    const capture = begin(file);
    capture.append(read(5), 123456.789);
    const before = readFileSync(file);
    capture.close([...read(123456), ...read(123460)], 123500);
    const after = readFileSync(file);
    const all = loadRecording(file).steps;

    for (let length = before.lastIndexOf('123456.789'); length < after.length; length++) {
      const written = after.subarray(0, length);
      const wholeSteps = String(written).match(/^(start|[\d.]+) .*\n/gm).length;
      // What is left of the old end, nothing, and the zeros that a power cut can leave.
      for (const tail of [before.subarray(length), Buffer.alloc(0), Buffer.alloc(40)]) {
        writeFileSync(file, Buffer.concat([written, tail]));
        const { steps } = loadRecording(file);
        expect(steps.slice(0, -1)).toEqual(all.slice(0, wholeSteps));
        expect(steps.at(-1).kind).toBe('end');
      }
    }
  });

  test('a capture that is cut short plays with a warning, and a bad line before the last is still an error', () => {
    const start = 'touchlay-recording 1\ncaptured\n5 registers 02: 01 80 0a 00 14\n5 read interrupt\n';
    const cwd = scratch({ cut: `${start}9 regis`, bad: `${start}9 regis\n9 lift\n` });
    const { status, stdout, stderr } = touchlay(['replay', 'ft5406', 'cut'], { cwd });
    expect([status, JSON.parse(stderr).code]).toEqual([0, 'cut-short']);
    expect(stdout).toMatch(/\(BTN_TOUCH\), value 1.*\(BTN_TOUCH\), value 0/s);
    expect(() => loadRecording(join(cwd, 'bad'))).toThrow(/bad:5: "regis" has no meaning/);
  });

  test('it is full before a recording would be too long to play', () => {
    const capture = begin(fileOf(''));
    capture.append([], 6 * 86_400_000);
    expect(capture.isFull).toBe(false);
    capture.append([], 7 * 86_400_000 - 1000);
    expect(capture.isFull).toBe(true);
    capture.close([], 7 * 86_400_000);
  });
});

describe('limits', () => {
  test('a file that is too large is refused without being read', () => {
    const file = fileOf('touchlay-recording 1\n');
    truncateSync(file, 8 * 2 ** 30 + 1);
    expect(() => openRecording(file)).toThrow('is larger than 8 GiB');
    truncateSync(file, 8 * 2 ** 30);
    expect(() => openRecording(file)).toThrow(/:2: the line is longer than 1 MiB/);
  });

  test.each(
    [
      [
        `touchlay-recording 1\n${`| ${'x'.repeat(999_999)}\n`.repeat(17)}`,
        /x:18: the overlay is longer than 16 MiB/,
      ],
      [`touchlay-recording 2\n1 events ${'ABS_X=1 '.repeat(4097)}`, /x:2: a frame has more than 4096 events/],
      ['touchlay-recording 1\n604800001 touch', /x:2: expected a time/],
    ].map(([text, message]) => ({ text, message })),
  )('$message', ({ text, message }) => {
    expect(() => parseRecording(text, 'x')).toThrow(message);
  });

  test('an evemu file has the same', () => {
    expect(() => parseEvemu('E: 0.1 0003 0000 1\n'.repeat(4097), 'x')).toThrow(
      /x:4097: a frame has more than/,
    );
    expect(() => parseEvemu(`N: ${'x'.repeat(2 ** 20)}`, 'x')).toThrow(/x:1: the line is longer/);
    expect(() => parseEvemu('E: 0.1 0003 0000 4294967296', 'x')).toThrow(/x:1: no event has a value of/);
  });
});
