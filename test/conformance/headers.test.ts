import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  builtInHeader,
  builtInHeaderNames,
  misspelledHeader,
} from '../../src/devicetree/compiler/preprocessor/headers/index.js';
import { compile, decompile } from '../../src/devicetree/index.js';
import { linuxIncludePaths, linuxSource } from './linux-source.js';

/** Only Raspberry Pi's kernel has these; the unit tests hold their values. */
const DOWNSTREAM = ['dt-bindings/clock/rp1.h', 'dt-bindings/gpio/gpio-fsm.h'];

test.each(builtInHeaderNames().filter((name) => !DOWNSTREAM.includes(name)))(
  "the built-in %s has the values of Linux's",
  (header) => {
    const uses = [...builtInHeader(header).matchAll(/#define (\w+)(\(.*?\))?/g)].map(
      ([, name, parameters = '']) => {
        let argument = 2;
        return `${name.toLowerCase()} = <${name}${parameters.replace(/\w+/g, () => String(argument++))}>;`;
      },
    );
    const source = `/dts-v1/;\n#include <${header}>\n/ { ${uses.join('\n')} };`;
    const linux = compile(source, { includePaths: linuxIncludePaths() });
    expect(uses).not.toHaveLength(0);
    expect(linux.dependencies[0]).toContain(header);
    expect(decompile(compile(source).blob)).toBe(decompile(linux.blob));
  },
);

test("none of Linux's other headers is taken for a misspelling of a built-in one", () => {
  const names = readdirSync(join(linuxSource(), 'include/dt-bindings'), { recursive: true })
    .map((name) => `dt-bindings/${name}`)
    .filter((name) => name.endsWith('.h') && !builtInHeader(name));
  expect(names.length).toBeGreaterThan(900);
  expect(names.filter(misspelledHeader)).toEqual([]);
});
