import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseBus } from '../../src/config/settings.js';
import { saveFiles } from '../../src/setup/file-changes.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { monitor } from '../support/devices.js';
import { installed, SetupUser, watchingFiles } from './setup-user.js';

const statements = (text: string) => text.match(/^\w.*/gm);
const mine =
  '# The till.\r\ndtoverlay=gt911,interrupt=17 # spare\r\ndtparam=long-press=600\r\nlog_level=warn\r\n';

function userWithChip(settings = installed) {
  const user = new SetupUser('gt911 interrupt=17');
  user.orientation = 'invx invy';
  writeFileSync(user.file, settings);
  return user;
}

test('a chip is found, turned the right way and served, for two answers', async () => {
  const user = userWithChip();
  await user.run({ dark: true });
  expect(user.asked).toEqual([expect.stringContaining('ghost'), expect.stringContaining('dark')]);
  expect(user.output).toMatch(/gt911 at 0x5d.*GPIO 17.*alone on its adapter.*top left.*Wrote.*Touch works/s);
  expect(user.warnings).toBe('');
  expect(user.frames, 'no tap reached the desktop').toEqual([]);
  expect(user.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
  expect(user.panel).toMatchObject({
    bus: { direct: {} },
    interrupt: { line: { offset: 17 } },
    touch: { wake: expect.anything() },
  });

  const { 'default.conf': settings, ...others } = user.files;
  expect(others).toEqual({ 'default.conf.bak': installed, 'panel.dts': expect.any(String) });
  expect(settings.split('\n')).toEqual(expect.arrayContaining(installed.match(/^#.*/gm)));
  expect(settings).toMatch(/# .*Take this out before.*\ndtparam=direct\n/);
});

test("so is a kernel's touchscreen", async () => {
  const user = new SetupUser(monitor);
  user.orientation = 'invx';
  await user.run({});
  expect(user.asked).toHaveLength(2);
  expect(user.output).toMatch(/"USB Monitor".*top left.*Touch works/s);
  expect(user.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
});

test('the filters that measure chooses are stored beside the orientation', async () => {
  const user = userWithChip();
  const { pi } = user;
  user.onOutput = (text) => {
    if (!text.includes('hands off')) return;
    for (let ms = 5000; ms < 20_000; ms += 2000) {
      pi.after(ms, () => pi.hardware.chip.touch([{ id: 0, x: ms / 40, y: 100 }]));
      pi.after(ms + 10, () => pi.hardware.chip.touch([]));
    }
  };
  await user.run({ ghost: true });
  expect(user.panel.touch).toMatchObject({ settleMs: expect.any(Number), x: { inverted: true } });
  expect(user.output).toMatch(/Recommended: settle=.*Touch works/s);
});

test("with both a kernel's touchscreen and an adapter, it asks which", async () => {
  const user = userWithChip();
  user.plug(monitor);
  await user.run({ 'Which touchscreen': 'another' });
  expect([user.asked.length, user.panel.compatible]).toEqual([3, 'goodix,gt911']);
});

test("a chip that cannot tell its size gets the display's, or else the corners'", async () => {
  const [seen, unseen] = [new SetupUser('ft5406'), new SetupUser('ft5406')];
  seen.pi.machine.file('/sys/class/drm/card1-HDMI-A-1/status', 'connected\n');
  seen.pi.machine.file('/sys/class/drm/card1-HDMI-A-1/modes', '800x480\n640x480\n');
  await seen.run();
  await unseen.run();
  expect(seen.panel.touch).toMatchObject({ x: { size: 800 }, y: { size: 480 } });
  expect(unseen.warnings).toContain("may not know the panel's size");
  await unseen.run({});
  expect(unseen.panel.touch).toMatchObject({ x: { size: 800 }, y: { size: 480 } });
});

test.each([
  [
    'another device answers',
    (bus) =>
      (address, ...rest) =>
        address === 0x68 || bus.read(address, ...rest),
  ],
  ["its reads differ from the kernel's", (bus, isDirect) => (isDirect ? () => {} : bus.read)],
  [
    'one of its reads in three goes wrong',
    (bus, isDirect, reads = 0) =>
      (...read) =>
        (isDirect && ++reads % 3 === 0) || bus.read(...read),
  ],
])('direct is not used if %s', async (_, readFor) => {
  const user = userWithChip();
  const { hardware } = user.machine;
  const { openBus } = hardware;
  hardware.openBus = (location) => {
    const bus = openBus(location);
    return { ...bus, read: readFor(bus, location.direct) };
  };
  await user.run();
  expect([user.panel.compatible, user.panel.bus.direct]).toEqual(['goodix,gt911', undefined]);
});

test('a second run that finds all as it was changes nothing', async () => {
  const user = userWithChip();
  await user.run({ dark: true });
  const { files } = user;
  await user.run({});
  expect(user.output).toMatch(/Set up already: goodix,gt911.*needs no change.*Touch works/s);
  await user.run();
  await user.run(undefined, { given: { chip: 'goodix,gt911', interrupt: 17 } });
  expect(user.files).toEqual(files);
});

test("it starts from the user's own settings, and follows a wire that has moved", async () => {
  const user = userWithChip(mine.replace('=17', '=22'));
  await user.run({});
  expect(user.files['default.conf'].startsWith(mine)).toBe(true);
  expect(user.files['default.conf']).not.toMatch(/[^\r]\n/);
  expect(user.panel).toMatchObject({ interrupt: { line: { offset: 17 } }, touch: { longPressMs: 600 } });
  expect(user.panel.bus.direct).toBeUndefined();
  expect(user.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
});

test('a panel that --yes left polled gets its line at the next run', async () => {
  const user = userWithChip();
  await user.run();
  expect([user.panel.interrupt, user.requests]).toEqual([undefined, []]);
  expect(user.warnings).toContain('will be polled');
  expect(user.tryTap(0, 0)).toMatch(/X 799/);
  await user.run(undefined, { waitSeconds: 30 });
  expect([user.panel.interrupt.line.offset, user.asked]).toEqual([17, []]);
  expect(user.tryTap(0.25, 1)).toMatch(/X 200/);
});

test('for another panel, the old lines become comments, and the old overlay and the preferences stay', async () => {
  const user = userWithChip('dtoverlay=panel.dts,invx,idle=60 # old\nbus=usb\nlog_level=warn\n');
  const old = readFileSync(join(projectRoot, 'overlays/cst816s.dts'), 'utf8');
  writeFileSync(join(user.folder, 'panel.dts'), old);
  await user.run();
  expect(user.warnings).toContain('nothing answers at 0x15, only at 0x5d');
  expect(user.output).toMatch(/These go.*\n +the overlay panel.dts with GPIO 27, invx, .*bus=usb\n.*Wrote/s);
  expect(user.files['panel.dts']).toBe(old);
  expect(user.files['default.conf']).toContain('#dtoverlay=panel.dts,invx,idle=60 # old\n');
  expect(statements(user.files['default.conf'])).toEqual([
    'dtoverlay=panel-2.dts',
    'dtparam=idle=60',
    'log_level=warn',
    'dtparam=direct',
  ]);
});

test('without systemd, --yes writes files that all may read, and says how to run them', async () => {
  const user = userWithChip();
  const umask = process.umask(0o077);
  await user.run(undefined, { service: undefined }).finally(() => process.umask(umask));
  expect(user.output).toContain(`sudo touchlay run --settings ${user.file}\n`);
  expect([user.daemon, user.panel.address]).toEqual([undefined, 0x5d]);
  expect(statSync(join(user.folder, 'panel.dts')).mode & 0o777).toBe(0o644);
});

test('--yes guesses no chip, and with nothing plugged in it takes only what the flags say', async () => {
  await expect(new SetupUser('tsc2007').run()).rejects.toMatchObject({
    hint: expect.stringContaining('--chip'),
  });
  const user = new SetupUser(monitor);
  user.machine.hardware.inputDevices = () => ({ list: () => [], resolve() {} });
  await expect(user.run()).rejects.toThrow('no panel was found');
  expect(user.files).toEqual({ 'default.conf': installed });
  await user.run(undefined, { service: undefined, given: { chip: 'goodix,gt911', interrupt: 4 } });
  expect(user.panel).toMatchObject({
    bus: { kind: 'usb' },
    address: 0x5d,
    interrupt: { line: { offset: 4 } },
  });
  await user.run(undefined, { service: undefined, given: { source: 'Say "hi"' } });
  expect(user.panel.evdev.source).toBe('Say "hi"');
  const { files } = user;
  await user.run(undefined, { service: undefined });
  expect(user.files).toEqual(files);
});

test.each([
  ['with a service', {}],
  ['without one', { service: undefined }],
])('settings that gave no touch are not kept, %s', async (_, options) => {
  const user = userWithChip();
  user.obeys = false;
  await expect(user.run(undefined, { waitSeconds: 1, ...options })).rejects.toMatchObject({
    code: 'no-touch',
    exitStatus: 1,
  });
  expect(user.warnings).toMatch(/polled.*orientation was not checked/s);
  expect([user.files, user.daemon]).toEqual([{ 'default.conf': installed }, undefined]);
});

test('a script that waits for touches fails if the panel is not there, whatever its flags say', async () => {
  const user = new SetupUser(monitor);
  await expect(
    user.run(undefined, { waitSeconds: 1, given: { chip: 'goodix,gt911' } }),
  ).rejects.toMatchObject({ exitStatus: 1 });
});

test('at 0x48, Enter takes a chip that lives there, and a wrong choice is not kept', async () => {
  const [right, wrong] = [new SetupUser('tsc2007'), new SetupUser('tsc2007')];
  await right.run({});
  expect([right.panel.compatible, right.output]).toEqual([
    'ti,tsc2007',
    expect.stringContaining('Touch comes through'),
  ]);
  await expect(wrong.run({ 'Which is it': 'edt,edt-ft5406' })).rejects.toMatchObject({ code: 'no-touch' });
  expect(wrong.files).toEqual({ 'default.conf': installed });
});

test('in an image, --port ties each panel to its adapter, and two without it get a warning', async () => {
  const cwd = scratch();
  const run = (name, ...flags) =>
    touchlay(['setup', '--yes', '--chip', 'gt911', '--settings', `${name}.conf`, ...flags], { cwd });
  run('default');
  expect(run('left', '--port', '9-1.3').stderr).toMatch(
    /left.conf and default.conf cannot tell their USB adapters apart/,
  );
  expect(run('default', '--port', '9-1.4').stderr).not.toContain('apart');
  expect(statements(readFileSync(join(cwd, 'default.conf'), 'utf8'))).toEqual([
    'dtoverlay=panel.dts',
    'bus=usb:9-1.4',
  ]);

  const { inspector } = new SetupUser('gt911').machine;
  const find = (port) => inspector.findAdapter(parseBus(`usb:${port}`)).number;
  expect([find('1-1'), find('1')]).toEqual([3, 3]);
  expect(() => find('1-2')).toThrow('no USB I2C adapter is on port 1-2');
});

test.each([
  ...['Keep this', 'ghost', 'dark'].map((word) => [word, { [word]: '^C' }]),
  ...['tap the panel anywhere', 'top right', 'the old one is', 'once more'].map((words) => [words, {}]),
])('Ctrl-C at "%s" leaves the old set-up running', async (words, answers) => {
  const user = userWithChip(mine);
  user.service.start();
  const before = process.listeners('SIGINT');
  const interrupt = () =>
    process.listeners('SIGINT').map((listener) => before.includes(listener) || listener());
  user.onOutput = (text) =>
    text.includes(words) && user.pi.after(words.startsWith('tap') ? 1000 : 0, interrupt);
  await expect(user.run(answers)).rejects.toMatchObject({ exitStatus: 130 });
  expect(user.files).toEqual({ 'default.conf': mine });
  expect(user.tryTap(0, 0)).toMatch(/X 799/);
  expect(process.listeners('SIGINT')).toEqual(before);
});

test('if the service does not start with the new settings, the old ones come back', async () => {
  const user = userWithChip();
  const install = () => {
    throw new Error('did not start');
  };
  await expect(user.run(undefined, { service: { ...user.unit, install } })).rejects.toThrow('did not start');
  expect(user.files).toEqual({ 'default.conf': installed });
});

test('killed at any call that changes a file, it leaves the old set-up or the new one, whole', async () => {
  const user = userWithChip('dtoverlay=panel.dts\n');
  writeFileSync(join(user.folder, 'panel.dts'), readFileSync(join(projectRoot, 'overlays/cst816s.dts')));
  const editor = new SettingsEditor(user.file);
  editor.replacePanel(readFileSync(join(projectRoot, 'overlays/gt911.dts'), 'utf8'), undefined);
  editor.setParameter({ name: 'swallow' }, 'New.');

  const moments = [];
  const look = () => void moments.push(user.files);
  const calls = ['writeSync', 'closeSync', 'renameSync', 'copyFileSync', 'rmSync', 'fsyncSync'];
  await watchingFiles(Object.fromEntries(calls.map((name) => [name, look])), () =>
    saveFiles(editor.changes).undo(),
  );
  const setUps = moments.map((files) => {
    const { compatible, touch } = new SettingsEditor(join(scratch(files), 'default.conf')).panel;
    return `${compatible} ${touch.wake ? 'new' : 'old'}`;
  });
  const changes = setUps.filter((one, at) => one !== setUps[at - 1]);
  expect(changes).toEqual(['hynitron,cst816s old', 'goodix,gt911 new', 'hynitron,cst816s old']);
});

test('settings with a mistake, and a missing terminal, are named before any hardware is touched', () => {
  const cwd = scratch({ 'a.conf': 'dtoverlay=ft5406\nlog_levle=warn\n' });
  expect(() => new SettingsEditor(join(cwd, 'a.conf'))).toThrow(/a.conf:2: unknown setting/);
  expect(touchlay(['setup', '--settings', 'b.conf'], { cwd })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--yes'),
  });
});

test('the command writes the settings of an image, in a folder that is not there yet', () => {
  const cwd = scratch();
  const args = ['--yes', '--chip', 'gt911', '--bus', '999999', '--settings', 'etc/left.conf'];
  expect(touchlay(['setup', ...args], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('run --settings'),
  });
  expect(statements(readFileSync(join(cwd, 'etc/left.conf'), 'utf8'))).toEqual([
    'dtoverlay=left-panel.dts',
    'bus=999999',
  ]);
});
