import { describe, expect, test, vi } from 'vitest';
import { openWithI2cBus } from '../../src/linux/i2c/i2c-bus-backend.js';
import { Errno, type PointerSize } from '../../src/linux/system/system-calls.js';
import { anyUsb, failureOf, hex, Machine } from './machine.js';

const [I2C_SLAVE, I2C_FUNCS, I2C_RDWR, I2C_SMBUS] = [0x703, 0x705, 0x707, 0x720];

function setUp(pointerSize: PointerSize = 8, functions?: number) {
  const machine = new Machine(pointerSize);
  const path = machine.usbAdapter(3, '1-1');
  if (functions) machine.handlers.set(I2C_FUNCS, (mask) => mask.writeUInt32LE(functions) && 0);
  const bus = machine.hardware.openBus(anyUsb);
  bus.claim(0x38);
  machine.ioctls.length = 0;
  return { machine, bus, path };
}

describe.each([
  {
    size: 4,
    smbus: '01120000 08000000 000000a0',
    request: '000003a0 02000000',
    messages: '3800 0000 0200 0000 000001a0  3800 0100 0300 0000 000002a0',
  },
  {
    size: 8,
    smbus: '01120000 08000000 000000a07f000000',
    request: '000003a07f000000 0200000000000000',
    messages: '3800 0000 0200 0000 000001a07f000000  3800 0100 0300 0000 000002a07f000000',
  },
] as const)('with $size-byte pointers', ({ size, ...golden }) => {
  const packed = (text: string) => text.replaceAll(' ', '');

  test('a short read of an 8-bit register is one SMBus call', () => {
    const { machine, bus } = setUp(size);
    machine.handlers.set(I2C_SMBUS, (request) => {
      const data = machine.follow(request, 8);
      expect(data[0]).toBe(3);
      data.set([7, 8, 9], 1);
      return 0;
    });
    const into = new Uint8Array(5);
    bus.read(0x38, Uint8Array.of(0x12), into, 1, 3);
    expect([...into]).toEqual([0, 7, 8, 9, 0]);
    expect(machine.ioctls).toEqual([`720 ${packed(golden.smbus)}`]);
  });

  test('a 16-bit register takes two messages in one call', () => {
    const { machine, bus } = setUp(size);
    machine.handlers.set(I2C_RDWR, (request) => {
      const messages = machine.follow(request, 0);
      expect(hex(messages)).toBe(packed(golden.messages));
      expect(hex(machine.follow(messages, 8).subarray(0, 2))).toBe('814e');
      machine.follow(messages, 16 + size).set([7, 8, 9]);
      return 2;
    });
    const into = new Uint8Array(4);
    bus.read(0x38, Uint8Array.of(0x81, 0x4e), into, 1, 3);
    expect([...into]).toEqual([0, 7, 8, 9]);
    expect(machine.ioctls).toEqual([`707 ${packed(golden.request)}`]);
  });
});

test.each([
  ['write', 1, 0, '720'],
  ['write', 33, 0, '720'],
  ['write', 34, 0, '707'],
  ['read', 1, 32, '720'],
  ['read', 1, 33, '707'],
  ['read', 0, 1, '720'],
  ['read', 0, 2, '707'],
])('a %s with %i bytes out and %i in is ioctl %s', (kind, out, length, request) => {
  const { machine, bus } = setUp();
  if (kind === 'write') bus.write(0x38, new Uint8Array(out));
  else bus.read(0x38, new Uint8Array(out), new Uint8Array(64), 0, length);
  expect(machine.ioctls.map((call) => call.slice(0, 3))).toEqual([request]);
});

test('an SMBus write sends the first byte as its command', () => {
  const { machine, bus } = setUp();
  const sent: string[] = [];
  machine.handlers.set(I2C_SMBUS, (request) =>
    sent.push(hex(request.subarray(0, 8)), hex(machine.follow(request, 8).subarray(0, 3))),
  );
  bus.write(0x38, Uint8Array.of(0x81, 0x4e, 0x05));
  expect(sent).toEqual(['0081000008000000', '024e05']);
});

test.each([
  ['an MCP2221', (machine) => machine.usbAdapter(3, '1-1', '04d8:00dd', '12'), 0x0c060001, '707'],
  ["a Pi's own bus", (machine) => machine.adapter(3, '/sys/devices/platform/soc'), 0x0eff0009, '707'],
  ['a bus with no plain I2C', (machine) => machine.adapter(3, '/sys/devices/pci0'), 0x0c060000, '720'],
  ['a mux on i2c-tiny-usb', (machine) => machine.adapter(3, machine.usbAdapter(2, '1-1')), 0x8eff0001, '720'],
])('%s is read and written as it does best', (_, add, functions, request) => {
  const machine = new Machine();
  add(machine);
  machine.handlers.set(I2C_FUNCS, (mask) => mask.writeUInt32LE(functions) && 0);
  const bus = machine.hardware.openBus({ kind: 'number', number: 3 });
  bus.read(0x38, Uint8Array.of(2), new Uint8Array(5), 0, 5);
  bus.read(0x38, new Uint8Array(0), new Uint8Array(1), 0, 1);
  bus.write(0x38, Uint8Array.of(2, 0));
  expect(machine.ioctls.slice(-3).map((call) => call.slice(0, 3))).toEqual([request, request, request]);
});

test("through the i2c-bus package too, an MCP2221's block reads are passed over", () => {
  const machine = new Machine();
  machine.usbAdapter(3, '1-1', '04d8:00dd', '12');
  const opened = {
    i2cFuncsSync: () => ({ i2c: 1, smbusReadI2cBlock: 1 }),
    readI2cBlockSync: (_address, _command, length) => length,
    i2cWriteSync: vi.fn(),
    i2cReadSync: (_address, length, into) => into.fill(7) && length,
    closeSync() {},
  };
  const adapter = machine.inspector.findAdapter(anyUsb);
  const bus = openWithI2cBus({ openSync: () => opened }, machine.host.sysfs, adapter);
  const into = new Uint8Array(2);
  bus.read(0x38, Uint8Array.of(2), into, 0, 2);
  expect([[...into], opened.i2cWriteSync.mock.calls.length]).toEqual([[7, 7], 1]);
});

test('an adapter gets only the calls that it offers', () => {
  const { machine, bus } = setUp(8, 0x1);
  bus.read(0x38, Uint8Array.of(0), new Uint8Array(3), 0, 3);
  expect(machine.ioctls[0]).toMatch(/^707/);
  expect(setUp(8, 0x0c000000).bus.maxReadLength).toBe(32);
});

test.each([
  [-Errno.ENXIO, 'ENXIO'],
  [-95, 'EOPNOTSUPP'],
  [-121, 'EREMOTEIO'],
  [1, 'EIO'],
])('the result %i fails as %s and leaves the buffer alone', (result, errno) => {
  const { machine, bus } = setUp();
  machine.handlers.set(I2C_RDWR, () => result);
  const into = Uint8Array.of(1, 2);
  expect(failureOf(() => bus.read(0x38, Uint8Array.of(0, 0), into, 0, 2))).toMatchObject({ errno });
  expect([...into]).toEqual([1, 2]);
});

test("a driver's address is left alone, and the driver behind the mux is named", () => {
  const { machine, bus, path } = setUp();
  machine.link(`${machine.adapter(4, path)}/4-005d/driver`, '/sys/bus/i2c/drivers/Goodix-TS');
  machine.handlers.set(I2C_SLAVE, () => -Errno.EBUSY);
  expect(failureOf(() => bus.write(0x5d, new Uint8Array(40)))).toMatchObject({
    code: 'address-busy',
    message: '/dev/i2c-3: address 0x5d belongs to the kernel driver Goodix-TS',
    hint: expect.stringContaining('echo 4-005d | sudo tee /sys/bus/i2c/drivers/Goodix-TS/unbind'),
  });
  expect(machine.ioctls).toEqual(['703 5d']);
});

test('an unplug is noticed without a transfer', async () => {
  const { machine, bus } = setUp();
  const gone = vi.fn();
  bus.watchRemoval!(gone);
  expect(bus.isPresent()).toBe(true);
  machine.remove('/dev/i2c-3');
  await vi.waitFor(() => expect(gone).toHaveBeenCalled(), 10_000);
  expect(bus.isPresent()).toBe(false);
  expect(machine.ioctls).toEqual([]);
  bus.close();
  bus.close();
  expect(machine.descriptors.size).toBe(0);
});

describe('a read with no command that fails with EIO', () => {
  function failure(quickResult: number, elapsedSeconds = 0) {
    const { machine, bus } = setUp();
    const uptime = vi.spyOn(process, 'uptime').mockReturnValueOnce(0).mockReturnValue(elapsedSeconds);
    machine.handlers.set(I2C_RDWR, () => -Errno.EIO);
    machine.handlers.set(I2C_SMBUS, (request) => (request[4] === 0 ? quickResult : -Errno.EINVAL));
    const { errno } = failureOf(() => bus.read(0x38, new Uint8Array(0), new Uint8Array(43), 0, 43));
    uptime.mockRestore();
    return [errno, machine.ioctls.length];
  }

  test('is silence if an empty write is not acknowledged', () => expect(failure(-6)).toEqual(['ENXIO', 2]));
  test('stays a failure if the chip is there', () => expect(failure(0)).toEqual(['EIO', 2]));
  test('costs a hung adapter no second timeout', () => expect(failure(-6, 2)).toEqual(['EIO', 1]));
});

describe.each(['itself', 'a mux on a mux'])("each driver's errors, on the adapter %s", (place) => {
  const [EAGAIN, ETIMEDOUT, EREMOTEIO] = [11, 110, 121];
  const native = (name: string, driver: string) => (machine: Machine) => {
    machine.link('/sys/devices/platform/i2c/driver', `/sys/bus/platform/drivers/${driver}`);
    return machine.adapter(1, '/sys/devices/platform/i2c', name);
  };
  const adapters = {
    bcm2835: native('bcm2835 (i2c@7e804000)', 'i2c-bcm2835'),
    RP1: native('Synopsys DesignWare I2C adapter', 'i2c_designware'),
    'i2c-gpio': native('ffffffff00000002.i2c', 'i2c-gpio'),
    'i2c-tiny-usb': (machine: Machine) => machine.usbAdapter(1, '1-1'),
    unknown: native('rk3x-i2c', 'rk3x-i2c'),
  };

  test.each([
    ['bcm2835', Errno.EIO, 1, 'silence'],
    ['bcm2835', EREMOTEIO, 1, 'silence'],
    ['bcm2835', ETIMEDOUT, 1024, 'hang'],
    ['RP1', EREMOTEIO, 1, 'silence'],
    ['RP1', Errno.EIO, 1, 'failure'],
    ['RP1', ETIMEDOUT, 20, 'hang'],
    ['RP1', EAGAIN, 1, 'hang'],
    ['i2c-gpio', Errno.ENXIO, 1, 'silence'],
    ['i2c-gpio', Errno.EIO, 1, 'silence'],
    ['i2c-gpio', Errno.ENXIO, 900, 'hang'],
    ['i2c-gpio', ETIMEDOUT, 200, 'hang'],
    ['i2c-tiny-usb', Errno.ENXIO, 3, 'silence'],
    ['i2c-tiny-usb', Errno.EIO, 3, 'failure'],
    ['i2c-tiny-usb', Errno.EIO, 2000, 'hang'],
    ['unknown', Errno.EIO, 1, 'failure'],
  ])('%s: errno %i after %i ms is a %s', (name, errno, tookMs, meaning) => {
    const machine = new Machine();
    const path = adapters[name](machine);
    if (place !== 'itself') machine.adapter(23, machine.adapter(22, path, 'i2c-1-mux (chan_id 1)'));
    machine.handlers.set(I2C_RDWR, () => -errno);
    const adapter = machine.inspector.findAdapter({ kind: 'number', number: place === 'itself' ? 1 : 23 });
    const addon = {
      i2cFuncsSync: () => ({ i2c: 1 }),
      i2cReadSync: () => 0,
      i2cWriteSync() {
        throw Object.assign(new Error('failed'), { errno });
      },
      closeSync() {},
    };
    for (const bus of [
      machine.hardware.openBus({ kind: 'number', number: adapter.number }),
      openWithI2cBus({ openSync: () => addon }, machine.host.sysfs, adapter),
    ]) {
      const error = failureOf(() => bus.read(0x38, Uint8Array.of(0, 0), new Uint8Array(2), 0, 2));
      expect(error.isHang(tookMs) ? 'hang' : error.isSilence ? 'silence' : 'failure').toBe(meaning);
    }
  });
});
