import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { projectRoot } from '../support/cli.js';

test("the library's types need none of Node's", () => {
  const program = ts.createProgram([join(projectRoot, 'dist/devicetree/index.d.ts')], {
    types: [],
    lib: ['lib.es2020.d.ts'],
    module: ts.ModuleKind.NodeNext,
    strict: true,
    skipDefaultLibCheck: true,
  });
  expect(
    ts.getPreEmitDiagnostics(program).map(({ file, messageText }) => [file?.fileName, messageText]),
  ).toEqual([]);
  expect(program.getSourceFiles().filter(({ fileName }) => fileName.includes('@types'))).toEqual([]);
}, 60_000);
