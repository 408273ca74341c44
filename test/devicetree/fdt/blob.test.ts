import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { StringTable } from '../../../src/devicetree/fdt/string-table.js';
import { DeviceTree, findDifference, isBlob, readHeader, writeBlob } from '../../../src/devicetree/index.js';
import { codeOf } from './errors.js';
import { damage, randomDamage, randomTree } from './random-trees.js';

function sample() {
  const tree = new DeviceTree();
  tree.reservations.push({ address: 0x1000n, size: 0x20n });
  tree.root.setProperty('#size-cells', 1).setProperty('size-cells', [1, 2]);
  tree.root.addChild('node@1').setProperty('model', 'touch panel');
  return tree;
}

const words = (...values) => Buffer.from(values.map((v) => v.toString(16).padStart(8, '0')).join(''), 'hex');

/** A blob with this structure block, and the one name "p". */
function withStructure(...values) {
  const size = values.length * 4;
  const header = words(0xd00dfeed, 58 + size, 56, 56 + size, 40, 17, 16, 0, 2, size);
  return Buffer.concat([header, Buffer.alloc(16), words(...values), Buffer.from('p\0')]);
}

function withHeader(fields) {
  const blob = Buffer.from(sample().toBlob());
  for (const [index, value] of Object.entries(fields)) blob.writeUInt32BE(value, index * 4);
  return blob;
}

describe('writing', () => {
  // The start of the SHA-256 of what dtc 1.6.1 writes for the same tree.
  test.each([
    [{}, 'd96056c6f1efd357'],
    [{ version: 1 }, 'e6c7b984dffd4c57'],
    [{ version: 2, bootCpu: 3 }, '20d407b099de0fb6'],
    [{ version: 3 }, '73b510dd994d7bbd'],
    [{ version: 16 }, '29c24881c495f754'],
    [{ spareReservations: 2 }, 'be2419baa6611634'],
    [{ minimumBytes: 1000 }, 'ce108b89f25813df'],
    [{ minimumBytes: 10 }, 'd96056c6f1efd357'],
    [{ paddingBytes: 9, alignmentBytes: 64 }, '8ab3ebc46300a462'],
  ])('gives the bytes of dtc for %j', (options, digest) => {
    expect(createHash('sha256').update(sample().toBlob(options)).digest('hex').slice(0, 16)).toBe(digest);
  });

  test('a name goes where a search of the strings so far first finds it', () => {
    const name = fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 5 });
    fc.assert(
      fc.property(fc.array(name, { maxLength: 30, size: 'max' }), (names) => {
        const table = new StringTable();
        let block = '';
        for (const next of names) {
          if (!block.includes(`${next}\0`)) block += `${next}\0`;
          expect(table.offsetOf(next)).toBe(block.indexOf(`${next}\0`));
        }
        expect(table.byteLength).toBe(block.length);
      }),
    );
  });

  test.each([
    [{ version: 4 }, 'BADVERSION'],
    [{ paddingBytes: -1 }, 'BADVALUE'],
    [{ bootCpu: 0.5 }, 'BADVALUE'],
    [{ spareReservations: 2 ** 31 }, 'NOSPACE'],
    [{ minimumBytes: 2 ** 31 }, 'NOSPACE'],
    [{ reservations: [{ address: -1n, size: 1n }] }, 'BADVALUE'],
  ])('refuses %o', (options, code) => {
    expect(codeOf(() => sample().toBlob(options))).toBe(code);
  });

  test('refuses a tree that contains itself, and a name with a terminator in it', () => {
    const node = { name: '', properties: [], children: [] };
    node.children.push(node);
    expect(codeOf(() => writeBlob(node))).toBe('BADSTRUCTURE');
    const properties = [{ name: 'a\0b', value: new Uint8Array() }];
    expect(codeOf(() => writeBlob({ name: '', properties, children: [] }))).toBe('BADVALUE');
  });
});

describe('reading', () => {
  test('any tree survives a round trip', () => {
    fc.assert(
      fc.property(randomTree, fc.constantFrom(16, 17), fc.nat(64), (tree, version, paddingBytes) => {
        const read = DeviceTree.parse(tree.toBlob({ version, paddingBytes, spareReservations: 1 }));
        expect(findDifference(tree, read)).toBeUndefined();
        expect(read.toBlob()).toEqual(tree.toBlob());
      }),
    );
  });

  test('the old versions add only a name to each node', () => {
    fc.assert(
      fc.property(randomTree, fc.constantFrom(1, 2, 3), (tree, version) => {
        const read = DeviceTree.parse(tree.toBlob({ version }));
        for (const node of read.nodes()) {
          expect(node.readString('name')).toBe(node.baseName);
          node.deleteProperty('name');
        }
        if (version === 1) read.bootCpu = tree.bootCpu;
        expect(findDifference(tree, read)).toBeUndefined();
      }),
    );
  });

  test('steps over NOP tags anywhere', () => {
    const tree = DeviceTree.parse(withStructure(4, 1, 0, 4, 3, 4, 0, 7, 4, 4, 2, 4, 9));
    expect(tree.root.readU32('p')).toBe(7);
  });

  test.each(['msr', 'mrs', 'smr', 'srm', 'rms', 'rsm'])('takes the blocks in the order %s', (order) => {
    const blob = Buffer.from(sample().toBlob());
    const { reservationsOffset, structureOffset, stringsOffset } = readHeader(blob);
    const blocks = {
      m: [16, blob.subarray(reservationsOffset, structureOffset)],
      s: [8, blob.subarray(structureOffset, stringsOffset)],
      r: [12, blob.subarray(stringsOffset)],
    };
    const moved = Buffer.alloc(40 + 3 * 128);
    blob.copy(moved, 0, 0, 40);
    moved.writeUInt32BE(moved.length, 4);
    for (const [index, letter] of [...order].entries()) {
      const [field, bytes] = blocks[letter];
      moved.writeUInt32BE(40 + index * 128, field);
      moved.set(bytes, 40 + index * 128);
    }
    expect(findDifference(DeviceTree.parse(moved), sample())).toBeUndefined();
  });

  test('takes a later version that declares itself compatible', () => {
    expect(findDifference(DeviceTree.parse(withHeader({ 5: 19, 6: 17 })), sample())).toBeUndefined();
  });

  test('reads from the middle of a larger buffer, and keeps none of it', () => {
    const larger = Buffer.concat([Buffer.alloc(3), sample().toBlob(), Buffer.from('more')]);
    expect([isBlob(larger), isBlob(larger.subarray(3))]).toEqual([false, true]);
    const tree = DeviceTree.parse(larger.subarray(3));
    larger.fill(0);
    expect(findDifference(tree, sample())).toBeUndefined();
  });
});

describe('a damaged blob', () => {
  test.each([
    ['source text', Buffer.from('/dts-v1/;'), 'BADMAGIC'],
    ['no bytes', Buffer.alloc(0), 'TRUNCATED'],
    ['an incompatible version', withHeader({ 5: 19, 6: 18 }), 'BADVERSION'],
    ['a version below its own floor', withHeader({ 5: 15 }), 'BADVERSION'],
    ['a block inside the header', withHeader({ 2: 8 }), 'TRUNCATED'],
    ['a block past the end', withHeader({ 8: 0xffffffff }), 'TRUNCATED'],
    ['overlapping blocks', withHeader({ 3: 80 }), 'BADLAYOUT'],
    ['a name with no terminator', withHeader({ 8: 17 }), 'TRUNCATED'],
    ['no root', withStructure(9), 'BADSTRUCTURE'],
    ['two roots', withStructure(1, 0, 2, 1, 0, 2, 9), 'BADSTRUCTURE'],
    ['a root with a name', withStructure(1, 0x61000000, 2, 9), 'BADSTRUCTURE'],
    ['an open node', withStructure(1, 0, 9), 'BADSTRUCTURE'],
    ['a node closed twice', withStructure(1, 0, 2, 2, 9), 'BADSTRUCTURE'],
    ['a property outside the root', withStructure(3, 0, 0, 1, 0, 2, 9), 'BADSTRUCTURE'],
    ['an unknown tag', withStructure(1, 0, 5, 2, 9), 'BADSTRUCTURE'],
    ['no end tag', withStructure(1, 0, 2), 'TRUNCATED'],
    ['an endless node name', withStructure(1, 0, 1, 0x61616161), 'TRUNCATED'],
    ['a value longer than the block', withStructure(1, 0, 3, 0xfffffffc, 0, 2, 9), 'TRUNCATED'],
    ['a name outside the strings', withStructure(1, 0, 3, 0, 2, 2, 9), 'BADOFFSET'],
    ['nesting past the limit', withStructure(...Array(2000).fill([1, 0]).flat()), 'BADSTRUCTURE'],
  ])('with %s gets its name', (_, blob, code) => {
    expect(codeOf(() => DeviceTree.parse(blob))).toBe(code);
  });

  test('is TRUNCATED wherever it is cut', () => {
    const blob = sample().toBlob();
    for (let length = 0; length < blob.length; length++) {
      expect(codeOf(() => DeviceTree.parse(blob.subarray(0, length)))).toBe('TRUNCATED');
    }
  });

  test('gives a named error, or a tree that can be written and read again', () => {
    const seen = new Set();
    fc.assert(
      fc.property(randomTree, fc.constantFrom(1, 3, 16, 17), randomDamage, (tree, version, overwrites) => {
        const blob = damage(tree.toBlob({ version }), overwrites);
        const code = codeOf(() => DeviceTree.parse(blob));
        seen.add(code);
        if (code) return;
        const read = DeviceTree.parse(blob);
        expect(findDifference(read, DeviceTree.parse(read.toBlob()))).toBeUndefined();
      }),
      { numRuns: 1500 },
    );
    expect([...seen]).toEqual(expect.arrayContaining(['BADMAGIC', 'TRUNCATED', 'BADSTRUCTURE', 'BADOFFSET']));
  });
});
