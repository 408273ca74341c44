import { expect, test } from 'vitest';
import { compile, DeviceTree, writeBlob } from '../../src/devicetree/index.js';
import { diagnose } from './compiler/support.js';

/** An empty tree's blob, with more bytes put in at an offset. */
function withInserted(offset, bytes) {
  const empty = new DeviceTree().toBlob();
  const blob = Buffer.concat([empty.subarray(0, offset), bytes, empty.subarray(offset)]);
  const inStructure = offset > blob.readUInt32BE(8);
  for (const field of [4, 12, inStructure ? 36 : 8])
    blob.writeUInt32BE(blob.readUInt32BE(field) + bytes.length, field);
  return blob;
}

const refusal = (text) =>
  expect.objectContaining({ code: 'NOSPACE', message: expect.stringContaining(text) });

test('a blob with too many nodes is neither read nor written', () => {
  const nodes = Buffer.alloc(12e6, '000000016e00000000000002', 'hex');
  expect(() => DeviceTree.parse(withInserted(64, nodes))).toThrow(refusal('1000000 nodes and properties'));
  const leaf = { name: 'n', properties: [], children: [] };
  expect(() => writeBlob({ ...leaf, name: '', children: Array(1e6).fill(leaf) })).toThrow(
    refusal('1000000 nodes'),
  );
});

test('nor is one with too many reservations', () => {
  const withReservations = (count) => DeviceTree.parse(withInserted(40, Buffer.alloc(16 * count, 1)));
  expect(() => withReservations(65_537)).toThrow(refusal('65536 memory reservations'));
  expect(() => withReservations(65_536).toBlob({ spareReservations: 1 })).toThrow(refusal('65536 memory'));
});

test.each(['paddingBytes', 'minimumBytes', 'alignmentBytes'])('%s has a limit', (option) => {
  expect(() => new DeviceTree().toBlob({ [option]: 128 << 20 })).toThrow(refusal('64 MiB'));
});

test('findings stop at a limit, and neither the blob nor a later error is lost', () => {
  const noisy = (body) => `/dts-v1/;\n${'#warning old\n'.repeat(11_000)}/ { ${body} };`;
  const { blob, diagnostics } = compile(noisy('p;'));
  expect(blob).toEqual(compile('/dts-v1/; / { p; };').blob);
  expect(diagnostics).toHaveLength(10_001);
  expect(diagnostics.at(-1).message).toContain('more than 10000 findings');
  expect(diagnose(noisy('p; p;')).at(-1).check).toBe('duplicate_property_names');
  expect(diagnose(noisy('p = 1;'.repeat(100)))).toHaveLength(10_021);
  expect(diagnose(`/dts-v1/; / { p = <${'&none '.repeat(11_000)}>; };`)).toHaveLength(10_021);
});
