import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import type { LinuxHardwareOptions } from '../../src/linux/index.js';
import { createSimulatedChip } from '../../src/simulation/chips/models.js';
import { type FirmwareName, firmwareNames } from '../../src/simulation/firmware.js';
import type { Subject } from '../contract/subject.js';
import { busContract, inputContract, lineContract } from '../contract/suite.js';
import { bundled } from '../support/panels.js';
import { Guest, type GuestProcess, poll } from './rig/index.js';

/** Beside the installed package, so that it finds the same koffi, i2c-bus and onoff. */
const agentPath = '/usr/local/lib/contract-agent.cjs';

async function bundleAgent() {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL('guest/contract-agent.ts', import.meta.url))],
    bundle: true,
    platform: 'node',
    packages: 'external',
    define: { 'import.meta.url': '__filename' },
    write: false,
  });
  return outputFiles[0]!.contents;
}

describe.each(['arm64', 'armhf'] as const)('under %s Node', (node) => {
  let guest: Guest;
  let agent: GuestProcess;
  let isPlugged = false;

  beforeAll(async () => {
    guest = await Guest.boot({ node, files: { [agentPath]: await bundleAgent() } });
    // On the CPU that takes the interrupts: an emulated one that waits for another's can wait for milliseconds.
    agent = guest.spawn(`taskset 1 node ${agentPath}`);
  });
  afterAll(() => guest?.stop());

  async function ask(request: object) {
    const from = agent.output.length;
    await agent.write(`${JSON.stringify(request)}\n`);
    const [answer] = await agent.waitForOutput(/^\{.*\n/m, from);
    const { result, error } = JSON.parse(answer);
    if (error) throw Object.assign(new Error(), error);
    return result;
  }

  async function plug() {
    if (!isPlugged) await guest.plug();
    isPlugged = true;
  }

  /** With a firmware, the bus is the direct one. */
  const subjectWith = (backends: LinuxHardwareOptions, firmware?: FirmwareName): Subject => ({
    run: (step, argument) => ask({ step: String(step), argument }),
    until: async (goal, check) => void (await poll(goal, check)),
    async reset(panel) {
      await ask({ backends, direct: firmware && {} });
      guest.adapter.flash(firmware ?? 'avr');
      const chip = createSimulatedChip(panel);
      await guest.attach(chip, panel);
      await plug();
      return chip;
    },
    plug,
    async unplug() {
      isPlugged = false;
      guest.adapter.unplug();
      await guest.until('! ls /sys/bus/i2c/devices/i2c-*');
    },
    settleLine: () => guest.pins[6]!.settled(),
    async readInput() {
      const reader = await guest.openInput();
      onTestFinished(() => reader.close());
      return () => reader.next();
    },
  });

  describe('with koffi', () => {
    for (const contract of [busContract, lineContract, inputContract]) contract(subjectWith({}));
  });

  test('through i2c-dev, a read that a firmware answers with no bytes is known for silence', async () => {
    const subject = subjectWith({});
    await subject.reset(bundled('ft5406 interrupt=5'));
    guest.adapter.flash('i2c-star');
    await subject.run((scope) => {
      scope.bus = scope.hardware.openBus(scope.adapter);
    });
    for (const read of [(scope) => scope.read(0x22, [], 1), (scope) => scope.read(0x22, [], 43)]) {
      await expect(subject.run(read)).rejects.toMatchObject({ errno: 'ENXIO' });
    }
    expect(await subject.run((scope) => scope.read(0x38, [], 2))).toHaveLength(6);
  });

  // The layout of the ioctl is what differs between the two, and one firmware shows that.
  describe.each(node === 'arm64' ? firmwareNames : firmwareNames.slice(0, 1))('direct on %s', (firmware) =>
    busContract(subjectWith({}, firmware)),
  );

  // The rig compiles their add-ons for arm64 only.
  if (node === 'arm64') {
    describe('with i2c-bus', () => busContract(subjectWith({ i2cBackend: 'i2c-bus' })));
    describe('with onoff', () => lineContract(subjectWith({ gpioBackend: 'onoff' })));
  }
});
