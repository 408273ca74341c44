// The search for the interrupt line, with the kernel's own record of the lines that were requested.
import { expect, onTestFinished, test } from 'vitest';
import { parsePanel } from '../../../src/index.js';
import { mounted } from '../../setup/simulated-pi.js';
import { useGuest } from '../fixtures.js';
import { Setup } from '../rig/index.js';
import { tapUntil, touchCorners } from './user.js';

const [DECOY, OUTPUT, IN_USE, INT] = [2, 3, 4, 5];
const guest = useGuest();

test('setup --yes --wait 30 finds the line beside a decoy, and leaves alone an output and a line in use', async () => {
  const chip = await new Setup(`ft5406 interrupt=${INT}`).attachChip(guest());
  await guest().plug();
  const { pins } = guest();
  // A line that is given back stays an output, with no owner.
  await guest().sh(`cd /sys/class/gpio; base=$(cat gpiochip*/base)
    echo $((base + ${OUTPUT})) >export; echo high >gpio$((base + ${OUTPUT}))/direction
    echo $((base + ${OUTPUT})) >unexport; echo $((base + ${IN_USE})) >export
    mount -t tracefs none /sys/kernel/tracing; echo 1 >/sys/kernel/tracing/events/gpio/gpio_direction/enable`);
  expect(pins[OUTPUT].output).toBe(1);
  const driven = [];
  for (const [line, pin] of pins.entries()) pin.onOutput = (level) => driven.push([line, level]);
  let beats = 0;
  const decoy = setInterval(() => pins[DECOY].drive(beats++ % 2), 170);
  onTestFinished(() => clearInterval(decoy));

  const setup = guest().spawn('touchlay setup --yes --wait 30 --size 800x480');
  await setup.waitForOutput(/tap the panel/);
  await tapUntil(setup, chip, /enough/);
  await touchCorners(setup, chip, mounted('', { x: [0, 799], y: [0, 479] }));
  await setup.exited();

  expect([setup.status, driven, pins[OUTPUT].output], setup.output).toEqual([0, [], 1]);
  expect(setup.output).toContain('touchlay run --settings /etc/touchlay/default.conf');
  expect(parsePanel(await guest().sh('cat /etc/touchlay/panel.dts')).interrupt.line.offset).toBe(INT);
  const base = Number(await guest().sh('cat /sys/class/gpio/gpiochip*/base'));
  const trace = await guest().sh('cat /sys/kernel/tracing/trace');
  const requested = new Set([...trace.matchAll(/gpio_direction: (\d+)/g)].map(([, line]) => line - base));
  expect([...requested].sort()).toEqual([0, 1, DECOY, INT, 6, 7]);
});
