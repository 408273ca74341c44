import { describe, expect, test } from 'vitest';
import { compile, formatDiagnostic } from '../../../src/devicetree/index.js';
import { blobOf, diagnose, summarize } from './support.js';

test('an error shows file, line, column, the source line, a caret and a hint', () => {
  expect(() => compile('/dts-v1/;\n/ {\n\tirq = <IRQ_TYPE_NONE>;\n};', { fileName: 'panel.dts' })).toThrow(
    [
      "panel.dts:3:9: error: 'IRQ_TYPE_NONE' is not a number or a defined macro",
      '    3 | \tirq = <IRQ_TYPE_NONE>;',
      '      | \t       ^~~~~~~~~~~~~',
      "  hint: Add '#include <dt-bindings/interrupt-controller/irq.h>' at the top.",
    ].join('\n'),
  );
});

test("a check's finding shows its name, node and property", () => {
  expect(diagnose('/dts-v1/; / { model = <1>; };').map(formatDiagnostic)).toEqual([
    [
      '<source>:1:15: Warning (model_is_string): /:model: the value must be one string',
      '    1 | /dts-v1/; / { model = <1>; };',
      '      |               ^~~~~~~~~~~~',
      '  hint: Write model = "...";',
    ].join('\n'),
  ]);
});

test('of a very long line, only the part around the caret is shown, without control codes', () => {
  const [diagnostic] = diagnose(`/dts-v1/; / { ${'a; '.repeat(9000)} /* \x1b */ = };`);
  const [, line, caret] = formatDiagnostic(diagnostic).split('\n');
  expect(line.length).toBeLessThan(200);
  expect(line[caret.indexOf('^')]).toBe('=');
  expect(line).not.toContain('\x1b');
});

test.each([
  ['p = <1>\nq;', "2:7 expected ';' after '>'"],
  ['p = <1>\nl: n { };', "2:7 expected ';' after '>'"],
  ['n { }\nm { };', "2:5 expected ';' after '}'"],
  ['p = <1> <2>;', "2:9 expected ',' or ';', found '<'"],
  ['p = <1;', "2:7 expected a number, a reference or '>', found ';'"],
  ['p = 1;', 'Numbers go between angle brackets'],
  ['p = okay;', 'Strings go between double quotes'],
  ['p = <1, 2>;', 'separated by spaces'],
  ['p = <-1>;', 'in parentheses'],
  ['p = <08>;', 'A leading 0 makes a number octal'],
  ['p = <5d>;', 'write 0x5d'],
  ['p = <gpio 1>;', 'write &gpio'],
  ['p = <GPIO_ACTIV_LOW>;', "Did you mean 'GPIO_ACTIVE_LOW'?"],
  ['p = <0x10000000000000000>;', 'does not fit in 64 bits'],
  ['p = <(1 / 0)>;', '2:9 division by zero'],
  ["p = <'ab'>;", 'exactly one byte'],
  ['p = [0x01];', 'without 0x'],
  ['p = "\\x";', 'needs one or two hexadecimal digits'],
  ['p = /bits/ 7 <1>;', '/bits/ takes 8, 16, 32 or 64'],
  ['p = /bits/ 8 <&l>;', 'a reference needs 32 bits'],
  ['p = "open;\nq = "b";', '2:5 this string has no closing quote'],
  ['p = /incbin/("none");', "cannot find 'none'"],
  ['n { }; p;', '2:8 properties must come before the nodes'],
  ['n {', '1:11 this node is never closed'],
  ['}; p;', "Is there a '};' too many"],
  ['&l { };', 'belongs outside all nodes'],
  ['my-label: n { };', 'A label has only letters'],
  ['/delete-nodes/ n;', "Did you mean '/delete-node/'?"],
  ['p = <&gpoi>; gpio: n { };', "2:6 no node has the label 'gpoi' (Did you mean 'gpio'?)"],
  ['p = &{/n}; n@1 { };', "no node has the path '/n' (Did you mean '/n@1'?)"],
  ['}; &i2c1 {', "put '/plugin/;' after"],
  ['p = “a”;', '2:5 typographic quote (U+201C)'],
  ['p = "a”;', '2:7 typographic quote (U+201D)'],
  ['p = "a”;\nq = "b";', '2:7 typographic quote (U+201D)'],
  ['p\u00a0= <1>;', '2:2 no-break space (U+00A0)'],
  ['p;\n\u00a0\u00a0q;', '3:1 no-break space (U+00A0)'],
  ['p–q;', 'typographic dash'],
  ['p = <&amp;gpio 1>;', 'HTML escape'],
  ['}; &amp;i2c1 {', 'HTML escape'],
  ['p = &lt;1&gt;;', 'HTML escape'],
])('%j is explained', (body, expected) => {
  expect(summarize(`/dts-v1/; / {\n${body}\n};`)[0]).toContain(expected);
});

test.each([
  ['', "expected '/dts-v1/;', found the end of the source"],
  ['/ { };', "Begin the source with '/dts-v1/;'"],
  ['/dts-v1/;\n#incldue <a.h>', "Did you mean '#include'?"],
  ['/dts-v1/;\n#\u00a0include <a.h>', '2:2 no-break space'],
  ['/dts-v1/;', 'expected the root node'],
  ['/dts-v1/; /plugin/; /dts-v1/; / { };', "followed by '/plugin/;', or none"],
  ['/dts-v1/; / { }; /memreserve/ 1 2;', 'must come before the first node'],
  ['/dts-v1/; /plugin/; / { p = <&{/soc}>; };', 'only by label'],
  ['/dts-v1/; /plugin/; / { l: n { k { }; }; }; m: &{l/k} { };', 'a path that starts from a label'],
])('the source %j is explained', (source, expected) => {
  expect(summarize(source)[0]).toContain(expected);
});

test('quotes from a Windows code page are named too', () => {
  expect(summarize(Buffer.from('/dts-v1/; / { p = \x93a\x94; };', 'latin1'))[0]).toContain(
    'typographic quote',
  );
});

test('one run reports several syntax errors, and nothing that only follows from them', () => {
  const source = '/dts-v1/;\n/ {\n a = <x>;\n b = <1>\n l: n m { c; };\n o { d = 1; };\n};\n&l { };';
  expect(diagnose(source).map(({ location }) => location.line)).toEqual([3, 4, 5, 6]);
});

test('one run reports the errors of several checks', () => {
  const checks = diagnose('/dts-v1/; / { a; a; b = <&x>, &y; };').map(({ check }) => check);
  expect(checks).toEqual(['duplicate_property_names', 'phandle_references', 'path_references']);
});

describe('a Raspberry Pi parameter that names a label of the base tree', () => {
  const overlay = (parameter) =>
    `/dts-v1/; /plugin/; &bus { own: n { }; }; / { __overrides__ { x = ${parameter}; }; };`;

  test.each([
    '<&i2c1>, "status"',
    '<&own>, "a:0=", <&own>, <&i2c1>, "status"',
    '<0>, "+1", <&own>, "a=", "b", <&i2c1>, "c?"',
  ])('as the target in %s gets a warning that suggests a fragment', (parameter) => {
    const diagnostics = diagnose(overlay(parameter));
    expect(diagnostics).toMatchObject([{ severity: 'warning', path: '/__overrides__', property: 'x' }]);
    expect(diagnostics[0].check).toBeUndefined();
    expect(diagnostics[0].hint).toContain('target = <&i2c1>');
    expect(diagnostics[0].location.column).toBe(overlay(parameter).indexOf('&i2c1') + 1);
  });

  test.each([
    '<&own>, "target:0=", <&i2c1>',
    '<&own>, "target:0{a=", <&i2c0>, "b=", <&i2c1>, "}", <&own>, "status"',
  ])('as a value in %s is fine', (parameter) => {
    expect(diagnose(overlay(parameter))).toEqual([]);
  });
});

test('forced output keeps the errors as diagnostics', () => {
  expect(blobOf('/ { p = <&x>; };', { force: true })).toEqual(blobOf('/ { p = <0xffffffff>; };'));
  expect(diagnose('/dts-v1/; / { p = <&x>; };', { force: true })).toMatchObject([{ severity: 'error' }]);
});
