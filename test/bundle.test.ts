import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from './support/cli.js';

const bundle = (name) => readFileSync(join(projectRoot, `dist/${name}.cjs`), 'utf8');

test.each(['SimulatedChip', 'VirtualClock'])("the daemon's bundle holds no %s", (name) => {
  const definition = new RegExp(`\\b${name}=class\\b`);
  expect(bundle('all')).toMatch(definition);
  expect(bundle('run')).not.toMatch(definition);
});

test.each(['commander', '@clack/prompts', '@rgrove/parse-xml'])('the daemon does not load %s', (name) => {
  expect(bundle('all')).toContain(`"${name}"`);
  expect(bundle('run')).not.toContain(`"${name}"`);
});

test("the daemon's bundle has pino inside, and takes one byte a character", () => {
  expect(bundle('run')).not.toContain('require("pino")');
  expect(bundle('run')).not.toMatch(/[\x80-\uffff]/);
});
