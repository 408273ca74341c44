// A program written against a release must keep working, so no entry of surface.txt may go or change.
import { beforeAll, expect, test } from 'vitest';
import { listSurface, readList } from '../../scripts/surface/surface.js';
import { projectRoot } from '../support/cli.js';

const without = (entries, others) => entries.filter((entry) => !others.includes(entry));
let surface: string[];

beforeAll(async () => {
  surface = await listSurface(projectRoot);
}, 300_000);

test('all that a release has promised is still there', () => {
  expect(without(readList(), surface)).toEqual([]);
});

test('all that is public is on the list; "npm run surface" adds it', () => {
  expect(without(surface, readList())).toEqual([]);
});
