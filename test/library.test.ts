// The library as another project gets it.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { projectRoot, scratch } from './support/cli.js';
import { overlay, size } from './support/panels.js';

const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));

/** A project that has touchlay, with only what that depends on and only where that can see it. */
function project(files) {
  const folder = scratch({ 'package.json': '{ "type": "module" }', ...files });
  const home = join(folder, 'node_modules/touchlay');
  for (const name of ['package.json', 'dist', 'overlays']) {
    cpSync(join(projectRoot, name), join(home, name), { recursive: true });
  }
  for (const name of Object.keys(manifest.dependencies)) {
    mkdirSync(dirname(join(home, 'node_modules', name)), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules', name), join(home, 'node_modules', name));
  }
  return folder;
}

test('its types compile in a project without @types/node', () => {
  const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', lib: ['es2022'], types: [] };
  const cwd = project({
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'main.ts': `import { loadPanel } from 'touchlay';
      import { applyParameter, DeviceTree } from 'touchlay/devicetree';
      applyParameter(new DeviceTree(), 'addr', loadPanel('ft5406').address);`,
  });
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  expect(spawnSync(process.execPath, [tsc], { cwd, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});

describe.each([
  ['esm', 'mjs'],
  ['cjs', 'cjs'],
])('bundled as %s', (format, ending) => {
  function load(name, { isBesidePackage }) {
    const folder = project({
      'main.js': `import { loadPanel } from 'touchlay';
        try { console.log(loadPanel(process.argv[2]).compatible); } catch (error) { console.log(error.message); }`,
    });
    const cwd = scratch({ 'own.dts': overlay('goodix,gt911', size(800, 480)), 'package.json': '{}' });
    const outfile = join(isBesidePackage ? folder : cwd, `out/main.${ending}`);
    buildSync({
      entryPoints: [join(folder, 'main.js')],
      outfile,
      format,
      bundle: true,
      platform: 'node',
      logLevel: 'error',
    });
    return execFileSync(process.execPath, [outfile, name], { cwd, encoding: 'utf8' }).trim();
  }

  test('loadPanel finds the bundled overlays in the installed package', () => {
    expect(load('ft5406', { isBesidePackage: true })).toBe('edt,edt-ft5406');
  });

  test("without the package it reads the user's own overlay, and says what it lacks for the others", () => {
    expect(load('own.dts', { isBesidePackage: false })).toBe('goodix,gt911');
    expect(load('ft5406', { isBesidePackage: false })).toMatch(/lacks touchlay's own "overlays".*bundler/);
  });
});
