import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { CompileError, compile, DeviceTree, decompile } from '../../src/devicetree/index.js';
import { cacheFolder, linuxIncludePaths, linuxSource, linuxTrees } from './linux-source.js';
import { compileWithReference, referenceVersions } from './reference-dtc.js';

const REFUSED = 'refused';

function sha256(data) {
  return createHash('sha256').update(data).digest('hex');
}

/** A choice that depends on a tree's name alone, and so stays the same as Linux gains trees. */
function isOneIn(count, purpose, tree) {
  return Number.parseInt(sha256(purpose + tree).slice(0, 8), 16) % count === 0;
}

const isSampled = (tree) => tree.includes('-rpi-') || isOneIn(10, 'sample', tree);
const trees = linuxTrees().filter((tree) => process.env.CONFORMANCE_SAMPLE !== '1' || isSampled(tree));

const cacheFile = join(cacheFolder, `reference-${sha256(referenceVersions()).slice(0, 12)}.json`);
const referenceHashes = existsSync(cacheFile) ? JSON.parse(readFileSync(cacheFile, 'utf8')) : {};
const counts = { identical: 0, refusedByBoth: 0, refusedOnlyByReference: 0 };

function referenceHash(tree, symbols) {
  const key = `${tree}${symbols ? ' -@' : ''}`;
  if (!referenceHashes[key]) {
    const blob = compileWithReference(join(linuxSource(), tree), symbols);
    referenceHashes[key] = blob ? sha256(blob) : REFUSED;
  }
  return referenceHashes[key];
}

afterAll(() => {
  writeFileSync(cacheFile, JSON.stringify(referenceHashes));
  console.log(`${trees.length} trees against ${referenceVersions()}:`, counts);
  // A reference that refused everything would prove nothing.
  expect(counts.identical).toBeGreaterThan(counts.refusedByBoth + counts.refusedOnlyByReference);
});

test.each(trees)('%s has the bytes of cpp and dtc, and survives decompiling', (tree) => {
  const fileName = join(linuxSource(), tree);
  const symbols = tree.endsWith('.dtso') || isOneIn(3, 'symbols', tree);
  const expected = referenceHash(tree, symbols);
  let blob: Uint8Array;
  try {
    blob = compile(readFileSync(fileName), { fileName, symbols, includePaths: linuxIncludePaths() }).blob;
  } catch (error) {
    if (expected !== REFUSED || !(error instanceof CompileError)) throw error;
    counts.refusedByBoth++;
    return;
  }
  if (expected !== REFUSED) expect(sha256(blob)).toBe(expected);
  // Source has no way to state the boot CPU.
  const { bootCpu } = DeviceTree.parse(blob);
  expect(sha256(compile(decompile(blob), { bootCpu }).blob)).toBe(sha256(blob));
  counts[expected === REFUSED ? 'refusedOnlyByReference' : 'identical']++;
});
