// test/kernel/contract.test.ts runs the same suite on the Linux back ends.
import { describe } from 'vitest';
import { type FirmwareName, firmwareNames } from '../../src/simulation/firmware.js';
import { SimulatedHardware } from '../../src/simulation/hardware.js';
import { codeName } from '../../src/touch/codes.js';
import type { InputFrame } from '../../src/world/input.js';
import { Scope, type Subject } from './subject.js';
import { busContract, inputContract, lineContract } from './suite.js';

const unpluggedMs = 60_000;
let hardware: SimulatedHardware;
let scope: Scope;
let frames: InputFrame[];

/** With a firmware, the bus is the direct one. */
const mockWith = (firmware?: FirmwareName): Subject => ({
  async run(step, argument) {
    hardware.clock.advance(1);
    return step(scope, argument!);
  },
  async until(goal, check) {
    hardware.clock.advance(1000);
    if (!(await check())) throw new Error(`A second passed without ${goal}`);
  },
  async reset(panel) {
    frames = [];
    hardware = new SimulatedHardware(panel, { firmware, onFrame: (frame) => frames.push(frame) });
    scope = new Scope(hardware, () => hardware.clock.now(), firmware && {});
    return hardware.chip;
  },
  plug: async () => hardware.clock.advance(unpluggedMs),
  unplug: async () => hardware.adapter.unplug(hardware.clock.now() + unpluggedMs),
  settleLine: async () => {},
  readInput: async () => async () =>
    frames
      .shift()!
      .events.slice(0, -1)
      .map(({ type, code, value }) => `${codeName(type, code)} ${value}`),
});

describe('the simulation', () => {
  for (const contract of [busContract, lineContract, inputContract]) contract(mockWith());
});

describe.each(firmwareNames)('the simulation, direct on %s', (firmware) => busContract(mockWith(firmware)));
