import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { doctorTranscript, measureTranscript, setupTranscript } from '../scripts/docs/transcripts.js';
import { manualFiles } from '../scripts/package/deb.js';
import { commands, tools } from '../src/cli/catalog.js';
import { acceptPanel, inspectConfigured, resolveSettings } from '../src/cli/configuration.js';
import { bundledOverlays } from '../src/config/overlay.js';
import { drivers } from '../src/index.js';
import { commonProperties } from '../src/panel/binding.js';
import { projectRoot, scratch, touchlay } from './support/cli.js';
import { collectLog } from './support/panels.js';

const read = (path: string) => readFileSync(join(projectRoot, path), 'utf8');
const filesIn = (folder: string, pattern: RegExp) =>
  readdirSync(join(projectRoot, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map((entry) => relative(projectRoot, join(entry.parentPath, entry.name)));

const manual = filesIn('docs', /\.md$/);
const guide = filesIn('docs/guide', /\.md$/);
const pages = ['README.md', 'CHANGELOG.md', 'CONTRIBUTING.md', ...manual];

const proseOf = (page: string) => read(page).replace(/^```.*?^```/gms, '');
const spansOf = (page: string) => [...proseOf(page).matchAll(/`([^`]+)`/g)].map(([, span]) => span);
const blocksOf = (page: string, language: string) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, 'gms'))].map(([, block]) => block);

describe('links', () => {
  const anchorsOf = (page: string) =>
    [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const linksOf = (page: string) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
      target: path ? join(dirname(page), path) : page,
      anchor,
    }));
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(projectRoot, target)) || (anchor && !anchorsOf(target).includes(anchor));

  test.each(pages)('every one in %s leads somewhere', (page) => {
    expect(linksOf(page).filter(isBroken)).toEqual([]);
  });

  test.each([
    ['the .deb', manualFiles],
    ['npm', [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE']],
  ])('and to a file that %s installs', (_, installed) => {
    const links = pages.flatMap(linksOf);
    expect(links.filter(({ target }) => !installed.includes(target.split('/')[0]))).toEqual([]);
  });

  test('so does every page that a message, a comment or the man page names', () => {
    const files = ['src', 'overlays', 'config', 'systemd', 'man', 'scripts', '.github'].flatMap((folder) =>
      filesIn(folder, /./),
    );
    const named = [...files, 'biome.json'].flatMap((file) =>
      [...read(file).matchAll(/(docs\/[\w/-]+\.md)#?([\w-]*)/g)].map(([, target, anchor]) => ({
        file,
        target,
        anchor,
      })),
    );
    expect(named.length).toBeGreaterThan(0);
    expect(named.filter(isBroken)).toEqual([]);
  });

  test.each([
    ['README.md', guide],
    ['docs/README.md', manual],
  ])('%s lists its pages', (list, wanted) => {
    const listed = [list, ...linksOf(list).map(({ target }) => target)];
    expect(wanted.filter((page) => !listed.includes(page))).toEqual([]);
  });

  test('every picture is shown somewhere', () => {
    const shown = pages.flatMap(linksOf).map(({ target }) => target);
    expect(filesIn('docs/pictures', /./).filter((picture) => !shown.includes(picture))).toEqual([]);
  });
});

describe('examples', () => {
  /** With no warning either. */
  function expectAccepted(settings) {
    const { log, entries } = collectLog();
    acceptPanel(inspectConfigured(settings), log);
    expect(entries).toEqual([]);
  }

  const commandLines = pages.flatMap((page) => [
    ...blocksOf(page, 'sh').flatMap((block) => block.replaceAll('\\\n', '').trim().split('\n')),
    ...blocksOf(page, 'console').flatMap((block) => block.match(/(?<=^\$ ).*/gm) ?? []),
    ...(guide.includes(page) ? spansOf(page).filter((span) => /^(sudo )?touchlay /.test(span)) : []),
  ]);
  const argumentsOf = (line: string) =>
    /^(?:sudo )?touchlay ([^#|<>]*)/
      .exec(line)?.[1]
      .match(/(?:"[^"]*"|\S)+/g)
      .map((word) => word.replaceAll('"', ''));

  test("the guide's blocks are shell text", () => {
    const input = ['README.md', ...guide].flatMap((page) => blocksOf(page, 'sh')).join('');
    expect(() => execFileSync('sh', ['-n'], { input })).not.toThrow();
  });

  test('every npm script that a page names exists', () => {
    const named = pages.flatMap((page) => read(page).match(/(?<=npm run )[\w:]+/g) ?? []);
    expect(Object.keys(JSON.parse(read('package.json')).scripts)).toEqual(expect.arrayContaining(named));
  });

  const ours = [...new Set(commandLines)].filter((line) => {
    const name = argumentsOf(line)?.[0];
    return name && !(name in tools);
  });
  test.each(ours)('%s', async (line) => {
    const [name, ...args] = argumentsOf(line);
    const command = new Command(name).exitOverride();
    (await commands[name].load()).define(command);
    for (const one of [command, ...command.commands]) one.action(() => {});
    await command.parseAsync(args, { from: 'user' });

    const [overlay, ...rest] = command.args;
    const parameters = rest.filter((word) => !/\.(touch|events|txt)$/.test(word));
    if (bundledOverlays().includes(overlay)) expectAccepted(resolveSettings(overlay, parameters, {}));
  });

  // i2c_arm and ads7846 are for config.txt, and panel.dts is the user's own.
  const settings = guide.flatMap((page) => [
    ...blocksOf(page, 'ini'),
    ...spansOf(page)
      .filter((span) => /^[\w-]+=/.test(span) && !/i2c_arm|ads7846|panel\.dts/.test(span))
      .map((span) => (/^(dtparam|bus)=/.test(span) ? span : `dtparam=${span}`)),
  ]);
  test.each([...new Set(settings)])('%j', (lines) => {
    const text = /^dtoverlay=/m.test(lines) ? lines : `dtoverlay=gt911\n${lines}`;
    expectAccepted(resolveSettings(undefined, [], { settings: join(scratch({ 'a.conf': text }), 'a.conf') }));
  });

  test.each(blocksOf('docs/reference/recordings.md', 'js').map((code, index) => [index + 1, code]))(
    'example %i of the library holds its own assertions',
    (_, code) => {
      expect(() =>
        execFileSync(process.execPath, ['--input-type=module'], { cwd: projectRoot, input: code }),
      ).not.toThrow();
    },
  );
});

describe('is current, or else "npm run transcripts" renews it:', () => {
  const expectFile = (path: string, text: string) =>
    expect(text).toMatchFileSnapshot(join(projectRoot, path));

  /** The page's first console block holds the output, after the command. */
  function expectShown(page: string, output: string) {
    const block = /(?<=^```console\n\$ [^\n]*\n).*?(?=^```)/ms;
    expect(read(page)).toMatch(block);
    return expectFile(
      page,
      read(page).replace(block, () => `${output.trimEnd()}\n`),
    );
  }

  test("setup's transcript", async () => {
    await expectShown('docs/guide/getting-started.md', await setupTranscript());
  });

  test("doctor's transcript", async () => {
    await expectShown('docs/guide/troubleshooting.md', await doctorTranscript());
  });

  test("measure's transcript and picture", async () => {
    const { transcript, picture } = await measureTranscript();
    await expectShown('docs/guide/noisy-panel.md', transcript);
    await expectFile('docs/pictures/noisy-panel.svg', picture);
  });

  test("replay's picture", async () => {
    const { stdout } = touchlay(['replay', 'ft5406', 'recordings/gestures.touch', '--svg', '-']);
    await expectFile('docs/pictures/gestures.svg', stdout);
  });
});

test('every compatible and every property of our own is documented', () => {
  const compatibles = drivers.flatMap((driver) => driver.compatibles);
  expect(compatibles.filter((name) => !read('docs/reference/chips.md').includes(`\`${name}\``))).toEqual([]);

  const rules = [commonProperties, ...drivers.map(({ properties }) => properties)];
  const ours = rules.flatMap(Object.keys).flatMap((name) => /^touchlay,(.*)/.exec(name)?.[1] ?? []);
  const text = ['settings', 'bindings', 'register-map']
    .map((name) => read(`docs/reference/${name}.md`))
    .join();
  expect(ours.filter((name) => !text.includes(`${name}\``))).toEqual([]);
});
