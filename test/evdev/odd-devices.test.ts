// Kernel devices and recordings of them that bend the rules, and what is said when nothing comes of one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TouchlayError } from '../../src/errors.js';
import { loadRecording, replay } from '../../src/index.js';
import { scratch, touchlay } from '../support/cli.js';
import { ads7846, device, monitor } from '../support/devices.js';
import { bundled, pressesIn } from '../support/panels.js';
import { cases } from '../support/slow.js';
import { EvdevHost } from './evdev-host.js';

const cwd = join(__dirname, 'cases');
const textOf = (name: string) => readFileSync(join(cwd, name), 'utf8');
const load = (text: string) => loadRecording(join(scratch({ file: text }), 'file'));
const places = (frames) => pressesIn(frames).map(({ at, toMs }) => (toMs ? at.join(' ') : 'stuck'));
const tapsIn = (text: string, panel = 'evdev') => places(replay(bundled(panel), load(text)).frames);
const warningsAt = (host: EvdevHost) => host.logged.entries.filter(({ level }) => level === 'warn');

describe('positions with neither slots nor SYN_MT_REPORT', () => {
  const bare = device('Vendor driver', { MAJOR: 255, X: 799, Y: 479, ID: 5 }, { properties: [] });
  const text = textOf('no-packets.txt');

  test.each([
    ['evdev', text],
    ['ft5406', text],
    ['evdev', text.slice(text.indexOf('Event: time'))],
  ])('are two taps in a recording (%#)', (panel, recording) => {
    expect(tapsIn(recording, panel)).toEqual(['200,150 201,150', '600,250']);
  });

  test.each(['TOUCH 0', 'ID -1', 'MAJOR 0', 'X 20, Y 30, TOUCH 0'])('are lifted by %s', (lift) => {
    const host = new EvdevHost(bare).start();
    host.send('TOUCH 1, X 20, Y 30, MAJOR 9, ID 0', 'MAJOR 10', 'X 21, Y 30, MAJOR 9, ID 0', lift);
    expect([places(host.frames), warningsAt(host)]).toEqual([['20,30 21,30'], []]);
  });

  test.each(['', ', MT_REPORT'])('may be of two fingers, with %j between them', (divider) => {
    const host = new EvdevHost(bare).start();
    host.send(`TOUCH 1, ID 0, X 20, Y 30${divider}, ID 1, X 500, Y 400`, 'TOUCH 0');
    expect(places(host.frames)).toEqual(['20,30 500,400']);
  });
});

describe('positions that never make a touch', () => {
  test.each([
    ['slots with no tracking id', monitor, 'TOUCH 1, X 1, Y 2'],
    ['a touch key that never comes', ads7846, 'ABS_X 1, ABS_Y 2'],
  ])('give one warning: %s', (_, description, frame) => {
    const host = new EvdevHost(description).start();
    host.send(...Array(20).fill(frame));
    expect(warningsAt(host)).toMatchObject([{ code: 'no-contacts' }]);
  });

  test('give none once the device has been touched, nor from a pen that hovers', () => {
    const touched = new EvdevHost(ads7846).start();
    const pen = new EvdevHost({ ...ads7846, keys: [0x140, 0x14a] }).start();
    touched.send('TOUCH 1, ABS_X 1, ABS_Y 2', 'TOUCH 0');
    for (const host of [touched, pen]) host.send(...Array(20).fill('ABS_X 1, ABS_Y 2'));
    expect([warningsAt(touched), warningsAt(pen)]).toEqual([[], []]);
  });
});

describe('replay says why nothing comes', () => {
  test.each([[[]], [['sizex=800']]])('of a device with no range, once (%j)', (parameters) => {
    const { status, stderr } = touchlay(['replay', 'no-range.txt', ...parameters], { cwd });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^touchlay: .*no range.*\n.*sizex and sizey.*\n$/),
    ]);
  });

  test('and that device plays once it has a size', () => {
    expect(tapsIn(textOf('no-range.txt'), 'evdev sizex=800 sizey=480')).toEqual(['500,300 505,300']);
  });

  test.each([
    ['threshold=20 median=5', /threshold/],
    ['sizex=50 sizey=50', /outside the axes/],
  ])('with %s', (parameters, cause) => {
    const { stderr } = touchlay(['replay', 'pasted-pressure.txt', ...parameters.split(' ')], { cwd });
    expect(stderr).toMatch(cause);
    expect(stderr).not.toMatch(/chip|median/);
  });
});

test("a touchscreen's letter keys for gestures do not make it a keyboard", () => {
  expect(tapsIn(textOf('gesture-keys.txt'), 'evdev source=fts_ts')).toEqual(['300,200']);
});

describe('a name from before a kernel update', () => {
  const start = (source: string, first: string, ...others: string[]) => {
    const host = new EvdevHost({ ...monitor, name: first });
    for (const name of others) host.add({ ...monitor, name });
    return host.start({ ...bundled('evdev'), evdev: { source } });
  };

  test.each([
    ['Goodix', ['10-005d Goodix'], '10-005d Goodix'],
    ['10-005d Goodix', ['Goodix'], 'Goodix'],
    ['4-005d Goodix', ['10-005d Goodix', '10-0014 Goodix'], '10-005d Goodix'],
    ['Goodix', ['10-005d Goodix', 'Goodix'], 'Goodix'],
    ['11-005d Goodix', ['10-005d Goodix', '11-005d Goodix'], '11-005d Goodix'],
  ])('%s, among %j, finds %s', (source, [first, ...others], found) => {
    expect(start(source, first, ...others).copy.name).toBe(found);
  });

  test('does not choose between two that fit', () => {
    expect(() => start('Goodix', '10-005d Goodix', '11-005d Goodix')).toThrow('several touchscreens');
  });
});

describe('a file of libinput record', () => {
  const text = textOf('libinput-record.txt');
  const [top, panel] = text.split(/(?=- node:)/);

  test('plays as its device, on a chip, and for measure', () => {
    expect(tapsIn(text)).toEqual(['100,700']);
    expect(tapsIn(text, 'gt911 sizex=481 sizey=801')).toHaveLength(1);
    expect(touchlay(['replay', 'libinput-record.txt'], { cwd }).stdout).toContain('"Small Panel"');
    expect(touchlay(['measure', '--from', 'libinput-record.txt'], { cwd }).stderr).not.toMatch(
      /not a recording/i,
    );
  });

  test('of several devices gives the first panel that has events', () => {
    const keyboard = `- node: /dev/input/event0\n  evdev:\n    name: "Keys"\n    codes:\n      1: [30]
  events:\n  - evdev:\n    - [  5, 0, 1, 30, 1]\n    - [  5, 0, 0, 0, 0]\n`;
    const silent = panel.slice(0, panel.indexOf('  - evdev'));
    const touchpad = panel.replace('properties: [1]', 'properties: [0]').replace('100]', '1]');
    expect(tapsIn(top + keyboard + silent + touchpad + panel + panel.replace('100]', '2]'))).toEqual([
      '100,700',
    ]);
  });

  test('may have other kinds of event between, lines that end as on Windows, and a last line that is cut', () => {
    const others =
      '  - libinput:\n    - {time: 0.1, type: TOUCH_DOWN}\n  - hid:\n      time: [0, 5]\n      hidraw0: [0x01]\n';
    const mixed = text.replace(/(?= {2}- evdev:)/g, others).replaceAll('\n', '\r\n');
    expect(tapsIn(`${mixed}  - evdev:\n    - [  1,  9`)).toEqual(['100,700']);
  });

  test.each([
    ['53,     100]', '53, ten]', 'file:23: this is not a whole event'],
    ['[0, 480, 0, 0, 0]', '[0, 480]', "file:16: this line of the device's description"],
  ])('names a bad line: %s', (good, bad, message) => {
    expect(() => load(text.replace(good, bad))).toThrow(message);
  });

  test('that is spoilt plays or is refused, and nothing else', () => {
    const file = fc.tuple(
      fc.nat(text.length),
      fc.nat(20),
      fc.constantFrom('', '-', '99999999999', '\n', '[', ':'),
    );
    fc.assert(
      fc.property(file, ([at, length, insert]) => {
        try {
          tapsIn(text.slice(0, at) + insert + text.slice(at + length));
        } catch (error) {
          expect(error).toBeInstanceOf(TouchlayError);
        }
      }),
      { numRuns: cases(300) },
    );
  });
});
