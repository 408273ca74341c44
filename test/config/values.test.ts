// Settings as people type them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { inspectOverlay, reinspect, requirePanel } from '../../src/config/overlay.js';
import { formatItem, parseAssignment, parseSettings } from '../../src/config/settings.js';
import { applyParameter } from '../../src/devicetree/index.js';
import { loadPanel, parsePanel, TouchlayError } from '../../src/index.js';
import { checked } from '../support/check.js';
import { projectRoot, scratch } from '../support/cli.js';
import { overlay } from '../support/panels.js';

const plain = { ft5406: inspectOverlay('ft5406'), evdev: inspectOverlay('evdev') };

function inspect(text: string) {
  const settings = parseSettings(text, 'a.conf');
  return reinspect(plain[settings.overlay], settings.parameters);
}

function refusal(text: string) {
  try {
    requirePanel(inspect(text));
  } catch (error) {
    return `${error.exitStatus} ${error.message} ${error.hint}`;
  }
}

describe('quotes', () => {
  test.each([
    ['source="ADS7846 Touchscreen"', 'ADS7846 Touchscreen'],
    ["source = 'ADS7846 Touchscreen' , invx", 'ADS7846 Touchscreen'],
    ['source=“ADS7846 Touchscreen”', 'ADS7846 Touchscreen'],
    ['"source=ADS7846 Touchscreen"', 'ADS7846 Touchscreen'],
    ['invx,"source=a, b"', 'a, b'],
    ['source="Acme Co., Ltd. # 2",invx #left', 'Acme Co., Ltd. # 2'],
    ['source="padded " #left', 'padded '],
    ['source="a \\"b\\""', 'a "b"'],
    ['source=7" panel,device-name=10"', '7" panel'],
    ['source="a" and "b"', '"a" and "b"'],
    ['source=\\"a\\"', '"a"'],
  ])('dtparam=%s', (list, source) => {
    const { panel, diagnostics } = inspect(`dtoverlay="evdev"\ndtparam=${list}`);
    expect([panel.evdev.source, diagnostics]).toEqual([source, []]);
  });

  test.each(['"0 1 0 -1 0 1"', '"0, 1, 0, -1, 0, 1, 0, 0, 1"'])('matrix=%s', (value) => {
    expect(inspect(`dtoverlay=ft5406,matrix=${value},mask="90,0,100,5"`).panel.touch).toMatchObject({
      matrix: [0, 1, 0, -1, 0, 1],
      masks: [{ left: 90, top: 0, right: 100, bottom: 5 }],
    });
  });

  test('any name survives being written as an item', () => {
    const names = fc.string({ unit: fc.constantFrom(...`a "',#=:“”2`), minLength: 1, maxLength: 8 });
    fc.assert(
      fc.property(names, (value) => {
        const line = `dtoverlay=evdev,${formatItem({ name: 'source', value })},invx`;
        expect(inspect(line).panel).toMatchObject({
          evdev: { source: value },
          touch: { x: { inverted: true } },
        });
      }),
      { numRuns: 1000 },
    );
  });
});

test.each([
  ...['5m', '5 min', '5M', '300s', '4m60s', '300000ms', '"5m"', '300.0'].map((text) => [
    `idle=${text}`,
    'idle=300',
  ]),
  ['idle=1.5h', 'idle=5400'],
  ['idle=5,idle=never', 'idle=0'],
  ['long-press=0.7s', 'long-press=700'],
  ['long-press=1.1s', 'long-press=1100'],
  ['settle=20ms,bridge=.04s,max-hold=2m', 'settle=20,bridge=40,max-hold=120'],
  ['smoothing=1.5Hz', 'smoothing=1500'],
  ['rotate=90°,invx=ON', 'rotate=90,invx'],
  ['rotate=-90', 'rotate=270'],
  ['rotate=-270 degrees', 'rotate=90'],
])('%s is %s on every overlay', (typed, same) => {
  for (const name of Object.keys(plain)) {
    const { panel, diagnostics } = inspect(`dtoverlay=${name},${typed}`);
    expect([panel.touch, diagnostics]).toEqual([inspect(`dtoverlay=${name},${same}`).panel.touch, []]);
  }
});

test.each([
  ['direct,speed=400k', 'direct,speed=400000'],
  ['direct,speed=0.1MHz', 'direct,speed=100000'],
  ['interrupt=pin11,reset=Pin 31', 'interrupt=17,reset=6'],
  ['interrupt=GPIO4', 'interrupt=4'],
  ['interrupt=none', 'poll'],
  ['interrupt=none,interrupt=5', 'interrupt=5'],
  ['reset=6,invx,reset=None', 'invx'],
])('%s is %s, which config.txt is given', (typed, same) => {
  expect(inspect(`dtoverlay=ft5406,${typed}`).panel).toEqual(inspect(`dtoverlay=ft5406,${same}`).panel);
  expect(checked('ft5406', typed.split(',')).configLines).toEqual([`dtoverlay=ft5406,${same}`]);
});

test.each(['gt911', 'tsc2007'])('interrupt=none leaves %s no use for the line', (name) => {
  const { interrupt, pins } = loadPanel(name, ['interrupt=none']);
  expect([interrupt, pins]).toEqual([undefined, {}]);
});

test("an overlay's own names are known by what they set", () => {
  const source = `${overlay('goodix,gt911').replace('touchscreen@38', 'ts: touchscreen@38')}/ { __overrides__ {
    gpiopin = <&ts>,"interrupts:0"; dark = <&ts>,"touchlay,idle-timeout-s:0"; speed = <&ts>,"other:0"; }; };`;
  expect(parsePanel(source, ['gpiopin=pin7', 'dark=1m'])).toMatchObject({
    interrupt: { line: { offset: 4 } },
    touch: { wake: { idleMs: 60_000 } },
  });
  expect(() => parsePanel(source, ['speed=4k'])).toThrow(/cannot take/);
});

test.each([
  ['dtparam=long-press=0.7', /a.conf:2: .*whole number of milliseconds.*long-press=0.7s/],
  ['dtparam=settle=20.5', /settle=20, or with a unit, as in settle=0.02s\./],
  ['dtparam=max-hold=0.5', /max-hold=30, or with a unit, as in max-hold=0.5m\./],
  ['dtparam=rotate=-45', /of degrees/],
  ['dtparam=invx=maybe', /a.conf:2: .*on or off Write invx alone/],
  ['dtparam=settle=20 bridge=30', /a.conf:2: .*bridge=30 has become a part of it.* commas/],
  ['dtparam=mask=0 0 5 5 invx', /a.conf:2: .*invx has become a part of it.* commas/],
  ['dtparam=invx swapxy', /a.conf:2: a space stands before swapxy.* commas/],
  ['dtparam=poll idle=5', /a.conf:2: a space stands before idle.* commas/],
  ['dtparam=idle=1500ms', /whole number of seconds/],
  ['dtparam=idle=5k', /of seconds/],
  ['dtparam=idle=-5', /"-5": .* of seconds/],
  ['dtparam=idle=1m30', /of seconds/],
  ['dtparam=idle=25h', /a.conf:2: idle=25h.*0 to 86400 seconds/s],
  ['dtparam=speed=400', /1000 to 1000000 hertz/],
  ['dtparam=rotate=45', /90, 180, 270 degrees/],
  ['dtparam=sizex=800px', /whole number Write it as in sizex=800/],
  ['dtparam=sizex=None', /whole number/],
  ['dtparam=interrupt=pin6', /pin of the header is ground/],
  ['dtparam=interrupt=pin41', /pins 1 to 40/],
  ['dtparam=mask=90,0,100,5', /needs quotes/],
  ['idle=300', /a.conf:2: unknown setting "idle".* dtparam=idle=300 /],
  ['Long_Press = 0.7s', /dtparam=long-press=0.7s /],
  ['swapxy,invx', /dtparam=swapxy,invx /],
])('%s is refused', (line, message) => {
  expect(refusal(`dtoverlay=ft5406\n${line}`)).toMatch(new RegExp(`^78 .*${message.source}`, 's'));
});

test.each([
  ['idle=060', { touch: { wake: { idleMs: 48_000 } } }, /means idle=48/],
  ['idle', { touch: { wake: { idleMs: 1000 } } }, /means idle=1/],
  ['interrupt=off', { interrupt: { line: { offset: 0 } } }, /means interrupt=0/],
  ['device-name=Left idle=5', { touch: { deviceName: 'Left idle=5' } }, /idle=5 as a part of its value/],
  ['device-name="Left', { touch: { deviceName: '"Left' } }, /no closing quote/],
])('%s keeps the meaning that the firmware gives it, with a warning', (item, panel, message) => {
  expect(inspect(`dtoverlay=ft5406,${item}`)).toMatchObject({
    panel,
    diagnostics: [{ severity: 'warning', message: expect.stringMatching(message) }],
  });
});

test("a space after the overlay's name is refused, but one in a file's name is not", () => {
  expect(refusal('dtoverlay=evdev settle=20')).toMatch(/a.conf:1: a space stands before settle.* commas/);
  expect(parseSettings('dtoverlay=left invx panel.dts').overlay).toBe('left invx panel.dts');
});

test("config.txt and dtmerge keep the firmware's rules", () => {
  const config = (list) =>
    checked('ft5406', [], { configTxt: { name: 'config.txt', text: `dtoverlay=ft5406,${list}` } });
  for (const item of ['idle=5m', 'interrupt=pin13', 'interrupt=none', 'sizex="800"']) {
    expect(config(item).said).toEqual([expect.stringMatching(/^error: config.txt:1: .*cannot take/)]);
    expect(() => applyParameter(plain.ft5406.tree.clone(), ...item.split('='))).toThrow(/cannot take/);
  }
  expect(config('device-name="Left"').panel.touch.deviceName).toBe('"Left"');
});

test('any value gives a panel or an explanation', () => {
  const pieces = fc.constantFrom(...'0 1 9 . - m s k h Hz pin none " % , e'.split(' '), ' ');
  const names = fc.constantFrom('idle', 'settle', 'speed', 'interrupt', 'reset', 'mask', 'rotate', 'invx');
  fc.assert(
    fc.property(names, fc.array(pieces, { maxLength: 5 }), (name, value) => {
      try {
        const { touch } = requirePanel(
          reinspect(plain.ft5406, [parseAssignment(`${name}=${value.join('')}`)]),
        );
        expect(JSON.stringify(touch)).not.toContain('null');
      } catch (error) {
        if (!(error instanceof TouchlayError)) throw error;
      }
    }),
    { numRuns: 300 },
  );
});

test.each([
  ['0 -1 800 1 0 0', [expect.stringMatching(/^warning: .*off the screen, and looks like pixels/)]],
  ['800 0 0 0 480 0', [expect.stringContaining('looks like pixels')]],
  ['0 -1 0 1 0 0', [expect.stringMatching(/off the screen Its offsets/)]],
  ...['0 -1 1 1 0 0', '0.5 0 0.5 0 1 0', '5.12 0 0 0 8.53 0'].map((matrix) => [matrix, []]),
])('the verdict on the matrix %s', (matrix, said) => {
  expect(checked('evdev', [`matrix=${matrix}`]).said).toEqual(said);
});

describe('with no overlay named', () => {
  const installed = readFileSync(join(projectRoot, 'config/default.conf'));

  test('the default settings are used, and parameters go on top', () => {
    const file = join(scratch({ 'a.conf': 'dtoverlay=gt911,invy' }), 'a.conf');
    const settings = resolveSettings('swapxy', ['idle=1m'], {}, file);
    expect([settings.file, inspectConfigured(settings).panel.touch]).toMatchObject([
      file,
      { swapped: true, y: { inverted: true }, wake: { idleMs: 60_000 } },
    ]);
    expect(resolveSettings('ft5406', [], {}, file)).toMatchObject({ overlay: 'ft5406', parameters: [] });
  });

  test.each(['default.conf', 'absent.conf'])('a fresh installation names setup (%s)', (name) => {
    const file = join(scratch({ 'default.conf': installed }), name);
    expect(() => resolveSettings(undefined, [], {}, file)).toThrow(
      expect.objectContaining({
        message: expect.stringContaining('no panel has been set up'),
        hint: expect.stringContaining('touchlay setup'),
      }),
    );
  });

  test('the installed settings still serve the reference panel when named, with a warning', () => {
    const settings = resolveSettings(undefined, [], { settings: join(projectRoot, 'config/default.conf') });
    expect(inspectConfigured(settings)).toMatchObject({
      panel: { address: 0x38 },
      diagnostics: [{ message: 'no panel has been set up' }],
    });
    expect(inspectConfigured(resolveSettings('tiny-usb-touch', ['interrupt=27'], {})).diagnostics).toEqual(
      [],
    );
  });
});

describe('rotate', () => {
  test('takes quarter turns', () => {
    const turns = [0, 90, 180, 270].map(
      (degrees) => loadPanel('evdev', [`rotate=${degrees}`]).touch.rotation,
    );
    expect(turns).toEqual([undefined, 90, 180, 270]);
  });

  test("stays the display's where the overlay defines it, and check says so", () => {
    const source = `${overlay('goodix,gt911')}&spi0 { lcd: lcd { }; }; / { __overrides__ { rotate = <&lcd>,"rotate:0"; }; };`;
    const { panel, said } = checked(join(scratch({ 'a.dts': source }), 'a.dts'), ['rotate=90']);
    expect([panel.touch.rotation, said]).toEqual([
      undefined,
      [expect.stringContaining('does not turn the touches')],
    ]);
  });
});
