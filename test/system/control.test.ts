// The control socket under trixie's systemd, in order: each test starts where the last one ended.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { buildDeb } from '../../scripts/package/deb.js';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { daemonModules, type Guest, InputReader, poll } from '../kernel/rig/index.js';
import { report, tap } from '../kernel/setup/user.js';
import { desktopImage } from './desktop/image.js';
import { SETTINGS, serveWith, settingsText, setup } from './panel.js';
import { bootDebian, property, reachesState, unit, workFolder } from './system.js';

const SOCKET = '/run/touchlay-control/default';
const PARAMETERS = 'device-name=Left panel,swipe-left=KEY_LEFTALT+KEY_LEFT';

const payload = workFolder();
let guest: Guest;
let chip: SimulatedChip;

const varlinkctl = (method: string, parameters = '{}', flags = '') =>
  `varlinkctl --json=short ${flags} call ${SOCKET} touchlay.Panel.${method} '${parameters}'`;
const openLink = () => InputReader.open(guest.shells, '/dev/input/touchlay');
const status = async () => JSON.parse(await guest.sh(varlinkctl('GetStatus')));

function launch(command: string) {
  const program = guest.spawn(command);
  onTestFinished(async () => void (await program.stop()));
  return program;
}

beforeAll(async () => {
  buildDeb('arm64', payload, '1');
  guest = await bootDebian({
    payload,
    rootImage: await desktopImage(),
    modules: [...daemonModules, 'virtio-gpu'],
    qemuArguments: ['-device', 'virtio-gpu-pci,xres=800,yres=480'],
  });
  chip = await setup.attachChip(guest);
  await guest.plug();
  await guest.sh('dpkg --force-depends --install /mnt/touchlay_1_arm64.deb');
  await serveWith(guest, PARAMETERS);
});
afterAll(() => guest?.stop());

test('systemd finds no fault with the units, and rates the exposure under 1.0', async () => {
  expect(await guest.sh(`systemd-analyze verify --man=no ${unit} touchlay@default.socket 2>&1`)).toBe('');
  const [rating, exposure] = /Overall exposure level for \S+ ([\d.]+)/.exec(
    await guest.sh(`systemd-analyze security ${unit}`),
  );
  console.log(rating);
  expect(Number(exposure)).toBeLessThan(1);
});

test('a stranger is refused, and a member of the group is served', async () => {
  const as = (groups: string) =>
    guest.run(`setpriv --reuid=pi --regid=pi --groups=${groups} touchlay ctl status`);
  expect(await as('video,input')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/may not use.*adduser/s),
  });
  expect(await as('touchlay')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^state +running/) });
});

test('the links lead to the touchscreen, and not to the second device', async () => {
  const links = '/dev/input/touchlay /dev/input/by-id/touchlay-*';
  const names = `for link in ${links}; do echo $link $(cat /sys/class/input/$(basename $(readlink $link))/device/name); done`;
  expect((await guest.sh(`udevadm settle; ${names}`)).split('\n')).toEqual([
    '/dev/input/touchlay Left panel',
    '/dev/input/by-id/touchlay-Left_panel Left panel',
  ]);
});

test('varlinkctl introspects, calls and subscribes', async () => {
  expect(await guest.sh(`varlinkctl info ${SOCKET}`)).toMatch(/touchlay\.Panel/);
  // It parses the description, and prints it in its own layout.
  expect(await guest.sh(`varlinkctl list-methods ${SOCKET}`)).toMatch(/Panel\.Subscribe.*Setup\.Borrow/s);
  const described = await guest.run(`varlinkctl introspect ${SOCKET} touchlay.Panel`);
  expect(described).toMatchObject({
    stderr: '',
    stdout: expect.stringMatching(/method Hold\(\n\s+seconds: \?float,/),
  });

  const events = launch(varlinkctl('Subscribe', '{"touches":true}', '--more --timeout=infinity'));
  await events.waitForOutput(/"locked":false/);
  await guest.sh(varlinkctl('Lock', '{"seconds":600}'));
  await events.waitForOutput(/"locked":true/);
  await tap(chip, { x: 111, y: 111 });
  await guest.sh(`systemctl reload ${unit} && ${varlinkctl('Reload')}`);
  expect(await status()).toMatchObject({ locked: true, frames: 0 });
  await guest.sh(varlinkctl('Unlock'));
  await tap(chip, { x: 300, y: 200 });
  await events.waitForOutput(/"x":300,"y":200.*"touches":\[\]/s);
  expect(events.output).not.toContain('"x":111');
  expect((await guest.run(varlinkctl('Lock'))).status).toBe(1);
});

test("a killed holder's hold ends", async () => {
  const holder = launch('touchlay ctl hold --why film -- sleep 600 </dev/null >/dev/null 2>&1');
  await poll('the hold', async () => (await status()).holds[0]?.why === 'film');
  await holder.signal('KILL');
  await poll('its end', async () => (await status()).holds.length === 0);
});

test('doctor and monitor look at the service, and leave it running', async () => {
  const [pid, input] = [await property(guest, 'MainPID'), await openLink()];
  const doctor = launch('touchlay doctor --json --wait 80');
  await doctor.waitForOutput(/Touch the panel now/);
  await tap(chip, { x: 300, y: 200 });
  expect(await input.next()).toContain('BTN_TOUCH 1');
  expect(await doctor.exited(), doctor.output).toBe(0);
  expect(doctor.output).toMatch(/"ok": true.*a touch at 300, 200 came out of the service/s);

  const monitor = launch('touchlay monitor');
  await monitor.waitForOutput(/Watching "Left panel" through touchlay@default/);
  await tap(chip, { x: 400, y: 100 });
  await monitor.waitForOutput(/0: 400,100\n.*no fingers/);
  expect(await property(guest, 'MainPID')).toBe(pid);
  await input.close();
});

test("touch comes back, on the same device, when a borrower's whole scope is killed", async () => {
  const input = await openLink();
  const calibrate = launch('systemd-run --scope --unit=borrower touchlay calibrate --no-save');
  await calibrate.waitForOutput(/top left/);
  expect(await status()).toMatchObject({ fault: '"touchlay calibrate" has borrowed the panel' });
  await guest.sh('systemctl kill -s KILL borrower.scope');
  await reachesState(guest, 'running');
  await tap(chip, { x: 300, y: 200 });
  expect(await input.next()).toContain('BTN_TOUCH 1');
  await input.close();
});

test("under labwc, a client gets a swipe's keys and none of its touches", async () => {
  const user = 'setpriv --reuid=pi --regid=pi --init-groups env HOME=/home/pi XDG_RUNTIME_DIR=/run/user/1000';
  await guest.writeFile(
    '/home/pi/.config/labwc/rc.xml',
    `<labwc_config>
      <keyboard><keybind key="W-q"><action name="Close"/></keybind></keyboard>
      <touch mouseEmulation="no"/>
      <windowRules><windowRule identifier="wev"><action name="ToggleFullscreen"/></windowRule></windowRules>
    </labwc_config>`,
  );
  await launch('seatd -g video').waitForOutput(/seatd started/);
  const client = launch(`${user} WLR_RENDERER=pixman labwc -s 'stdbuf -oL wev'`);
  await client.waitForOutput(
    /width: 800; height: 480.*wl_keyboard\] enter|wl_keyboard\] enter.*width: 800; height: 480/s,
  );

  for (const x of [10, 200]) await report(chip, { x, y: 240 });
  await report(chip);
  await client.waitForOutput(/state: 0.*state: 0/s);
  await tap(chip, { x: 10, y: 100 });
  await client.waitForOutput(/wl_touch\] up/);
  const seen = client.output.matchAll(
    /state: (\d).*\n\s*sym: (\w+)|wl_touch\] (down|up|motion|cancel)(?:.*x, y: (\d+))?/g,
  );
  expect([...seen].map(([, ...parts]) => parts.filter(Boolean).join(' '))).toEqual([
    '1 Alt_L',
    '1 Left',
    '0 Left',
    '0 Alt_L',
    'down 10',
    'up',
  ]);
});

test('the socket comes back after a crash, and no client starts a service that is down', async () => {
  await guest.sh(`systemctl kill -s KILL ${unit}`);
  await guest.until(`test $(systemctl show --value --property=NRestarts ${unit}) = 1`);
  await guest.until(`${varlinkctl('GetStatus')} | grep '"fault":null'`);

  await guest.writeFile(SETTINGS, `${settingsText}dtparam=idle=banana\n`);
  expect(await guest.run('touchlay ctl reload')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/banana/),
  });
  expect(await property(guest, 'StatusText')).toMatch(/^running.*reload refused.*banana/);
  await guest.run(`systemctl restart ${unit}`);
  await guest.until(`test ! -e ${SOCKET} && echo gone`);
  expect(await guest.run('touchlay ctl status')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not running/),
  });
  expect(await property(guest, 'ActiveState')).toBe('failed');
});
