// From the last release's own package, built from the history, to this one.
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import { packageFile, packageVersion } from '../../src/package-files.js';
import { cached, runTool } from '../kernel/rig/host.js';
import type { Guest } from '../kernel/rig/index.js';
import { SETTINGS, TestPanel } from './panel.js';
import { bootDebian, property, reachesState, unit, workFolder } from './system.js';

const RELEASE = '5c146fd';
const RELEASED_VERSION = '0.2.0';
const RELEASED_DEB = `touchlay_${RELEASED_VERSION}_arm64.deb`;

const repository = packageFile('.');
const hasHistory = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: repository }).status === 0;

/** By its own scripts, with its own dependencies. */
async function buildRelease(): Promise<string> {
  const folder = await cached('release', [RELEASE], async (draft) => {
    const cwd = join(draft, 'source');
    const input = await runTool('git', ['archive', '--prefix=source/', RELEASE], { cwd: repository });
    await runTool('tar', ['-x'], { cwd: draft, input });
    await runTool('npm', ['ci', '--include=dev', '--ignore-scripts', '--prefer-offline'], { cwd });
    await runTool('node', ['scripts/build.js', '--command'], { cwd });
    await runTool('node', ['node_modules/.bin/tsx', 'scripts/package/main.ts', 'arm64'], { cwd });
    cpSync(join(cwd, 'out', RELEASED_DEB), join(draft, RELEASED_DEB));
    rmSync(cwd, { recursive: true });
  });
  return join(folder, RELEASED_DEB);
}

describe.skipIf(!hasHistory)(`an upgrade from ${RELEASE}, which needs the git history`, () => {
  const payload = workFolder();
  let guest: Guest;
  let panel: TestPanel;
  let deb: string;
  let before: { pid: string; files: string; tap: unknown };

  const storedFiles = () => guest.sh('md5sum /etc/touchlay/*');

  async function tap() {
    await reachesState(guest, 'running');
    const input = await guest.openInput();
    panel.touch(300, 200);
    const press = await input.next();
    panel.lift();
    const lift = await input.next();
    await input.close();
    return { press, lift, name: await guest.sh('cat /sys/devices/virtual/input/input*/name') };
  }

  beforeAll(async () => {
    cpSync(await buildRelease(), join(payload, RELEASED_DEB));
    deb = buildDeb('arm64', payload);
    guest = await bootDebian({ payload });
    panel = await TestPanel.attach(guest);
  });
  afterAll(() => guest?.stop());

  test('the release serves a panel, from the files that its setup wrote', async () => {
    await guest.plug();
    await guest.sh(`udevadm settle; dpkg --install /mnt/${RELEASED_DEB}`);
    expect(await guest.sh('touchlay --version')).toBe(RELEASED_VERSION);
    await guest.sh('touchlay setup --yes --chip ft5406 --interrupt 5 --size 800x480 --name Kiosk');
    await guest.sh(`echo dtparam=invx,invy >>${SETTINGS} && systemctl restart ${unit}`);
    const seen = await tap();
    expect(seen).toMatchObject({ name: 'Kiosk' });
    expect(String(seen.press)).toMatch(/X 499.*Y 279/s);
    before = { pid: await property(guest, 'MainPID'), files: await storedFiles(), tap: seen };
    expect(before.files).toContain('panel.dts');
  });

  test('the new package is the higher version, and keeps the settings', async () => {
    const version = execFileSync('dpkg-deb', ['--field', deb, 'Version'], { encoding: 'utf8' }).trim();
    await guest.sh(`dpkg --compare-versions ${version} gt ${RELEASED_VERSION}`);
    // With no input, a question about the settings would fail it, as it would an unattended upgrade.
    await guest.sh(`dpkg --install /mnt/${basename(deb)} </dev/null`);
    expect(await guest.sh('touchlay --version')).toBe(packageVersion());
    expect(await storedFiles()).toBe(before.files);
  });

  test('the service has restarted by itself, and a tap comes out as it did', async () => {
    expect(await property(guest, 'MainPID')).not.toBe(before.pid);
    expect(await property(guest, 'UnitFileState')).toBe('enabled');
    expect(await tap()).toEqual(before.tap);
  });

  // The release's service had a dynamic group of the same name, which went when that stopped.
  test('a member of the group touchlay can use the control socket, with no reboot', async () => {
    expect(await guest.sh('cat /etc/group')).toMatch(/^touchlay:/m);
    const asMember = 'setpriv --reuid=65534 --regid=65534 --groups=touchlay';
    expect(await guest.sh(`${asMember} touchlay ctl status`)).toMatch(/^state +running/);
  });

  test('the new commands find their packages', async () => {
    expect(await guest.sh('touchlay doctor --help')).toContain('Usage');
    await guest.sh(`cd /usr/lib/touchlay && node -e "require('@rgrove/parse-xml').parseXml('<a/>')"`);
  });

  test("the new setup changes one of the release's settings, and keeps the rest", async () => {
    await guest.sh('touchlay setup --yes --name Till');
    const seen = await tap();
    expect(seen.name).toBe('Till');
    expect(String(seen.press)).toMatch(/X 499.*Y 279/s);
  });
});
