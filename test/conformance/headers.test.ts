import { expect, test } from 'vitest';
import { builtInHeader, builtInHeaderNames } from '../../src/devicetree/compiler/preprocessor/headers.js';
import { compile, decompile } from '../../src/devicetree/index.js';
import { linuxIncludePaths } from './linux-source.js';

test.each(builtInHeaderNames())("the built-in %s has the values of Linux's", (header) => {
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
});
