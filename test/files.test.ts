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

test('a file is read whole up to its limit, whether or not it states its size', () => {
  const folder = scratch({ full: 'x'.repeat(8192), over: 'x'.repeat(8193), empty: '' });
  expect(readFile(join(folder, 'full'), 8192).toString()).toBe('x'.repeat(8192));
  expect(readFile(join(folder, 'empty'))).toHaveLength(0);
  expect(readFile('/proc/version')).toEqual(readFileSync('/proc/version'));
  for (const path of [join(folder, 'over'), '/dev/zero']) {
    expect(() => readFile(path, 8192)).toThrow(`${path} is larger than 8 KiB`);
  }
});

test('contents can come in pieces, and a failure among them leaves the old file', () => {
  const path = join(scratch(), 'file');
  writeFileAtomically(path, ['é', Uint8Array.of(0x21)]);
  function* failing() {
    yield 'new';
    throw new RangeError('no more');
  }
  expect(() => writeFileAtomically(path, failing())).toThrow(RangeError);
  expect(readFileSync(path, 'utf8')).toBe('é!');
});
