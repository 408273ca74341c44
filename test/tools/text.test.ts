import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compile, DeviceTree, decompile } from '../../src/devicetree/index.js';
import { scratch, touchlay } from '../support/cli.js';

const NAME = 'a\x1b[2J\x07\u009b';
const source = '/dts-v1/; / { model = <1>; };';

test.each([
  ['dtc', '-T', '-O', 'dts', '-d', '-', `${NAME}.dts`],
  ['dtc', '-f', 'tree'],
  ['dtdiff', `${NAME}.dtb`, 'tree'],
  ['dtmerge', '-d', `${NAME}.dtb`, `${NAME}.out`, `${NAME}.dtb`, NAME],
  ['fdtdump', '-s', `${NAME}.dtb`],
  ['fdtget', `${NAME}.dts`, '/', 'model'],
  ['fdtoverlay', '-v', '-i', `${NAME}.dtb`, '-o', 'out', `${NAME}.dts`],
  ['fdtput', '-v', '-ts', `${NAME}.dtb`, '/', 'model', NAME],
])("control codes in a file's name do not get through %s", (...args) => {
  const cwd = scratch({
    [`${NAME}.dts`]: source,
    [`${NAME}.dtb`]: compile(source).blob,
    [`tree/${NAME}`]: '',
  });
  const { stdout, stderr } = touchlay(args, { cwd });
  expect(stdout + stderr).toContain('[2J');
  expect(stdout + stderr).not.toMatch(/[^\P{Cc}\t\n]/u);
});

test('-d escapes what make would misread, and refuses what it cannot read at all', () => {
  const cwd = scratch({ 'c:\\ $#.dts': source, 'two\nlines.dts': source });
  touchlay(['dtc', '-d', 'rule', '-o', '10:30.dtb', 'c:\\ $#.dts'], { cwd });
  expect(readFileSync(join(cwd, 'rule'), 'utf8')).toBe('10\\:30.dtb: c\\:\\\\\\ $$\\#.dts\n');
  expect(touchlay(['dtc', '-d', 'rule', 'two\nlines.dts'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('make cannot name "two\\nlines.dts"'),
  });
});

test('YAML keeps bytes that are not UTF-8, and quotes names that look like numbers', () => {
  const input =
    '/dts-v1/; / { name-l1 = "K\\xfcche"; utf8 = "Küche"; .inf; -.INF; .nan; 1e3; 0o7; 2024-01-02; 3v3; };';
  expect(touchlay(['dtc', '-O', 'yaml'], { input }).stdout).toBe(`---
- name-l1: [!u8 [0x4b, 0xfc, 0x63, 0x68, 0x65, 0x0]]
  utf8: ["K\\xFCche"]
  '.inf': true
  '-.INF': true
  '.nan': true
  '1e3': true
  '0o7': true
  '2024-01-02': true
  3v3: true
...
`);
});

test('long values are whole across the pieces in which they are printed', () => {
  const text = `${'a'.repeat(4095)}\\0007${'b'.repeat(5000)}`;
  const { blob } = compile(
    `/dts-v1/; / { p = "${text}"; q = <${'1 2 3 '.repeat(1000)}>; r = [${'ff00'.repeat(5000)}01]; };`,
  );
  expect(compile(decompile(blob)).blob).toEqual(blob);
  const input = `/dts-v1/; / { p = "${text}"; };`;
  expect(touchlay(['dtc', '-O', 'dts'], { input }).stdout).toContain(`"${text}"`);
  expect(touchlay(['fdtget', '-', '/', 'q'], { input: blob }).stdout).toBe(
    `${'1 2 3 '.repeat(1000).trim()}\n`,
  );
});

test.each([
  ['dtc', '-O', 'dts', 'data.dtb'],
  ['dtc', '-O', 'asm', 'data.dtb'],
  ['dtc', '-O', 'yaml', 'data.dts'],
  ['fdtget', '-t', 'bx', 'data.dtb', '/', 'data'],
  ['fdtdump', 'data.dtb'],
])('%s %s %s prints a large value in a small heap', (...args) => {
  const data = Buffer.alloc(2_000_001, 0xab);
  const tree = new DeviceTree();
  tree.root.setProperty('data', data);
  const cwd = scratch({
    data,
    'data.dtb': tree.toBlob(),
    'data.dts': '/dts-v1/; / { data = /incbin/("data"); };',
  });
  const { status, stdout } = touchlay(args, { cwd, env: { NODE_OPTIONS: '--max-old-space-size=16' } });
  expect(status).toBe(0);
  expect(stdout.length).toBeGreaterThanOrEqual(3 * data.length);
});
