import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseBus } from '../../src/config/settings.js';
import { saveFiles } from '../../src/setup/file-changes.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { monitor } from '../support/devices.js';
import { installed, Workshop, watchingFiles } from './workshop.js';

const statements = (text: string) => text.match(/^\w.*/gm);
const mine =
  '# The till.\r\ndtoverlay=gt911,interrupt=17 # spare\r\ndtparam=long-press=600\r\nlog_level=warn\r\n';

function chipShop(settings = installed) {
  const shop = new Workshop('gt911 interrupt=17');
  shop.orientation = 'invx invy';
  writeFileSync(shop.file, settings);
  return shop;
}

test('a chip is found, turned the right way and served, for two answers', async () => {
  const shop = chipShop();
  await shop.run({ dark: true });
  expect(shop.asked).toEqual([expect.stringContaining('ghost'), expect.stringContaining('dark')]);
  expect(shop.output).toMatch(/gt911 at 0x5d.*GPIO 17.*alone on its adapter.*top left.*Wrote.*Touch works/s);
  expect(shop.warnings).toBe('');
  expect(shop.frames, 'no tap reached the desktop').toEqual([]);
  expect(shop.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
  expect(shop.panel).toMatchObject({
    bus: { direct: {} },
    interrupt: { line: { offset: 17 } },
    touch: { wake: expect.anything() },
  });

  const { 'default.conf': settings, ...others } = shop.files;
  expect(others).toEqual({ 'default.conf.bak': installed, 'panel.dts': expect.any(String) });
  expect(settings.split('\n')).toEqual(expect.arrayContaining(installed.match(/^#.*/gm)));
  expect(settings).toMatch(/# .*Take this out before.*\ndtparam=direct\n/);
});

test("so is a kernel's touchscreen", async () => {
  const shop = new Workshop(monitor);
  shop.orientation = 'invx';
  await shop.run({});
  expect(shop.asked).toHaveLength(2);
  expect(shop.output).toMatch(/"USB Monitor".*top left.*Touch works/s);
  expect(shop.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
});

test('the filters that measure chooses are stored beside the orientation', async () => {
  const shop = chipShop();
  const { bench } = shop;
  shop.onOutput = (text) => {
    if (!text.includes('hands off')) return;
    for (let ms = 5000; ms < 20_000; ms += 2000) {
      bench.after(ms, () => bench.hardware.chip.touch([{ id: 0, x: ms / 40, y: 100 }]));
      bench.after(ms + 10, () => bench.hardware.chip.touch([]));
    }
  };
  await shop.run({ ghost: true });
  expect(shop.panel.touch).toMatchObject({ settleMs: expect.any(Number), x: { inverted: true } });
  expect(shop.output).toMatch(/Recommended: settle=.*Touch works/s);
});

test("with both a kernel's touchscreen and an adapter, it asks which", async () => {
  const shop = chipShop();
  shop.plug(monitor);
  await shop.run({ 'Which touchscreen': 'another' });
  expect([shop.asked.length, shop.panel.compatible]).toEqual([3, 'goodix,gt911']);
});

test("a chip that cannot tell its size gets the display's, or else the corners'", async () => {
  const [seen, unseen] = [new Workshop('ft5406'), new Workshop('ft5406')];
  seen.bench.machine.file('/sys/class/drm/card1-HDMI-A-1/status', 'connected\n');
  seen.bench.machine.file('/sys/class/drm/card1-HDMI-A-1/modes', '800x480\n640x480\n');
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
  const shop = chipShop();
  const { hardware } = shop.machine;
  const { openBus } = hardware;
  hardware.openBus = (location) => {
    const bus = openBus(location);
    return { ...bus, read: readFor(bus, location.direct) };
  };
  await shop.run();
  expect([shop.panel.compatible, shop.panel.bus.direct]).toEqual(['goodix,gt911', undefined]);
});

test('a second run that finds all as it was changes nothing', async () => {
  const shop = chipShop();
  await shop.run({ dark: true });
  const { files } = shop;
  await shop.run({});
  expect(shop.output).toMatch(/Set up already: goodix,gt911.*needs no change.*Touch works/s);
  await shop.run();
  await shop.run(undefined, { given: { chip: 'goodix,gt911', interrupt: 17 } });
  expect(shop.files).toEqual(files);
});

test("it starts from the user's own settings, and follows a wire that has moved", async () => {
  const shop = chipShop(mine.replace('=17', '=22'));
  await shop.run({});
  expect(shop.files['default.conf'].startsWith(mine)).toBe(true);
  expect(shop.files['default.conf']).not.toMatch(/[^\r]\n/);
  expect(shop.panel).toMatchObject({ interrupt: { line: { offset: 17 } }, touch: { longPressMs: 600 } });
  expect(shop.panel.bus.direct).toBeUndefined();
  expect(shop.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
});

test('a panel that --yes left polled gets its line at the next run', async () => {
  const shop = chipShop();
  await shop.run();
  expect([shop.panel.interrupt, shop.requests]).toEqual([undefined, []]);
  expect(shop.warnings).toContain('will be polled');
  expect(shop.tryTap(0, 0)).toMatch(/X 799/);
  await shop.run(undefined, { waitSeconds: 30 });
  expect([shop.panel.interrupt.line.offset, shop.asked]).toEqual([17, []]);
  expect(shop.tryTap(0.25, 1)).toMatch(/X 200/);
});

test('for another panel, the old lines become comments, and the old overlay and the preferences stay', async () => {
  const shop = chipShop('dtoverlay=panel.dts,invx,idle=60 # old\nbus=usb\nlog_level=warn\n');
  const old = readFileSync(join(projectRoot, 'overlays/cst816s.dts'), 'utf8');
  writeFileSync(join(shop.folder, 'panel.dts'), old);
  await shop.run();
  expect(shop.warnings).toContain('nothing answers at 0x15, only at 0x5d');
  expect(shop.output).toMatch(/These go.*\n +the overlay panel.dts with GPIO 27, invx, .*bus=usb\n.*Wrote/s);
  expect(shop.files['panel.dts']).toBe(old);
  expect(shop.files['default.conf']).toContain('#dtoverlay=panel.dts,invx,idle=60 # old\n');
  expect(statements(shop.files['default.conf'])).toEqual([
    'dtoverlay=panel-2.dts',
    'dtparam=idle=60',
    'log_level=warn',
    'dtparam=direct',
  ]);
});

test('without systemd, --yes writes files that all may read, and says how to run them', async () => {
  const shop = chipShop();
  const umask = process.umask(0o077);
  await shop.run(undefined, { service: undefined }).finally(() => process.umask(umask));
  expect(shop.output).toContain(`sudo touchlay run --settings ${shop.file}\n`);
  expect([shop.daemon, shop.panel.address]).toEqual([undefined, 0x5d]);
  expect(statSync(join(shop.folder, 'panel.dts')).mode & 0o777).toBe(0o644);
});

test('--yes guesses no chip, and with nothing plugged in it takes only what the flags say', async () => {
  await expect(new Workshop('tsc2007').run()).rejects.toMatchObject({
    hint: expect.stringContaining('--chip'),
  });
  const shop = new Workshop(monitor);
  shop.machine.hardware.inputDevices = () => ({ list: () => [], resolve() {} });
  await expect(shop.run()).rejects.toThrow('no panel was found');
  expect(shop.files).toEqual({ 'default.conf': installed });
  await shop.run(undefined, { service: undefined, given: { chip: 'goodix,gt911', interrupt: 4 } });
  expect(shop.panel).toMatchObject({
    bus: { kind: 'usb' },
    address: 0x5d,
    interrupt: { line: { offset: 4 } },
  });
  await shop.run(undefined, { service: undefined, given: { source: 'Say "hi"' } });
  expect(shop.panel.evdev.source).toBe('Say "hi"');
  const { files } = shop;
  await shop.run(undefined, { service: undefined });
  expect(shop.files).toEqual(files);
});

test.each([
  ['with a service', {}],
  ['without one', { service: undefined }],
])('settings that gave no touch are not kept, %s', async (_, options) => {
  const shop = chipShop();
  shop.obeys = false;
  await expect(shop.run(undefined, { waitSeconds: 1, ...options })).rejects.toMatchObject({
    code: 'no-touch',
    exitStatus: 1,
  });
  expect(shop.warnings).toMatch(/polled.*orientation was not checked/s);
  expect([shop.files, shop.daemon]).toEqual([{ 'default.conf': installed }, undefined]);
});

test('a script that waits for touches fails if the panel is not there, whatever its flags say', async () => {
  const shop = new Workshop(monitor);
  await expect(
    shop.run(undefined, { waitSeconds: 1, given: { chip: 'goodix,gt911' } }),
  ).rejects.toMatchObject({ exitStatus: 1 });
});

test('at 0x48, Enter takes a chip that lives there, and a wrong choice is not kept', async () => {
  const [right, wrong] = [new Workshop('tsc2007'), new Workshop('tsc2007')];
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

  const { inspector } = new Workshop('gt911').machine;
  const find = (port) => inspector.findAdapter(parseBus(`usb:${port}`)).number;
  expect([find('1-1'), find('1')]).toEqual([3, 3]);
  expect(() => find('1-2')).toThrow('no USB I2C adapter is on port 1-2');
});

test.each([
  ...['Keep this', 'ghost', 'dark'].map((word) => [word, { [word]: '^C' }]),
  ...['tap the panel anywhere', 'top right', 'the old one is', 'once more'].map((words) => [words, {}]),
])('Ctrl-C at "%s" leaves the old set-up running', async (words, answers) => {
  const shop = chipShop(mine);
  shop.service.start();
  const before = process.listeners('SIGINT');
  const interrupt = () =>
    process.listeners('SIGINT').map((listener) => before.includes(listener) || listener());
  shop.onOutput = (text) =>
    text.includes(words) && shop.bench.after(words.startsWith('tap') ? 1000 : 0, interrupt);
  await expect(shop.run(answers)).rejects.toMatchObject({ exitStatus: 130 });
  expect(shop.files).toEqual({ 'default.conf': mine });
  expect(shop.tryTap(0, 0)).toMatch(/X 799/);
  expect(process.listeners('SIGINT')).toEqual(before);
});

test('if the service does not start with the new settings, the old ones come back', async () => {
  const shop = chipShop();
  const install = () => {
    throw new Error('did not start');
  };
  await expect(shop.run(undefined, { service: { ...shop.unit, install } })).rejects.toThrow('did not start');
  expect(shop.files).toEqual({ 'default.conf': installed });
});

test('killed at any call that changes a file, it leaves the old set-up or the new one, whole', async () => {
  const shop = chipShop('dtoverlay=panel.dts\n');
  writeFileSync(join(shop.folder, 'panel.dts'), readFileSync(join(projectRoot, 'overlays/cst816s.dts')));
  const editor = new SettingsEditor(shop.file);
  editor.replacePanel(readFileSync(join(projectRoot, 'overlays/gt911.dts'), 'utf8'), undefined);
  editor.setParameter({ name: 'swallow' }, 'New.');

  const moments = [];
  const look = () => void moments.push(shop.files);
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
