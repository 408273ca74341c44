import { describe, expect, test } from 'vitest';
import { listedFiles } from '../../scripts/options.js';
import { commands } from '../../src/cli/catalog.js';
import { resolveSettings } from '../../src/cli/configuration.js';
import { inspectOverlayContents } from '../../src/config/overlay.js';
import { loadPanel, parsePanel } from '../../src/index.js';
import { optionValue } from '../../src/panel/binding.js';
import { findUnfitOptions } from '../../src/panel/option-warnings.js';
import { options } from '../../src/panel/options.js';
import { describePanel } from '../../src/setup/describe.js';
import { checked } from '../support/check.js';
import { scratch, touchlay } from '../support/cli.js';
import { overlay } from '../support/panels.js';

const typed = ({ parameter, example }) => (example ? `${parameter}=${example}` : parameter);

test.each(listedFiles())(
  '$path lists the options as they are; "npm run options" renews it',
  ({ text, fresh }) => {
    expect(text).toBe(fresh);
  },
);

describe.each(options.filter(({ parameter }) => parameter))('$parameter', (option) => {
  const { parameter, needs = [], field } = option;
  const name =
    {
      source: 'evdev',
      xohms: 'tsc2007',
      descriptor: 'hid',
      config: 'gt911',
      firmware: 'gsl1680',
      'min-pressure': 'ns2009',
    }[parameter] ?? 'ft5406';
  const others = [
    ...(needs.includes('idle') ? ['idle=60'] : []),
    ...(needs.includes('direct') ? ['direct'] : []),
  ];

  test('takes its example', () => {
    expect(optionValue(loadPanel(name, [...others, typed(option)]).settings, option)).toBeTruthy();
  });

  if (field)
    test('fills its field, alike on every overlay, and shows in check', () => {
      const [without, bundled, bare] = [
        parsePanel(overlay('edt,edt-ft5406'), others),
        loadPanel('gt911', [...others, typed(option)]),
        parsePanel(overlay('edt,edt-ft5406'), [...others, typed(option)]),
      ];
      const read = ({ touch }) => field.split('.').reduce((outer, key) => outer?.[key], touch);
      expect([!!read(without), read(bundled)]).toEqual([false, read(bare)]);
      expect(read(bare)).toBeTruthy();
      expect(describePanel(bare)).not.toEqual(describePanel(without));
    });
});

test('median has its rules, its field, its words and its help from its row', () => {
  expect(loadPanel('evdev', ['median=5']).touch.medianWindow).toBe(5);
  expect(loadPanel('ft5406', ['median=5', 'median=off']).touch.medianWindow).toBeUndefined();
  expect(checked('ft5406', ['median=4']).said).toEqual([
    expect.stringMatching(/one of 3, 5, 7, 9, or 0 for off/),
  ]);
  expect(touchlay(['check', 'evdev', 'median=5']).stdout).toMatch(
    /Filters +median of 5.*median=NUMBER +Take/s,
  );
  expect(touchlay(['run', '--help']).stdout).toMatch(/median=NUMBER +Take the median/);
});

describe('an option that cannot act gives a warning', () => {
  test.each([
    ['ft5406 threshold=40', /threshold .* does nothing here: this panel reports no pressure/],
    ['gt911 i2c1 threshold=40', /reports no pressure/],
    ['ns2009 threshold=40', /reports no pressure/],
    ['ili251x threshold=40', /above this panel's highest pressure, 10/],
    ['tiny-usb-touch min-pressure=40', /min-pressure .* reports no pressure/],
    ['st1232 whole-frames', /whole-frames does nothing on sitronix/],
    ['ft5406 min-pressure=40', /min-pressure does nothing on edt,edt-ft5406/],
    ['evdev min-pressure=100', /min-pressure does nothing on touchlay,evdev.*threshold/],
  ])('%s', (line, message) => {
    const [name, ...parameters] = line.split(' ');
    expect(checked(name, parameters).complaints).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    'tsc2007 threshold=40',
    'ns2009 min-pressure=40',
    'evdev threshold=40',
    'ft5406 threshold=0',
    'cst328 whole-frames',
  ])('but not %s', (line) =>
    expect(checked(line.split(' ')[0], line.split(' ').slice(1)).complaints).toEqual([]),
  );

  test("for a kernel's device, once it is known", () => {
    const panel = loadPanel('evdev', ['threshold=40']);
    expect(findUnfitOptions(panel, { slots: 0, pressure: { max: 255 } })).toEqual([]);
    expect(findUnfitOptions(panel, { slots: 5 })).toMatchObject([
      { property: 'touchlay,pressure-threshold' },
    ]);
  });

  test('in a property too', () => {
    const source = overlay('edt,edt-ft5406', 'touchlay,smoothing-beta = <5>;');
    expect(inspectOverlayContents(source, 'a.dts').diagnostics).toMatchObject([
      { message: 'touchlay,smoothing-beta does nothing by itself', location: { line: 9 } },
    ]);
  });
});

describe('mask', () => {
  const corner = { left: 90, top: 0, right: 100, bottom: 5 };

  test.each([
    ['90 0 100 5', [corner]],
    [' 90%, 0, 100%, 5%; 0 97.5 10 100', [corner, { left: 0, top: 97.5, right: 10, bottom: 100 }]],
    ...['off', '0', ''].map((text) => [text, undefined]),
  ])('reads "%s"', (text, masks) => {
    for (const name of ['ft5406', 'evdev'])
      expect(loadPanel(name, ['mask=1 1 2 2', `mask=${text}`]).touch.masks).toEqual(masks);
  });

  test.each(['<90 0 100 5>', '<90 0>, <100 5>', '"90 0 100 5"'])('is %s in an overlay', (value) => {
    expect(parsePanel(overlay('goodix,gt911', `touchlay,mask = ${value};`)).touch.masks).toEqual([corner]);
  });
});

test.each([
  ['mask=90 0 100', /^error: the mask has 3 numbers/],
  ['mask=90 0 10 5', /^error: .*90 0 10 5 is empty.*left, top, right and bottom/],
  ['mask=90 0 800 5', /^error: .*cannot be 800.*0 to 100 percent/],
  ['mask=-1 0 10 5', /^error: .*cannot be -1/],
  ['mask=top', /^error: .*must be a list of numbers.*percent/],
  [`mask=${'1 1 2 2 '.repeat(33)}`, /^error: .*more than 32/],
  ['max-hold=5000', /^error: .*0 to 3600 seconds/],
  ['settle=2000', /^error: .*0 to 1000 milliseconds/],
  ['mask=0 0 100 100', /^warning: .*covers the whole screen/],
  ['mask=0 0 60 100 50 0 100 30 60 30 100 100', /^warning: .*covers the whole screen/],
  ['mask=0 0 60 100 50 0 100 30 60 30.5 100 100', undefined],
  ['max-hold=1,long-press=1500', /^warning: .*before long-press/],
  ['max-hold=2,long-press=1500,settle=30,bridge=60,double-tap=300,fingers=2', undefined],
  ['settle=200', /^warning: .*loses every tap/],
  ['bridge=300', /^warning: .*join two quick taps/],
  ['settle=40,double-tap=30', /^warning: double-tap/],
  ['fingers=5', /^warning: .*reports at most 5/],
])('the verdict on %s', (line, message) => {
  const said = checked('ft5406', line.split(',')).complaints.filter((text) => !text.includes('characters'));
  expect(said).toEqual(message ? [expect.stringMatching(message)] : []);
});

describe('a flag after an optional file is a parameter', () => {
  test.each([['swapxy'], ['i2c1', 'invx'], ['sizex=9', 'poll']])('--settings FILE %s', (...words) => {
    const settings = `${scratch({ 'a.conf': 'dtoverlay=ft5406' })}/a.conf`;
    const { parameters } = resolveSettings(words[0], words.slice(1), { settings });
    expect(parameters.map(({ name }) => name)).toEqual(words.map((word) => word.split('=')[0]));
  });

  test.each(['gt911', 'panel.dts', './swapxy'])('but %s is a second overlay', (word) => {
    expect(() => resolveSettings(word, [], { settings: 'a.conf' })).toThrow(/both .* name an overlay/);
  });

  test('and a misspelt overlay stays one', () => {
    expect(resolveSettings('ft5046', [], {}).overlay).toBe('ft5046');
  });

  test('replay CAPTURE invx', () => {
    const replay = (...words) => touchlay(['replay', 'test/release/0.1.0/capture-ft5406.touch', ...words]);
    const { status, stdout } = replay('invx');
    expect([status, stdout]).toEqual([0, replay('invx=on').stdout]);
    expect(stdout).not.toBe(replay().stdout);
    expect(replay('ivnx').stderr).toContain('Did you mean');
  });
});

describe('replay evdev', () => {
  const replay = (file, parameter) =>
    touchlay(['replay', 'evdev', `test/panel/cases/${file}.touch`, parameter]);

  test('warns of min-pressure', () => {
    expect(replay('min-pressure', 'min-pressure=100').stderr).toMatch(
      /takes threshold.*min-pressure does nothing/,
    );
  });

  test('says what was dropped, and does not blame the recording', () => {
    const { stdout, stderr } = touchlay(['replay', 'evdev', 'test/touch/cases/phantom.touch', 'settle=20']);
    expect(stdout).not.toContain('value 1');
    expect(JSON.parse(stderr)).toMatchObject({
      level: 'info',
      msg: expect.stringContaining('8 dropped by settle'),
    });
  });

  test('counts a right click as an event', () => {
    const { stdout, stderr } = replay('only-right-click', 'long-press=700');
    expect([stdout, stderr]).toEqual([expect.stringContaining('BTN_RIGHT'), '']);
  });
});

test("a lone 0 empties a mask, but stays in a binding's list", () => {
  expect(parsePanel(overlay('goodix,gt911', 'touchlay,mask = <0>;')).touch.masks).toBeUndefined();
  expect(loadPanel('tiny-usb-touch').settings.children.state.cells['touchlay,touching-values']).toEqual([0]);
});

test('the man page has every command', () => {
  const { text } = listedFiles().find(({ path }) => path.endsWith('touchlay.1'));
  expect(
    Object.keys(commands).filter((name) => !new RegExp(`^(\\.B |\\\\fB)${name}\\b`, 'm').test(text)),
  ).toEqual([]);
});
