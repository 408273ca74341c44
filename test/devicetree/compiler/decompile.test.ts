import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compile, DeviceTree, decompile, readTreeFolder } from '../../../src/devicetree/index.js';
import { scratch } from '../../support/cli.js';
import { cases } from '../../support/slow.js';
import { blobOf } from './support.js';

test.each([
  ['"a", "bc"', '"a", "bc"'],
  ['"tab\\t\\"q\\"\\\\"', '"tab\\t\\"q\\"\\\\"'],
  ['<1 0x61620304>', '<0x01 0x61620304>'],
  ['""', '[00]'],
  ['"é"', '[c3 a9 00]'],
  ['/bits/ 64 <1>', '<0x00 0x01>'],
])('the bytes of %s are shown as %s', (value, shown) => {
  expect(decompile(blobOf(`/ { p = ${value}; };`))).toBe(`/dts-v1/;\n\n/ {\n\tp = ${shown};\n};\n`);
});

test("an overlay's labels and references come back", () => {
  const blob = blobOf(
    '/plugin/; &bus { l: n { p = <&gpio 4>; }; }; / { __overrides__ { a = <&l>, "p:4"; }; };',
    { symbols: true },
  );
  const source = decompile(blob);
  for (const line of [
    '/plugin/;',
    'target = <&bus>;',
    'l: n {',
    'p = <&gpio>, <0x04>;',
    'a = <&l>, "p:4";',
  ]) {
    expect(source).toContain(line);
  }
  expect(compile(source).blob).toEqual(blob);
});

test.each([
  ['a cell that is not a place-holder', '/ { p = <5>; __fixups__ { x = "/:p:0"; }; };'],
  [
    'a label that is also local',
    '/ { p = <0xffffffff>; n { }; __fixups__ { x = "/:p:0"; }; __symbols__ { x = "/n"; }; };',
  ],
  [
    'places that do not exist',
    '/ { p = <1>; __fixups__ { x = "bad", "/n:p:0", "/:p:4"; }; __local_fixups__ { p = <0 9>; q = <0>; n { }; }; };',
  ],
  ['a symbol that is no label', '/ { n { }; __symbols__ { a-b = "/n"; c = "/gone"; root = "/"; }; };'],
])('tables with %s still compile back to the same bytes', (_, source) => {
  expect(compile(decompile(blobOf(source))).blob).toEqual(blobOf(source));
});

test('any tree survives blob, source, blob', () => {
  const value = fc.oneof(
    fc.uint8Array({ maxLength: 9 }),
    fc
      .array(fc.constantFrom(...'\0\0\n\t"\\017afx /*#$'), { maxLength: 9 })
      .map((text) => Buffer.from(`${text.join('')}\0`)),
  );
  const propertyName = fc.oneof(
    fc.stringMatching(/^[a-c0-1#?*+,._-]{1,5}$/),
    fc.constantFrom('#if', '#define', '#', '__LINE__'),
  );
  const { node } = fc.letrec((tie) => ({
    node: fc.record({
      properties: fc.dictionary(propertyName, value, { maxKeys: 4 }),
      children: fc.oneof(
        { maxDepth: 3 },
        fc.constant({}),
        fc.dictionary(fc.stringMatching(/^[a-c0-1+,._-]{1,4}(@[0-9a-f,]{1,3})?$/), tie('node'), {
          maxKeys: 3,
        }),
      ),
    }),
  }));
  const fill = (target, { properties, children }) => {
    for (const [name, bytes] of Object.entries(properties)) target.setProperty(name, bytes);
    for (const [name, child] of Object.entries(children)) fill(target.addChild(name), child);
  };
  const reservations = fc.array(
    fc.record({ address: fc.bigInt(0n, 2n ** 64n - 1n), size: fc.bigInt(1n, 2n ** 64n - 1n) }),
    { maxLength: 2 },
  );
  fc.assert(
    fc.property(node, reservations, (root, reserved) => {
      const tree = new DeviceTree();
      fill(tree.root, root);
      tree.reservations.push(...reserved);
      expect(compile(decompile(tree.toBlob())).blob).toEqual(tree.toBlob());
    }),
    { numRuns: cases(300) },
  );
});

describe('a folder', () => {
  test('is read as a tree', () => {
    const folder = scratch({
      model: 'Pi\0',
      'soc/name': 'soc\0',
      'soc/ranges': '',
      'soc/a/b': Buffer.from([0, 0, 0, 1]),
    });
    expect(decompile(readTreeFolder(folder), { sort: true })).toBe(
      decompile(blobOf('/ { model = "Pi"; soc { ranges; a { b = <1>; }; }; };')),
    );
  });

  test('with an unreadable entry is an error, unless the caller takes note of it', () => {
    const folder = scratch({ a: '' });
    symlinkSync('gone', join(folder, 'b'));
    expect(() => readTreeFolder(folder)).toThrow(/cannot read .*\/b: no such file/);
    const problems = [];
    expect(readTreeFolder(folder, (problem) => problems.push(problem)).root.properties).toHaveLength(1);
    expect(problems).toHaveLength(1);
  });

  test('that links to itself is refused', () => {
    const folder = scratch();
    symlinkSync('.', join(folder, 'loop'));
    expect(() => readTreeFolder(folder)).toThrow('already in the tree');
  });
});
