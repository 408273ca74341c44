import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { type BootOptions, debianLayer, Guest, poll, runTool } from '../kernel/rig/index.js';
import { terminalLayer } from '../kernel/setup/user.js';
import { debianImage } from './image.js';

export const unit = 'touchlay@default.service';

/** A folder for the length of a test file. */
export function workFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'touchlay-system-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Adds script(1) to a payload, for `onTerminal`. */
export async function stageTerminal(payload: string): Promise<void> {
  cpSync(join(await terminalLayer(), 'usr/bin/script'), join(payload, 'script'));
}

/** Adds evemu-device and its library to a payload's folder `evemu`, for `EvemuDevice`. */
export async function stageEvemu(payload: string): Promise<void> {
  const tools = await debianLayer('arm64', ['busybox-static', 'evemu-tools']);
  const libraries = join(tools, 'usr/lib/aarch64-linux-gnu');
  const library = readdirSync(libraries).find((name) => /^libevemu\.so\.\d+\./.test(name));
  cpSync(join(tools, 'usr/bin/evemu-device'), join(payload, 'evemu/evemu-device'));
  cpSync(join(libraries, library), join(payload, 'evemu', library));
}

/** Boots Debian to the end. The contents of `payload` arrive in /mnt. */
export async function bootDebian({
  payload,
  qemuArguments = [],
  ...options
}: BootOptions & { payload?: string }): Promise<Guest> {
  const archive = `${payload}/payload.tar`;
  if (payload) await runTool('tar', ['-cf', archive, '--exclude=payload.tar', '-C', payload, '.']);
  const guest = await Guest.boot({
    rootImage: options.rootImage ?? (await debianImage()),
    modules: [],
    qemuArguments: [
      ...(payload ? ['-drive', `file=${archive},format=raw,if=virtio,readonly=on`] : []),
      ...qemuArguments,
    ],
    ...options,
  });
  await guest.until('test -e /run/systemd/private');
  await guest.run('systemctl is-system-running --wait');
  if (payload) await guest.sh('mkdir -p /mnt && tar -xf /dev/vdb -C /mnt');
  return guest;
}

export function property(guest: Guest, name: string, of = unit): Promise<string> {
  return guest.sh(`systemctl show --value --property=${name} ${of}`);
}

/** Waits until the status line begins with `state`. */
export async function reachesState(guest: Guest, state: string, of = unit): Promise<void> {
  try {
    await poll(`${of} to be ${state}`, async () =>
      (await property(guest, 'StatusText', of)).startsWith(state),
    );
  } catch (error) {
    console.log((await guest.run(`systemctl status ${of}; journalctl --lines=40`)).stdout);
    throw error;
  }
}

/** As after `systemctl edit`, with lines under [Service] that last until systemd next reloads. */
export async function restartWith(guest: Guest, ...lines: string[]): Promise<void> {
  const folder = `/run/systemd/system/${unit}.d`;
  await guest.writeFile(`${folder}/override.conf`, ['[Service]', ...lines, ''].join('\n'));
  await guest.sh(`systemctl daemon-reload && systemctl restart ${unit} && rm -r ${folder}`);
  await reachesState(guest, 'running');
}

/** Has udev read new rules before their groups exist, as any event in the middle of an installation would. */
export async function hurryUdev(guest: Guest): Promise<void> {
  await guest.writeFile(
    '/usr/local/bin/systemd-sysusers',
    `#!/bin/sh
    rm $0
    udevadm control --reload && udevadm trigger --settle --subsystem-match=gpio
    exec /bin/systemd-sysusers "$@"`,
  );
  await guest.sh('chmod +x /usr/local/bin/systemd-sysusers');
}

export async function expectDeviceGroups(guest: Guest): Promise<void> {
  expect(await guest.sh('stat --format=%G /dev/gpiochip0 /dev/uinput')).toBe('gpio\nuinput');
}

export async function expectNoHungWorker(guest: Guest): Promise<void> {
  await guest.until(`! ps -e -o stat=,comm= | grep '^D.*\\(usb\\|udev\\)'`);
  expect(await guest.sh('dmesg')).not.toMatch(/blocked for more than|WARNING:|BUG:|Oops/);
}

/** Every path that could be ours, outside the folder of test files. */
export function ourFiles(guest: Guest): Promise<string> {
  return guest.sh('find /etc /usr /var -xdev -name "*touchlay*"');
}
