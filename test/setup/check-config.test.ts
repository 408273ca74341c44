import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { resolveSettings } from '../../src/cli/configuration.js';
import { TouchlayError } from '../../src/index.js';
import { checkOverlay } from '../../src/setup/check/check.js';
import { findLoads } from '../../src/setup/check/config-loads.js';
import { readConfigFile } from '../../src/setup/check/config-txt.js';
import { checked } from '../support/check.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { asPeopleSave } from '../support/encodings.js';
import { mutationsOf } from '../support/mutations.js';

const cases = join(projectRoot, 'test/setup/cases/config');
const checkCase = (name: string, overlay = 'ft5406') =>
  checked(overlay, [], { configTxt: readConfigFile(join(cases, name)) });
const saying = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

function checkConfig(text: string | Buffer, others = {}, model = undefined) {
  const folder = scratch({ 'config.txt': text, ...others });
  return checked('ft5406', [], { configTxt: readConfigFile(join(folder, 'config.txt')), model });
}

/** Each load as its filters and its interrupt's line. */
const loadsOf = ({ loads }) =>
  loads.map(({ filters, panel }) => `${filters.join('')}${panel.interrupt.line.offset}`).sort();

describe('filters', () => {
  test('[none] is skipped, and a bad value on the next line is an error', () => {
    const { status, stdout } = touchlay(['check', 'ft5406', '--config', 'filters.txt'], { cwd: cases });
    expect([status, stdout]).toEqual([78, expect.stringMatching(/error: filters.txt:4: .*"wide"/)]);
    expect(stdout).not.toContain('line 17');
  });

  test.each([
    ['[pi4]\n@5\n[pi5]\n@6', ['[pi4]5', '[pi5]6']],
    ['@5\n[cm5]\ndtparam=interrupt=6\n[all]\ndtparam=invx', ['5', '[cm5]6']],
    ['[pi4]\n@5\n[pi400]\ndtparam=interrupt=6', ['[pi4]5', '[pi4][pi400]6']],
    ['[EDID=A]\n[pi4]\n@5\n[EDID=B]\n@6', ['[EDID=A][pi4]5', '[pi4][EDID=B]6']],
    ['[none]\n[pi4]\n@5\n[ALL]\n@6', ['6']],
    ['[board-type=0x14]\n@5\n[0x1234abcd]\n[pi5]\n@6', ['[0x1234abcd][pi5]6', '[board-type=0x14]5']],
    ['@5\n@6', ['5', '6']],
  ])('%j loads as %j', (text, loads) => {
    const result = checkConfig(text.replaceAll('@', 'dtoverlay=ft5406,interrupt='));
    expect([loadsOf(result), result.complaints]).toEqual([loads, []]);
  });

  test.each([
    ['Raspberry Pi 4 Model B Rev 1.4', ['[pi4]4']],
    ['Raspberry Pi 400 Rev 1.0', ['[pi4]4']],
    ['Raspberry Pi Compute Module 5 Rev 1.0', ['[cm5]6', '[pi5]5']],
    ['Raspberry Pi 3 Model B Plus Rev 1.3', ['[pi3+]7']],
    ['Raspberry Pi 3 Model B Rev 1.2', []],
  ])('a %s sees only its own', (model, loads) => {
    const text = '[pi4]\n@4\n[pi5]\n@5\n[cm5]\n@6\n[pi3+]\n@7'.replaceAll('@', 'dtoverlay=ft5406,interrupt=');
    expect(loadsOf(checkConfig(text, {}, model))).toEqual(loads);
  });

  test('a fault on one board names its filter, and fails the check', () => {
    const cwd = scratch({ 'a.txt': '[pi4]\ndtoverlay=ft5406\n[pi5]\ndtoverlay=ft5406,sizex=1' });
    const { status, stdout } = touchlay(['check', 'ft5406', '--config', 'a.txt'], { cwd });
    expect([status, stdout]).toEqual([
      78,
      expect.stringMatching(/from a.txt:2 under \[pi4\].*no range.*a.txt:4 under \[pi5\]/s),
    ]);
  });
});

describe('includes', () => {
  test('are inserted', () => {
    expect(checkCase('outer.txt')).toMatchObject({ said: [], panel: { touch: { x: { inverted: true } } } });
  });

  test('obey the filter above them, are found from the top folder, and leave their filter in force', () => {
    const result = checkConfig('dtoverlay=ft5406\n[pi5]\ninclude more/a.txt\ndtparam=interrupt=9', {
      'more/a.txt': '[all]\ninclude b.txt\n[none]',
      'b.txt': 'dtparam=interrupt=5',
    });
    expect(loadsOf(result)).toEqual(['27', '[pi5]5']);
  });

  test.each(['gone.txt', 'folder'])('that are no file give a warning: %s', (name) => {
    const { said } = checkConfig(`include ${name}\ndtoverlay=ft5406`, { 'folder/a': '' });
    expect(said).toEqual(saying(new RegExp(`^warning: .*config.txt:1: .*${name}`)));
  });
});

describe('dtparam', () => {
  test('below another overlay is found, unless that has the name', () => {
    expect(checkCase('stray.txt').said).toEqual(saying(/^warning: .*:3: swapxy follows another overlay/));
    expect(checkConfig('dtoverlay=ft5406\ndtoverlay=gt911\ndtparam=swapxy').said).toEqual([]);
  });

  test.each(['dtparam=invx\ndtoverlay=ft5406', 'dtoverlay=ft5406\ndtoverlay=\ndtparam=invx'])(
    'outside any overlay is found: %j',
    (text) => expect(checkConfig(text).said).toEqual(saying(/invx follows no overlay/)),
  );

  test("with a board's name goes to the board, unless the overlay has it too", () => {
    expect(checkCase('board-parameters.txt').said).toEqual([]);
    expect(checkConfig('dtoverlay=ft5406\ndtparam=i2c1=on').said).toEqual(
      saying(/^note: .*i2c1 goes to ft5406/),
    );
  });

  test("with one of touchlay's names does not reach an overlay that lacks it", () => {
    const { said, panel } = checked(join(cases, 'panel.dts'), [], {
      configTxt: { name: 'c', text: 'dtparam=i2c_arm=on\ndtoverlay=panel\ndtparam=invx' },
    });
    expect([panel.touch.x.inverted, said]).toEqual([false, saying(/c:3: .*works in touchlay's settings/)]);
  });

  test('with a comment after it is found', () => {
    expect(checkConfig('dtoverlay=ft5406,invx # left').said).toEqual(saying(/only at the start of a line/));
  });
});

test('a parameter that keeps the kernel off the chip is right in config.txt, and wrong for the daemon', () => {
  const panel = join(cases, 'panel.dts');
  expect(checkCase('touch-disabled.txt', panel)).toMatchObject({
    ok: true,
    said: saying(
      /^note: .*no-touch rightly keeps the kernel off the chip.*Keep it there/,
      /^note: .*i2c_arm=on/,
    ),
    configLines: ['dtoverlay=panel,no-touch'],
    raspberryPi: { accepted: false },
  });
  expect(checked(panel, ['no-touch']).said).toEqual(
    saying(/^error: .*disabled by no-touch.*belongs in config.txt/),
  );
});

test.each([
  ['native-bus.conf', ['dtoverlay=ft5406,interrupt=17,i2c1']],
  ['comment.conf', ['dtoverlay=ft5406,swapxy']],
])('the settings %s give the line %s', (name, lines) => {
  const settings = resolveSettings(undefined, [], { settings: join(cases, name) });
  expect(checkOverlay(settings)).toMatchObject({ configLines: lines, findings: [] });
});

test.each([
  [{ kind: 'path', path: '/dev/i2c-1' }, [], ['dtoverlay=ft5406,i2c1']],
  [{ kind: 'number', number: 10 }, [], ['dtoverlay=ft5406,i2c-path=i2c10']],
  [{ kind: 'number', number: 3 }, [], []],
  [{ kind: 'usb', ids: [], ports: [] }, ['i2c1'], []],
])('the bus %j with %j gives the lines %j', (bus, parameters, lines) => {
  expect(checked('ft5406', parameters, { bus }).configLines).toEqual(lines);
});

test.each(asPeopleSave('[pi4]\ndtoverlay=ft5406\ndtparam=interrupt=5\n'))(
  'config.txt with %s',
  (name, text) => {
    if (name.includes('UTF-16')) expect(() => checkConfig(text)).toThrow(/cannot read UTF-16/);
    else expect(loadsOf(checkConfig(text))).toEqual(['[pi4]5']);
  },
);

describe('limits', () => {
  const times = (count: number, line: (index: number) => string) =>
    Array.from({ length: count }, (_, index) => line(index)).join('\n');
  const chain = (repeats: number, length: number) =>
    Object.fromEntries(Array.from({ length }, (_, at) => [at, `include ${at + 1}\n`.repeat(repeats)]));

  test.each([
    ['size', '#'.repeat(300_000), {}, /larger than 256 KiB/],
    ["an include's size", 'include a', { a: '#'.repeat(300_000) }, /:1: .*larger than 256 KiB/],
    ['a circle', 'include a', { a: 'include ./config.txt' }, /a:1: .*includes itself/],
    ['depth', 'include 0', chain(1, 9), /more than 8 deep/],
    ['includes that multiply', 'include 0', chain(50, 7), /more than 2000/],
    ['filters', times(70, (at) => `[0x${at}]`), {}, /more than 64 combinations/],
    ['loads', times(70, () => 'dtoverlay=ft5406'), {}, /more than 32 ways/],
    ['parameters', `dtoverlay=ft5406\n${times(101, () => 'dtparam=invx')}`, {}, /more than 100 parameters/],
  ])('refuse by %s', (_, text, others, message) => {
    expect(() => checkConfig(text, others)).toThrow(message);
  });
});

test('a damaged config.txt gives loads from its own lines, or an explanation', () => {
  const sample = `dtparam=i2c_arm=on\n[pi4]\ninclude a.txt\n[EDID=A]\ndtoverlay=ft5406,invx\n[all]\ndtparam=sizex=9\n`;
  const name = join(scratch({ 'a.txt': 'dtoverlay=ft5406:addr=0x20\n[none]\n' }), 'config.txt');
  const offered = ['invx', 'sizex', 'addr'];
  fc.assert(
    fc.property(mutationsOf(sample), (text) => {
      let reading: ReturnType<typeof findLoads>;
      try {
        reading = findLoads({ name, text }, 'ft5406', offered);
      } catch (error) {
        if (error instanceof TouchlayError) return;
        throw error;
      }
      for (const { name: given, origin } of reading.loads.flatMap(({ parameters }) => parameters)) {
        if (origin.startsWith(name))
          expect(text.split('\n')[Number(origin.split(':').at(-1)) - 1]).toContain(given);
        expect(offered).toContain(given);
      }
    }),
    { numRuns: 1000 },
  );
});
