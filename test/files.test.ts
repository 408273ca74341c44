import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFile, writeFileAtomically } from '../src/files.js';
import { scratch } from './support/cli.js';

test('an atomic write keeps the mode and follows a link', () => {
  const folder = scratch({ real: 'old' });
  chmodSync(join(folder, 'real'), 0o640);
  symlinkSync('real', join(folder, 'link'));
  writeFileAtomically(join(folder, 'link'), 'new');
  expect(readFileSync(join(folder, 'real'), 'utf8')).toBe('new');
  expect(statSync(join(folder, 'real')).mode & 0o777).toBe(0o640);
  expect(lstatSync(join(folder, 'link')).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder)).toEqual(['link', 'real']);
});

test('file errors name the file and the cause', () => {
  const folder = scratch();
  expect(() => readFile(join(folder, 'x'))).toThrow(/cannot read .*x: no such file or directory/);
  expect(() => writeFileAtomically(join(folder, 'a/b'), '')).toThrow(/cannot write .*a\/b: no such file/);
  expect(() => readFile('/dev/zero')).toThrow('/dev/zero is larger than 256 MiB');
});
