// Overlay, interrupt, I2C over USB, uinput: the packed command, as a user would run it.
import { beforeAll, describe, expect, test } from 'vitest';
import { useGuest } from './fixtures.js';
import { type Guest, packageFolder, Setup, waitFor } from './rig/index.js';

const reference = new Setup('tiny-usb-touch interrupt=5');
const multitouch = new Setup('ft5406 interrupt=5');
const twoFingers = [
  { id: 0, x: 10, y: 20 },
  { id: 1, x: 700, y: 400 },
];

/** Gives the reference panel its three bytes, with no help from the model's own encoding of a touch. */
async function expectReferencePanelToWork(guest: Guest, command: string) {
  const chip = await reference.attachChip(guest);
  const daemon = guest.spawn(command);
  await daemon.waitForOutput(/ is running: /);
  const reader = await guest.openInput();
  const send = (...bytes: number[]) => {
    chip.load([0x12], bytes);
    chip.interrupt.raise();
    return reader.next();
  };

  expect(await send(0, 120, 200)).toEqual(['BTN_TOUCH 1', 'ABS_X 120', 'ABS_Y 200']);
  expect(await send(0, 255, 200)).toEqual(['ABS_X 255']);
  expect(await send(1, 0, 0)).toEqual(['BTN_TOUCH 0']);
  const range = { min: 0, max: 255, fuzz: 0, flat: 0, resolution: 0 };
  expect(await guest.describeInput(reader.device)).toMatchObject({
    id: [0x18, 0, 0, 0],
    properties: ['INPUT_PROP_DIRECT'],
    keys: ['BTN_TOUCH'],
    axes: { ABS_X: range, ABS_Y: range },
  });
  expect(await daemon.stop()).toBe(0);
}

describe.each([
  ['arm64', 'arm64'],
  ['armhf', 'arm'],
] as const)('under %s Node', (node, processor) => {
  const guest = useGuest({ node });
  const source = `${packageFolder}/overlays/tiny-usb-touch.dts`;
  beforeAll(async () => {
    expect(await guest().sh('node -p process.arch')).toBe(processor);
    await guest().plug();
  });

  test("the reference panel's bytes become events, read in one transaction", async () => {
    await expectReferencePanelToWork(guest(), `touchlay run ${source} interrupt=5`);
    expect(guest().adapter.messages.slice(-2)).toMatchObject([
      { address: 0x38, direction: 'write', bytes: Uint8Array.of(0x12), stop: false },
      { address: 0x38, direction: 'read', bytes: { length: 3 }, stop: true },
    ]);
  });

  test('the .dtbo behaves as the .dts does', async () => {
    await guest().sh(`touchlay dtc -@ -q -o /tmp/panel.dtbo ${source}`);
    await expectReferencePanelToWork(guest(), 'touchlay run /tmp/panel.dtbo interrupt=5');
  });

  test('a Goodix chip works, which takes I2C_RDWR, output lines and a phys', async () => {
    const setup = new Setup('gt911 interrupt=5 reset=4 addr=0x14', { address: 0x5d });
    const chip = await setup.attachChip(guest());
    await setup.startDaemon(guest());
    const reader = await guest().openInput();
    chip.touch(twoFingers);
    expect(await reader.next()).toEqual(expect.arrayContaining(['ABS_X 10', 'ABS_MT_POSITION_X 700']));
    expect((await guest().describeInput(reader.device)).phys).toBe('input/ts');
  });

  test("a frame bears its interrupt's time, however late the daemon gets to it", async () => {
    const { adapter, pins } = guest();
    const chip = await multitouch.attachChip(guest());
    const daemon = await multitouch.startDaemon(guest());
    const reader = await guest().openInput();
    const clockMs = async (script: string) => {
      const [, seconds, microseconds] = /tv_sec: *(\d+).*tv_usec: *(\d+)/s.exec(await guest().sh(script))!;
      return Number(seconds) * 1000 + Number(microseconds) / 1000;
    };
    // Right after a health check, no other is due that could find the finger first.
    const seen = adapter.messages.length;
    await waitFor(adapter, 'a health check', () => adapter.messages.length > seen);

    const pid = await daemon.pid();
    // Stopped in the middle of that check, it would go on to read with the time from before the stop.
    await guest().until(`grep -q poll /proc/${pid}/wchan`);
    const beforeMs = await clockMs(`kill -STOP ${pid}; adjtimex`);
    chip.touch(twoFingers);
    await pins[5]!.settled();
    const afterMs = await clockMs(`adjtimex; kill -CONT ${pid}`);
    const { stampMs } = await reader.nextFrame();
    expect(stampMs).toBeGreaterThan(beforeMs);
    expect(stampMs).toBeLessThan(afterMs);
  });

  if (node === 'armhf') return;

  test.each(['TERM', 'INT'])('SIG%s lifts every finger before the device goes', async (signal) => {
    const chip = await multitouch.attachChip(guest());
    const daemon = await multitouch.startDaemon(guest());
    const reader = await guest().openInput();
    chip.touch(twoFingers);
    await reader.next();

    expect(await daemon.stop(signal)).toBe(0);
    const lift = 'ABS_MT_TRACKING_ID -1';
    expect(await reader.next()).toEqual(['ABS_MT_SLOT 0', lift, 'ABS_MT_SLOT 1', lift, 'BTN_TOUCH 0']);
    await waitFor(reader, 'the device to go', () => reader.ended);
  });

  test('the i2c-bus and onoff back ends do the same job', async () => {
    const flags = '--i2c-backend i2c-bus --gpio-backend onoff';
    await expectReferencePanelToWork(guest(), `touchlay run tiny-usb-touch interrupt=5 ${flags}`);
  });

  test('a chip with no interrupt is polled', async () => {
    const setup = new Setup('ft5406 poll');
    const chip = await setup.attachChip(guest());
    expect((await setup.startDaemon(guest())).output).toMatch(/polled every/);
    const reader = await guest().openInput();
    chip.touch(twoFingers);
    expect(await reader.next()).toContain('BTN_TOUCH 1');
    chip.touch([]);
    expect(await reader.next()).toContain('BTN_TOUCH 0');
  });

  test.each(['ili251x', 'cst816s'])('%s, which this kernel has no driver for, works', async (overlay) => {
    const setup = new Setup(`${overlay} interrupt=5`);
    const chip = await setup.attachChip(guest());
    await setup.startDaemon(guest());
    const reader = await guest().openInput();
    chip.touch([{ id: 0, x: 100, y: 200 }]);
    expect(await reader.next()).toEqual(expect.arrayContaining(['BTN_TOUCH 1', 'ABS_X 100', 'ABS_Y 200']));
    chip.touch([]);
    expect(await reader.next()).toContain('BTN_TOUCH 0');
  });
});
