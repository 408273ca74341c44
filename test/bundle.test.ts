import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parts } from '../scripts/daemon-parts.js';
import { projectRoot } from './support/cli.js';

const bundle = (name) => readFileSync(join(projectRoot, `dist/${name}.cjs`), 'utf8');

test.each(['SimulatedChip', 'VirtualClock', 'TinyUsb', 'LongPress'])(
  "the daemon's bundle holds no %s",
  (name) => {
    const definition = new RegExp(`\\b${name}=class\\b`);
    expect(bundle('all')).toMatch(definition);
    expect(bundle('run')).not.toMatch(definition);
  },
);

test.each(Object.keys(parts))("%s is loaded by the daemon, and throws the daemon's own errors", (name) => {
  expect(bundle('run')).toContain(`./${name}.cjs`);
  expect(bundle(name)).not.toMatch(/class extends (Touchlay)?Error\b/);
});
