import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { mergeCases, parameterCases } from '../devicetree/overlay/dtmerge-cases.js';
import {
  baseSource,
  blobOf,
  changes,
  summary,
  treeOf,
  withParameter,
} from '../devicetree/overlay/fixtures.js';
import { scratch, touchlay } from '../support/cli.js';
import { merge } from './run-dtmerge.js';

const base = blobOf(baseSource);

describe("agrees with Raspberry Pi's dtmerge", () => {
  test.each(parameterCases)('%s set to %s', (declaration, value, expected) => {
    const folder = scratch({ 'base.dtb': base, 'o.dtbo': blobOf(withParameter(declaration)) });
    const result = merge(folder, 'o.dtbo', value === undefined ? 'p' : `p=${value}`);
    expect(typeof result === 'number' ? result : summary(merge(folder, 'o.dtbo'), result)).toBe(expected);
  });

  test.each(mergeCases)('%s', (_, source, expected) => {
    const result = merge(scratch({ 'base.dtb': base, 'o.dtbo': blobOf(`/plugin/; ${source}`) }), 'o.dtbo');
    expect(typeof result === 'number' ? result : changes(treeOf(baseSource), result)).toEqual(expected);
  });
});

test.each(['-', 'o.dtbo', 'o'])("the base's own parameters work with the overlay %s", (overlay) => {
  const folder = scratch({ 'base.dtb': base, 'o.dtbo': blobOf(withParameter('<&n>, "s"')) });
  expect(merge(folder, overlay, 'i2c=on').getByLabel('i2c1').readString('status')).toBe('okay');
});

test('a base with no i2c alias gets the names i2c_arm and i2c_vc', () => {
  const source = '/ { i2c0: a { }; i2c1: b { }; __overrides__ { i2c1 = <&i2c1>, "status"; }; };';
  const folder = scratch({ 'base.dtb': blobOf(source), 'o.dtbo': blobOf('/plugin/; &i2c_arm { x; };') });
  const tree = merge(folder, 'o.dtbo', 'i2c_vc=on');
  expect([tree.getNode('/a').hasProperty('x'), tree.getNode('/b').readString('status')]).toEqual([
    true,
    'okay',
  ]);
});

test.each([
  ['panel', 'abc'],
  ['unlisted', 'abc'],
  ['variant', 'abc'],
  ['old', 'renamed'],
  ['pi5', 254],
  ['dead', 254],
])('the overlay map turns %s into %s', (name, expected) => {
  const overlay = blobOf(withParameter('<&n>, "s"'));
  const folder = scratch({
    'base.dtb': base,
    'panel.dtbo': overlay,
    'unlisted.dtbo': overlay,
    'overlay_map.dtb': blobOf(`/ {
      panel { bcm2711; }; variant { bcm2835; bcm2711 = "panel"; }; old { renamed = "panel,p=renamed"; };
      pi5 { bcm2712; }; dead { deprecated = "use panel"; }; };`),
  });
  const result = merge(folder, `${name}.dtbo`);
  expect(typeof result === 'number' ? result : result.getNode('i2c/n').readString('s')).toBe(expected);
});

test.each([
  [['base.dtb', 'out.dtb', '-', 'ic2=on'], 255, 'unknown parameter "ic2"\n  Did you mean "i2c"?'],
  [['base.dtb', 'out.dtb', 'none.dtbo'], 255, 'cannot read none.dtbo'],
  [['cut.dtb', 'out.dtb', '-'], 255, "Failed to read 'cut.dtb': FDT_ERR_TRUNCATED"],
  [['base.dtb', 'out.dtb'], 1, '--help'],
  [['-x', 'base.dtb', 'out.dtb', '-'], 1, 'unknown option -x'],
])('%j exits with %i, says why and writes nothing', (args, status, message) => {
  const cwd = scratch({ 'base.dtb': base, 'cut.dtb': base.subarray(0, 100) });
  expect(touchlay(['dtmerge', ...args], { cwd })).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  });
  expect(existsSync(join(cwd, 'out.dtb'))).toBe(false);
});
