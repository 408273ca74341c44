import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compile } from '../../src/devicetree/index.js';
import { scratch, touchlay } from '../support/cli.js';

const source =
  '/dts-v1/;\n/ {\n\tl: n {\n\t\tp = <&l 1>, "a\\0001", v: /bits/ 16 <2>, [03] end:;\n\t\tk: on;\n\t};\n};\n';
const dtc = (args, options = {}) => touchlay(['dtc', ...args], { input: source, ...options });

test('source on standard input becomes a blob on standard output', () => {
  expect(dtc(['-@', '-Hlinux', '--pad=0x10', '-b', '010'])).toMatchObject({
    status: 0,
    stderr: '',
    bytes: compile(source, { symbols: true, phandleFormat: 'legacy', paddingBytes: 16, bootCpu: 8 }).blob,
  });
});

test('formats are guessed from contents and names', () => {
  const cwd = scratch({ 'in.txt': source, 'tree/model': 'Pi\0' });
  dtc(['in.txt', '-o', 'blob.bin'], { cwd });
  expect(readFileSync(join(cwd, 'blob.bin'))).toEqual(compile(source).blob);
  expect(dtc(['blob.bin'], { cwd }).stdout).toContain('phandle = <0x01>;');
  expect(dtc(['tree'], { cwd }).stdout).toContain('model = "Pi";');
  dtc(['in.txt', '-o', 'out.yaml'], { cwd });
  expect(readFileSync(join(cwd, 'out.yaml'), 'utf8')).toBe(
    `---
- n:
    p: [[!phandle 0x1, 0x1], "a\\01", !u16 [0x2], !u8 [0x3]]
    'on': true
    phandle: [[0x1]]
...
`,
  );
});

test('source output keeps types, labels and references, and can say where each line came from', () => {
  expect(dtc(['-O', 'dts', '-T']).stdout).toBe(`/dts-v1/;

/ { /* <stdin>:2 */

\tl: n { /* <stdin>:3 */
\t\tp = <&l 0x01>, "a\\0001", v: /bits/ 16 <0x02>, [03] end:; /* <stdin>:4 */
\t\tk: on; /* <stdin>:5 */
\t\tphandle = <0x01>;
\t}; /* <stdin>:6 */
}; /* <stdin>:7 */
`);
});

test('assembly output holds the bytes of the blob', () => {
  const { stdout } = dtc(['-O', 'asm']);
  expect(Buffer.from(stdout.match(/0x[\da-f]{2}/g).map(Number))).toEqual(compile(source).blob);
  for (const symbol of ['dt_blob_start', 'dt_blob_abs_end', 'l', 'l_end', 'v', 'k'])
    expect(stdout).toContain(`\n${symbol}:\n`);
});

test('-i, -D and -P reach the preprocessor, and -d lists what it read', () => {
  const cwd = scratch({
    'my board.dts': '/dts-v1/;\n#include <a.h>\n/ { p = <A B C>, $S; };',
    'inc/a.h': '#define A 7',
  });
  expect(
    dtc(['-i', 'inc', '-DB', '-D', 'C=3', '-P', 'S=x', '-d', 'rule', '-o', 'out.dtb', 'my board.dts'], {
      cwd,
    }).status,
  ).toBe(0);
  expect(readFileSync(join(cwd, 'out.dtb'))).toEqual(compile('/dts-v1/; / { p = <7 1 3>, "x"; };').blob);
  expect(readFileSync(join(cwd, 'rule'), 'utf8')).toBe('out.dtb: my\\ board.dts inc/a.h\n');
});

test('an overlay that includes a header of Linux needs no cpp and no headers', () => {
  const overlay = (flag) =>
    `/dts-v1/; /plugin/;\n&i2c1 {\n#address-cells = <1>;\nirq-gpios = <&gpio 4 ${flag}>;\n};`;
  const input = `#include <dt-bindings/gpio/gpio.h>\n${overlay('GPIO_ACTIVE_LOW')}`;
  expect(dtc(['-@'], { input }).bytes).toEqual(compile(overlay(1), { symbols: true }).blob);
});

test.each([
  ['a syntax error', '/dts-v1/; / { p = 1; };', 1],
  ['a failed check', '/dts-v1/; / { p; p; };', 2],
  ['a truncated blob', compile(source).blob.subarray(0, 60), 1],
])('%s leaves the output as it was', (_, input, status) => {
  const cwd = scratch({ 'out.dtb': 'old' });
  const result = dtc(['-o', 'out.dtb', '-d', 'rule'], { cwd, input });
  expect(result.status).toBe(status);
  expect(result.stderr).toMatch(/<stdin>:1:\d+: |FDT_ERR_TRUNCATED/);
  expect(readFileSync(join(cwd, 'out.dtb'), 'utf8')).toBe('old');
  expect(existsSync(join(cwd, 'rule'))).toBe(false);
});

test('-W, -E, -q and -f decide what is shown and what is written', () => {
  const input = '/dts-v1/; / { model = <1>; };';
  expect(dtc([], { input })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Warning (model_is_string)'),
  });
  expect(dtc(['-q'], { input }).stderr).toBe('');
  expect(dtc(['-Wno-model_is_string'], { input }).stderr).toBe('');
  expect(dtc(['-q', '-E', 'model_is_string'], { input })).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining('ERROR (model_is_string)'),
  });
  expect(dtc(['-fqqq', '-Emodel_is_string'], { input })).toMatchObject({
    status: 0,
    stderr: '',
    bytes: compile(input).blob,
  });
});

test.each([
  [['-O', 'json'], "-O takes dtb, dts, asm, yaml or null, not 'json'"],
  [['-p', '1k'], "-p takes a whole number of at most 32 bits, not '1k'"],
  [['-p1', '-S1'], '-S and -p cannot be combined'],
  [['-p', '0x4000001'], '-p takes at most 67108864'],
  [['-R', '65537', 'missing.dts'], '-R takes at most 65536'],
  [['-a3'], '-a takes a power of two'],
  [['-V4'], 'unknown blob version 4'],
  [['-T'], '-T needs source as input and as output'],
  [['-D', '1'], "cannot define '1'"],
  [['a', 'b'], 'only one input'],
  [['missing.dts'], 'cannot read missing.dts'],
])('%j is refused', (args, message) => {
  expect(dtc(args)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
});

test('-h and -v answer on standard output', () => {
  expect(dtc(['-h']).stdout).toContain('--out-format');
  expect(dtc(['-v']).stdout).toMatch(/^Version: DTC 1\.8\.1 \(touchlay \d/);
});
