// Installs what is committed, as a user would, far from the checkout.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cached, npmPackage, runTool } from '../kernel/rig/index.js';
import { projectRoot, scratch } from '../support/cli.js';

const clone = mkdtempSync(join(tmpdir(), 'touchlay-clone-'));
const quietly = ['--prefer-offline', '--no-audit', '--no-fund'];
let tarball: string;

/** Asynchronous, since vitest gives up on a worker that does not answer for a minute. */
async function npm(cwd: string, args: string[], env = {}, [program, ...script] = ['npm']) {
  // `npm run` passes on its own project's settings, such as the prefix.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^npm_(config_(local_|global_)?prefix|package)/.test(name),
  );
  await promisify(execFile)(program, [...script, ...args, ...quietly], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
  });
}

/** Node's headers are not there, so no add-on compiles. */
const brokenToolchain = () => ({ npm_config_nodedir: scratch() });

function expectWorking(command: string) {
  const run = (...args: string[]) =>
    spawnSync(command, args, { cwd: tmpdir(), encoding: 'utf8', timeout: 60_000 });
  expect(run('demo')).toMatchObject({ status: 0, stdout: expect.stringContaining('BTN_TOUCH') });
  expect(run('service', 'install', '--root', scratch()).status).toBe(0);
  return run;
}

beforeAll(async () => {
  execFileSync('git', ['clone', '--quiet', projectRoot, clone]);
  await npm(clone, ['ci', '--ignore-scripts']);
  await npm(clone, ['pack']);
  tarball = join(clone, readdirSync(clone).find((name) => name.endsWith('.tgz'))!);
});
afterAll(() => rmSync(clone, { recursive: true }));

test('the tarball installs globally', async () => {
  const prefix = scratch();
  await npm(prefix, ['install', '--global', '--prefix', prefix, tarball]);
  expectWorking(join(prefix, 'bin/touchlay'));
});

test.each([
  ['the tarball', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(clone)}`],
])('%s installs although the add-ons fail to build', async (_, source) => {
  const project = scratch({ 'package.json': '{}' });
  await npm(project, ['install', source()], brokenToolchain());
  expect(existsSync(join(project, 'node_modules/i2c-bus/build/Release/i2c.node'))).toBe(false);

  const run = expectWorking(join(project, 'node_modules/.bin/touchlay'));
  for (const [flag, name] of [
    ['--i2c-backend', 'i2c-bus'],
    ['--gpio-backend', 'onoff'],
  ] as const) {
    expect(run('run', 'tiny-usb-touch', flag, name)).toMatchObject({
      status: 78,
      stderr: expect.stringContaining(`cannot load the package ${name}`),
    });
  }
  const library = `await import('touchlay'); await import('touchlay/devicetree');
    (await import('koffi')).default.load(null).func('int getpid()')();`;
  execFileSync(process.execPath, ['--input-type=module', '--eval', library], { cwd: project });
});

const newNode = 'nodejs=24';

test('npm 12 installs it with no script run, and builds the add-ons by the advice of the hint', async () => {
  const [node, npm12] = await Promise.all([
    // It needs a newer Node than Debian has.
    cached('node', newNode, (folder) =>
      runTool('micromamba', [
        'create',
        '--yes',
        '--prefix',
        join(folder, 'env'),
        '--channel',
        'conda-forge',
        newNode,
      ]),
    ).then((folder) => join(folder, 'env')),
    npmPackage('npm@12.2.3'),
  ]);
  const prefix = scratch();
  // This build keeps libuv's headers apart from Node's.
  const env = { PATH: `${node}/bin:${process.env.PATH}`, npm_config_nodedir: node, CPATH: `${node}/include` };
  const install = (...flags: string[]) =>
    npm(prefix, ['install', '--global', '--prefix', prefix, ...flags, tarball], env, [
      `${node}/bin/node`,
      `${npm12}/bin/npm-cli.js`,
    ]);

  await install();
  const run = expectWorking(join(prefix, 'bin/touchlay'));
  const [flag] = /--allow-scripts=[\w,-]+/.exec(
    run('run', 'tiny-usb-touch', '--gpio-backend', 'onoff').stderr,
  );
  expect(readFileSync(join(projectRoot, 'docs/reference/install.md'), 'utf8')).toContain(flag);

  await npm(prefix, ['uninstall', '--global', '--prefix', prefix, 'touchlay']);
  await install(flag);
  const cwd = join(prefix, 'lib/node_modules/touchlay');
  execFileSync(`${node}/bin/node`, ['--eval', "require('i2c-bus'); require('onoff'); require('koffi')"], {
    cwd,
  });
});
