import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  applyParameter,
  applyPiOverlay,
  DeviceTree,
  externalLabel,
  findDifference,
  listFragments,
  listParameters,
} from '../../../src/devicetree/index.js';
import { codeOf, faultOf } from '../fdt/errors.js';
import { damage, randomDamage } from '../fdt/random-trees.js';
import { baseSource, blobOf, overlayOf, treeOf, withParameter } from './fixtures.js';

const panelSource = `
  / { bus: fragment@0 { target = <&i2c1>; __overlay__ {
      touch: touch@38 { reg = <0x38>; irq-gpios = <&gpio 27 0>; pinctrl-0 = <&pins>; touchscreen-swapped-x-y; };
    }; };
    fragment@1 { target-path = "/gpio"; __overlay__ { pins: pins { }; }; };
    fragment@2 { target = <&touch>; __dormant__ { reset-gpios = <&expander 3 0>; }; };
    __overrides__ {
      addr = <&touch>, "reg:0";
      interrupt = <&touch>, "irq-gpios:4", <&pins>, "brcm,pins:0";
      swapxy = <&touch>, "touchscreen-swapped-x-y?";
      i2c0 = <&bus>, "target:0=", <&i2c0>;
      chip = <&touch>, "irq-gpios:0{soc=", <&gpio>, "own=", <&pins>, "none=0}";
      reset = <0>, "=2";
      enable = <&i2c1>, "status";
    }; };`;
const panel = () => overlayOf(panelSource);

describe('listing', () => {
  test('gives what each parameter writes', () => {
    const overlay = panel();
    const [touch, pins] = [overlay.getByLabel('touch'), overlay.getByLabel('pins')];
    const { interrupt, i2c0, chip, reset } = Object.fromEntries(
      listParameters(overlay).map((p) => [p.name, p.targets]),
    );
    expect(interrupt).toEqual([
      { kind: 'integer', node: touch, property: 'irq-gpios', byteOffset: 4, byteCount: 4 },
      { kind: 'integer', node: pins, property: 'brcm,pins', byteOffset: 0, byteCount: 4 },
    ]);
    expect(i2c0[0].literal.reference).toEqual({ label: 'i2c0' });
    expect(chip[0].lookup.map(({ key }) => key)).toEqual(['soc', 'own', 'none']);
    expect(reset).toEqual([{ kind: 'switch', fragment: overlay.getNode('/fragment@2'), on: 'if-true' }]);
  });

  test('a parameter aimed at the base tree is faulty, and a fragment is suggested', () => {
    const faulty = listParameters(panel()).filter(({ fault }) => fault);
    expect(faulty.map(({ name }) => name)).toEqual(['enable']);
    expect(faulty[0].fault.message).toContain('&i2c1, which is outside the overlay');
    expect(faultOf(() => applyParameter(panel(), 'enable')).hint).toContain('Add a fragment for &i2c1');
  });
});

describe('setting', () => {
  test('an unknown name offers the nearest, or else all', () => {
    expect(faultOf(() => applyParameter(panel(), 'swapyx')).hint).toBe('Did you mean "swapxy"?');
    expect(faultOf(() => applyParameter(panel(), 'rotation')).hint).toContain('addr, interrupt, swapxy');
    expect(faultOf(() => applyParameter(new DeviceTree(), 'addr')).hint).toBe('There are no parameters.');
  });

  test('a value that a lookup lacks lists the choices', () => {
    expect(faultOf(() => applyParameter(panel(), 'chip', 'x')).hint).toBe('Choose one of: soc, own, none.');
  });

  test('false deletes a boolean', () => {
    const overlay = panel();
    applyParameter(overlay, 'swapxy', '0');
    expect(overlay.getByLabel('touch').hasProperty('touchscreen-swapped-x-y')).toBe(false);
  });

  test.each([
    ['27', []],
    ['-1', []],
    ['0x10000001b', ['parameter "interrupt" has 32 bits, so 0x10000001b becomes 27']],
    ['', ['parameter "interrupt" has an empty value, which counts as 0']],
  ])('"%s" warns of %j', (value, warnings) => {
    expect(applyParameter(panel(), 'interrupt', value)).toEqual(warnings);
  });

  test.each([
    ['<&n>, "s", <0>, "+1", <&n>, "c:0"', 'text', 'BADVALUE'],
    ['<&n>, "name"', 'm', 'EXISTS'],
    ['<&n>, "name"', 'a/b', 'BADPATH'],
    ['<&n>, "g.3"', '1', 'BADOVERLAY'],
    ['<&n>, "c.0=", <&gpio>', '1', 'BADOVERLAY'],
    ['<&n>, "c:-4"', '1', 'BADOVERLAY'],
    ['<&n>, "c:4000000000"', '1', 'BADOVERLAY'],
    ['<&n>, "s{a=x}more"', 'a', 'BADOVERLAY'],
    ['<&n>, "s{a=\'x}"', 'a', 'BADOVERLAY'],
  ])('%s refuses "%s" and changes nothing', (declaration, value, code) => {
    const overlay = treeOf(withParameter(declaration));
    expect(codeOf(() => applyParameter(overlay, 'p', value))).toBe(code);
    expect(findDifference(overlay, treeOf(withParameter(declaration)))).toBeUndefined();
  });
});

describe('an unapplied overlay', () => {
  test('lists the fragments that are on, with their targets', () => {
    const overlay = panel();
    const targets = () => listFragments(overlay).map(({ target }) => target);
    expect(targets()).toEqual([
      { kind: 'label', label: 'i2c1' },
      { kind: 'path', path: '/gpio' },
    ]);
    applyParameter(overlay, 'i2c0');
    applyParameter(overlay, 'reset', 'on');
    expect(targets()).toEqual([
      { kind: 'label', label: 'i2c0' },
      { kind: 'path', path: '/gpio' },
      { kind: 'node', node: overlay.getByLabel('touch') },
    ]);
    expect(externalLabel(overlay, listFragments(overlay)[2].body, 'reset-gpios')).toBe('expander');
  });

  test('keeps its labels and references through a rename, and in its blob', () => {
    const edited = panel();
    applyParameter(edited, 'addr', '0x5d');
    applyParameter(edited, 'interrupt', '4');
    const overlay = DeviceTree.parse(edited.toBlob());
    const touch = overlay.getByLabel('touch');
    expect(touch.name).toBe('touch@5d');
    expect([0, 4].map((at) => externalLabel(overlay, touch, 'irq-gpios', at))).toEqual(['gpio', undefined]);
  });

  test('a cell refers to what was last written into it', () => {
    const overlay = panel();
    const labels = ['own', 'soc', 'none'].map((value) => {
      applyParameter(overlay, 'chip', value);
      return externalLabel(overlay, overlay.getByLabel('touch'), 'irq-gpios');
    });
    expect(labels).toEqual([undefined, 'gpio', undefined]);
  });
});

test('any declaration and value works or gives a named error', () => {
  const base = treeOf(baseSource);
  const text = fc.string({ unit: fc.constantFrom(..."cgs.;:#?![={},'+-014"), maxLength: 8 });
  const piece = fc.oneof(
    text.map((string) => `"${string}"`),
    fc.constantFrom('<&n>', '<&gpio>', '<0>'),
  );
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1, maxLength: 4 }), text, (pieces, value) => {
      const overlay = treeOf(withParameter(['<&n>', ...pieces].join(', ')));
      if (!faultOf(() => applyParameter(overlay, 'p', value))) applyPiOverlay(base, overlay);
    }),
    { numRuns: 300 },
  );
});

test('a damaged overlay works or gives a named error', () => {
  const base = treeOf(`${baseSource} / { expander: expander { }; };`);
  const blob = blobOf(`/plugin/; ${panelSource}`);
  const outcomes = new Set();
  fc.assert(
    fc.property(randomDamage, fc.constantFrom('addr', 'chip', 'reset', 'i2c0'), (overwrites, name) => {
      const code = codeOf(() => {
        const overlay = DeviceTree.parse(damage(blob, overwrites));
        listParameters(overlay);
        applyParameter(overlay, name, name === 'chip' ? 'own' : '1');
        listFragments(overlay);
        applyPiOverlay(base, overlay).toBlob();
      });
      outcomes.add(code);
    }),
    { numRuns: 2000 },
  );
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, 'BADOVERLAY', 'NOTFOUND']));
});
