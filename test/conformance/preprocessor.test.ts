import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FileFinder } from '../../src/devicetree/compiler/file-finder.js';
import { Preprocessor } from '../../src/devicetree/compiler/preprocessor/preprocessor.js';
import { SourceFile } from '../../src/devicetree/compiler/text/source-file.js';
import { CompileError } from '../../src/devicetree/index.js';
import { scratch } from '../support/cli.js';
import { CPP_FLAGS, runReference } from './reference-dtc.js';

process.env.SOURCE_DATE_EPOCH = '1700000000';

const numRuns = process.env.CONFORMANCE_SAMPLE === '1' ? 150 : 1500;

/** Of white space, only that between two words can matter. */
function squeeze(text) {
  return text?.replace(/\s+/g, ' ').replace(/(?<!\w) | (?!\w)/g, '');
}

function ours(source, path, folders) {
  try {
    return new Preprocessor(new SourceFile(path, source), new FileFinder(folders), {}, []).run().takeText();
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    // cpp has no such limit, and would take many minutes over some of these.
    fc.pre(!error.message.includes('expands to more than'));
    return undefined;
  }
}

async function expectSameAsCpp(source, path = '-', folders = []) {
  // Lets the runner's messages through during these long tests.
  await setImmediate();
  const expanded = ours(source, path, folders);
  const theirs = runReference(
    'cpp',
    [...CPP_FLAGS, '-P', ...folders.map((folder) => `-I${folder}`), path],
    source,
  );
  expect(squeeze(expanded)).toBe(squeeze(theirs?.toString()));
}

const PREDEFINED = ['__COUNTER__', '__COUNTER__', '__LINE__', '__DATE__', '__TIME__', '__STDC__'];

function phrase(...extraWords) {
  return fc.letrec((tie) => ({
    call: fc.oneof(
      fc
        .tuple(fc.constantFrom('F', 'V', 'A', ''), tie('phrase'))
        .map(([name, argument]) => `${name}(${argument})`),
      fc
        .tuple(fc.constantFrom('G', 'V'), tie('phrase'), tie('phrase'))
        .map(([name, ...args]) => `${name}(${args})`),
    ),
    phrase: fc
      .array(
        fc.oneof(
          { maxDepth: 3 },
          fc.constantFrom('A', 'B', 'F', 'x', '1', '-', ...extraWords),
          fc.constantFrom(...PREDEFINED),
          tie('call'),
        ),
        { maxLength: 2 },
      )
      .map((words) => words.join(' ')),
  })).phrase;
}

test('random macros expand as in cpp', async () => {
  const definitions = fc.tuple(
    phrase('A ## B').map((body) => `#define A ${body}`),
    phrase().map((body) => `#define B ${body}`),
    phrase('a', 'a', '#a', 'x ## a').map((body) => `#define F(a) ${body}`),
    phrase('a', 'b', 'a ## b', 'b ## a ## b').map((body) => `#define G(a, b) ${body}`),
    phrase(
      'a',
      '__VA_ARGS__',
      '(x, ## __VA_ARGS__)',
      '__VA_OPT__(a)',
      '__VA_OPT__(__VA_ARGS__ a)',
      '#__VA_OPT__(a)',
    ).map((body) => `#define V(a, ...) ${body}`),
  );
  await fc.assert(
    fc.asyncProperty(definitions, phrase('\n', '__LI\\\nNE__'), phrase('\n'), (lines, ...uses) =>
      expectSameAsCpp([...lines, ...uses, ''].join('\n')),
    ),
    { numRuns },
  );
});

test('random conditions hold as in cpp', async () => {
  const operator = fc.constantFrom(...'+ - * / % & | ^ << >> < > <= >= == != && ||'.split(' '));
  const definitions = `#define SET OTHER
#define IS defined
#define IS_SET defined(SET) && !defined OTHER
#define HAS(x) defined(S ## x)
#define TEST(x) defined(x)
#define SAME(x) x
#define EXISTS(x) __has_include(x)`;
  const queries = [
    ...['IS SET', 'IS(X)', 'IS_SET', 'HAS(ET)', 'HAS(AME)', 'HAS(X)', 'TEST(SET)', 'SAME(defined SET)'],
    ...['SAME(IS) SET', 'defined __has_include', 'defined __STDC_HOSTED__', 'EXISTS("/none.h")'],
    ...['__COUNTER__', '__INCLUDE_LEVEL__', '0b101'],
  ];
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('0', '1', '3', '7u', '64', '0x8000000000000000', 'X', 'defined X'),
      fc.constantFrom(...queries),
      fc.tuple(tie('condition'), operator, tie('condition')).map((parts) => parts.join(' ')),
      fc
        .tuple(fc.constantFrom('-', '~', '!', ''), tie('condition'))
        .map(([sign, inner]) => `${sign}(${inner})`),
      fc
        .tuple(tie('condition'), tie('condition'), tie('condition'))
        .map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
    ),
  }));
  await fc.assert(
    fc.asyncProperty(condition, (text) =>
      expectSameAsCpp(`${definitions}\n#if ${text}\nset\n#endif\n#if (${text}) < 0\nnegative\n#endif\n`),
    ),
    { numRuns },
  );
});

test('random chains of includes are followed as in cpp', async () => {
  const line = fc.constantFrom(
    '#include_next <a.h>',
    '#include_next "a.h"',
    '#if __has_include_next(<a.h>)\n#include_next <a.h>\n#endif',
    '#if __INCLUDE_LEVEL__ < 3\n#include "a.h"\n#endif',
    '#pragma push_macro("M")\n#undef M\n#define M __FILE__',
    '#pragma pop_macro("M")',
    'M __FILE__ __FILE_NAME__ __BASE_FILE__ __INCLUDE_LEVEL__ __TIMESTAMP__ __COUNTER__',
  );
  const text = fc
    .array(line, { minLength: 1, maxLength: 3 })
    .map((lines) => `#undef X\n${lines.join('\n')}\n__FILE__\n`);
  const files = fc.record(
    {
      'main.dts': text,
      'a.h': text,
      'one/a.h': text,
      'two/a.h': text,
      'last/a.h': fc.constant('__TIMESTAMP__\n'),
    },
    { requiredKeys: ['main.dts', 'last/a.h'] },
  );
  const searched = fc.array(fc.constantFrom('one', 'two', 'none'), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(files, searched, fc.nat(2 ** 31 - 1), (contents, names, modified) => {
      const folder = scratch(contents);
      utimesSync(join(folder, 'last/a.h'), modified, modified);
      const folders = [...names, 'last'].map((name) => join(folder, name));
      return expectSameAsCpp(contents['main.dts'], join(folder, 'main.dts'), folders);
    }),
    { numRuns: numRuns / 3 },
  );
});
