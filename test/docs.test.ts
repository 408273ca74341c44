import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { drivers } from '../src/index.js';
import { commonProperties } from '../src/panel/binding.js';
import { projectRoot, touchlay } from './support/cli.js';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');
const manual = readdirSync(join(projectRoot, 'docs'), { recursive: true }).flatMap((name) =>
  name.endsWith('.md') ? `docs/${name}` : [],
);

const anchorsOf = (page: string) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(['README.md', ...manual])('every link in %s leads somewhere', (page) => {
  const prose = read(page).replace(/^```.*?^```/gms, '');
  const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(projectRoot, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the README lists every page', () => {
  expect(manual.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test("the README's picture is what its caption's command draws", () => {
  expect(touchlay(['replay', 'ft5406', 'recordings/gestures.touch', '--svg', '-']).stdout).toBe(
    read('docs/pictures/gestures.svg'),
  );
});

test('every compatible and every property of our own is documented', () => {
  const compatibles = drivers.flatMap((driver) => driver.compatibles);
  expect(compatibles.filter((name) => !read('docs/reference/chips.md').includes(`\`${name}\``))).toEqual([]);

  const rules = [commonProperties, ...drivers.map(({ properties }) => properties)];
  const ours = rules.flatMap(Object.keys).flatMap((name) => /^touchlay,(.*)/.exec(name)?.[1] ?? []);
  const pages = manual
    .filter((page) => /bindings|register-map/.test(page))
    .map(read)
    .join();
  expect(ours.filter((name) => !pages.includes(`${name}\``))).toEqual([]);
});

test.each(
  [...read('docs/reference/recordings.md').matchAll(/^```js\n(.*?)^```/gms)].map(([, code], index) => [
    index + 1,
    code,
  ]),
)('example %i of the library holds its own assertions', (_, code) => {
  expect(() =>
    execFileSync(process.execPath, ['--input-type=module'], { cwd: projectRoot, input: code }),
  ).not.toThrow();
});
