import { expect, test } from 'vitest';
import { Errno } from '../../src/linux/system/system-calls.js';
import { failureOf, hex, Machine } from './machine.js';

const description = {
  name: 'Panel',
  phys: 'ts',
  id: { bustype: 0x18, vendor: 1, product: 2, version: 3 },
  properties: [1],
  keys: [0x14a],
  axes: [{ code: 0x35, min: -1, max: 799, fuzz: 4, resolution: 5 }],
};
const packed = (text: string) => text.replaceAll(' ', '');

test.each([
  [4, '4004556c'],
  [8, '4008556c'],
] as const)('the device is declared with %i-byte pointers', (size, setPhys) => {
  const machine = new Machine(size);
  machine.hardware.createInput(description);
  expect(machine.ioctls).toEqual([
    '40045564 1',
    '40045565 14a',
    '40045564 3',
    `401c5504 ${packed('35000000 00000000 ffffffff 1f030000 04000000 00000000 05000000')}`,
    '4004556e 1',
    `${setPhys} 747300`,
    `405c5503 ${'180001000200030050616e656c'.padEnd(2 * 92, '0')}`,
    '5501 0',
  ]);
});

test.each([
  [4, '02000000 14a20700'],
  [8, '0200000000000000 14a2070000000000'],
] as const)('a frame is one write of events for %i-byte pointers', (size, time) => {
  const machine = new Machine(size);
  machine.hardware.createInput(description).write(Int32Array.of(3, 0x39, -1, 0, 0, 0, 9, 9, 9), 2, 2500.2445);
  expect(machine.writes).toEqual([packed(`${time} 0300 3900 ffffffff  ${time} 0000 0000 00000000`)]);
});

test('a frame of any length is still one write', () => {
  const machine = new Machine();
  machine.hardware.createInput(description).write(new Int32Array(3 * 500).fill(1), 500, 0);
  expect(machine.writes).toEqual([`${'00'.repeat(16)}0100010001000000`.repeat(500)]);
});

test('a long name is cut between characters and keeps its terminator', () => {
  const machine = new Machine();
  machine.hardware.createInput({ ...description, name: 'é'.repeat(60) });
  expect(machine.ioctls.at(-2)!.slice(-2 * 84)).toBe(hex(Buffer.from(`${'é'.repeat(39)}\0\0\0\0\0\0`)));
});

test('each failure has its cause', () => {
  const machine = new Machine();
  const failure = () => failureOf(() => machine.hardware.createInput(description));
  machine.handlers.set(0x401c5504, () => -Errno.EINVAL);
  expect(failure().message).toContain('refused axis 53, -1 to 799 (EINVAL)');
  expect(machine.descriptors.size).toBe(0);
  machine.openErrors.set('/dev/uinput', Errno.EACCES);
  expect(failure()).toMatchObject({ code: 'permission-denied', hint: expect.stringContaining('-aG uinput') });
  machine.remove('/sys/class/misc/uinput');
  expect(failure()).toMatchObject({
    code: 'module-missing',
    hint: expect.stringContaining('modprobe uinput'),
  });
});
