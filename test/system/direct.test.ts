// The service with `direct`, in order: each test starts where the last one ended.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import type { Guest } from '../kernel/rig/index.js';
import { serveWith, TestPanel } from './panel.js';
import { bootDebian, expectNoHungWorker, property, reachesState, unit, workFolder } from './system.js';

const replugs = Number(process.env.REPLUGS ?? 6);
const payload = workFolder();
let guest: Guest;
let panel: TestPanel;

const mainPid = () => property(guest, 'MainPID');
const journal = () => guest.sh(`journalctl --sync; journalctl -u ${unit} -o cat`);
const nodeOn = (port: number) =>
  guest.sh(`udevadm settle; udevadm info --query=name --root /sys/bus/usb/devices/1-${port}`);
const usbNodesHeld = async () =>
  guest.sh(`ls -l /proc/${await mainPid()}/fd | grep -o '/dev/bus/usb.*' || true`);

beforeAll(async () => {
  buildDeb('arm64', payload, '1');
  guest = await bootDebian({ payload, adapters: 2 });
  panel = await TestPanel.attach(guest);
});
afterAll(() => guest?.stop());

test('an adapter that was plugged in before the installation is spoken to directly', async () => {
  await guest.plug();
  await guest.sh('udevadm settle; dpkg --install /mnt/touchlay_1_arm64.deb');
  await serveWith(guest, 'direct,speed=200000');
  await panel.expectTap();
  expect(await usbNodesHeld(), await journal()).toBe(await nodeOn(1));
  expect(guest.adapter.delayUs).toBe(5);
});

test('the service can open no other USB device, and its exposure is under 1.5', async () => {
  const other = guest.adapters[1]!;
  // A serial converter of the same vendor.
  other.plug({ vendor: 0x0403, product: 0x6001 });
  await guest.until('test -e /sys/bus/usb/devices/1-2:1.0');
  const status = await guest.sh(`cat /proc/${await mainPid()}/status`);
  const field = (name: string) => new RegExp(`^${name}:\\t(.*)`, 'm').exec(status)![1]!.trim().split(/\s+/);
  const identity = `--reuid=${field('Uid')[0]} --regid=${field('Gid')[0]} --groups=${field('Groups')}`;
  const group = `/sys/fs/cgroup${await property(guest, 'ControlGroup')}`;
  const opens = async (node: string) => {
    const asService = (how: string) =>
      guest.run(
        `sh -c 'echo $$ >${group}/cgroup.procs && exec setpriv ${identity} sh -c "exec 3${how}${node}"'`,
      );
    return { reads: (await asService('<')).status === 0, writes: (await asService('>>')).status === 0 };
  };
  expect(await opens(await nodeOn(1))).toEqual({ reads: false, writes: true });
  expect(await opens(await nodeOn(2))).toEqual({ reads: false, writes: false });
  expect(await opens('/dev/bus/usb/001/001')).toEqual({ reads: false, writes: false });
  await guest.unplug(other);

  const report = await guest.sh(`systemd-analyze security ${unit}`);
  const [line, exposure] = /Overall exposure level for \S+ ([\d.]+)/.exec(report)!;
  console.log(line);
  expect(Number(exposure)).toBeLessThan(1.5);
});

test(
  `${replugs} replugs leave no finger, descriptor, watch or memory behind, and stay direct`,
  async () => {
    const pid = await mainPid();
    const holdings = () =>
      guest.sh(`cd /proc/${pid}; ls fd | wc -l; ls task | wc -l; cat fdinfo/* | grep -c ^inotify`);
    const anonymousKb = async () => Number(/\d+/.exec(await guest.sh(`grep RssAnon /proc/${pid}/status`)));
    const input = await guest.openInput();
    const before = await holdings();
    const memoryKb = [await anonymousKb()];
    for (let round = 1; round <= replugs; round++) {
      // Half the time the daemon is idle, and has no failed transfer to tell it.
      if (round % 2 === 0) {
        panel.touch(10 + (round % 700), 20);
        expect(await input.next()).toContain('BTN_TOUCH 1');
      }
      await guest.unplug();
      if (round % 2 === 0) expect(await input.next()).toContain('BTN_TOUCH 0');
      panel.lift();
      await guest.plug(guest.adapter, round % 3 === 0 ? { vendor: 0x1c40, product: 0x0534 } : undefined);
      await reachesState(guest, 'running');
      expect(guest.adapter.delayUs).toBe(5);
      if (round % 20 === 0 || round === replugs) memoryKb.push(await anonymousKb());
    }
    console.log(`Anonymous kB, every 20 replugs: ${memoryKb.join(' ')}`);
    expect(input.ended).toBe(false);
    await input.close();
    await panel.expectTap();
    expect([await mainPid(), await holdings()]).toEqual([pid, before]);
    // V8's young generation and its compiler come and go by some megabytes.
    expect(memoryKb.at(-1)! - memoryKb[0]!).toBeLessThan(8192);
    expect(await usbNodesHeld()).toBe(await nodeOn(1));
    expect(await journal()).not.toContain('in place of direct');
    await expectNoHungWorker(guest);
  },
  300_000 + replugs * 20_000,
);

test('stopping the service gives the adapter its usual speed back', async () => {
  await guest.sh(`systemctl stop ${unit}`);
  expect(guest.adapter.delayUs).toBe(10);
});
