import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compile } from '../../../src/devicetree/index.js';
import { scratch } from '../../support/cli.js';
import { blobOf, diagnose, hexOf, summarize } from './support.js';

describe('macros', () => {
  test.each([
    ['object-like', '#define A B\n#define B 2', 'p = <A>;', 'p = <2>;'],
    ['function-like', '#define F(a, b) (a * b)', 'p = <F((1 + 1),\n F(2, 3))>;', 'p = <12>;'],
    ['a name with no call', '#define p(a) a', 'p = <1>;', 'p = <1>;'],
    ['a call that a macro begins', '#define F(a) a\n#define G F', 'p = <G (3)>;', 'p = <3>;'],
    ['self-reference', '#define p p\n#define a b\n#define b a', 'p; a; b;', 'p; a; b;'],
    [
      'stringifying',
      '#define S(a) #a\n#define T(a) S(a)\n#define N 1',
      'p = S(N  "x"), T(N);',
      'p = "N \\"x\\"", "1";',
    ],
    [
      'pasting',
      '#define P(a, b) a ## b\n#define AB 3',
      'p = <P(A, B) P(0x, 10) P(, 1) P(2,)>;',
      'p = <3 16 1 2>;',
    ],
    [
      'a self-reference that is pasted',
      '#define P(a, b) a ## b\n#define I(a, b) P(a, b)\n#define p p-q',
      'I(x-, p);',
      'x-p-q;',
    ],
    ['node names', '#define N(a) l ## a: pin-##a@a { }', 'N(1);', 'pin-1@1 { };'],
    [
      'variadic',
      '#define V(a, ...) a, <__VA_ARGS__>\n#define W(all...) all',
      'p = V("a", 1 2), V("b"), W([01], [02]);',
      'p = "a", <1 2>, "b", [0102];',
    ],
    [
      'a comma before no arguments',
      '#define V(a, ...) a, ## __VA_ARGS__',
      'p = V("a"), V("b", "c");',
      'p = "a", "b", "c";',
    ],
    [
      'a comma before empty arguments',
      '#define V(a, ...) a, ## __VA_ARGS__',
      'p = V("a",) "b";',
      'p = "a", "b";',
    ],
    ['a comma before nothing at all', '#define V(...) "a", ## __VA_ARGS__', 'p = V();', 'p = "a";'],
    [
      '__VA_OPT__',
      '#define V(a, ...) a __VA_OPT__(, "+",) __VA_ARGS__',
      'p = V("a"), V("b", "c");',
      'p = "a", "b", "+", "c";',
    ],
    ['continued lines', '#define A 1 /* one\n */ \\\n 2 // two', 'p = <A>;', 'p = <1 2>;'],
    ['strings and numbers are opaque', '#define A 1\n#define x10 2', 'p = "A", <0x10>;', 'p = "A", <16>;'],
    ['#undef', '#define p q\n#undef p', 'p;', 'p;'],
    ['# in a body', '#define C(n) #size-cells = <n>', 'C(0);', '#size-cells = <0>;'],
    ['a conditional in a call', '#define F(a) a', 'p = <F(\n#if 0\n1\n#else\n2\n#endif\n)>;', 'p = <2>;'],
    ['a position in a call', '#define F(a) a __LINE__', 'p = <F(\n__LINE__)>;', 'p = <4 3>;'],
    ['split words', '#def\\\nine A\\\nB 1\\\n2\n#define B 3', 'p = <A\\\nB 0x\\\nB>;', 'p = <12 11>;'],
    ['a stringified __VA_OPT__', '#define S(...) #__VA_OPT__(a)', 'p = S(1), S();', 'p = "a", "";'],
    [
      'a saved macro',
      '#define A 1\n#pragma push_macro("A")\n#undef A\n#pragma pop_macro("A")',
      'p = <A>;',
      'p = <1>;',
    ],
    ['lines that say nothing', '#\n# /* a */\n#ident "b"\n#/**/pragma other', 'p;', 'p;'],
    ['a stray ; after #else', '#if 0\n#else;\n#define p q\n#endif;', 'p;', 'q;'],
    ['a continued comment before any directive', '// \\ \n#define p q\n#define A', 'p;', 'p;'],
    ['a string that spans lines', '#define PIN 4', 'p = "one\nPIN\n";', 'p = "one\\nPIN\\n";'],
    ['position', '#define L __LINE__', 'p = __FILE__, <L>;', 'p = "<source>", <3>;'],
  ])('%s', (_, definitions, body, expanded) => {
    expect(blobOf(`\n${definitions}\n/ { ${body} };`)).toEqual(blobOf(`/ { ${expanded} };`));
  });

  test('come from the options too', () => {
    expect(hexOf('p = <A F(2)>;', { defines: { A: 1, 'F(n)': '(n + 1)' } })).toBe('0000000100000003');
  });
});

test.each([
  ['defined A && !defined(B)', true],
  ['A == 2 && UNKNOWN == 0', true],
  ['-1 < 0', true],
  ['-1 < 0u', false],
  ['0 && 1 / 0', false],
  ["(A > 1 ? 'a' : 1 % 0) == 0x61", true],
  ['-8 >> 1 == -4 && 010 == 8', true],
  ['__has_include(<dt-bindings/gpio/gpio.h>) && !__has_include("none.h")', true],
  ['HAS(LED)', true],
  ['HAS(FAN)', false],
  ['IS A && IS(__has_include) && 0b11 == 3', true],
])('#if %s is %s', (condition, holds) => {
  const defines = { A: 2, WITH_LED: '', 'HAS(x)': 'defined(WITH_##x)', IS: 'defined' };
  expect(hexOf(`\n#if ${condition}\np = [01];\n#else\np = [00];\n#endif\n`, { defines })).toBe(
    holds ? '01' : '00',
  );
});

test('only the first true branch is read, and the others may hold anything', () => {
  const body = `
    #ifdef NO
      don't /* open a comment
      /*
    #endif */
      #if 1
      #error no
      #else
      #endif
    #elif 1
      p = [01];
    #elif 1 / 0
    #else
      p = [02];
    #endif
  `;
  expect(hexOf(body)).toBe('01');
});

test('a property that begins with # stays a property', () => {
  const names = ['#address-cells', '#if-cells', '#line-cells', '#error', '#include', '#define,cells'];
  const properties = (prefix) => `/ {\n${names.map((name) => `${prefix}${name} = <1>;\n`).join('')}};`;
  expect(blobOf(properties(''))).toEqual(blobOf(properties('\\')));
});

test('in plain source, as in dtc, a backslash does not continue a // comment', () => {
  const body = 'p = [01] // \\\n, [02]\n;';
  expect(hexOf(body)).toBe('0102');
  expect(hexOf(body, {}, '#define ANY')).toBe('01');
});

describe('#include', () => {
  test('has the headers that Raspberry Pi overlays use', () => {
    const headers = [
      'gpio/gpio',
      'interrupt-controller/irq',
      'pinctrl/bcm2835',
      'input/input',
      'input/input',
    ];
    const preamble = headers.map((name) => `#include <dt-bindings/${name}.h>`).join('\n');
    const body = 'p = /bits/ 16 <GPIO_ACTIVE_LOW IRQ_TYPE_LEVEL_LOW BCM2835_FSEL_ALT3 KEY_F10 BTN_A>;';
    expect(hexOf(body, {}, preamble)).toBe('00010008000700440130');
  });

  test('prefers the include path to the built-in headers, and lists what it read', () => {
    const folder = scratch({ 'dt-bindings/gpio/gpio.h': '#define GPIO_ACTIVE_LOW 9' });
    const source =
      '/dts-v1/;\n#define HEADER <dt-bindings/gpio/gpio.h>\n#include HEADER\n/ { p = <GPIO_ACTIVE_LOW>; };';
    const { blob, dependencies } = compile(source, { includePaths: [folder] });
    expect(blob).toEqual(blobOf('/ { p = <9>; };'));
    expect(dependencies).toEqual([join(folder, 'dt-bindings/gpio/gpio.h')]);
  });

  test('obeys #pragma once by whichever path a file is reached', () => {
    const fileName = join(scratch({ 'a.h': '#pragma once\n, [02]' }), 'main.dts');
    expect(hexOf('p = [01]\n#include "a.h"\n#include "./a.h"\n;', { fileName })).toBe('0102');
  });

  test('expands macros, which /include/ does only after a directive', () => {
    const fileName = join(
      scratch({ 'plain.dtsi': 'q = [01];', 'cpp.dtsi': '#if 1\nq = [01];\n#endif' }),
      'main.dts',
    );
    const compiled = (statement) => blobOf(`\n#define q p\n/ {\n${statement}\n};`, { fileName });
    expect(compiled('#include "plain.dtsi"')).toEqual(blobOf('/ { p = [01]; };'));
    expect(compiled('/include/ "plain.dtsi"')).toEqual(blobOf('/ { q = [01]; };'));
    expect(compiled('/include/ "cpp.dtsi"')).toEqual(blobOf('/ { p = [01]; };'));
  });

  test('leaves errors pointing into the file that has them', () => {
    const folder = scratch({ 'a.dtsi': '/* two\n lines */\n#define LONG 1 2 3\n/ { p = <LONG x>; };' });
    const [{ location }] = diagnose('/dts-v1/;\n#include "a.dtsi"', { fileName: join(folder, 'main.dts') });
    expect(location).toMatchObject({ file: join(folder, 'a.dtsi'), line: 4, column: 15 });
  });
});

test('line markers rename and renumber', () => {
  const [{ location }] = diagnose('/dts-v1/;\n# 40 "board.dts" 1\n\n/ { p = 1; };');
  expect(location).toMatchObject({ file: 'board.dts', line: 41, sourceLine: '/ { p = 1; };' });
});

test.each([
  ['#error no panel', '1:1 #error no panel'],
  ['#warning old', '1:1 #warning old'],
  ['\n#if 1\n#if 0\n#endif', '2:1 this #if has no #endif'],
  ['#ifdef A', '1:1 this #ifdef has no #endif'],
  ['#endif', '1:1 this #endif has no #if'],
  ['#if 0\n#else\n#elif 1\n#endif', '3:1 #elif cannot follow #else'],
  ['#if 1 +', '1:1 expected a number in the condition, found its end'],
  ['#if 1 / 0', '1:1 division by zero in the condition'],
  ['#import "a.h"', '1:1 #import is not supported'],
  ['#assert machine(pi)', '1:1 #assert is not supported'],
  ['#pragma GCC poison A', '1:1 #pragma GCC poison is not supported'],
  ['#pragma GCC error "no panel"', '1:1 #pragma GCC error "no panel"'],
  ['#define A _Pragma("once")\nA', '2:1 _Pragma is not supported'],
  ["#if '\\377' < 0", "1:1 '\\377' is not supported in a condition"],
  ['#define defined 1', "1:1 'defined' cannot be the name of a macro"],
  ['#define', '1:1 #define needs the name of a macro'],
  ['#define F(a, a) a', '1:1 two parameters of the macro have the same name'],
  ['#define A 1\n#define A 2', "2:1 macro 'A' is redefined"],
  ['#define F(a) a\n F(1, 2)', "2:2 macro 'F' takes 1 argument, not 2"],
  ['#define F(a) a\n F(1', "2:2 the call of macro 'F' has no closing ')'"],
  ['#include <dt-bindings/gpio/gipo.h>', "to include (Did you mean 'dt-bindings/gpio/gpio.h'?)"],
  ['#include "none.dtsi"', "1:1 cannot find 'none.dtsi' to include (Searched ."],
  ['#include “a.dtsi”', 'typographic quote'],
  ['#include\u00a0<dt-bindings/gpio/gpio.h>', 'no-break space'],
  ['#define A\u00a01\n/dts-v1/; / { p = <A>; };', 'no-break space'],
  ['#define\u00a0A 1', 'no-break space'],
  ['/* open', '1:1 this comment is never closed'],
  ['#include “pins.h”', '1:10 typographic quote (U+201C)'],
  ['#include "pins.h”', '1:17 typographic quote (U+201D)'],
  ['/include/ “pins.dtsi”', '1:11 typographic quote (U+201C)'],
  ['#if 1 –\u00a01\n#endif', '1:7 typographic dash (U+2013)'],
  ['#if ( /* “ */\n#endif', '1:1 '],
  ['$NAME', "1:1 '$NAME' has no value (Give it one with -P NAME=VALUE.)"],
])('%j is reported', (source, expected) => {
  expect(summarize(source)[0]).toContain(expected);
});
