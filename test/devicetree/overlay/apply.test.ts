import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  applyOverlay,
  applyParameter,
  applyPiOverlay,
  DeviceTree,
  findDifference,
} from '../../../src/devicetree/index.js';
import { codeOf, faultOf } from '../fdt/errors.js';
import { damage, randomDamage } from '../fdt/random-trees.js';
import { baseSource, blobOf, changes, overlayOf, treeOf } from './fixtures.js';

const base = treeOf(baseSource);

describe("by libfdt's rules", () => {
  const source = '&i2c1 { status = "okay"; a: a { irq = <&gpio 4>, <&b>; }; }; &{/} { b: b { }; };';

  test('references resolve, new things go first, and labels join the base', () => {
    expect(changes(base, applyOverlay(base, overlayOf(source)))).toEqual([
      '+/b',
      '+/b:phandle 00000004',
      '=/i2c@1:status "okay"',
      '+/i2c@1/a',
      '+/i2c@1/a:phandle 00000005',
      '+/i2c@1/a:irq 00000002 00000004 00000004',
      '+/__symbols__:b "/b"',
      '+/__symbols__:a "/i2c@1/a"',
    ]);
  });

  test('an overlay can build on an earlier one', () => {
    const second = overlayOf('&a { peer = <&b>; c: c { }; };');
    const tree = applyOverlay(applyOverlay(base, overlayOf(source)), second);
    expect(tree.getByLabel('c').path).toBe('/i2c@1/a/c');
    expect(tree.getByLabel('a').readU32('peer')).toBe(tree.getNode('/b').phandle);
    expect(codeOf(() => applyOverlay(base, second))).toBe('NOTFOUND');
  });

  test('a label under an aliased target can be used', () => {
    const overlay = overlayOf('/ { fragment@0 { target-path = "i2c"; __overlay__ { a: a { }; }; }; };');
    expect(applyOverlay(base, overlay).getByLabel('a').path).toBe('/i2c@1/a');
  });

  test('a damaged overlay applies or gives a named error', () => {
    const blob = blobOf(`/plugin/; ${source}`);
    const outcomes = new Set();
    fc.assert(
      fc.property(randomDamage, (overwrites) => {
        outcomes.add(codeOf(() => applyOverlay(base, DeviceTree.parse(damage(blob, overwrites))).toBlob()));
      }),
      { numRuns: 2000 },
    );
    expect([...outcomes]).toEqual(expect.arrayContaining([undefined, 'BADOVERLAY', 'NOTFOUND']));
  });
});

describe.each([applyOverlay, applyPiOverlay])('%o', (apply) => {
  test('a labelled body leaves its target the phandle it had', () => {
    const tree = apply(
      base,
      overlayOf(`/ {
      fragment@0 { target = <&i2c1>; bus: __overlay__ { }; };
      fragment@1 { target = <&gpio>; __overlay__ { bus = <&bus>; }; }; };`),
    );
    const { phandle } = base.getByLabel('i2c1');
    expect([tree.getByLabel('i2c1').phandle, tree.getByLabel('gpio').readU32('bus')]).toEqual([
      phandle,
      phandle,
    ]);
  });

  test('a fragment can aim at the labelled body of a later one', () => {
    const tree = apply(
      base,
      overlayOf(`/ {
      fragment@0 { target = <&bus>; __overlay__ { touch@38 { }; }; };
      fragment@100 { target = <&i2c1>; bus: __overlay__ { }; }; };`),
    );
    expect(tree.getNode('/i2c@1/touch@38').parent.phandle).toBe(base.getByLabel('i2c1').phandle);
  });

  test('a labelled body gives its phandle to a target that has none', () => {
    const tree = apply(
      base,
      overlayOf(`/ {
      fragment@0 { target = <&gpio>; __overlay__ { peer = <&body>; }; };
      fragment@1 { target-path = "/chosen"; body: __overlay__ { }; }; };`),
    );
    expect(tree.getByPhandle(tree.getByLabel('gpio').readU32('peer')).path).toBe('/chosen');
  });

  test('a labelled node keeps the phandle of the one it lands on', () => {
    const tree = apply(base, overlayOf('&i2c0 { irq = <&again>; }; &{/} { again: gpio { }; };'));
    const { phandle } = base.getByLabel('gpio');
    expect([tree.getNode('/gpio').phandle, tree.getByLabel('i2c0').readU32('irq')]).toEqual([
      phandle,
      phandle,
    ]);
  });

  const good = 'fragment@0 { target-path = "/"; __overlay__ { cell = <0>; }; };';
  test.each([
    ['fragment@1 { target-path = "/none"; __overlay__ { }; };', 'NOTFOUND'],
    ['fragment@1 { target = <99>; __overlay__ { }; };', 'NOTFOUND'],
    ['fragment@1 { target = <0xffffffff>; __overlay__ { }; };', 'BADPHANDLE'],
    ['fragment@1 { __overlay__ { }; };', 'BADOVERLAY'],
    ['fragment@1 { target-path = <1>; __overlay__ { }; };', 'BADOVERLAY'],
    ['node { phandle = <0xfffffffe>; };', 'NOPHANDLES'],
    ['__fixups__ { gpio; };', 'BADOVERLAY'],
    ['__fixups__ { gpio = "/fragment@0/__overlay__:cell"; };', 'BADOVERLAY'],
    ['__fixups__ { gpio = "/fragment@0/__overlay__:cell:0x"; };', 'BADOVERLAY'],
    ['__fixups__ { gpio = "/fragment@0/__overlay__:cell:1"; };', 'BADOVERLAY'],
    ['__fixups__ { gpio = "/none:cell:0"; };', 'BADOVERLAY'],
    ['__local_fixups__ { none { }; };', 'BADOVERLAY'],
    ['__local_fixups__ { fragment@0 { __overlay__ { cell = <4>; }; }; };', 'BADOVERLAY'],
  ])('%s fails with %s and leaves both trees as they were', (bad, code) => {
    const overlay = treeOf(`/ { ${good} ${bad} };`);
    const before = overlay.toBlob();
    expect(codeOf(() => apply(base, overlay))).toBe(code);
    expect(findDifference(base, treeOf(baseSource))).toBeUndefined();
    expect(overlay.toBlob()).toEqual(before);
  });

  test('a missing label says what to do', () => {
    const overlay = overlayOf('&gpoi { };');
    expect(faultOf(() => apply(base, overlay)).hint).toBe('Did you mean "gpio"?');
    expect(faultOf(() => apply(new DeviceTree(), overlay)).hint).toBe('Compile the base tree with -@.');
  });
});

describe("by the Pi's rules", () => {
  test('an exported label follows a node that a parameter renamed and switched on', () => {
    const overlay = overlayOf(`/ {
      fragment@0 { target = <&i2c0>; __dormant__ { a: a@1 { reg = <1>; }; }; };
      __overrides__ { addr = <&a>, "reg:0", <0>, "+0"; };
      __exports__ { a; }; };`);
    applyParameter(overlay, 'addr', '5');
    expect(applyPiOverlay(base, overlay).getByLabel('a').path).toBe('/i2c@0/a@5');
  });

  test('a fragment can amend a node that another amendment added', () => {
    const tree = applyPiOverlay(
      base,
      overlayOf(`/ {
      fragment@0 { target = <&a>; __overlay__ { b: b { }; }; };
      fragment@1 { target = <&i2c0>; __overlay__ { a: a { }; }; };
      fragment@2 { target = <&b>; __overlay__ { late; }; }; };`),
    );
    expect(tree.getNode('/i2c@0/a/b').hasProperty('late')).toBe(true);
  });

  test('a fragment aimed at its own contents is refused', () => {
    const overlay = overlayOf('/ { fragment@0 { target = <&a>; __overlay__ { a: a { }; }; }; };');
    expect(codeOf(() => applyPiOverlay(base, overlay))).toBe('BADOVERLAY');
  });
});
