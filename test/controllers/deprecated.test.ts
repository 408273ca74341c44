import { expect, test } from 'vitest';
import { drivers } from '../../src/controllers/deprecated.js';
import { ChipLink } from '../../src/controllers/link.js';
import { SimulatedHardware } from '../../src/index.js';
import { Scan } from '../../src/touch/scan.js';
import { bundled } from '../support/panels.js';

test("the library's controllers leave what a read proved on themselves", () => {
  const panel = bundled('gt911');
  const hardware = new SimulatedHardware(panel);
  const driver = drivers.find(({ compatibles }) => compatibles.includes(panel.compatible));
  const controller = driver.create(new ChipLink(hardware.openBus(), panel.address), panel);
  for (const _ of controller.start());
  const read = () => {
    const scan = new Scan();
    const result = controller.read(scan, 'interrupt');
    controller.acknowledge();
    return [result, scan.touches().map(({ x, y }) => [x, y]), controller.evidence, controller.followUpMs];
  };

  expect([controller.trigger, controller.isHealthy()]).toEqual(['falling', true]);
  expect(read()).toEqual(['nothing', [], 'fresh', 2]);
  hardware.chip.touch([{ id: 0, x: 10, y: 20 }]);
  expect(read()).toEqual(['scan', [[10, 20]], 'fresh', undefined]);
});
