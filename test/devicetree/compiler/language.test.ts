import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compile, DeviceTree, decodeText } from '../../../src/devicetree/index.js';
import { scratch } from '../../support/cli.js';
import { blobOf, hexOf, summarize } from './support.js';

describe('values', () => {
  test.each([
    ['<1 0x1F 017 0 4294967295>', '000000010000001f0000000f00000000ffffffff'],
    ['<1U 2L 3UL 4LL 5ULL>', '0000000100000002000000030000000400000005'],
    ["<'a' '\\n' '\\'' '\\xff'>", '000000610000000a00000027000000ff'],
    ['<(1 + 2 * 3) (-1) (~0 >> 60) (1 << 64)>', '00000007ffffffff0000000f00000000'],
    ['<(2 > 1 ? 5 : 6) (!3) (7 % 4 | 8) (-1 > 0)>', '00000005000000000000000b00000001'],
    ['/bits/ 8 <1 (-1)>, /bits/ 16 <0x1234>', '01ff1234'],
    ['/bits/ 64 <0xfedcba9876543210 (0x100000000 * 2)>', 'fedcba98765432100000000200000000'],
    ['[00 0a1B], [], <>', '000a1b'],
    ['"a\\tb\\x41\\101\\0\\q\\"", "é"', '610962414100712200c3a900'],
    ['"// not /* a comment"', `${Buffer.from('// not /* a comment').toString('hex')}00`],
    ['a: <b: 1 c:> d:, [e: 02 ff: 03]', '000000010203'],
    ['&{/}, <&{/}>, &{/}', '2f00000000012f00'],
  ])('%s', (value, bytes) => {
    expect(hexOf(`p = ${value};`)).toBe(bytes);
  });

  test('a number that is too wide is cut, with a warning', () => {
    expect(hexOf('p = /bits/ 8 <0x1ff>;')).toBe('ff');
    expect(summarize('/dts-v1/; / { p = <0x100000000>; };')[0]).toMatch(
      '0x100000000 does not fit in 32 bits',
    );
  });

  test('a value may outgrow the chunk that it began in', () => {
    expect(hexOf(`o = <1>; p = [${'ab'.repeat(9000)}];`)).toBe('ab'.repeat(9000));
  });
});

describe('shorthand gives the bytes of longhand', () => {
  test.each([
    ['repeated roots', '/ { a; n { b = <1>; }; }; / { c; n { b = <2>; }; };', '/ { a; c; n { b = <2>; }; };'],
    ['amendment by label', '/ { l: n { }; }; m: &l { a; }; &m { b; };', '/ { n { a; b; }; };'],
    ['amendment below a label', '/ { l: n { k { }; }; }; &{l/k} { a; };', '/ { n { k { a; }; }; };'],
    [
      'deletion',
      '/ { a; l: m { }; n { }; }; / { /delete-property/ a; /delete-node/ n; }; /delete-node/ &l;',
      '/ { };',
    ],
    [
      'a deleted node returns to its place, empty',
      '/ { m { a; }; n { }; }; / { /delete-node/ m; }; / { m { b; }; };',
      '/ { m { b; }; n { }; };',
    ],
    [
      'a label passes to another node once the first is deleted',
      '/ { p = &l; l: m { }; l: n { }; }; /delete-node/ &l;',
      '/ { p = "/n"; n { }; };',
    ],
    [
      'omission',
      '/ { p = &l; /omit-if-no-ref/ l: m { }; /omit-if-no-ref/ n { }; k: o { }; }; /omit-if-no-ref/ &k;',
      '/ { p = "/m"; m { }; };',
    ],
    [
      'phandles avoid those in the source',
      '/ { p = <&b &a>; a: m { }; b: n { }; o { phandle = <1>; }; };',
      '/ { p = <2 3>; m { phandle = <3>; }; n { phandle = <2>; }; o { phandle = <1>; }; };',
    ],
    [
      'overlays',
      '/plugin/; &bus { l: n { p = <1 &l &gpio>; }; }; &{/soc} { a; };',
      `/ {
        fragment@0 { target = <0xffffffff>; __overlay__ { n { p = <1 1 0xffffffff>; phandle = <1>; }; }; };
        fragment@1 { target-path = "/soc"; __overlay__ { a; }; };
        __fixups__ { bus = "/fragment@0:target:0"; gpio = "/fragment@0/__overlay__/n:p:8"; };
        __local_fixups__ { fragment@0 { __overlay__ { n { p = <4>; }; }; }; };
      };`,
    ],
  ])('%s', (_, shorthand, longhand) => {
    expect(blobOf(shorthand)).toEqual(blobOf(longhand));
  });

  test.each([
    [{ symbols: true }, 'n { phandle = <1>; }; m { }; __symbols__ { l = "/n"; };'],
    [{ aliases: true }, 'n { }; m { }; aliases { l = "/n"; };'],
    [{ sort: true }, 'm { }; n { };'],
    [
      { symbols: true, phandleFormat: 'both' },
      'n { linux,phandle = <1>; phandle = <1>; }; m { }; __symbols__ { l = "/n"; };',
    ],
  ])('the options %j', (options, longhand) => {
    expect(blobOf('/ { l: n { }; m { }; };', options)).toEqual(blobOf(`/ { ${longhand} };`));
  });
});

test('reservations and the first CPU reach the header', () => {
  const tree = DeviceTree.parse(
    blobOf('/memreserve/ (1 << 40) 0x10; / { cpus { cpu@2 { reg = <2>; }; }; };'),
  );
  expect(tree.reservations).toEqual([{ address: 1n << 40n, size: 16n }]);
  expect(tree.bootCpu).toBe(2);
});

describe('other files', () => {
  test('/include/ looks beside the file that names it, then on the include path', () => {
    const folder = scratch({
      'sub/a.dtsi': 'p = /include/ "b.dtsi", /include/ "c.dtsi";',
      'sub/b.dtsi': '[01]',
      'path/b.dtsi': '[02]',
      'path/c.dtsi': '[03]',
    });
    const options = { fileName: join(folder, 'main.dts'), includePaths: [join(folder, 'path')] };
    expect(hexOf('/include/ "sub/a.dtsi"', options)).toBe('0103');
    expect(hexOf(`p = /include/ "${folder}/path/b.dtsi";`)).toBe('02');
  });

  test('/incbin/ takes a whole file or a stretch of it', () => {
    const options = { fileName: join(scratch({ data: Buffer.from([1, 2, 3, 4]) }), 'main.dts') };
    expect(hexOf('p = /incbin/("data"), /incbin/("data", 1, (1 + 1));', options)).toBe('010203040203');
  });

  test('/include/if includes only for a name that is defined', () => {
    const fileName = join(scratch({ 'a.dtsi': ', [02]' }), 'main.dts');
    const body = 'p = [01] /include/if [A]/ "a.dtsi" /include/if B/ "missing.dtsi";';
    expect(hexOf(body, { fileName })).toBe('01');
    expect(hexOf(body, { fileName, properties: { A: '' } })).toBe('0102');
  });
});

test('$NAME is source where it looks like source, and else a string', () => {
  const properties = { CELLS: '<1>', QUOTED: '"a"', BARE: 'b"', NUMBER: '2', EMPTY: '' };
  expect(hexOf('p = $CELLS, $QUOTED, $BARE, <$NUMBER>, $EMPTY;', { properties })).toBe(
    '00000001610062220000000002',
  );
});

test('locate gives the statement that decided a value, as offsets into the decoded text', () => {
  const bytes = Buffer.from(
    '\ufeff/dts-v1/;\r\n#define V 2\r\n#define W w;\r\n/ { l: n { p = <1>; }; };\r\n&l { /* é */ p = <V>; W };',
  );
  const { locate } = compile(bytes, { fileName: 'a.dts', symbols: true });
  const textAt = ({ start, end }) => decodeText(bytes).slice(start, end);
  expect(textAt(locate('/n', 'p'))).toBe('p = <V>;');
  expect(locate('/n', 'p')).toMatchObject({ file: 'a.dts', line: 5, column: 14, generated: false });
  expect(locate('/n', 'w')).toMatchObject({ line: 5, generated: true });
  expect(textAt(locate('/n'))).toBe('n { p = <1>; };');
  expect([locate('/n', 'phandle'), locate('/__symbols__'), locate('/m')]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
