import { describe, expect, test } from 'vitest';
import { compile } from '../../src/devicetree/index.js';
import { bundledOverlays } from '../../src/index.js';
import { checked } from '../support/check.js';
import { scratch, touchlay } from '../support/cli.js';
import { asPeopleSave } from '../support/encodings.js';
import { overlay, size } from '../support/panels.js';

const FT = 'edt,edt-ft5406';
const withOverrides = (body: string, overrides: string) =>
  `${overlay(FT, body).replace('touchscreen@38', 'ts: touchscreen@38')}/ { __overrides__ { ${overrides} }; };\n`;

function check(source: string, parameters = '', files = {}) {
  const file = source.includes('\n') ? `${scratch({ 'panel.dts': source })}/panel.dts` : source;
  return checked(file, parameters.split(' ').filter(Boolean), files);
}

test.each(bundledOverlays())('%s has nothing to complain of', (name) => {
  const hasLongReads = /^(ekth3500|exc|mms114|mms152)/.test(name);
  const note = expect.stringMatching(
    /^note: this chip sends up to \d+ bytes at once, and a Pico adapter reads 64/,
  );
  expect(check(name).said).toEqual(hasLongReads ? [note] : []);
});

test.each([
  ['touchscreen-swaped-x-y;', /^warning: .*means nothing.* Did you mean touchscreen-swapped-x-y\?/],
  ['touchscreen-size-x = "800";', /^error: touchscreen-size-x must be one number/],
  ['touchscreen-inverted-x = <0>;', /^warning: .*on whatever its value, even 0/],
])('%s is found, with its line', (body, message) => {
  const { said, findings } = check(overlay(FT, body));
  expect([said, findings[0].location.line]).toEqual([[expect.stringMatching(message)], 9]);
});

describe('parameters', () => {
  test('one that is aimed at a misspelt property is found, as is one that does not exist', () => {
    const source = withOverrides('', 'swapxy = <&ts>,"touchscreen-swaped-x-y?";');
    expect(check(source).said).toEqual([
      expect.stringMatching(/parameter swapxy changes nothing.* Did you mean touchscreen-swapped-x-y\?/),
    ]);
    expect(() => check(source, 'swapyx=1')).toThrow(
      expect.objectContaining({ hint: expect.stringContaining('"swapxy"') }),
    );
  });

  test('swapxy=0 removes a flag, unless the parameter writes a number, which is found', () => {
    const flag = 'touchscreen-swapped-x-y';
    expect(
      check(withOverrides(`${flag};`, `swapxy = <&ts>,"${flag}?";`), 'swapxy=0').panel.touch.swapped,
    ).toBe(false);
    expect(check(withOverrides('', `swapxy = <&ts>,"${flag}:0";`)).said).toEqual([
      expect.stringMatching(/cannot turn touchscreen-swapped-x-y off.*"touchscreen-swapped-x-y\?"/),
    ]);
  });

  test('one that writes text into a number is found', () => {
    expect(check(withOverrides('', 'sizex = <&ts>,"touchscreen-size-x";')).said).toEqual([
      expect.stringContaining('"touchscreen-size-x:0"'),
    ]);
  });

  test('one that is aimed at the base tree is found, and a fragment suggested', () => {
    expect(check(withOverrides('', 'x = <&i2c1>,"status";')).said).toEqual([
      expect.stringMatching(/^warning: .*i2c1.*fragment/),
    ]);
  });

  test('a given one that changes nothing is noted', () => {
    expect(check('ft5406', 'sizex=800 invx sizey=1 sizey=600 invy=off').said).toEqual([
      'note: sizex=800 changes nothing: the overlay has that value anyway',
      'note: sizey=1 changes nothing: sizey=600 comes after it',
      'note: invy=off changes nothing: the overlay has that value anyway',
    ]);
  });
});

describe('config.txt', () => {
  const long =
    'dtoverlay=ft5406,interrupt=17,sizex=1024,sizey=600,minx=10,miny=10,fuzzx=4,fuzzy=4,addr=0x48,invx,swapxy';
  const config = (text) => check('ft5406', '', { configTxt: { name: 'config.txt', text } });

  test('a long line loses its last parameter, as in the firmware', () => {
    const { said, panel } = config(`dtparam=audio=on\n${long}\n`);
    expect(said).toEqual([
      expect.stringMatching(/config.txt:2: this line has 104 characters.* drops "swapxy"/),
    ]);
    expect([panel.touch.x.inverted, panel.touch.swapped]).toEqual([true, false]);
  });

  test('dtparam lines go to the latest overlay, and one that strays is found', () => {
    const { said, panel } = config(
      'dtoverlay=ft5406\ndtparam=swapxy,audio=on\ndtoverlay=other\ndtparam=invx',
    );
    expect([said, panel.touch.swapped, panel.touch.x.inverted]).toEqual([
      [expect.stringMatching(/^warning: config.txt:4: invx follows another overlay/)],
      true,
      false,
    ]);
  });

  test('a misspelt parameter, and an overlay that is not loaded, are found', () => {
    expect(config('dtoverlay=ft5406\ndtparam=swapyx').said).toEqual([
      expect.stringMatching(/:2: .*Did you mean swapxy/),
    ]);
    expect(config('#dtoverlay=ft5406').said).toEqual([expect.stringContaining('does not load ft5406')]);
  });

  test('parameters too many for one line are found, and offered split', () => {
    const { said, configLines } = check('ft5406', long.split(',').slice(1).join(' '));
    expect(said).toEqual([expect.stringContaining('104 characters')]);
    expect(configLines).toEqual([long.replace(',swapxy', ''), 'dtparam=swapxy']);
    expect(config(configLines.join('\n'))).toMatchObject({ said: [], panel: { touch: { swapped: true } } });
  });

  test.each(asPeopleSave(`${long}\n`).filter(([name]) => !/comment|blank/.test(name)))(
    'a settings file with %s is checked alike',
    (_, text) => {
      const { status, stdout } = touchlay(['check', '--settings', 'a.conf'], {
        cwd: scratch({ 'a.conf': text }),
      });
      expect([status, stdout]).toEqual([
        0,
        expect.stringMatching(/runs down.*a.conf:1: in config.txt, this line has 104.*1 warning\.\n$/s),
      ]);
    },
  );
});

const underUsb = overlay(FT)
  .replace('&i2c1 {', '&usb { device@1 { compatible = "usb403,c631"; reg = <1>;')
  .replace(/};\n$/, '}; };\n');

test.each([
  ['a native bus', overlay(FT), '', { accepted: true, module: 'edt_ft5x06', ignored: [] }],
  [
    'no interrupt',
    overlay(FT, '', ''),
    '',
    { accepted: false, obstacles: [expect.stringContaining('cannot poll')] },
  ],
  [
    'a node directly under USB',
    underUsb,
    '',
    { accepted: false, obstacles: [expect.stringContaining('USB device')] },
  ],
  ['a register map', 'tiny-usb-touch', '', { accepted: false }],
  ['a newer driver', 'cst816s', '', { accepted: false, obstacles: [expect.stringContaining('6.12')] }],
  [
    'properties that it ignores',
    'tsc2007',
    'invx median=3',
    { accepted: true, ignored: ['touchlay,median-window', 'touchscreen-inverted-x'] },
  ],
])("the mainline driver's verdict on %s", (_, source, parameters, verdict) => {
  expect(check(source, parameters).mainline).toMatchObject(verdict);
});

describe('the command', () => {
  const files = { 'bad.dts': overlay(FT, `${size(1, 9)} gian = <1>;`), 'broken.dts': overlay(FT, 'oops') };

  test('prints the panel of a vendor overlay with includes, and of its blob', () => {
    const source = `#include <dt-bindings/interrupt-controller/irq.h>\n${overlay(FT, size(800, 480), 'interrupts = <4 IRQ_TYPE_LEVEL_LOW>;')}`;
    const cwd = scratch({ 'a.dts': source, 'a.dtbo': compile(source, { symbols: true }).blob });
    const { status, stdout } = touchlay(['check', 'a.dts'], { cwd });
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/&i2c1.*0x38.*&gpio line 4, while low.*0 to 799.*No problems/s),
    ]);
    expect(touchlay(['check', 'a.dtbo'], { cwd }).stdout).toBe(stdout.replace('a.dts', 'a.dtbo'));
  });

  test('shows every fault with a caret, in no colour when piped, and exits with 78', () => {
    const { status, stdout } = touchlay(['check', 'bad.dts'], { cwd: scratch(files), env: { CI: '1' } });
    expect([status, stdout]).toEqual([
      78,
      expect.stringMatching(/^warning: bad.dts:9:.*\^~.*gain\?\nerror: .*no range.*1 error, 1 warning/s),
    ]);
    expect(stdout).not.toContain('\x1b');
  });

  test.each([
    ['ft5406', 0, { ok: true, panel: { address: 0x38 }, mainline: { accepted: true }, findings: [] }],
    [
      'bad.dts',
      78,
      { ok: false, findings: [{ severity: 'warning', location: { line: 9 } }, { severity: 'error' }] },
    ],
    [
      'broken.dts',
      78,
      { ok: false, findings: [{ severity: 'error', message: expect.stringContaining('broken.dts:') }] },
    ],
  ])('--json for %s', (name, status, json) => {
    const result = touchlay(['check', name, '--json'], { cwd: scratch(files) });
    expect([result.status, JSON.parse(result.stdout)]).toMatchObject([status, json]);
  });
});
