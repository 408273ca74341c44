import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unifiedDiff } from '../../src/tools/shared/unified-diff.js';
import { cases } from '../support/slow.js';

function patch(lines, diff) {
  const result = [];
  let next = 0;
  for (const line of diff.split('\n').slice(0, -1)) {
    const [, start] = /^@@ -(\d+)/.exec(line) ?? [];
    if (start) while (next < start - 1) result.push(lines[next++]);
    else if (line[0] !== '+') expect(lines[next++]).toBe(line.slice(1));
    if (line[0] === ' ' || line[0] === '+') result.push(line.slice(1));
  }
  return [...result, ...lines.slice(next)];
}

function commonLength(a, b) {
  let row = Array(b.length + 1).fill(0);
  for (const line of a) {
    const above = row;
    row = [0];
    for (const [j, other] of b.entries())
      row.push(line === other ? above[j] + 1 : Math.max(row[j], above[j + 1]));
  }
  return row.at(-1);
}

test('a diff turns one file into the other, with the fewest edits', () => {
  const lines = fc.array(fc.constantFrom('a', 'b', 'c', ''), { maxLength: 40, size: 'max' });
  fc.assert(
    fc.property(lines, lines, (before, after) => {
      const diff = unifiedDiff(before, after);
      expect(patch(before, diff)).toEqual(after);
      expect(diff.match(/^[-+]/gm)?.length ?? 0).toBe(
        before.length + after.length - 2 * commonLength(before, after),
      );
    }),
    { numRuns: cases(500) },
  );
});

test('changes more than six lines apart get hunks of their own', () => {
  const heads = (gap) => unifiedDiff([...`a${gap}b`], [...`A${gap}B`]).match(/^@@.*/gm);
  expect(heads('123456')).toEqual(['@@ -1,8 +1,8 @@']);
  expect(heads('1234567')).toEqual(['@@ -1,4 +1,4 @@', '@@ -6,4 +6,4 @@']);
});
