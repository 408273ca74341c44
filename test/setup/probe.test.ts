import { expect, test, vi } from 'vitest';
import { SimulatedHardware } from '../../src/index.js';
import { recognize } from '../../src/setup/probe.js';
import { bundled } from '../support/panels.js';

test("a chip at FocalTech's address whose registers keep changing is unknown, and no fault", () => {
  let reads = 0;
  const read = (_address, _command, into, offset, length) =>
    into.fill(0xc0 + reads++, offset, offset + length);
  const bus = Object.assign(new SimulatedHardware(bundled('ft5406')).openBus(), { read });
  expect(recognize(bus, 0x38)).toBeUndefined();
  expect(reads).toBeGreaterThan(0);
});

test.each([
  ['hid', 'hid-over-i2c'],
  ['hid hid-descr-addr=0x20', 'hid-over-i2c'],
  ['maxtouch', 'atmel,maxtouch'],
  ['tsc2007 addr=0x4a', undefined],
])('%s is recognised as %s, by nothing but addresses', (command, compatible) => {
  const panel = bundled(command);
  const bus = new SimulatedHardware(panel).openBus();
  const read = vi.spyOn(bus, 'read');
  bus.write = () => expect.unreachable();
  expect(recognize(bus, panel.address)).toBe(compatible);
  for (const [, sent] of read.mock.calls) expect(sent.length).toBeLessThanOrEqual(2);
  if (!compatible) expect(read.mock.calls.flatMap(([, sent]) => [...sent]).filter(Boolean)).toEqual([]);
});
