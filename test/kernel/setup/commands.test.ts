// The set-up commands on a real kernel, some of them on a terminal.
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { parsePanel, parseRecording, replay, type SimulatedChip } from '../../../src/index.js';
import { mounted } from '../../setup/simulated-pi.js';
import { goodixConfig } from '../../support/goodix-config.js';
import { spell } from '../../support/panels.js';
import { useGuest } from '../fixtures.js';
import { Setup } from '../rig/index.js';
import { answer, onTerminal, report, tap, terminalLayer, touchCorners } from './user.js';

const setup = new Setup('ft5406 interrupt=5');
const guest = useGuest(async () => ({
  overlays: [setup.blob],
  layers: [await terminalLayer()],
  files: { '/etc/passwd': 'pi:x:1000:1000::/tmp:/bin/sh\n', '/etc/group': 'pi:x:1000:\n' },
}));
let chip: SimulatedChip;

beforeAll(() => guest().plug());
beforeEach(async () => {
  chip = await setup.attachChip(guest());
});

test('record leaves a file that replays to the very events that the kernel delivered', async () => {
  const record = guest().spawn(`touchlay record ${setup.text} swapxy fuzzx=4 --uinput -o /tmp/bug.touch`);
  await record.waitForOutput(/Recording/);
  const input = await guest().openInput();
  const deliver = async (...fingers) => {
    await report(chip, ...fingers);
    await input.nextFrame();
  };
  await deliver({ x: 10, y: 20 });
  await deliver();
  // What is there now would survive a kill.
  expect(parseRecording(await guest().until('cat /tmp/bug.touch')).captured).toBe(true);
  for (let step = 0; step < 6; step++)
    await deliver({ x: 100 + step * 3, y: 50 }, { x: 400, y: 300 - step * 20 });
  await deliver();
  expect(await record.stop('INT')).toBe(0);

  const recording = parseRecording(await guest().sh('cat /tmp/bug.touch'));
  expect(replay(parsePanel(recording.overlay), recording).frames.map(spell)).toEqual(
    input.frames.map(({ events }) => events.join(', ').replace(/ABS_(MT_)?/g, '')),
  );
});

test('record waits for the touch that wakes a sleeping chip, and its file has that touch', async () => {
  const asleep = new Setup('ft5406 interrupt=5', { variant: 'asleep' });
  const sleeper = await asleep.attachChip(guest());
  const record = guest().spawn(`touchlay record ${asleep.text} --log-level info -o /tmp/woken.touch`);
  await record.waitForOutput(/may be asleep/);
  sleeper.touch([{ id: 0, x: 10, y: 20 }]);
  await record.waitForOutput(/ is running: .*Recording/s);
  await report(sleeper, { x: 10, y: 20 });
  await tap(sleeper, { x: 30, y: 40 });
  expect(await record.stop('INT')).toBe(0);

  const recording = parseRecording(await guest().sh('cat /tmp/woken.touch'));
  const { frames } = replay(parsePanel(recording.overlay), recording);
  expect(frames.map(spell).join('; ')).toMatch(/BTN_TOUCH 1.*X 30, Y 40.*BTN_TOUCH 0/);
});

test('monitor draws a finger, and q gives the terminal back', async () => {
  const monitor = onTerminal(guest(), `NO_COLOR=1 touchlay monitor ${setup.text}`);
  await monitor.waitForOutput(/no fingers/);
  await report(chip, { x: 799, y: 479 });
  await monitor.waitForOutput(/ 0│.*0: 799,479/);
  await monitor.write('q');
  await monitor.exited();
  expect(monitor.output.split('\x1b[?1049l')[1]).toMatch(/1 frame +0 errors.*status 0, restored/s);
});

test("monitor --registers finds the reference panel's three bytes, with no overlay", async () => {
  const unknown = await new Setup('tiny-usb-touch interrupt=5').attachChip(guest());
  const monitor = guest().spawn('touchlay monitor --registers --address 0x38');
  await monitor.waitForOutput(/Now touch/);
  await tap(unknown, { x: 40, y: 200 });
  await monitor.waitForOutput(/0x13=28 0x14=c8/);
  expect(await monitor.stop('INT')).toBe(0);
  expect(monitor.output).toMatch(/touchlay,register = <0x12>;\s+touchlay,length = <3>;/);
});

test("monitor --save-config writes a Goodix's configuration, and refuses another chip", async () => {
  const command = (text) => guest().run(`touchlay monitor ${text} --save-config /tmp/panel.bin`);
  expect(await command(setup.text)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no Goodix'),
  });

  const file = goodixConfig('911', 1024, 600);
  const goodix = new Setup('gt911 interrupt=5');
  (await goodix.attachChip(guest())).loadPermanently([0x80, 0x47], Uint8Array.of(...file.subarray(0, -1), 0));
  expect(await command(goodix.text)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('186 bytes'),
  });
  expect(Uint8Array.from(Buffer.from(await guest().sh('base64 /tmp/panel.bin'), 'base64'))).toEqual(file);
});

test('Ctrl-C at a question of init or calibrate changes nothing, and restores the terminal', async () => {
  const init = onTerminal(guest(), 'touchlay init /tmp/new.dts');
  await init.waitForOutput(/INT pin/);
  await init.write('5\r');
  await init.waitForOutput(/RST pin/);
  await init.write('\x03');
  await init.exited();
  expect(init.output).toMatch(/nothing was changed.*status 130, restored/s);

  await guest().writeFile('/tmp/a.conf', 'dtoverlay=ft5406,interrupt=5\n');
  const calibrate = onTerminal(guest(), 'touchlay calibrate --settings /tmp/a.conf');
  await touchCorners(calibrate, chip, mounted('invx', { x: [0, 799], y: [0, 479] }));
  await calibrate.waitForOutput(/Save it in/);
  await calibrate.write('\x03');
  await calibrate.exited();
  expect(calibrate.output).toMatch(/touchscreen-inverted-x;.*status 130, restored/s);
  expect(await guest().sh('cd /tmp; cat a.conf; ls | grep -E "new|bak" || true')).toBe(
    'dtoverlay=ft5406,interrupt=5',
  );
});

test('init on a terminal takes a corrected answer, and asks about direct last', async () => {
  const init = onTerminal(guest(), 'touchlay init /tmp/asked.dts');
  await answer(
    init,
    [/INT pin/, 'pin6\r'],
    [/is ground/, '\x7f'.repeat(4)],
    [/INT pin/, '5\r'],
    [/RST pin/, '\r'],
  );
  await answer(init, [/size in pixels/, '800x480\r'], [/alone on this adapter/, 'y']);
  await init.exited();
  expect(init.output).toMatch(/Wrote .tmp.asked.dts.*status 0, restored/s);
  expect(parsePanel(await guest().sh('cat /tmp/asked.dts'))).toMatchObject({
    bus: { direct: {} },
    interrupt: { line: { offset: 5 } },
    touch: { x: { size: 800 } },
  });
});

describe('doctor', () => {
  const command = `touchlay doctor ${setup.text} --json`;
  const failures = (json: string) => JSON.parse(json).steps.filter(({ status }) => status === 'fail');
  const examine = async (script = command) => failures((await guest().run(script)).stdout);

  test('passes every step, the interrupt too', async () => {
    const doctor = guest().spawn(`touchlay doctor ${setup.text} --wait 60`);
    await doctor.waitForOutput(/Touch the panel/);
    chip.touch([{ id: 0, x: 30, y: 40 }]);
    expect([await doctor.exited(), doctor.output.match(/^ok /gm).length]).toEqual([0, 11]);
    expect(doctor.output).toMatch(/presses by itself.*touchlay measure.*emergency stop/s);
  });

  test('fits a narrow terminal', async () => {
    const doctor = onTerminal(
      guest(),
      `NO_COLOR=1 touchlay doctor ${setup.text} --wait 0.1`,
      'rows 24 cols 70',
    );
    await doctor.exited();
    expect(doctor.output).toMatch(/^FAIL +interrupt +no touch came/m);
    // A path is never broken.
    expect(doctor.output.split('\r\n').filter(({ length }) => length > 70)).toEqual([
      expect.stringMatching(/^ok +overlay +\S+$/),
    ]);
  });

  test('names a denied device', async () => {
    await guest().sh('chmod 666 /dev/gpiochip0 /dev/uinput');
    expect(await examine(`su pi -c '${command}'`)).toMatchObject([
      { step: 'permissions', detail: expect.stringContaining('/dev/i2c-0') },
    ]);
  });

  test('names another touchlay, as the live commands do', async () => {
    const pid = await (await setup.startDaemon(guest())).pid();
    const detail = `another touchlay (process ${pid}) is using /dev/i2c-0`;
    expect(await examine()).toMatchObject([{ step: 'service', detail }]);
    expect(await guest().run(`touchlay monitor ${setup.text} poll`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(detail),
    });
  });

  test('names a missing module and the holder of the line', async () => {
    const number = Number(await guest().sh('cat /sys/class/gpio/gpiochip*/base')) + 5;
    const undo = `modprobe uinput; echo ${number} >/sys/class/gpio/unexport`;
    expect(
      await examine(`rmmod uinput; echo ${number} >/sys/class/gpio/export; ${command}; ${undo}`),
    ).toMatchObject([
      { step: 'modules', cure: expect.stringContaining('modprobe -a uinput') },
      { step: 'lines', detail: expect.stringContaining('in use by "sysfs"') },
    ]);
  });

  test('finds the chip at its other address', async () => {
    chip.address = 0x48;
    expect(await examine()).toMatchObject([{ step: 'address', cure: expect.stringContaining('addr=0x48') }]);
  });

  test("names the kernel's driver", async () => {
    await guest().sh('modprobe edt-ft5x06; modprobe i2c-mux-pinctrl');
    await guest().findInput('kernel');
    expect(await examine()).toMatchObject([
      { step: 'driver', cure: expect.stringContaining('edt_ft5x06/unbind') },
    ]);
  });

  test("passes the kernel driver's own device, which init then offers", async () => {
    const init = onTerminal(guest(), 'touchlay init /tmp/kernel.dts');
    await answer(init, [/Which touchscreen.*ft5x06/s, '\r']);
    await init.exited();
    const doctor = guest().spawn('touchlay doctor /tmp/kernel.dts --wait 60');
    await doctor.waitForOutput(/Touch the panel/);
    chip.touch([{ id: 0, x: 30, y: 40 }]);
    expect([await doctor.exited(), doctor.output]).toEqual([
      0,
      expect.stringMatching(/^ok +touch +a touch at 30,40/m),
    ]);
  });
});
