import { afterEach, describe, expect, test, vi } from 'vitest';
import { createLinuxHardware } from '../../src/linux/index.js';
import { Errno, type PointerSize } from '../../src/linux/system/system-calls.js';
import { collectLog } from '../support/panels.js';
import { anyUsb, failureOf, hex, Machine } from './machine.js';
import { addUsbNode, usbNode } from './usb-node.js';

const CONTROL = { 4: 0xc0105500, 8: 0xc0185500 };
const I2C_SLAVE = 0x703;

function setUp(pointerSize: PointerSize = 8, speedHz?: number, id?: string) {
  const machine = new Machine(pointerSize);
  const path = machine.usbAdapter(3, '1-1', id);
  addUsbNode(machine);
  machine.handlers.set(CONTROL[pointerSize], (argument) => {
    const length = argument.readUInt16LE(6);
    if (argument[0] === 0xc1) machine.follow(argument, 8 + pointerSize).set([1, 8, 9].slice(0, length));
    return length;
  });
  const { entries, log } = collectLog();
  const hardware = createLinuxHardware({ log }, machine.host);
  const location = { ...anyUsb, direct: { speedHz } };
  return { machine, path, entries, open: () => hardware.openBus(location) };
}

const bindClock = (machine, bus) => machine.link(`${bus}/3-0068/driver`, '/sys/bus/i2c/drivers/rtc-ds1307');
const readFrame = (bus) => bus.read(0x38, Uint8Array.of(0x12), new Uint8Array(3), 0, 3);

afterEach(() => vi.useRealTimers());

test.each([
  [4, '000000a0'],
  [8, '00000000 000000a07f000000'],
] as const)('the transfers of a read, with %i-byte pointers', (size, pointer) => {
  const { machine, open } = setUp(size);
  const into = new Uint8Array(5);
  open().read(0x38, Uint8Array.of(0x12), into, 1, 3);
  expect(hex(into)).toBe('0001080900');
  const transfers = [
    '4104 0000 3800 0100 97000000',
    'c103 0000 0000 0100 96000000',
    'c106 0100 3800 0300 97000000',
  ];
  expect(machine.ioctls).toEqual([
    '703 38',
    ...transfers.map((fields) => `${CONTROL[size].toString(16)} ${(fields + pointer).replaceAll(' ', '')}`),
  ]);
});

test('/dev/i2c-N is never open beside the USB node, where an unplug would deadlock', () => {
  const { machine, open } = setUp(8, 200_000);
  const answer = machine.handlers.get(CONTROL[8]);
  const held = new Set<string>();
  machine.handlers.set(CONTROL[8], (argument, path) => {
    for (const node of machine.descriptors.values()) held.add(node);
    return answer(argument, path);
  });
  const bus = open();
  readFrame(bus);
  bus.close();
  expect([...held]).toEqual([usbNode]);
});

test('the speed is set at opening, never above what was asked, and put back at closing', () => {
  const { machine, open } = setUp(8, 400_000);
  open().close();
  expect(machine.ioctls.map((call) => call.slice(9, 17))).toEqual(['41020300', '41020a00']);
  expect(machine.descriptors.size).toBe(0);
});

test.each([
  [-Errno.ETIMEDOUT, { code: 'adapter-unusable' }],
  [-Errno.ENODEV, { errno: 'ENODEV' }],
  [0, { errno: 'EIO' }],
])('the result %i is a failure', (result, failure) => {
  const { machine, open } = setUp();
  machine.handlers.set(CONTROL[8], () => result);
  expect(failureOf(() => readFrame(open()))).toMatchObject(failure);
});

test('an adapter that hangs at opening is left closed', () => {
  const { machine, open } = setUp(8, 200_000);
  machine.handlers.set(CONTROL[8], () => -Errno.ETIMEDOUT);
  expect(failureOf(open).code).toBe('adapter-unusable');
  expect([machine.ioctls.length, machine.descriptors.size]).toEqual([1, 0]);
});

test("a kernel driver's address is refused", () => {
  const { machine, open } = setUp();
  machine.handlers.set(I2C_SLAVE, () => -Errno.EBUSY);
  expect(failureOf(() => readFrame(open())).code).toBe('address-busy');
  expect(machine.ioctls).toEqual(['703 38']);
});

describe('i2c-dev takes its place, and the log says why once', () => {
  test.each([
    ['on another kind of adapter', 'is not an i2c-tiny-usb', () => {}, '10c4:ea90'],
    ['beside a kernel driver', 'rtc-ds1307', bindClock],
    ['beside one behind a mux', 'rtc-ds1307', (machine, bus) => bindClock(machine, machine.adapter(4, bus))],
    ['without permission', 'EACCES', (machine) => machine.openErrors.set(usbNode, Errno.EACCES)],
    ['in a container', 'ENOENT', (machine) => machine.remove(usbNode)],
  ])('%s', (_, reason, spoil, id?: string) => {
    const { machine, path, entries, open } = setUp(8, 200_000, id);
    spoil(machine, path);
    open().close();
    expect(open().name).toBe('/dev/i2c-3');
    expect([...machine.descriptors.values()]).toEqual(['/dev/i2c-3']);
    expect(entries).toMatchObject([{ level: 'warn', message: expect.stringContaining(reason) }]);
  });

  test('when a kernel driver comes later', () => {
    vi.useFakeTimers();
    const { machine, path, entries, open } = setUp();
    const bus = open();
    readFrame(bus);
    bindClock(machine, path);
    vi.advanceTimersByTime(30_000);
    expect(failureOf(() => readFrame(bus)).message).toContain('rtc-ds1307');
    bus.close();
    expect([open().name, entries, vi.getTimerCount()]).toEqual(['/dev/i2c-3', [], 0]);
  });
});

test('an adapter that is back under the same bus number is not the one that was opened', () => {
  const { machine, open } = setUp();
  const bus = open();
  expect(bus.isPresent()).toBe(true);
  machine.remove(usbNode);
  expect(bus.isPresent()).toBe(false);
});

test('a device that has no driver is no obstacle', () => {
  const { machine, path, open } = setUp();
  machine.file(`${path}/3-0038/name`, 'edt-ft5406\n');
  expect(open().name).toBe('/dev/i2c-3 (direct)');
});

test('after a replug it waits for udev, and does not settle for i2c-dev', () => {
  const { machine, entries, open } = setUp();
  machine.folder('/run/udev/data');
  for (const node of [usbNode, '/dev/i2c-3']) machine.openErrors.set(node, Errno.EACCES);
  expect([failureOf(open).code, entries]).toEqual(['adapter-absent', []]);
});
