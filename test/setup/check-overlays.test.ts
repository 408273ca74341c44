// Overlays as vendors write them. Each file in cases/overlays stands for a kind.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseSettings } from '../../src/config/settings.js';
import { compile } from '../../src/devicetree/index.js';
import { bundledOverlays, loadPanel } from '../../src/index.js';
import { describePanel } from '../../src/setup/describe.js';
import { checked } from '../support/check.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { overlay, play } from '../support/panels.js';

const FT = 'edt,edt-ft5406';
const cases = join(projectRoot, 'test/setup/cases/overlays');
const checkCase = (name: string, ...parameters: string[]) => checked(join(cases, name), parameters);
const checkSource = (source: string, ...parameters: string[]) =>
  checked(join(scratch({ 'a.dts': source }), 'a.dts'), parameters);
const rows = ({ panel }) => Object.fromEntries(describePanel(panel));
const saying = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

describe('lines', () => {
  test('reset-gpio is the reset line, which the panel can do without', () => {
    const { panel, said } = checkCase('singular-gpio-suffix.dts');
    expect(said).toEqual([]);
    expect(panel.pins).toMatchObject({
      'reset-gpios': { line: { offset: 5 }, activeLow: true, optional: true },
    });
  });

  test.each([
    [
      'irq-gpio = <&gpio 5 1>;',
      FT,
      { interrupt: { line: { offset: 5 }, trigger: 'falling', optional: true } },
    ],
    ['gpio = <&gpio 5 1>;', 'sitronix,st1232', { pins: { gpios: { line: { offset: 5 } } } }],
    [
      'reset-gpio = <&gpio 5 1>; reset-gpios = <&gpio 6 1>;',
      FT,
      { pins: { 'reset-gpios': { line: { offset: 6 } } } },
    ],
  ])('%s is read as the kernel reads it', (body, compatible, panel) => {
    expect(checkSource(overlay(compatible, body, '')).panel).toMatchObject(panel);
  });

  test.each(['<5 1>', '<&pio 0 40 1>'])('reset-gpio = %s only warns', (value) => {
    const { panel, said } = checkSource(overlay(FT, `reset-gpio = ${value};`));
    expect([panel.pins, said]).toEqual([{}, saying(/^warning: reset-gpio/)]);
  });

  test('an active-low reset on a Goodix chip is accepted', () => {
    expect(checkCase('goodix-reset-active-low.dts')).toMatchObject({ ok: true, said: [] });
  });

  test('three cells are a bank, a pin and flags', () => {
    expect(rows(checkCase('three-cell-interrupt.dts')).Interrupt).toBe('&pio bank 0, pin 4, falling edge');
    expect(rows(checkCase('three-cell-reset.dts'))['reset-gpios']).toBe('&pio bank 0, pin 5, active low');
    expect(checkSource(overlay(FT, '', 'interrupts-extended = <&pio 7 4 8>;')).panel.interrupt).toMatchObject(
      {
        line: { offset: 228 },
        trigger: 'low',
        optional: true,
      },
    );
  });

  test.each([
    ['interrupts = <0 4 2>;', /^warning: .*three cells <0 4 2>, of which its controller takes two/],
    ['interrupts-extended = <&gic 0 77 4>;', /^warning: .*three cells <0 77 4>, which are not a bank/],
  ])('%s is not read in silence', (interrupt, message) => {
    expect(checkSource(overlay(FT, '', interrupt)).said).toEqual(saying(message));
  });

  test.each([
    [
      'interrupt=36 reset=38',
      [/^warning: .*GPIO 36 is not on the header.*pin 36 is GPIO 16/, /^warning: .*pin 38 is GPIO 20/],
    ],
    ['interrupt=39', [/pin 39 is ground/]],
    ['interrupt=45', [/GPIO 45 is not on the header.*BCM number/]],
    ['i2c1 interrupt=3', [/^warning: .*GPIO 3 is the clock of i2c1/]],
    ['i2c1 reset=2', [/GPIO 2 is the data line of i2c1/]],
    ['reset=27', [/GPIO 27 is reset-gpios too/]],
    ['i2c1 direct', [/^warning: direct does nothing on &i2c1/]],
    ['interrupt=3', []],
  ])('the header and %s', (parameters, messages) => {
    expect(checked('ft5406', parameters.split(' ')).said).toEqual(saying(...messages));
  });

  test('a switched supply is noted, unless it is always on', () => {
    expect(checkCase('switched-supply.dts').said).toEqual(
      saying(
        /^note: the chip's supply, touch-rail, is switched.*only for its own driver.*regulator-always-on/,
      ),
    );
    const source = readFileSync(join(cases, 'switched-supply.dts'), 'utf8');
    expect(checkSource(`${source} &rail { regulator-always-on; };`).said).toEqual([]);
  });
});

describe('the node', () => {
  test("a family's name is a FocalTech chip with five fingers", () => {
    const { panel, said } = checkCase('family-compatible.dts');
    const slots = play(panel, '').device.axes.find(({ code }) => code === 0x2f);
    expect([said, panel.compatible, slots.max]).toEqual([[], FT, 4]);
  });

  test.each([
    ['acme,ft6236', 'focaltech,ft6236'],
    ['st1633-ts', 'sitronix,st1633'],
    ['ili,ili251x', 'ilitek,ili251x'],
    ['Goodix,GT911', 'goodix,gt911'],
  ])('%s binds as %s', (written, compatible) => {
    expect(checkSource(overlay(written)).panel.compatible).toBe(compatible);
  });

  test('the one that a parameter switches on wins', () => {
    const name = 'second-node-enabled-by-parameter.dts';
    expect(checkCase(name).panel.address).toBe(0x5d);
    expect(checkCase(name, 'sizex=90', 'big')).toMatchObject({
      complaints: [],
      panel: { compatible: 'ilitek,ili251x', address: 0x41, touch: { x: { size: 90 } } },
    });
  });

  test('one chip at two addresses gives no warning, but two chips do', () => {
    expect(checkCase('harmless-warnings.dts', 'wide')).toMatchObject({
      said: [],
      panel: { address: 0x14, otherAddresses: [0x5d], touch: { x: { inverted: true } } },
    });
    const second = `&i2c1 { t@48 { compatible = "${FT}"; reg = <0x48>; interrupts-extended = <&gpio 5 2>; }; };`;
    const { panel, said } = checkSource(overlay(FT) + second);
    expect([panel.otherAddresses, said]).toEqual([undefined, saying(/t@48 is ignored in favour/)]);
  });

  test('a dormant one names its parameter', () => {
    expect(checkCase('dormant-touch.dts').said).toEqual(saying(/^error: .*Give the parameter with-touch/));
    expect(checkCase('dormant-touch.dts', 'with-touch')).toMatchObject({ ok: true, complaints: [] });
  });

  test('an unknown chip is named, and not the backlight beside it', () => {
    expect(checkCase('unknown-chip-beside-backlight.dts').said).toEqual(
      saying(/compatible "acme,ft5426-clone"/),
    );
  });

  test('a chip with another number is not offered, but the right spelling is', () => {
    expect(checkCase('other-protocol-suggested.dts').said).toEqual([expect.not.stringContaining('ili210x')]);
    for (const typo of ['ilitek,il251x', 'ilitek,ili215x', 'ilitek,ili251'])
      expect(checkSource(overlay(typo)).said).toEqual(saying(/Did you mean "ilitek,ili251x"/));
  });
});

describe("touchlay's parameters", () => {
  test('apply to an overlay that has none, and stay out of config.txt', () => {
    expect(checkCase('no-parameters.dts', 'device-name=Left', 'sizex=480', 'invx')).toMatchObject({
      panel: { touch: { deviceName: 'Left', x: { size: 480, inverted: true } } },
      said: saying(/^note: device-name, sizex, invx do not reach the kernel/),
      configLines: ['dtoverlay=no-parameters'],
    });
  });

  test('each gives what the same name gives in a bundled overlay', () => {
    const all =
      `addr=0x22 poll whole-frames sizex=900 sizey=700 minx=3 miny=4 fuzzx=5 fuzzy=6 invx invy=off swapxy=1
      device-name=a\\x2cb threshold=7 debounce=8 median=3 smoothing=900 direct speed=50000 idle=9 swallow
      backlight=b long-press=500 double-tap=300`.split(/\s+/);
    const [{ panel }, reference] = [checkCase('no-interrupt.dts', ...all), loadPanel('ft5406', all)];
    for (const key of ['address', 'touch', 'wholeFrames']) expect(panel[key]).toEqual(reference[key]);
    expect([panel.bus.direct, panel.touch.deviceName]).toEqual([{ speedHz: 50000 }, 'a,b']);
  });

  test('turn off a flag that several fragments set', () => {
    const flag = 'touchscreen-inverted-x;';
    const source = `${overlay(FT, flag)} &i2c1 { touchscreen@38 { ${flag} }; };`;
    expect(checkSource(source, 'invx=off').panel.touch.x.inverted).toBe(false);
  });

  test.each([
    ['sizex=wide', /cannot take the value "wide"/],
    ['sizex', /sizex gives no number/],
    ['sizex=-1', /gives no number/],
    ['sizex=0x100000320', /gives no number/],
    ['source=a', /unknown parameter "source"/],
    ['constructor=1', /unknown parameter/],
  ])('refuse %s', (parameter, message) => {
    expect(() => checkCase('no-parameters.dts', parameter)).toThrow(message);
  });

  test("give way to the overlay's own, even one that misses the touchscreen", () => {
    expect(checkCase('parameter-aimed-at-other-node.dts', 'sizex=300')).toMatchObject({
      panel: { touch: { x: { size: 200 } } },
      said: saying(/^warning: the overlay's parameter sizex misses the touchscreen/),
    });
  });

  test.each(['0 1 0 -1 0 1 0 0 1', '0.000000, 1.000000, 0.0, -1.0, 0.0, 1.0, 0.0, 0.0, 1.0'])(
    "take xinput's matrix %s",
    (numbers) => {
      expect(checked('ft5406', [`matrix=${numbers}`]).panel.touch.matrix).toEqual([0, 1, 0, -1, 0, 1]);
    },
  );

  test('refuse a matrix with perspective', () => {
    expect(checked('ft5406', ['matrix=1 0 0 0 1 0 1 0 1']).said).toEqual(saying(/nine that end in 0 0 1/));
  });
});

describe('what is printed', () => {
  test("Raspberry Pi's kernel polls where mainline does not", () => {
    expect(touchlay(['check', 'no-interrupt.dts'], { cwd: cases }).stdout).toMatch(
      /Raspberry Pi's kernel: yes.*polls it.*\n {2}Mainline 6.12: no.*cannot poll.*dtparam=i2c_arm=on/s,
    );
  });

  test.each([
    ['st1232', false, true],
    ['cst816s', false, false],
    ['st7123', true, false],
    ['gt911', true, true],
  ])('the verdicts on %s are %s on a Pi and %s in mainline', (name, onPi, inMainline) => {
    expect(checked(name)).toMatchObject({
      raspberryPi: { accepted: onPi },
      mainline: { accepted: inMainline },
    });
  });

  test('a name loses its ending in any case', () => {
    expect(checkCase('upper-case.DTS').configLines).toEqual(['dtoverlay=upper-case']);
  });

  test.each(['Till, left', 'Till # 2', `${'é'.repeat(30)},`])('the name "%s" survives as a line', (name) => {
    const { configLines } = checked('ft5406', ['sizex=1024', 'sizey=600', `device-name=${name}`]);
    const folder = scratch({ 'a.conf': configLines.join('\n') });
    const { parameters } = parseSettings(readFileSync(join(folder, 'a.conf'), 'utf8'));
    const again = parameters.map((one) => `${one.name}=${one.value}`);
    expect(loadPanel('ft5406', again).touch.deviceName).toBe(name);
    expect(Math.max(...configLines.map((line) => Buffer.byteLength(line)))).toBeLessThanOrEqual(98);
  });

  test('no line has a label where the firmware needs an alias', () => {
    expect(checked('ft5406', ['i2c-path=i2c_csi_dsi'])).toMatchObject({
      ok: true,
      configLines: [],
      configNotes: saying(/no board has the alias i2c_csi_dsi/),
    });
  });

  test.each(bundledOverlays())("%s's parameters are in words, and dtc has no warning for it", (name) => {
    const descriptions = checked(name).parameters.map(({ description }) => description);
    expect(descriptions.filter((words) => /fragment|^set |parts of the overlay/.test(words))).toEqual([]);
    const fileName = join(projectRoot, 'overlays', `${name}.dts`);
    expect(compile(readFileSync(fileName), { fileName, symbols: true }).diagnostics).toEqual([]);
  });

  test('a register map shows its bytes, and claims no name from the kernel', () => {
    const { stdout } = touchlay(['check', 'tiny-usb-touch']);
    expect(stdout).toMatch(/Device name +touchlay's default.*Frame.*0x13 +xxxxxxxx/s);
  });

  test("a kernel driver's device has no verdict and no config.txt line", () => {
    const source = '/dts-v1/; /plugin/; &{/} { ts { compatible = "touchlay,evdev"; }; };';
    const result = checkSource(source, 'source=Goodix', 'idle=60');
    expect([result.said, result.configLines, result.mainline]).toEqual([[], [], undefined]);
    expect(rows(result)).toMatchObject({ Source: 'Goodix', Waking: expect.stringContaining('after 60 s') });
  });

  test('findings stop at a hundred, with the error among them', () => {
    const unknown = Array.from({ length: 300 }, (_, index) => `unknown${index};`).join(' ');
    const { said } = checkSource(overlay(FT, `${unknown} touchscreen-size-x = "800";`));
    expect([said.length, said[0], said[100]]).toEqual([101, ...saying(/^error/, /201 more findings/)]);
  });
});
