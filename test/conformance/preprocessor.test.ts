import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FileFinder } from '../../src/devicetree/compiler/file-finder.js';
import { Preprocessor } from '../../src/devicetree/compiler/preprocessor/preprocessor.js';
import { SourceFile } from '../../src/devicetree/compiler/text/source-file.js';
import { CompileError } from '../../src/devicetree/index.js';
import { runReference } from './reference-dtc.js';

const numRuns = process.env.CONFORMANCE_SAMPLE === '1' ? 150 : 1500;

/** Of white space, only that between two words can matter. */
function squeeze(text) {
  return text?.replace(/\s+/g, ' ').replace(/(?<!\w) | (?!\w)/g, '');
}

function ours(source) {
  try {
    return new Preprocessor(new SourceFile('a.dts', source), new FileFinder([]), {}, []).run().takeText();
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    // cpp has no such limit, and would take many minutes over some of these.
    fc.pre(!error.message.includes('expands to more than'));
    return undefined;
  }
}

async function expectSameAsCpp(source) {
  // Lets the runner's messages through during these long tests.
  await setImmediate();
  const expanded = ours(source);
  const theirs = runReference('cpp', ['-P', '-nostdinc', '-undef', '-x', 'assembler-with-cpp'], source);
  expect(squeeze(expanded)).toBe(squeeze(theirs?.toString()));
}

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
        fc.oneof({ maxDepth: 3 }, fc.constantFrom('A', 'B', 'F', 'x', '1', '-', ...extraWords), tie('call')),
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
    phrase('a', '__VA_ARGS__', '(x, ## __VA_ARGS__)').map((body) => `#define V(a, ...) ${body}`),
  );
  await fc.assert(
    fc.asyncProperty(definitions, phrase(), phrase(), (lines, ...uses) =>
      expectSameAsCpp([...lines, ...uses, ''].join('\n')),
    ),
    { numRuns },
  );
});

test('random conditions hold as in cpp', async () => {
  const operator = fc.constantFrom(...'+ - * / % & | ^ << >> < > <= >= == != && ||'.split(' '));
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom('0', '1', '3', '7u', '64', '0x8000000000000000', 'X', 'defined X'),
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
      expectSameAsCpp(`#if ${text}\nset\n#endif\n#if (${text}) < 0\nnegative\n#endif\n`),
    ),
    { numRuns },
  );
});
