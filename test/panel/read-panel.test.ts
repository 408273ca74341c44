import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { inspectOverlayContents } from '../../src/config/overlay.js';
import { compile } from '../../src/devicetree/index.js';
import { parsePanel, TouchlayError } from '../../src/index.js';
import { bundled, overlay, panelWith, size } from '../support/panels.js';
import { cases } from '../support/slow.js';

const FT = 'edt,edt-ft5406';
const plugin = (body: string) => `/dts-v1/;\n/plugin/;\n${body}`;
const node = (body = '') => `touchscreen@38 { compatible = "${FT}"; reg = <0x38>; ${body} };`;
const gpio = (offset: number) => ({ controller: { label: 'gpio' }, offset });
const tinyUsb = { vendor: 0x403, product: 0xc631 };

function failure(source, parameters = []) {
  try {
    parsePanel(source, parameters);
  } catch (error) {
    expect(error).toMatchObject({ code: 'bad-overlay', exitStatus: 78 });
    return `${error.message}\n${error.hint}`;
  }
  return expect.unreachable();
}

test('the reference panel is as documented', () => {
  expect(bundled('tiny-usb-touch')).toMatchObject({
    address: 0x38,
    interrupt: { line: gpio(27), bias: 'pull-up', trigger: 'falling' },
    settings: { numbers: { 'touchlay,register': 0x12, 'touchlay,length': 3 } },
  });
});

test.each(['tiny-usb-touch', 'ft5406', 'gt911', 'st1232', 'tsc2007', 'ili251x', 'cst816s'])(
  '%s has the standard parameters',
  (name) => {
    const panel = bundled(`${name} interrupt=5 addr=0x22 sizex=100 sizey=200 invx invy=1 swapxy=on`);
    expect(panel).toMatchObject({
      address: 0x22,
      interrupt: { line: gpio(5), bias: 'pull-up' },
      touch: { x: { size: 100, inverted: true }, y: { size: 200, inverted: true }, swapped: true },
    });
    for (const { line } of Object.values(panel.pins)) expect(line).toEqual(gpio(5));
    expect(bundled(`${name} swapxy swapxy=0`).touch.swapped).toBe(false);
  },
);

describe('the bus', () => {
  test.each([
    ['port=3', { kind: 'usb', ports: [3] }],
    ['hub-port=1 port=4', { kind: 'usb', ports: [1, 4] }],
    ['usb-path=/soc/usb@7e980000/usb1@1 port=2', { kind: 'usb', ports: [2] }],
    ['i2c1', { kind: 'node', node: { label: 'i2c1' } }],
    ['i2c-path=/soc/i2c@7e205600', { kind: 'node', node: { path: '/soc/i2c@7e205600' } }],
  ])('of a bundled overlay with %s', (parameters, bus) => {
    expect(bundled(`ft5406 ${parameters}`).bus).toMatchObject(bus);
  });

  test.each([
    [
      'a USB device',
      `&usb { device@2 { compatible = "usb403,c631"; reg = <2>; ${node()} }; };`,
      { ids: [tinyUsb], ports: [2] },
    ],
    ['a label', `&i2c_arm { ${node()} };`, { node: { label: 'i2c_arm' } }],
    [
      'a bit-banged bus',
      `&{/} { i2c-gpio { compatible = "i2c-gpio"; ${node()} }; };`,
      { node: { path: '/i2c-gpio' } },
    ],
    ['a channel of a mux', `&i2c1 { mux@70 { left: i2c@1 { ${node()} }; }; };`, { node: { label: 'left' } }],
  ])('can be %s', (_, source, bus) => {
    expect(parsePanel(plugin(source)).bus).toMatchObject(bus);
  });

  test('that cannot be found is an error, unless another is given', () => {
    const source = plugin(`&{/} { ${node()} };`);
    expect(failure(source)).toContain('is not on an I2C bus');
    const bus = { kind: 'number', number: 4 };
    expect(inspectOverlayContents(source, 'x', [], bus).panel.bus).toEqual(bus);
  });
});

describe('the interrupt', () => {
  test.each([
    ['interrupts = <4 8>;', { trigger: 'low', bias: 'as-is' }],
    ['interrupts-extended = <&gpio 4 1>;', { trigger: 'rising' }],
    ['irq-gpios = <&gpio 4 0x11>;', { trigger: 'falling', bias: 'pull-up' }],
    ['interrupt-gpios = <&gpio 4 0x20>;', { trigger: 'rising', bias: 'pull-down' }],
    // The same 1 means active low in one cell and rising in the other; they must not cancel out.
    ['interrupts = <4 1>; irq-gpios = <&gpio 4 0x41>;', { trigger: 'rising', bias: 'disabled' }],
  ])('comes from %s', (text, interrupt) => {
    expect(panelWith(FT, '', text).interrupt).toMatchObject({ line: gpio(4), ...interrupt });
  });

  test.each([
    ['brcm,pins = <17 4>; brcm,pull = <0 2>;', 'pull-up'],
    ['brcm,pins = <17 4>; brcm,pull = <1>;', 'pull-down'],
    ['brcm,pins = <17>; brcm,pull = <2>;', 'as-is'],
    ['irq { pins = "gpio4"; bias-pull-up; };', 'pull-up'],
  ])('takes its bias from the pin group %s', (group, bias) => {
    const source = `${overlay(FT, 'pinctrl-0 = <&pins>;')} &gpio { pins: group { ${group} }; };`;
    expect(parsePanel(source).interrupt.bias).toBe(bias);
  });

  test('is absent with none, or with touchlay,poll', () => {
    expect([panelWith(FT, '', '').interrupt, panelWith(FT, 'touchlay,poll;').interrupt]).toEqual([
      undefined,
      undefined,
    ]);
  });
});

test('fragments that aim at the touchscreen count while they are switched on', () => {
  const source = plugin(`/ {
    fragment@0 { target = <&ts>; __overlay__ { touchscreen-inverted-x; }; };
    fragment@1 { target = <&ts>; __dormant__ { touchscreen-size-x = <640>; }; };
    fragment@2 { target = <&i2c1>; __overlay__ { ts: ${node(size(800, 480))} }; };
    fragment@3 { target = <&i2c1>; __overlay__ { touchscreen@38 { touchscreen-swapped-x-y; }; }; };
    __overrides__ { invx = <0>, "-0"; narrow = <0>, "+1"; };
  };`);
  expect(parsePanel(source).touch).toMatchObject({ x: { inverted: true, size: 800 }, swapped: true });
  expect(parsePanel(source, ['invx', 'narrow']).touch.x).toMatchObject({ inverted: false, size: 640 });
});

test("a whole board's tree serves as well as an overlay", () => {
  const source = `/dts-v1/; / { g: gpio { }; i2c@1 { ${node('interrupts-extended = <&g 4 2>;')} }; };`;
  expect(parsePanel(source)).toMatchObject({
    bus: { node: { path: '/i2c@1' } },
    interrupt: { line: { controller: { path: '/gpio' }, offset: 4 } },
  });
});

describe('a bad overlay', () => {
  const map = (body) =>
    overlay('touchlay,register-map', `touchlay,register = <1>; touchlay,length = <3>; ${body}`);
  const fields =
    'state { touchlay,offset = <0>; }; x { touchlay,offset = <1>; }; y { touchlay,offset = <2>; };';

  test('shows the file, line, column, source line and a caret', () => {
    expect(failure(overlay(FT, 'touchscreen-size-x = <1>;')).split('\n').slice(0, 3)).toEqual([
      'overlay:9:3: the X axis has no range: it would run from 0 to 0',
      '    9 | \t\ttouchscreen-size-x = <1>;',
      '      | \t\t^~~~~~~~~~~~~~~~~~~~~~~~~',
    ]);
  });

  test.each([
    [overlay(FT).replace('reg = <0x38>;', ''), /overlay:4:2: touchscreen@38 has no reg.*Add reg = <0x38>/s],
    [overlay(FT).replace('0x38', '0xba'), /reg cannot be 0xba.*0x5d/s],
    [overlay('edt,ft5406'), /unknown compatible "edt,ft5406".*Did you mean "edt,edt-ft5406".*goodix,gt911/s],
    [overlay(FT).replace(/compatible.*/, ''), /has no compatible/],
    [plugin('&uart0 { status = "okay"; };'), /describes no touchscreen/],
    [overlay(FT, 'status = "disabled";'), /is disabled/],
    [overlay(FT, 'touchscreen-size-x = "800";'), /must be one number/],
    [overlay(FT, 'touchscreen-min-y = <480>; touchscreen-size-y = <480>;'), /Y axis has no range/],
    [overlay(FT, 'touchscreen-max-pressure = <0>;'), /cannot be 0/],
    [overlay(FT, 'reset-gpios = <17 1>;'), /reset-gpios = <&gpio LINE FLAGS>/],
    [overlay(FT, '', 'interrupts = <4 5>;'), /5 is not a kind of interrupt/],
    [overlay(FT).replace(/interrupt-parent.*/, ''), /no interrupt-parent/],
    [overlay(FT, 'touchlay,calibration-matrix = "1,1 0 0 0 1 0";'), /not six numbers/],
    [overlay(FT, 'touchlay,calibration-matrix = "1 0 0 1 0 0";'), /on one line/],
    [overlay(FT, 'touchlay,device-name = "a\\nb";'), /cannot have this name/],
    [overlay(FT, 'touchlay,median-window = <4>;'), /one of 3, 5, 7, 9/],
    [overlay('ti,tsc2007'), /has no ti,x-plate-ohms/],
    [map(fields), /has no touchscreen-size-x, so that axis has no range/],
    [map(size(9, 9)), /has no node named state/],
    [map(size(9, 9) + fields.replace('<2>', '<3>')), /y ends at byte 4, but only 3 are read/],
    [map(size(9, 9) + fields.replace('<2>;', '<2>; touchlay,shift = <8>;')), /no bits are left of y/],
  ])('is explained (%#)', (source, explanation) => {
    expect(failure(source)).toMatch(explanation);
  });

  test('as a blob is placed by its node', () => {
    const { blob } = compile(overlay(FT).replace('reg = <0x38>;', ''), { symbols: true });
    expect(failure(blob)).toContain(
      'overlay: /fragment@0/__overlay__/touchscreen@38: touchscreen@38 has no reg',
    );
  });

  test('that is damaged anywhere gives a panel or an explanation, and nothing else', () => {
    const { blob } = compile('/include/ "overlays/tiny-usb-touch.dts"', { symbols: true });
    const damage = fc.array(fc.tuple(fc.nat(blob.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(damage, (changes) => {
        const copy = Uint8Array.from(blob);
        for (const [at, value] of changes) copy[at] = value;
        try {
          expect(parsePanel(copy, ['interrupt=5']).compatible).toBe('touchlay,register-map');
        } catch (error) {
          if (!(error instanceof TouchlayError)) throw error;
        }
      }),
      { numRuns: cases(1500) },
    );
  });
});

test.each([
  ['touchscreen-swaped-x-y;', 'Did you mean touchscreen-swapped-x-y?'],
  ['touchscreen-inverted-x = <0>;', 'Remove the line to turn it off'],
  ['median-window = <3>;', 'Did you mean touchlay,median-window?'],
  ['constructor = <3>;', 'It is ignored'],
])('%s is only a warning', (body, hint) => {
  const { panel, diagnostics } = inspectOverlayContents(overlay(FT, body), 'x');
  expect(panel).toBeDefined();
  expect(diagnostics).toMatchObject([
    { severity: 'warning', hint: expect.stringContaining(hint), location: { line: 9 } },
  ]);
});
