// Each of the kernel's I2C drivers has its own errors for a chip that does not answer, and for a stuck bus.
import { describe, expect, test } from 'vitest';
import { SimulatedHardware } from '../../src/index.js';
import { scan } from '../../src/setup/probe.js';
import { simulatedKinds } from '../../src/simulation/adapter.js';
import { failureOf } from '../linux/machine.js';
import { bundled, play } from '../support/panels.js';

const fortyTaps = Array.from({ length: 40 }, (_, index) => 9000 * (index + 1) + 7 * index * index)
  .map((ms) => `${ms} touch 0:100,200\n${ms + 80} touch\n`)
  .join('');

describe.each(simulatedKinds)('on %s', (kind) => {
  test.each(['cst816s poll', 'cst816s', 'cst816s reset=6', 'ft5406 poll'])(
    'a dozing %s gives 40 taps of 40, and no warning',
    (command) => {
      const { presses, warnings } = play(command, `variant dozes\n${fortyTaps}`, { kind });
      expect([presses.length, warnings]).toEqual([40, []]);
    },
  );

  test('a stuck bus is not tried again, even for a chip that refuses by design', () => {
    // A frame is stamped with its edge's time, so the clock tells how long the finger stayed down.
    const writtenMs = [];
    let clock: { now(): number };
    play('iqs550', '0 touch 0:5,5,120\n1 hang 9000\n2 touch\n12000 end', {
      kind,
      prepare: (hardware) => ({ clock } = hardware),
      onFrame: () => writtenMs.push(clock.now()),
    });
    expect(writtenMs[1] - writtenMs[0]).toBeLessThan(2200);
  });

  test("a chip is found at its overlay's second address", () => {
    const panel = { ...bundled('gt911'), otherAddresses: [0x14] };
    const { presses } = play(panel, '100 touch 0:1,2\n200 touch', { kind, chip: { address: 0x14 } });
    expect(presses).toHaveLength(1);
  });

  test.each(['pi-reads-only', 'mainline-reads-only'])('a FocalTech with the quirk %s is read', (quirk) => {
    const { presses, warnings } = play('ft5406', `variant ${quirk}\n100 touch 0:1,2\n200 touch`, { kind });
    expect([presses.length, warnings]).toEqual([1, []]);
  });

  test('a scan finds the chip, and gives a stuck bus up after one timeout', () => {
    const { adapter, clock } = new SimulatedHardware(bundled('ft5406'), { kind });
    const bus = adapter.open();
    expect(scan(bus, clock)).toEqual([0x38]);
    adapter.hungUntilMs = Number.POSITIVE_INFINITY;
    const { message } = failureOf(() => scan(bus, clock));
    expect(message).toMatch(kind === 'i2c-tiny-usb' ? /adapter .* hangs/ : /holds SDA or SCL low/);
    expect(clock.now()).toBeLessThanOrEqual(2000);
  });

  test('a stuck bus is not taken for a chip that sleeps', () => {
    const { warnings, log } = play('ft5406 poll', '1000 hang 5000\n9000 end', { kind });
    expect(warnings).not.toEqual([]);
    expect(log.map(({ message }) => message).join()).not.toContain('asleep');
  });
});
