import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { inspectOverlay, reinspect, requirePanel } from '../../src/config/overlay.js';
import { parseSettings } from '../../src/config/settings.js';
import { TouchlayError } from '../../src/index.js';
import { projectRoot, scratch } from '../support/cli.js';
import { asPeopleSave } from '../support/encodings.js';
import { mutationsOf } from '../support/mutations.js';
import { overlay } from '../support/panels.js';

const sample =
  'dtoverlay=ft5406,interrupt=5,addr=0x4a\ndtparam=swapxy,sizex=1024\nbus=usb\nlog_level=debug\n';
const load = (folder: string, ...more: string[]) =>
  resolveSettings(more[0], more.slice(1), { settings: join(folder, 'a.conf') });

test.each(asPeopleSave(sample))('settings are read alike with %s', (_, content) => {
  const settings = load(scratch({ 'a.conf': content }));
  expect(settings.logLevel).toBe('debug');
  expect(inspectConfigured(settings).panel).toMatchObject({
    address: 0x4a,
    bus: { kind: 'usb', ids: [] },
    interrupt: { line: { offset: 5 } },
    touch: { swapped: true, x: { size: 1024 } },
  });
});

test('spaces, upper-case hex, comments, [all] and the colon form are understood', () => {
  const folder = scratch({
    'a.conf': '[all]\n dtoverlay = ft5406: addr = 0X4A , invx ,  # the left one\n#dtparam=invy',
  });
  expect(inspectConfigured(load(folder)).panel).toMatchObject({
    address: 0x4a,
    touch: { x: { inverted: true }, y: { inverted: false } },
  });
});

test('an overlay beside the settings wins over a bundled one, and the command line over both', () => {
  const folder = scratch({ 'a.conf': 'dtoverlay=ft5406', 'ft5406.dts': overlay('goodix,gt911') });
  expect(inspectConfigured(load(folder)).panel.compatible).toBe('goodix,gt911');
  expect(inspectConfigured(load(scratch({ 'a.conf': sample }), 'addr=0x20')).panel.address).toBe(0x20);
});

test('the settings file that ships is valid, with its comments switched on too', () => {
  const text = readFileSync(join(projectRoot, 'config/default.conf'), 'utf8').replace(/^#(?=\w)/gm, '');
  const { panel, diagnostics } = inspectConfigured(load(scratch({ 'a.conf': text })));
  expect([panel.touch.swapped, diagnostics]).toEqual([true, []]);
});

test.each([
  ['', /a.conf names no overlay/],
  ['dtoverlay=ft5406\ndtoverlay=gt911', /a.conf:2: this is a second dtoverlay/],
  ['dtparam=invx\ndtoverlay=ft5406', /a.conf:1: dtparam comes before/],
  ['\ndtoverly=ft5406', /a.conf:2: unknown setting "dtoverly".*Did you mean dtoverlay/s],
  ['dtoverlay=ft5046', /a.conf:1: there is no overlay ft5046.*Did you mean ft5406/s],
  [
    'dtoverlay=ft5406\n\ndtparam=interupt=4',
    /a.conf:3: unknown parameter "interupt".*Did you mean "interrupt"/s,
  ],
  ['dtoverlay=ft5406,interrupt=GPIOx', /a.conf:1: parameter "interrupt" cannot take the value "GPIOx"/],
  ['dtoverlay=ft5406\nbus=one', /a.conf:2: "one" is not a bus/],
  ['dtoverlay=ft5406\ngpio_backend=gpiod', /koffi, onoff/],
  ['[pi4]\ndtoverlay=ft5406', /a.conf:1: the filter \[pi4\] is not supported/],
])('%j is refused', (text, explanation) => {
  const folder = scratch({ 'a.conf': text });
  let error: TouchlayError;
  try {
    inspectConfigured(load(folder));
  } catch (thrown) {
    error = thrown;
  }
  expect(`${error?.message}\n${error?.hint}`).toMatch(explanation);
  expect(error.exitStatus).toBe(78);
});

test('any text gives settings or an explanation', () => {
  const pieces = fc.constantFrom(
    'dtoverlay',
    'dtparam',
    'bus',
    '=',
    ',',
    ':',
    '#',
    ' ',
    '\n',
    '[',
    'x',
    '1',
    '\u2028',
  );
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 14 }), (text) => {
      try {
        expect(parseSettings(text.join('')).overlay).not.toBe('');
      } catch (error) {
        if (!(error instanceof TouchlayError)) throw error;
      }
    }),
    { numRuns: 2000 },
  );
});

test.each([
  ['dtparam=swapxy #rotated, twice', [['swapxy', undefined]]],
  ['dtparam=sizex=800\t#wide', [['sizex', '800']]],
  ['dtparam=device-name=Till #2', [['device-name', 'Till #2']]],
  ['dtparam=device-name=Till #b # left', [['device-name', 'Till #b']]],
  [
    'dtparam=device-name=A#b,invx #left',
    [
      ['device-name', 'A#b'],
      ['invx', undefined],
    ],
  ],
])('the comment in %j is told from text', (line, parameters) => {
  const settings = parseSettings(`dtoverlay=ft5406 #ours\n${line}`);
  expect([settings.overlay, settings.parameters.map(({ name, value }) => [name, value])]).toEqual([
    'ft5406',
    parameters,
  ]);
});

test("touchlay's parameters reach an overlay that has none", () => {
  const folder = scratch({
    'a.conf': 'dtoverlay=a,invx\ndtparam=sizex=wide',
    'a.dts': overlay('goodix,gt911'),
  });
  expect(() => inspectConfigured(load(folder))).toThrow(/a.conf:2: parameter "sizex"/);
  writeFileSync(join(folder, 'a.conf'), 'dtoverlay=a,invx\ndtparam=sizex=480');
  expect(inspectConfigured(load(folder)).panel.touch.x).toMatchObject({ size: 480, inverted: true });
});

test.each([
  ['size', '#'.repeat(300_000), /a.conf is larger than 256 KiB/],
  ['parameters', 'dtparam=invx\n'.repeat(501), /a.conf:502: there are more than 500 parameters/],
])('settings are limited in %s', (_, text, message) => {
  expect(() => load(scratch({ 'a.conf': `dtoverlay=ft5406\n${text}` }))).toThrow(message);
});

test('damaged settings give a panel, or an explanation that names a place', () => {
  const plain = inspectOverlay('ft5406');
  fc.assert(
    fc.property(mutationsOf(`${sample}dtparam=device-name=Till #2 # left\n`), (text) => {
      try {
        const { parameters, bus } = parseSettings(text, 'a.conf');
        expect(requirePanel(reinspect(plain, parameters, bus)).compatible).toBe('edt,edt-ft5406');
      } catch (error) {
        if (!(error instanceof TouchlayError)) throw error;
        expect([error.exitStatus, error.message]).toEqual([78, expect.stringMatching(/a\.conf|ft5406\.dts/)]);
      }
    }),
    { numRuns: 500 },
  );
});
