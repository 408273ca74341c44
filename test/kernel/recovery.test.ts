import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { firmwareNames } from '../../src/simulation/firmware.js';
import { useGuest } from './fixtures.js';
import { type InputReader, Setup, waitFor } from './rig/index.js';

const guest = useGuest({ adapters: 2 });

async function press(chip: SimulatedChip, reader: InputReader, x: number) {
  chip.touch([{ id: 0, x, y: 20 }]);
  expect(await reader.next()).toEqual(expect.arrayContaining(['BTN_TOUCH 1', `ABS_X ${x}`]));
}

const lifted = ['ABS_MT_TRACKING_ID -1', 'BTN_TOUCH 0'];

describe.each(['ft5406 interrupt=5', 'ft5406 interrupt=5 direct'])('with %s', (text) => {
  const setup = new Setup(text);
  afterAll(() => guest().unplug());

  test('the daemon waits for an absent adapter, and keeps one input device through replugs in mid-drag', async () => {
    const daemon = guest().spawn(`touchlay run ${setup.text}`);
    await daemon.waitForOutput(/no USB I2C adapter .*is plugged in/);
    const descriptors = async () => guest().sh(`ls /proc/${await daemon.pid()}/fd | wc -l`);
    const counts = new Set<string>();
    let reader: InputReader | undefined;

    for (const [round, port] of [1, 1, 2, 1].entries()) {
      const adapter = guest().adapters[port - 1]!;
      const chip = await setup.attachChip(guest(), adapter);
      await guest().plug(adapter);
      reader ??= await guest().openInput();
      await press(chip, reader, 100 + round);
      counts.add(await descriptors());
      // This ends only if the daemon has closed the bus.
      await guest().unplug(adapter);
      expect(await reader.next()).toEqual(lifted);
    }
    expect(counts.size).toBe(1);
    expect(await daemon.stop()).toBe(0);
  });

  test('an unplug is noticed with no finger down, and the adapter is found under another bus number', async () => {
    const [adapter, other] = guest().adapters;
    const chip = await setup.attachChip(guest());
    const firstNumber = await guest().plug();
    await setup.startDaemon(guest());
    const reader = await guest().openInput();

    await guest().unplug();
    other!.chips = [];
    expect(await guest().plug(other, { vendor: 0x1c40, product: 0x0534 })).toBe(firstNumber);
    expect(await guest().plug(adapter)).not.toBe(firstNumber);
    await press(chip, reader, 100);
    await guest().unplug(other);
  });

  test("a hung adapter's timeout lifts the finger, and touch comes back with the adapter", async () => {
    const { adapter } = guest();
    const chip = await setup.attachChip(guest());
    const daemon = await setup.startDaemon(guest());
    const reader = await guest().openInput();
    await press(chip, reader, 100);

    adapter.hung = true;
    expect(await reader.next()).toEqual(lifted);
    await daemon.waitForOutput(/firmware does not answer/);
    adapter.hung = false;
    await press(chip, reader, 200);
  });

  test('a chip that falls silent has its finger lifted, and works again when it answers', async () => {
    const { adapter } = guest();
    const chip = await setup.attachChip(guest());
    const daemon = await setup.startDaemon(guest());
    const reader = await guest().openInput();
    await press(chip, reader, 100);

    adapter.chips = [];
    expect(await reader.next()).toEqual(lifted);
    await daemon.waitForOutput(/no answer from address 0x38 \(ENXIO\)/);
    adapter.chips = [chip];
    await press(chip, reader, 200);
  });

  test('a lift whose edge is lost is found all the same', async () => {
    const chip = await setup.attachChip(guest());
    await setup.startDaemon(guest());
    const reader = await guest().openInput();
    await press(chip, reader, 100);

    chip.interrupt.onChange = undefined;
    chip.touch([]);
    expect(await reader.next()).toEqual(lifted);
  });

  test("after the kernel's queue of edges has overflowed, the newest frame arrives", async () => {
    const chip = await setup.attachChip(guest());
    const daemon = await setup.startDaemon(guest());
    const reader = await guest().openInput();
    const interrupts = async () =>
      Number(await guest().sh("awk '/pl061/ { print $2 + $3 }' /proc/interrupts"));

    await daemon.signal('STOP');
    const before = await interrupts();
    let x = 100;
    // The queue holds 16.
    while ((await interrupts()) - before < 24) {
      chip.touch([{ id: 0, x: ++x, y: 20 }]);
      chip.interrupt.release();
      await guest().pins[5]!.settled();
    }
    await daemon.signal('CONT');
    expect(await reader.next()).toContain(`ABS_X ${x}`);
    chip.touch([]);
    expect(await reader.next()).toEqual(lifted);
  });
});

describe('with direct', () => {
  const setup = new Setup('ft5406 interrupt=5 direct speed=200000');
  beforeAll(() => guest().plug());

  test.each(firmwareNames)(
    'the reference panel gives no touch at 0,0 when it stops answering %s',
    async (firmware) => {
      const { adapter } = guest();
      const reference = new Setup('tiny-usb-touch interrupt=5 direct');
      adapter.flash(firmware);
      const chip = await reference.attachChip(guest());
      await reference.startDaemon(guest());
      const reader = await guest().openInput();
      await press(chip, reader, 100);
      for (let y = 21; y < 30; y++) {
        chip.touch([{ id: 0, x: 100, y }]);
        expect(await reader.next()).toEqual([`ABS_Y ${y}`]);
      }
      adapter.chips = [];
      chip.interrupt.raise();
      expect(await reader.next()).toEqual(['BTN_TOUCH 0']);
      adapter.chips = [chip];
      await press(chip, reader, 200);
      expect(reader.frames).toHaveLength(12);
    },
  );

  test("a hung adapter never meets the kernel's timeout of two seconds", async () => {
    const { adapter } = guest();
    adapter.flash('avr');
    const chip = await setup.attachChip(guest());
    const daemon = await setup.startDaemon(guest());
    const reader = await guest().openInput();
    await press(chip, reader, 100);
    await guest().sh('dmesg -c');

    adapter.hung = true;
    expect(await reader.next()).toEqual(lifted);
    const { transfers } = adapter;
    await waitFor(adapter, 'more attempts', () => adapter.transfers >= transfers + 4);
    expect(await daemon.stop()).toBe(0);
    adapter.hung = false;
    expect(daemon.output).toContain('does not answer (ETIMEDOUT)');
    // The kernel's driver logs each transfer of its own that fails.
    expect(await guest().sh('dmesg')).not.toMatch(/i2c-\d+: failure/);
  });

  test('a kernel driver at another address sends it to i2c-dev, at once or later, with one warning', async () => {
    const chip = await setup.attachChip(guest());
    const bus = await guest().sh('ls -d /sys/bus/i2c/devices/i2c-*');
    const early = await setup.startDaemon(guest());
    const reader = await guest().openInput();
    expect([early.output.includes('(direct)'), guest().adapter.delayUs]).toEqual([true, 5]);
    // The I2C core's own driver for addresses that it only reserves.
    await guest().sh(`echo dummy 0x68 >${bus}/new_device`);
    await early.waitForOutput(/is running: \/dev\/i2c-\d+,/);
    await press(chip, reader, 100);
    await early.stop();

    const late = await setup.startDaemon(guest());
    expect(late.output).not.toContain('(direct)');
    for (const { output } of [early, late]) {
      expect(output.match(/in place of direct: the kernel driver dummy/g)).toHaveLength(1);
    }
    expect(guest().adapter.delayUs).toBe(10);
  });
});
