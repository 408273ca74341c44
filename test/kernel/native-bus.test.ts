// A bus with the name and the errors of a Pi 0 to 4's own, through the real i2c-dev.
import { expect, test } from 'vitest';
import { useGuest } from './fixtures.js';
import { bcm2835Module } from './rig/bcm2835.js';
import { Setup, waitFor } from './rig/index.js';

const guest = useGuest(async () => ({ files: { '/bcm2835.ko': await bcm2835Module() } }));

test('a polled chip that dozes gives 40 taps of 40, and no warning', async () => {
  // The chip's clock is ours, so that it need not be waited for to fall asleep.
  let nowMs = 0;
  const setup = new Setup('cst816s poll', { variant: 'dozes', now: () => nowMs });
  const { adapter } = guest();
  const chip = await setup.attachChip(guest());
  await guest().sh(`insmod /bcm2835.ko wire=${await guest().plug()}`);
  const daemon = await setup.startDaemon(guest(), '--bus 11');
  const reader = await guest().openInput();

  for (let x = 100; x < 140; x++) {
    for (const fingers of [[{ id: 0, x, y: 20 }], []]) {
      const count = reader.frames.length;
      chip.touch(fingers);
      await waitFor(reader, `a frame of tap ${x}`, () => reader.frames.length > count);
    }
    nowMs += 10_000;
    // Three failures in a row would end the session.
    const seen = adapter.messages.length;
    const refusals = () => adapter.messages.slice(seen).filter(({ acknowledged }) => !acknowledged).length;
    await waitFor(adapter, 'refused polls', () => refusals() > 3);
  }
  const tap = (x: number) => [
    expect.arrayContaining(['BTN_TOUCH 1', `ABS_X ${x}`]),
    expect.arrayContaining(['BTN_TOUCH 0']),
  ];
  expect(reader.frames.map(({ events }) => events)).toEqual(
    Array.from({ length: 40 }, (_, index) => tap(100 + index)).flat(),
  );
  expect(daemon.output).toMatch(/\/dev\/i2c-11.*taken to be asleep/s);
  expect(daemon.output).not.toMatch(/warn/);
});

test('the kernel gave EIO for those polls', async () => {
  expect((await guest().run('i2ctransfer -y 11 w1@0x15 0 r1')).stderr).toContain('Input/output error');
});

test('a stuck bus is named at its first timeout', async () => {
  await guest().sh('echo 1 >/sys/module/bcm2835/parameters/stuck');
  const { stdout } = await guest().run('touchlay doctor cst816s poll --bus 11');
  expect(stdout).toContain('holds SDA or SCL low');
});
