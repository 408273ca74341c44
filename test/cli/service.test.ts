import { existsSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localText, unitFile } from '../../src/cli/service/system-files.js';
import { executable, projectRoot, scratch, touchlay } from '../support/cli.js';

const unit = 'etc/systemd/system/touchlay@.service';
const wants = 'etc/systemd/system/multi-user.target.wants';

function image(files = {}) {
  const root = scratch(files);
  return {
    root,
    service: (...args: string[]) => touchlay(['service', ...args, '--root', root]),
    read: (path: string) => readFileSync(join(root, path), 'utf8'),
    files: () =>
      readdirSync(root, { recursive: true, withFileTypes: true })
        .filter((entry) => !entry.isDirectory())
        .map((entry) => entry.name)
        .sort(),
  };
}

test("the rules run nothing for the event that each write of a backlight's level sends", () => {
  const rules = readFileSync(join(projectRoot, 'config/udev.rules'), 'utf8')
    .replaceAll('\\\n', '')
    .split('\n');
  const onChange = rules.filter(
    (rule) => /"backlight".*RUN/.test(rule) && !rule.includes('ACTION=="remove"'),
  );
  expect(onChange).not.toEqual([]);
  for (const rule of onChange) expect(rule).toContain('ENV{SOURCE}==""');
});

test('install points the unit and the rules at this installation', () => {
  const { root, service, read } = image();
  expect(service('install').status).toBe(0);
  expect(read(unit)).toContain(
    `ExecStart="${process.execPath}" "${executable}" run --settings /etc/touchlay/%i.conf`,
  );
  expect(readlinkSync(join(root, wants, 'touchlay@default.service'))).toBe(`/${unit}`);
  const script = /RUN\+="(\S+-mux)/.exec(read('etc/udev/rules.d/90-touchlay.rules'))![1]!;
  expect(read(script)).toMatch(/^#!\/bin\/sh\n/);
  expect(statSync(join(root, script)).mode & 0o777).toBe(0o755);
});

test('i2c-dev is loaded at boot, and restarts are spaced and never given up', () => {
  const { service, read } = image();
  service('install');
  expect(read('etc/modules-load.d/touchlay.conf').match(/^\w.*/gm)).toEqual(['i2c-dev', 'uinput']);
  expect(read(unit).split('\n')).toEqual(
    expect.arrayContaining(['Restart=always', 'RestartSec=2', 'StartLimitIntervalSec=0']),
  );
});

test('changed settings outlast a second install and a removal; nothing else does', () => {
  const { root, service, read, files } = image();
  service('install');
  service('install', 'left');
  writeFileSync(join(root, 'etc/touchlay/left.conf'), 'dtoverlay=ft5406\n');
  expect(service('install', 'left').stdout).toContain('Kept');
  expect(service('remove').status).toBe(0);
  expect(files()).toEqual(['left.conf']);
  expect(read('etc/touchlay/left.conf')).toBe('dtoverlay=ft5406\n');
  expect(service('remove').stdout).toContain('not installed');
});

test("an administrator's own file is neither replaced nor removed", () => {
  const { service, read, files } = image({ 'etc/modules-load.d/touchlay.conf': 'mine' });
  expect(service('install')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('did not write it'),
  });
  expect(files()).toEqual(['touchlay.conf']);
  service('remove');
  expect(read('etc/modules-load.d/touchlay.conf')).toBe('mine');
});

test('beside the .deb, install adds only settings and a link', () => {
  const { root, service } = image({ [unitFile.packaged]: '' });
  service('install', 'left');
  expect(existsSync(join(root, unit))).toBe(false);
  expect(readlinkSync(join(root, wants, 'touchlay@left.service'))).toBe(unitFile.packaged);
});

test.each(['../x', 'a b', 'a@b', ''])('the name "%s" is refused', (name) => {
  const { service, files } = image();
  expect(service('install', name).status).toBe(2);
  expect(files()).toEqual([]);
});

test.each(['install', 'remove'])('%s refuses a root that is no folder', (action) => {
  const folder = scratch({ 'pi.img': '' });
  for (const root of [join(folder, 'pi.img'), join(folder, 'absent'), '']) {
    expect(touchlay(['service', action, '--root', root])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`there is no folder "${root}"`),
    });
  }
});

test('an installation in a home folder is let into the sandbox, and its path stays text', () => {
  const text = localText(unitFile, {
    node: '/home/pi/.nvm/node',
    folder: '/home/a b/$X%i/node_modules/touchlay',
  });
  expect(text).toContain(
    'BindReadOnlyPaths="/home/pi/.nvm/node"\n' +
      'BindReadOnlyPaths="/home/a b/$X%%i/node_modules"\n' +
      'ExecStart="/home/pi/.nvm/node" "/home/a b/$$X%%i/node_modules/touchlay/dist/touchlay.cjs" run ',
  );
});
