import { describe, expect, test } from 'vitest';
import { createInputDevices } from '../../src/linux/input/evdev.js';
import { Errno } from '../../src/linux/system/system-calls.js';
import { failureOf, Machine } from './machine.js';

function addDevice(machine: Machine, number: number, parent: string, phys: string) {
  const folder = `/sys/devices/${parent}/input/input${number + 10}`;
  const isWide = machine.pointerSize === 8;
  const files = {
    name: 'Panel ',
    phys,
    properties: '2',
    'id/bustype': '0018',
    'id/vendor': '0416',
    'capabilities/key': `400${' 0'.repeat(isWide ? 5 : 10)}`,
    'capabilities/abs': isWide ? '260800000000003' : '2608000 3',
    'capabilities/rel': '0',
    'capabilities/msc': '20',
  };
  for (const [name, text] of Object.entries(files)) machine.file(`${folder}/${name}`, `${text}\n`);
  machine.link(`/sys/class/input/event${number}/device`, folder);
  machine.file(`/dev/input/event${number}`);
}

describe.each([4, 8] as const)('with %i-byte pointers', (size) => {
  function opened() {
    const machine = new Machine(size);
    addDevice(machine, 0, 'platform/i2c', '');
    machine.handlers.set(0x80184540 + 0x2f, (info) => info.writeInt32LE(1, 8) && 0);
    const devices = createInputDevices(machine.host);
    const reader = devices.open(devices.list()[0]);
    const calls = [];
    reader.listen({
      onFrame: (events, count, timeMs) => calls.push([timeMs, ...events.subarray(0, 3 * count)]),
      onOverflow: () => calls.push([...reader.readState()]),
      onLost: (error) => calls.push(error.code),
    });
    const deliver = (...events: number[][]) => {
      const words = events.flatMap(([type, code, value]) => [
        ...(size === 8 ? [2, 0, 500, 0] : [2, 500]),
        type | (code << 16),
        value,
      ]);
      machine.reads.push(Buffer.from(Int32Array.from(words).buffer));
      [...machine.watchers.values()][0](false);
    };
    return { machine, reader, calls, deliver };
  }

  test('devices are listed without being opened, and ours are known by their place and phys', () => {
    const machine = new Machine(size);
    addDevice(machine, 0, 'platform/i2c', 'input/ts');
    addDevice(machine, 1, 'virtual', 'input/ts');
    addDevice(machine, 2, 'virtual', 'touchlay');
    addDevice(machine, 10, 'virtual', '');
    const all = createInputDevices(machine.host).list();
    expect(all.map(({ isOurs }) => isOurs)).toEqual([false, true, true, false]);
    expect(all[3]).toMatchObject({
      name: 'Panel ',
      path: '/dev/input/event10',
      serial: 20,
      id: { bustype: 0x18, vendor: 0x416 },
      properties: [1],
      keys: [0x14a],
      axisCodes: [0, 1, 0x2f, 0x35, 0x36, 0x39],
      hasClock: true,
      isRelative: false,
    });
    expect(machine.ioctls).toEqual([]);
  });

  test("a wheel does not make a mouse relative, and libinput's fuzz is read from udev's database", () => {
    const machine = new Machine(size);
    addDevice(machine, 0, 'platform/usb', '');
    machine.file('/sys/devices/platform/usb/input/input10/capabilities/rel', '900\n');
    machine.file('/sys/class/input/event0/dev', '13:64\n');
    machine.file('/run/udev/data/c13:64', 'E:ID_INPUT=1\nE:LIBINPUT_FUZZ_35=8\nE:LIBINPUT_FUZZ_36=x\n');
    const devices = createInputDevices(machine.host);
    const [device] = devices.list();
    expect(device.isRelative).toBe(false);
    expect(devices.open(device).description.axes.filter((axis) => 'libinputFuzz' in axis)).toMatchObject([
      { code: 0x35, fuzz: 0, libinputFuzz: 8 },
    ]);
  });

  test('a frame that spans several reads comes whole, with its time', () => {
    const { machine, calls, deliver } = opened();
    const long = Array(200).fill([3, 0x35, -7]);
    deliver(...long);
    deliver(...long, [0, 0, 0], [3, 0x36, 1], [0, 0, 0]);
    expect(machine.ioctls[0]).toBe('400445a0 01000000');
    expect(calls).toEqual([
      [2000.5, ...long.flat(), ...long.flat(), 0, 0, 0],
      [2000.5, 3, 0x36, 1, 0, 0, 0],
    ]);
  });

  test('after SYN_DROPPED the state stands for all that was queued, and is read again if a frame came meanwhile', () => {
    const { machine, calls, deliver } = opened();
    let id = 4;
    machine.handlers.set(0x80604518, (bits) => bits.writeUInt8(4, 41) && 0);
    machine.handlers.set(0x800c450a, (row) => {
      if (row.readInt32LE(0) !== 0x39) return 0;
      row.writeInt32LE(-1, 4);
      row.writeInt32LE(id, 8);
      if (id++ === 4) machine.reads.push(Buffer.alloc(48));
      return 0;
    });
    deliver([3, 0x35, 1], [0, 3, 0], [3, 0x35, 2], [0, 0, 0]);
    deliver([0, 0, 0]);
    expect(calls).toEqual([
      [1, 0x14a, 1, 3, 0x2f, 1, 3, 0x39, 5, 3, 0x2f, 0],
      [2000.5, 0, 0, 0],
    ]);
  });

  test('each failure has its cause, and closing leaves nothing open', () => {
    const { machine, reader, calls } = opened();
    machine.handlers.set(0x40044590, () => -Errno.EBUSY);
    expect(failureOf(() => reader.grab()).code).toBe('in-use');
    machine.reads.push(-Errno.ENODEV);
    [...machine.watchers.values()][0](false);
    expect(calls).toEqual(['source-absent']);
    reader.close();

    const devices = createInputDevices(machine.host);
    const [device] = devices.list();
    expect(failureOf(() => devices.open({ ...device, serial: 3 })).code).toBe('source-absent');
    machine.openErrors.set(device.path, Errno.EACCES);
    expect(failureOf(() => devices.open(device)).hint).not.toContain('group input');
    expect(machine.descriptors.size).toBe(0);
  });
});
