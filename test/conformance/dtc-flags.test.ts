import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch, touchlay } from '../support/cli.js';
import { raspberryPiTrees } from './linux-source.js';
import { preprocessWithCpp, runReference } from './reference-dtc.js';

const board = preprocessWithCpp(raspberryPiTrees().find((path) => path.endsWith('bcm2711-rpi-4-b.dts')));

function ours(flags, input) {
  const { status, bytes } = touchlay(['dtc', '-q', ...flags], { input });
  expect(status).toBe(0);
  return bytes;
}

function expectSameOutput(flags, input) {
  expect(ours(flags, input).toString('latin1')).toBe(
    runReference('dtc', ['-q', ...flags], input)?.toString('latin1'),
  );
}

test.each([
  '-A -s',
  '-@ -H both -b 3',
  '-H legacy -R 2 -p 100',
  '-S 100000',
  '-a 4096',
  '-V 1',
  '-V 2',
  '-V 3',
  '-V 16',
])("%s gives the bytes of Debian's dtc", (flags) =>
  expectSameOutput(['-O', 'dtb', ...flags.split(' ')], board),
);

test("YAML output is that of Debian's dtc", () => expectSameOutput(['-O', 'yaml'], board));

test.each(['1', '16'])("a blob of version %s is converted as Debian's dtc does", (version) => {
  expectSameOutput(
    ['-I', 'dtb', '-O', 'dtb'],
    runReference('dtc', ['-q', '-O', 'dtb', '-V', version], board),
  );
});

test("Debian's dtc reads our source output back to the same blob", () => {
  const compiled = (input) => runReference('dtc', ['-q', '-O', 'dtb', '-s'], input);
  expect(ours(['-s'], board).equals(compiled(ours(['-O', 'dts'], board)))).toBe(true);
});

test.each(['-R 1 -p 64', '-V 2'])(
  "with %s, assembly gives the blob and the symbols of dtc's assembly",
  (text) => {
    const flags = text.split(' ');
    const input = `${board}\n/ { first: p = <1 middle: 2>, "abc" last:; };`.replace(
      '/memreserve/',
      'reserved: $&',
    );
    const assemble = (assembly) => {
      const object = join(scratch(), 'tree.o');
      runReference('as', ['-o', object], assembly);
      runReference('objcopy', ['-O', 'binary', '-j', '.text', object, `${object}.bin`]);
      return { bytes: readFileSync(`${object}.bin`), symbols: String(runReference('nm', ['-g', object])) };
    };
    const assembled = assemble(ours(['-O', 'asm', ...flags], input));
    expect(assembled.bytes.equals(ours(flags, input))).toBe(true);
    expect(assembled.symbols).toContain(' middle\n');
    expect(assembled.symbols).toBe(
      assemble(runReference('dtc', ['-q', '-O', 'asm', ...flags], input)).symbols,
    );
  },
);
