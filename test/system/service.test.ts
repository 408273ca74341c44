// The life of the .deb on one machine, in order: each test starts where the last one ended.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { type Guest, Setup } from '../kernel/rig/index.js';
import { SETTINGS, settingsText, TestPanel } from './panel.js';
import {
  bootDebian,
  expectDeviceGroups,
  expectNoHungWorker,
  hurryUdev,
  ourFiles,
  property,
  reachesState,
  restartWith,
  unit,
  workFolder,
} from './system.js';

const payload = workFolder();
let guest: Guest;
let panel: TestPanel;

const mainPid = () => property(guest, 'MainPID');
const journal = () => guest.sh(`journalctl --sync; journalctl -u ${unit} -o cat`);

beforeAll(async () => {
  for (const version of ['1', '2']) buildDeb('arm64', payload, version);
  guest = await bootDebian({ payload, adapters: 2 });
  panel = await TestPanel.attach(guest);
});
afterAll(() => guest?.stop());

test('the package installs, and the service is ready while it waits for the adapter', async () => {
  await hurryUdev(guest);
  await guest.sh('dpkg --install /mnt/touchlay_1_arm64.deb');
  await expectDeviceGroups(guest);
  expect(await property(guest, 'ActiveState'), await journal()).toBe('active');
  expect(await property(guest, 'UnitFileState')).toBe('enabled');
  expect(await property(guest, 'StatusText')).toMatch(
    /^waiting \(no panel has been set up.*adapter.*touchlay setup/,
  );
  expect(await guest.sh('dpkg --verify touchlay')).toBe('');
  expect(await guest.sh('touchlay demo')).toContain('BTN_TOUCH');
});

test('systemd finds no fault with the unit, and rates its exposure under 1.0', async () => {
  expect(await guest.run(`systemd-analyze verify --man=no ${unit}`)).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  const rating = /Overall exposure level for \S+ ([\d.]+)/.exec(
    await guest.sh(`systemd-analyze security ${unit}`),
  );
  console.log(rating![0]);
  expect(Number(rating![1])).toBeLessThan(1);
});

test('it runs with its hardening on', async () => {
  const status = await guest.sh(`cat /proc/${await mainPid()}/status`);
  expect(status).toMatch(/^Uid:\t[1-9]/m);
  expect(await guest.sh(`chrt --pid ${await mainPid()}`)).toMatch(/SCHED_FIFO.*\n.*: 20$/);
  expect(status).toMatch(/^CapBnd:\t0+$/m);
  expect(status).toMatch(/^NoNewPrivs:\t1\nSeccomp:\t2$/m);

  // Even root, once in the service's control group, gets only the devices on its list.
  const group = `/sys/fs/cgroup${await property(guest, 'ControlGroup')}`;
  const open = (device: string) => guest.run(`sh -c 'echo $$ >${group}/cgroup.procs && exec <${device}'`);
  expect((await open('/dev/uinput')).status).toBe(0);
  expect((await open('/dev/vda')).stderr).toContain('Operation not permitted');
});

test('a reload applies new settings in the same process', async () => {
  const pid = await mainPid();
  await guest.writeFile(SETTINGS, settingsText);
  await guest.sh(`systemctl reload ${unit}`);
  await guest.plug();
  await reachesState(guest, 'running');
  await panel.expectTap();
  expect(await mainPid()).toBe(pid);
});

test('udev tags a touchscreen, and libinput reports down, motion and up', async () => {
  const device = await guest.findInput();
  const tags = await guest.sh(`udevadm settle; udevadm info --query=property ${device}`);
  expect(tags.match(/^ID_INPUT_[A-Z]+=1$/gm)).toEqual(['ID_INPUT_TOUCHSCREEN=1']);

  const libinput = guest.spawn('stdbuf -oL libinput debug-events');
  onTestFinished(async () => void (await libinput.stop()));
  await libinput.waitForOutput(/DEVICE_ADDED.*cap:t/);
  panel.touch(200, 120);
  await libinput.waitForOutput(/TOUCH_DOWN.* 25\.00\/25\.00/);
  panel.touch(400, 360);
  await libinput.waitForOutput(/TOUCH_MOTION.* 50\.00\/75\.00/);
  panel.lift();
  await libinput.waitForOutput(/TOUCH_UP/);
  expect(libinput.output).not.toMatch(/error|bug/);
  await guest.until(
    `systemctl status ${unit} | grep -E 'Status: "running: [1-9][0-9]* frames, .* latency [0-9]'`,
  );
});

test('a second daemon is told which service holds the panel', async () => {
  const { status, stderr } = await guest.run('touchlay run ft5406 interrupt=5');
  expect(status).toBe(1);
  expect(stderr).toContain(`sudo systemctl stop ${unit}`);
});

test('50 replugs in mid-touch leave no finger, descriptor or worker behind', async () => {
  const pid = await mainPid();
  const descriptors = () => guest.sh(`ls /proc/${pid}/fd | wc -l`);
  const input = await guest.openInput();
  const before = await descriptors();
  for (let round = 0; round < 50; round++) {
    // Half the time the daemon is idle, and has no failed transfer to tell it.
    if (round % 2 === 0) {
      panel.touch(10 + round, 20);
      expect(await input.next()).toContain('BTN_TOUCH 1');
    }
    await guest.unplug();
    if (round % 2 === 0) expect(await input.next()).toContain('BTN_TOUCH 0');
    panel.lift();
    await guest.plug();
    await reachesState(guest, 'running');
  }
  expect(input.ended).toBe(false);
  await input.close();
  await panel.expectTap();
  expect([await mainPid(), await descriptors()]).toEqual([pid, before]);
  await expectNoHungWorker(guest);
});

test('a hung adapter does not starve the watchdog', async () => {
  const pid = await mainPid();
  guest.adapter.hung = true;
  await sleep(30_000);
  guest.adapter.hung = false;
  await reachesState(guest, 'running');
  await panel.expectTap();
  expect(await mainPid()).toBe(pid);
});

test('the watchdog restarts a stopped process', async () => {
  await guest.sh(`kill -STOP ${await mainPid()}`);
  await guest.until(`test $(systemctl show --value --property=NRestarts ${unit}) = 1`);
  await guest.until(`systemctl is-active ${unit}`);
  await reachesState(guest, 'running');
  expect(await journal()).toContain("Failed with result 'watchdog'");
  expect(await guest.sh('touchlay ctl status')).toMatch(/^state +running/);
  await panel.expectTap();
});

test('bad settings leave a running panel alone, and at start cause no restart loop', async () => {
  await guest.writeFile(SETTINGS, 'dtoverlay=ft5406,interupt=5\n');
  await guest.sh(`systemctl reload ${unit}`);
  await guest.until(`journalctl -u ${unit} | grep interupt`);
  await guest.until(`systemctl show --value --property=ActiveState ${unit} | grep -x active`);
  await panel.expectTap();

  expect((await guest.run(`systemctl restart ${unit}`)).status).not.toBe(0);
  expect((await guest.run('touchlay ctl status')).stderr).toContain('not running');
  expect([await property(guest, 'SubState'), await property(guest, 'ExecMainStatus')]).toEqual([
    'failed',
    '78',
  ]);
  await guest.writeFile(SETTINGS, settingsText);
  await guest.sh(`systemctl reload-or-restart ${unit}`);
});

test("two panels run side by side, and neither takes the other's adapter", async () => {
  const [left, adapter] = ['touchlay@left.service', guest.adapters[1]!];
  await new Setup('ft5406 interrupt=6').attachChip(guest, adapter);
  await reachesState(guest, 'running');
  await guest.plug(adapter);
  await guest.writeFile('/etc/touchlay/left.conf', 'dtoverlay=ft5406,interrupt=6,port=2,device-name=Left\n');
  await guest.sh('touchlay service install left');
  await reachesState(guest, 'running', left);

  await guest.unplug();
  await reachesState(guest, 'waiting (no USB I2C adapter is on port 1');
  const ask = async (flags: string) => (await guest.run(`touchlay ctl status ${flags}`)).status;
  expect([await ask(''), await ask('--panel default'), await ask('--panel left')]).toEqual([2, 1, 0]);
  await guest.plug();
  await reachesState(guest, 'running');
  await guest.sh(`systemctl disable --now ${left} && rm /etc/touchlay/left.conf`);
  await guest.unplug(adapter);
  await panel.expectTap();
});

test('only the main thread is real-time, and the documented change to the unit ends that', async () => {
  const realTimeThreads = async () =>
    (await guest.sh(`chrt --all-tasks --pid ${await mainPid()}`)).match(/\d+(?='s .* policy: SCHED_FIFO)/g);
  expect(await realTimeThreads()).toEqual([await mainPid()]);
  await restartWith(guest, 'CPUSchedulingPolicy=', 'Nice=-10');
  expect(await realTimeThreads()).toBeNull();
  await panel.expectTap();
});

test('an upgrade keeps the settings and restarts the panel', async () => {
  const pid = await mainPid();
  await guest.sh('dpkg --install /mnt/touchlay_2_arm64.deb');
  expect(await guest.sh(`cat ${SETTINGS}`)).toBe(settingsText.trim());
  expect(await mainPid()).not.toBe(pid);
  await reachesState(guest, 'running');
  await panel.expectTap();
});

test('removal stops the panel and keeps the SETTINGS, and a purge leaves nothing', async () => {
  const input = await guest.openInput();
  await guest.sh('dpkg --remove touchlay');
  expect(input.ended).toBe(true);
  expect(await guest.sh(`cat ${SETTINGS}`)).toBe(settingsText.trim());
  expect(await guest.sh('dpkg --purge touchlay 2>&1')).not.toContain('warning');
  expect(await ourFiles(guest)).toBe('');
  expect(await guest.sh('systemctl is-system-running')).toBe('running');
});
