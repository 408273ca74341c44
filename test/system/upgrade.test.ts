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

const RELEASE = '864a32b';
const RELEASED_DEB = 'touchlay_0.1.0_arm64.deb';
const OVERLAY = '/etc/touchlay/panel.dtbo';
const settings = `# Mounted upside down.
dtoverlay=panel.dtbo
dtparam=interrupt=5,invx,invy
dtparam=device-name=Kiosk`;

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
  let before: { pid: string; overlay: string; tap: unknown };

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

  test('the release serves a panel, from an overlay that it compiled', async () => {
    await guest.plug();
    await guest.sh(`udevadm settle; dpkg --install /mnt/${RELEASED_DEB}`);
    await guest.sh(`touchlay dtc -q -@ -O dtb -o ${OVERLAY} /usr/lib/touchlay/overlays/ft5406.dts`);
    await guest.writeFile(SETTINGS, `${settings}\n`);
    await guest.sh(`systemctl restart ${unit}`);
    const seen = await tap();
    expect(seen).toMatchObject({ name: 'Kiosk' });
    expect(String(seen.press)).toMatch(/X 499.*Y 279/s);
    before = {
      pid: await property(guest, 'MainPID'),
      overlay: await guest.sh(`md5sum ${OVERLAY}`),
      tap: seen,
    };
  });

  test('the new package is the higher version, and keeps the settings', async () => {
    const version = execFileSync('dpkg-deb', ['--field', deb, 'Version'], { encoding: 'utf8' }).trim();
    await guest.sh(`dpkg --compare-versions ${version} gt 0.1.0`);
    // Enter is the answer, should dpkg ask about the settings.
    await guest.sh(`echo | dpkg --install /mnt/${basename(deb)}`);
    expect(await guest.sh('touchlay --version')).toBe(packageVersion());
    expect(await guest.sh(`cat ${SETTINGS}`)).toBe(settings);
    expect(await guest.sh(`md5sum ${OVERLAY}`)).toBe(before.overlay);
  });

  test('the service has restarted by itself, and a tap comes out as it did', async () => {
    expect(await property(guest, 'MainPID')).not.toBe(before.pid);
    expect(await property(guest, 'UnitFileState')).toBe('enabled');
    expect(await tap()).toEqual(before.tap);
    expect(await guest.sh('touchlay ctl status')).toMatch(/^state +running/);
  });

  test('no bundle of the release is left, and the new commands find their packages', async () => {
    expect(await guest.sh('ls /usr/lib/touchlay/dist')).not.toMatch(/run-/);
    expect(await guest.sh('touchlay doctor --help')).toContain('Usage');
    await guest.sh(`cd /usr/lib/touchlay && node -e "require('@rgrove/parse-xml').parseXml('<a/>')"`);
  });
});
