import fc from 'fast-check';
import { DeviceTree } from '../../../src/devicetree/index.js';

// A small alphabet, so that names often end one another and share bytes in the strings block.
const name = fc.string({ unit: fc.constantFrom('a', 'b', '-'), minLength: 1, maxLength: 5 });
const value = fc.oneof(
  fc.uint8Array({ maxLength: 20 }),
  fc.array(fc.stringMatching(/^[a-z ]{0,6}$/), { maxLength: 3 }),
  fc.array(fc.integer(), { maxLength: 4 }),
);
const nodeName = fc.tuple(name, fc.nat(3)).map(([base, address]) => `${base}@${address}`);

function contents(depth) {
  return fc.record({
    properties: fc.uniqueArray(fc.tuple(name, value), { selector: ([key]) => key, maxLength: 5 }),
    children:
      depth === 0
        ? fc.constant([])
        : fc.uniqueArray(fc.tuple(nodeName, contents(depth - 1)), { selector: ([key]) => key, maxLength: 3 }),
  });
}

function fill(node, { properties, children }) {
  for (const [key, content] of properties) node.setProperty(key, content);
  for (const [key, content] of children) fill(node.addChild(key), content);
}

const reservation = fc.record({
  address: fc.bigInt(0n, 2n ** 64n - 1n),
  size: fc.bigInt(1n, 2n ** 64n - 1n),
});

export const randomTree = fc
  .tuple(contents(3), fc.array(reservation, { maxLength: 2 }), fc.nat(3))
  .map(([root, reservations, bootCpu]) => {
    const tree = new DeviceTree();
    fill(tree.root, root);
    tree.reservations.push(...reservations);
    tree.bootCpu = bootCpu;
    return tree;
  });

/** Overwrites of single bytes and of whole words, with the values most likely to mislead a reader. */
export const randomDamage = fc.array(
  fc.record({
    place: fc.nat(),
    bytes: fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 1 }),
      fc.constantFrom(0, 1, 2, 3, 4, 9, 16, 40, 0x7fffffff, 0xfffffffc, 0xffffffff).map((word) => {
        const bytes = Buffer.alloc(4);
        bytes.writeUInt32BE(word);
        return bytes;
      }),
    ),
  }),
  { minLength: 1, maxLength: 3 },
);

export function damage(blob, overwrites) {
  const copy = Buffer.from(blob);
  for (const { place, bytes } of overwrites) {
    copy.set(bytes, (place % Math.floor(copy.length / bytes.length)) * bytes.length);
  }
  return copy;
}
