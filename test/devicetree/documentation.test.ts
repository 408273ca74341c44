import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import * as library from '../../src/devicetree/index.js';
import { projectRoot } from '../support/cli.js';

const page = readFileSync(join(projectRoot, 'docs/devicetree/library.md'), 'utf8');

test("the library's examples print what their comments say", () => {
  const program = [...page.matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code).join('');
  const promised = [...program.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map(([, line]) => line);
  const printed = execFileSync(process.execPath, ['--input-type=module'], {
    cwd: projectRoot,
    env: { ...process.env, FORCE_COLOR: '0' },
    input: program,
    encoding: 'utf8',
  });
  expect(printed.trimEnd().split('\n')).toEqual(promised);
});

test('the page names everything that the library exports', () => {
  expect(Object.keys(library).filter((name) => !new RegExp(`\\b${name}\\b`).test(page))).toEqual([]);
});
