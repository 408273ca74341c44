// A program written against a release must keep working, so no entry of surface.txt may go or change.
import { expect, test } from 'vitest';
import { listSurface, readList } from '../../scripts/surface/surface.js';
import { projectRoot } from '../support/cli.js';

const without = (entries, others) => entries.filter((entry) => !others.includes(entry));
let listing: Promise<string[]>;
const surface = () => (listing ??= listSurface(projectRoot));

test('all that a release has promised is still there', async () => {
  expect(without(readList(), await surface())).toEqual([]);
});

test('all that is public is on the list; "npm run surface" adds it', async () => {
  expect(without(await surface(), readList())).toEqual([]);
});
