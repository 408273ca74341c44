// What the user is told when the real kernel says no.
import { beforeAll, expect, test } from 'vitest';
import { useGuest } from './fixtures.js';
import { Setup } from './rig/index.js';

const setup = new Setup('ft5406 interrupt=5');
const command = `touchlay run ${setup.text}`;
const guest = useGuest({
  overlays: [setup.blob],
  files: { '/etc/passwd': 'pi:x:1000:1000::/tmp:/bin/sh\n', '/etc/group': 'pi:x:1000:\n' },
});

beforeAll(async () => {
  await setup.attachChip(guest());
  await guest().plug();
});

async function expectRefusal(script: string, status: number, cause: RegExp, cure: string) {
  const result = await guest().run(script);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(cause) });
  expect(result.stderr).toContain(cure);
  expect(result.stderr).not.toMatch(/^\s+at /m);
}

test.each(['i2c-dev', 'uinput'])('the module %s is missing', async (module) => {
  await guest().sh(`rmmod ${module.replace('-', '_')}`);
  try {
    await expectRefusal(
      command,
      1,
      new RegExp(`kernel module ${module} is not loaded`),
      `sudo modprobe ${module}`,
    );
  } finally {
    await guest().sh(`modprobe ${module}`);
  }
});

test.each([
  ['/dev/i2c-0', 'i2c'],
  ['/dev/gpiochip0', 'gpio'],
  ['/dev/uinput', 'uinput'],
])('%s is denied', async (device, group) => {
  await guest().sh(`chmod 666 /dev/i2c-0 /dev/gpiochip0 /dev/uinput; chmod 600 ${device}`);
  await expectRefusal(
    `su pi -c '${command}'`,
    1,
    new RegExp(`${device}: permission denied`),
    `usermod -aG ${group}`,
  );
});

test('the line is held by another touchlay', async () => {
  const first = await setup.startDaemon(guest());
  const cause = new RegExp(`line 5 .* in use by "touchlay" \\(process ${await first.pid()}\\)`);
  await expectRefusal(command, 1, cause, 'Stop the other touchlay');
});

test('the line is exported through sysfs', async () => {
  const number = Number(await guest().sh('cat /sys/class/gpio/gpiochip*/base')) + 5;
  await guest().sh(`echo ${number} >/sys/class/gpio/export`);
  try {
    await expectRefusal(
      command,
      1,
      /in use by "sysfs"/,
      `echo ${number} | sudo tee /sys/class/gpio/unexport`,
    );
  } finally {
    await guest().sh(`echo ${number} >/sys/class/gpio/unexport`);
  }
});

test('the chip has no such line', async () => {
  await expectRefusal('touchlay run ft5406', 78, /has no line 27; its lines are 0 to 7/, 'BCM number');
});

test("a kernel driver owns the address: the chip is left alone, and the message's cure works", async () => {
  const { adapter } = guest();
  await guest().sh('modprobe edt-ft5x06; modprobe i2c-mux-pinctrl');
  await guest().findInput('kernel');
  const messagesBefore = adapter.messages.length;

  const cause = /address 0x38 belongs to the kernel driver edt_ft5x06/;
  const unbind = 'echo 1-0038 | sudo tee /sys/bus/i2c/drivers/edt_ft5x06/unbind';
  await expectRefusal(command, 78, cause, unbind);
  await expectRefusal(`${command} --i2c-backend i2c-bus`, 78, cause, unbind);
  expect(adapter.messages).toHaveLength(messagesBefore);

  await guest().sh(unbind.replace('sudo ', ''));
  await setup.startDaemon(guest());
});
