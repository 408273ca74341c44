import { appendFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compile, DeviceTree, decodeText, formatDiagnostic } from '../../../src/devicetree/index.js';
import { scratch } from '../../support/cli.js';
import { cases } from '../../support/slow.js';
import { diagnose, hexOf, summarize } from './support.js';

const clean = `/dts-v1/;
/plugin/;
#include <dt-bindings/gpio/gpio.h>
#define PIN(n, ...) <&gpio (n * 2) \\
  __VA_ARGS__>
#if defined(PIN) && 1 // Müller, 20 °C
&i2c1 { l: panel@38 { reset-gpios = PIN(4, GPIO_ACTIVE_LOW); id = /bits/ 8 <'a'>, [0a], "b\\n", &l; }; };
#endif
/ { /delete-node/ n; __overrides__ { a = <&l>, "reg:0"; }; };
`;
const windows = clean.replaceAll('\n', '\r\n');
const utf16 = (text) => Buffer.from(text, 'utf16le');

describe.each([
  ['CRLF', Buffer.from(windows)],
  ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
  ['a byte-order mark', Buffer.from(`\ufeff${clean}`)],
  ['UTF-16', utf16(`\ufeff${windows}`)],
  ['big-endian UTF-16', utf16(`\ufeff${clean}`).swap16()],
  ['UTF-16 with no mark', utf16(clean)],
  ['big-endian UTF-16 with no mark', utf16(clean).swap16()],
  ['Latin-1', Buffer.from(windows, 'latin1')],
])('a file with %s', (_, bytes) => {
  test('decodes to the clean text', () => {
    expect(decodeText(bytes)).toBe(clean);
  });

  test('gives the clean blob, also when included', () => {
    const fileName = join(scratch({ 'a.dtsi': bytes }), 'main.dts');
    expect(compile(bytes).blob).toEqual(compile(clean).blob);
    expect(compile('#include "a.dtsi"', { fileName }).blob).toEqual(compile(clean).blob);
  });
});

test('a string keeps its bytes, whatever their encoding', () => {
  const text = fc.array(
    fc.oneof(
      fc.constantFrom([0xc3, 0xa9], [0xf0, 0x9f, 0x92, 0x80]),
      fc.tuple(fc.integer({ min: 0x80, max: 0xff })),
    ),
  );
  fc.assert(
    fc.property(text, (runs) => {
      const bytes = Buffer.from(runs.flat());
      const source = Buffer.concat([Buffer.from('/dts-v1/; / { p = "'), bytes, Buffer.from('"; };')]);
      expect([...DeviceTree.parse(compile(source).blob).root.getProperty('p').value]).toEqual([...bytes, 0]);
    }),
  );
});

test('a damaged source compiles or gives diagnostics that point into it', () => {
  const splinter = fc.oneof(
    fc.constantFrom(
      ...'"\'\\#&(){}<>[];:,/*$\n\0',
      '/*',
      '##',
      '\n#if 0\n',
      '\n#else\n',
      '\n#define l ',
      '/include/',
      'PIN(',
    ),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(clean.length), fc.nat(12), splinter), {
    minLength: 1,
    maxLength: 4,
  });
  fc.assert(
    fc.property(edits, fc.boolean(), (list, force) => {
      const source = list.reduce(
        (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut),
        clean,
      );
      for (const diagnostic of diagnose(source, { force, symbols: true })) {
        expect(formatDiagnostic(diagnostic)).toMatch(/:\d+:\d+: /);
        expect(diagnostic.location.column).toBeLessThanOrEqual(diagnostic.location.sourceLine.length + 1);
      }
    }),
    { numRuns: cases(1500) },
  );
});

test('arbitrary bytes give an error', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => diagnose(bytes).some(({ severity }) => severity === 'error')),
  );
});

describe('limits', () => {
  const doubling = (body) => Array.from({ length: 60 }, (_, n) => `#define M${n + 1}${body(n)}\n`).join('');
  const deep = 100_000;

  test.each([
    ['nodes', `/ { ${'n { '.repeat(deep)}`, 'nodes are nested more than 256 deep'],
    [
      'nodes, by amendment',
      `/ { l0: n { }; }; ${Array.from({ length: 300 }, (_, n) => `&l${n} { l${n + 1}: n { }; };`).join('')}`,
      'nodes are nested more than 256 deep',
    ],
    ['parentheses', `/ { p = <${'('.repeat(deep)}`, 'the expression is nested more than 256 deep'],
    ['signs', `/ { p = <(${'-'.repeat(deep)}`, 'the expression is nested more than 256 deep'],
    ['choices', `/ { p = <(${'1 ? 1 : '.repeat(deep)}`, 'the expression is nested more than 256 deep'],
    ['conditions', `#if ${'('.repeat(deep)}`, 'the condition is nested more than 256 deep'],
    [
      'macro calls',
      `#define F(a) a\n${'F('.repeat(300)}${')'.repeat(300)}`,
      'macro calls are nested more than 256 deep',
    ],
    ['a macro that doubles', `${doubling((n) => ` M${n} M${n}`)} M60`, 'expands to more than 1 MiB'],
    [
      'a macro that doubles nothing',
      `#define M0\n${doubling((n) => ` M${n} M${n}`)} M60`,
      'expands to more than 1 MiB',
    ],
    ['a paste that doubles', `${doubling((n) => `(a) M${n}(a ## a)`)} M60(x)`, 'expands to more than 1 MiB'],
    [
      'all macros together',
      `#define M ${'1'.repeat(deep)}\n${'M '.repeat(deep)}`,
      'more than 16 MiB of text in all',
    ],
  ])('%s', (_, source, expected) => {
    expect(summarize(`/dts-v1/;\n${source}`)).toEqual([expect.stringContaining(expected)]);
  });

  test.each(['#include "a.dtsi"', '/include/ "a.dtsi"'])('a file that does %s to itself', (statement) => {
    const fileName = join(scratch({ 'a.dtsi': statement }), 'main.dts');
    expect(summarize(statement, { fileName })[0]).toMatch(/nested more than 200 deep .*includes itself/);
  });

  test('includes that double', () => {
    const files = Array.from({ length: 40 }, (_, n) => [`${n}.h`, `#include "${n + 1}.h"\n`.repeat(2)]);
    const fileName = join(scratch({ ...Object.fromEntries(files), '40.h': '' }), 'main.dts');
    expect(summarize('#include "0.h"', { fileName })[0]).toContain('more than 20000 includes');
  });

  test('a file that is too large, or has no end', () => {
    const folder = scratch({ huge: '' });
    truncateSync(join(folder, 'huge'), 65 << 20);
    expect(summarize(`/include/ "${folder}/huge"`)[0]).toContain('larger than 64 MiB');
    expect(summarize(new Uint8Array(65 << 20))[0]).toContain('larger than 64 MiB');
    expect(summarize('/dts-v1/; / { p = /incbin/("/dev/zero"); };')[0]).toContain('not a regular file');
  });

  test('a slice of a file that is too large to be read whole', () => {
    const path = join(scratch({ huge: '' }), 'huge');
    truncateSync(path, 100 << 20);
    appendFileSync(path, 'abcd');
    const value = (slice) => `p = /incbin/("${path}"${slice});`;
    expect(hexOf(value(', (100 << 20), 3'))).toBe('616263');
    expect(hexOf(value(', ((100 << 20) + 2), (-1)'))).toBe('6364');
    expect(hexOf(value(', (1 << 60), 3'))).toBe('');
    expect(summarize(`/dts-v1/; / { ${value('')} };`)[0]).toContain('it is larger than 64 MiB');
    expect(summarize(`/dts-v1/; / { ${value(', 1, (65 << 20)')} };`)[0]).toContain(
      'slice is larger than 64 MiB',
    );
  });

  test('errors', () => {
    expect(diagnose(`/dts-v1/; / { ${'p = 1; '.repeat(deep)} };`)).toHaveLength(20);
  });
});
