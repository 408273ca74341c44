import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DeviceTree } from '../../src/devicetree/index.js';
import { blobOf, changes } from '../devicetree/overlay/fixtures.js';
import { scratch, touchlay } from '../support/cli.js';

const source = '/memreserve/ 0 0x20; / { s = "a", "b c"; c = <1 0xffffffff>; b = [01 ff]; n: n@1 { e; }; };';
const blob = blobOf(source);

function run(line, files = {}) {
  const cwd = scratch({ 't.dtb': blob, ...files });
  const result = touchlay(line.split(' '), { cwd });
  const read = (name) => readFileSync(join(cwd, name));
  return { ...result, read, changes: () => changes(DeviceTree.parse(blob), DeviceTree.parse(read('t.dtb'))) };
}

test.each([
  ['t.dtb / s / c / b /n e', 'a b c\n1 -1\n1 255\n\n'],
  ['t.dtb / c / b --ty=x', '1 ffffffff\n1 ff\n'],
  ['-thu t.dtb / b', '511\n'],
  ['-t r t.dtb / s', 'a\0b c\0'],
  ['-p t.dtb /', 's\nc\nb\n'],
  ['-l t.dtb /', 'n@1\n__symbols__\n'],
  ['-d none t.dtb /x s / x', 'none\nnone\n'],
])('fdtget %s', (line, stdout) => {
  expect(run(`fdtget ${line}`)).toMatchObject({ status: 0, stdout, stderr: '' });
});

test.each([
  ['t.dtb /n p -- 010 0x10 -1', ['+/n@1:p 0000000a 00000010 ffffffff']],
  ['-ti t.dtb / c 010', ['=/:c 00000008']],
  ['-thx t.dtb / b 1 abcd', ['=/:b 0001abcd']],
  ['-pts t.dtb /a/b p text', ['+/a', '+/a/b', '+/a/b:p "text"']],
  ['-c t.dtb /a /n/b', ['+/a', '+/n@1/b']],
  ['-r t.dtb /__symbols__/', ['-/__symbols__']],
  ['-d t.dtb /n e phandle', ['-/n@1:e', '-/n@1:phandle']],
])('fdtput %s', (line, expected) => {
  const result = run(`fdtput ${line}`);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  expect(result.changes()).toEqual(expected);
});

test('fdtput warns of a number that it cuts short', () => {
  const result = run('fdtput -tbu t.dtb / b 300');
  expect([result.stderr, result.changes()]).toEqual([expect.stringContaining('becomes 44'), ['=/:b 2c']]);
});

describe('fdtdump', () => {
  const body = `/memreserve/ 0 0x20;
/ {
    s = "a", "b c";
    c = <0x00000001 0xffffffff>;
    b = [01 ff];
    n@1 {
        e;
`;

  test('finds a blob in a larger file', () => {
    const { stdout } = run('fdtdump -s image', { image: Buffer.concat([blob.subarray(0, 7), blob]) });
    expect(stdout).toMatch(/^image: found fdt at offset 0x7\n\/dts-v1\/;\n\/\/ magic:\t\t0xd00dfeed\n/);
    expect(stdout).toContain(body);
  });

  test('prints what comes before the damage', () => {
    const damaged = Buffer.from(blob);
    damaged.writeUInt32BE(7, damaged.indexOf('n@1') + 16);
    const { status, stdout, stderr } = run('fdtdump t.dtb', { 't.dtb': damaged });
    expect([status, stdout.endsWith(body), stderr]).toEqual([
      1,
      true,
      expect.stringContaining('unknown tag 0x7'),
    ]);
  });
});

test('fdtoverlay applies overlays in order', () => {
  const overlays = { 1: blobOf('/plugin/; &n { m: m { }; };'), 2: blobOf('/plugin/; &m { p; };') };
  expect(run('fdtoverlay -i t.dtb -o t.dtb 1 2', overlays).changes()).toContain('+/n@1/m:p');
});

describe('dtdiff', () => {
  test('source equals its blob, in any order', () => {
    const files = {
      'a.dts': '/dts-v1/; / { q = "a", ""; p = [00 00 00 01]; };',
      'b.dtbo': blobOf('/ { p = <1>; q = "a", ""; };'),
    };
    expect(run('dtdiff a.dts b.dtbo', files)).toMatchObject({ status: 0, stdout: '' });
  });

  test('compares a folder', () => {
    const files = { 'a.dtb': blobOf('/ { n { p = "x"; }; };'), 'live/n/p': 'y\0' };
    expect(run('dtdiff a.dtb live', files)).toMatchObject({
      status: 1,
      stdout:
        '--- a.dtb\n+++ live\n@@ -3,6 +3,6 @@\n / {\n \n \tn {\n-\t\tp = "x";\n+\t\tp = "y";\n \t};\n };\n',
    });
  });
});

test.each([
  ['fdtget t.dtb /n ee', 1, "Error at 'ee': FDT_ERR_NOTFOUND"],
  ['fdtget t.dtb n e', 1, "Error at 'n': FDT_ERR_BADPATH"],
  ['fdtget -tlx t.dtb / b', 1, 'do not divide'],
  ['fdtget -ts t.dtb / b', 1, 'not a string'],
  ['fdtget -tq t.dtb / b', 1, '"q" is not a type'],
  ['fdtget t.dtb /', 1, '--help'],
  ['fdtget --list=1 t.dtb /', 1, 'takes no argument'],
  ['fdtget t.dtb -t', 1, 'needs an argument'],
  ['fdtget cut.dtb / s', 1, "Failed to read 'cut.dtb': FDT_ERR_TRUNCATED"],
  ['fdtput t.dtb / s okay', 1, 'use -t s'],
  ['fdtput -c t.dtb /a /n', 1, "Error at 'n': FDT_ERR_EXISTS"],
  ['fdtput -d t.dtb / s none', 1, 'FDT_ERR_NOTFOUND'],
  ['fdtput -r t.dtb /', 1, 'root node cannot be removed'],
  ['fdtdump -s bad.dts', 1, 'no blob starts anywhere'],
  ['fdtoverlay -i t.dtb -o t.dtb o.dtbo', 1, "Failed to apply 'o.dtbo': FDT_ERR_NOTFOUND"],
  ['fdtoverlay -i t.dtb o.dtbo', 1, 'missing the output'],
  ['dtdiff t.dtb none.dtb', 2, 'cannot read none.dtb'],
  ['dtdiff t.dtb cut.dtb', 2, 'FDT_ERR_TRUNCATED'],
  ['dtdiff t.dtb bad.dts', 2, 'bad.dts:1:'],
])('%s exits with %i, says why and leaves the blob alone', (line, status, message) => {
  const files = {
    'cut.dtb': blob.subarray(0, 60),
    'bad.dts': '/dts-v1/; / {',
    'o.dtbo': blobOf('/plugin/; &x { };'),
  };
  const result = run(line, files);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
  expect(result.read('t.dtb')).toEqual(blob);
});

test.each(['fdtget', 'fdtput', 'fdtdump', 'fdtoverlay', 'dtdiff', 'dtmerge'])(
  '%s has help with an example',
  (tool) => {
    expect(touchlay([tool, '--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`Example:\n  touchlay ${tool} `),
    });
  },
);
