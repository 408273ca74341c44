import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { formatAssignment } from '../../src/config/settings.js';
import { compile, isBlob } from '../../src/devicetree/index.js';
import { loadPanel, parsePanel } from '../../src/index.js';
import { entriesOf } from '../../src/setup/settings/parameters.js';
import { ParameterStore } from '../../src/setup/settings/store.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { cases } from '../support/slow.js';

const turned = {
  x: { min: 12, size: 790, inverted: true },
  y: { min: 0, size: 470, inverted: false },
  swapped: true,
};

const source = `// Our kiosk's panel, café side.
/dts-v1/;
/plugin/;
&i2c1 {
    ts: touchscreen@38 {
        compatible = "edt,edt-ft5406";
        reg = <0x38>;  /* see the label */
        touchscreen-inverted-y;  // since the new case
        touchscreen-min-y = <3>;
        touchscreen-size-x = <800>; /* pixels */
    };
};
/ { __overrides__ { flip = <&ts>,"touchscreen-inverted-x?"; addr = <&ts>,"reg:0"; }; };
`;

function open(folder: string, name: string, parameters = [], output = undefined) {
  const path = join(folder, name);
  const flags = name.endsWith('.conf') ? { settings: path, output } : { output };
  const settings = resolveSettings(flags.settings ? undefined : path, parameters, flags);
  const report = inspectConfigured(settings);
  return { store: new ParameterStore(report, settings, flags), touch: report.panel.touch };
}

/** Saves, and checks that the daemon would then read the same. */
function save(folder: string, name: string, calibration = turned, parameters = []) {
  const { store } = open(folder, name, parameters);
  writeFileSync(store.file, store.render(calibration));
  expect(entriesOf(open(folder, name).touch)).toEqual(entriesOf(calibration));
  return readFileSync(store.file);
}

const edited = source
  .replace('touchscreen-inverted-y;  // since', '// since')
  .replace('        touchscreen-min-y = <3>;\n', '')
  .replace(
    '<800>; /* pixels */',
    [
      '<790>; /* pixels */',
      'touchscreen-min-x = <12>;',
      'touchscreen-size-y = <470>;',
      'touchscreen-inverted-x;',
      'touchscreen-swapped-x-y;',
    ].join('\n        '),
  );

test.each([
  ['plain text', (text) => Buffer.from(text)],
  ['CRLF and a byte-order mark', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
  ['Latin-1', (text) => Buffer.from(text, 'latin1')],
])('source in %s is edited in place, with every comment kept', (_, encode) => {
  expect(save(scratch({ 'a.dts': encode(source) }), 'a.dts').toString('latin1')).toBe(
    encode(edited).toString('latin1'),
  );
});

test('a node that a parameter renames is found, and a parameter that would overrule is named', () => {
  const folder = scratch({ 'a.dts': source });
  expect(open(folder, 'a.dts', ['addr=0x48', 'flip=off']).store.obsolete.map(formatAssignment)).toEqual([
    'flip=off',
  ]);
  expect(save(folder, 'a.dts', turned, ['addr=0x48', 'flip=off']).toString()).toBe(edited);
});

const homes = {
  source: [{ 'a.dts': source }, 'a.dts'],
  'source on one line': [{ 'a.dts': source.replace(/\/\/.*/g, '').replace(/\s+/g, ' ') }, 'a.dts'],
  'source in UTF-16': [{ 'a.dts': Buffer.from(`\ufeff${source}`, 'utf16le') }, 'a.dts'],
  'an included file': [{ 'a.dts': '/include/ "b.dtsi"\n// Mine.', 'b.dtsi': source }, 'a.dts'],
  'a macro': [
    { 'a.dts': `#define FLIP touchscreen-inverted-y;\n${source.replace('touchscreen-inverted-y;', 'FLIP')}` },
    'a.dts',
  ],
  'a node in two parts': [
    { 'a.dts': `${source}&ts { touchscreen-size-x = <9>; touchscreen-swapped-x-y; };\n` },
    'a.dts',
  ],
  'two fragments': [
    { 'a.dts': `${source}&i2c1 { touchscreen@38 { touchscreen-size-x = <9>; }; };\n` },
    'a.dts',
  ],
  'a blob': [{ 'a.dtbo': compile(source, { symbols: true }).blob }, 'a.dtbo'],
  'settings with a bundled overlay': [
    { 'a.conf': '# Mine.\ndtoverlay=ft5406,invy,minx=5,matrix=1 0.1 0 0 1 0\n' },
    'a.conf',
  ],
  'settings with a source file': [{ 'a.conf': 'dtoverlay=a', 'a.dts': source }, 'a.conf'],
};

const axes = fc.record({
  min: fc.constantFrom(0, 7, 300),
  size: fc.constantFrom(800, 4000),
  inverted: fc.boolean(),
});
const calibrations = fc.record({
  x: axes,
  y: axes,
  swapped: fc.boolean(),
  matrix: fc.constantFrom(undefined, [1.02, -0.05, 0, 0.03, 1, -1e-5]),
});

test.each(Object.entries(homes))('one calibration after another is kept in %s', (_, [files, name]) => {
  const folder = scratch(files);
  fc.assert(
    fc.property(calibrations, (calibration) => {
      // However often it is done, the file does not grow.
      expect(save(folder, name, calibration).length).toBeLessThan(1600);
    }),
    { numRuns: cases(25) },
  );
});

test("a bundled overlay's calibration goes into the settings, below the user's own lines", () => {
  const mine = '# Mine.\r\ndtoverlay=ft5406,invy\r\nlog_level=warn\r\n';
  const folder = scratch({ 'a.conf': mine });
  const saved = save(folder, 'a.conf').toString();
  expect(saved.replace(/# Written.*/, '#')).toBe(
    `${mine}\r\n#\r\ndtparam=minx=12,sizex=790,sizey=470,invx,invy=off,swapxy\r\n`,
  );

  writeFileSync(join(folder, 'a.conf'), `${saved}dtparam=fuzzx=3\r\n`);
  expect(save(folder, 'a.conf').toString()).toContain('dtparam=fuzzx=3');
});

test('a bundled overlay alone has nowhere to save, but gives parameters, or a copy', () => {
  const overlays = join(projectRoot, 'overlays');
  const { store } = open(overlays, 'ft5406.dts', ['interrupt=5', 'invy']);
  expect([store.file, store.asParameters(turned).map(formatAssignment).join()]).toEqual([
    undefined,
    'interrupt=5,minx=12,sizex=790,sizey=470,invx,swapxy',
  ]);
  expect(touchlay(['calibrate', 'ft5406', '--save'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--output'),
  });

  const copy = join(scratch(), 'copy.dts');
  writeFileSync(copy, open(overlays, 'ft5406.dts', [], copy).store.render(turned));
  expect(entriesOf(loadPanel(copy).touch)).toEqual(entriesOf(turned));
});

test.each([
  ['a.dts', 'copy.dtbo', true],
  ['a.dtbo', 'copy.dts', false],
])('a copy of %s named %s has the form of its name', (name, copy, isCompiled) => {
  const folder = scratch({ ...homes.source[0], ...homes['a blob'][0] });
  const contents = open(folder, name, [], join(folder, copy)).store.render(turned);
  expect([isBlob(contents), entriesOf(parsePanel(contents).touch)]).toEqual([isCompiled, entriesOf(turned)]);
});

test('a copy that would not compile where it goes is refused', () => {
  const folder = scratch(homes['an included file'][0]);
  const { store } = open(folder, 'a.dts', [], join(scratch(), 'copy.dts'));
  expect(() => store.render(turned)).toThrow(/cannot put the calibration into .*b\.dtsi/s);
});
