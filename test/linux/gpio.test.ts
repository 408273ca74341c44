import { readFileSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { openOnoffLine } from '../../src/linux/gpio/onoff-backend.js';
import { createLinuxHardware } from '../../src/linux/index.js';
import { Errno } from '../../src/linux/system/system-calls.js';
import type { LineMode } from '../../src/world/index.js';
import { failureOf, Machine } from './machine.js';

const [LINE_INFO, GET_LINE, GET_VALUES, SET_CONFIG] = [0xc100b405, 0xc250b407, 0xc010b40e, 0xc110b40d];
const line17 = { controller: { label: 'gpio' }, offset: 17 };
const input = { direction: 'input', bias: 'as-is' } as const;
const interrupt = (onEdge = () => {}) =>
  ({ direction: 'interrupt', bias: 'pull-up', edge: 'falling', onEdge }) as const;

function pi5(number = 0) {
  const machine = new Machine();
  machine.gpioChip(number === 0 ? 1 : 0, 'gpio-brcmstb@107d508500', 512);
  machine.gpioChip(number, 'pinctrl-rp1', 571);
  return machine;
}

describe('finding the line', () => {
  test.each([4, 0, 15])("the header's chip is found as number %i", (number) => {
    const machine = pi5(number);
    expect(machine.hardware.openLine(line17, input).name).toBe('pinctrl-rp1 line 17');
    expect([...machine.descriptors.values()]).toEqual([`line of /dev/gpiochip${number}`]);
  });

  test('the choice is logged', () => {
    const messages = [];
    const log = { debug: (_, message) => messages.push(message) };
    createLinuxHardware({ log }, pi5(15).host).openLine(line17, input);
    expect(messages).toEqual(['&gpio 17 is pinctrl-rp1 line 17']);
  });

  test("the live tree's word comes before a known label", () => {
    const machine = pi5();
    machine.node(machine.gpioChip(7, 'pl061'), '/pl061@9030000', 'gpio');
    expect(machine.hardware.openLine(line17, input).name).toBe('pl061 line 17');
  });

  test('a chip without a node goes by its own label, and is waited for', () => {
    const machine = pi5();
    const open = () => machine.hardware.openLine({ controller: { label: 'cp2112_gpio' }, offset: 2 }, input);
    expect(failureOf(open)).toMatchObject({
      code: 'line-absent',
      hint: expect.stringContaining('pinctrl-rp1'),
    });
    machine.gpioChip(2, 'cp2112_gpio');
    expect(open().name).toBe('cp2112_gpio line 2');
  });

  test('a chip that we may not open is denied, not absent', () => {
    const machine = new Machine();
    machine.gpioChip(0, 'pinctrl-bcm2711');
    machine.openErrors.set('/dev/gpiochip0', Errno.EACCES);
    expect(failureOf(() => machine.hardware.openLine(line17, input)).code).toBe('permission-denied');
  });

  test('a sysfs number in place of an offset is a fault of the overlay', () => {
    expect(failureOf(() => pi5().hardware.openLine({ ...line17, offset: 588 }, input))).toMatchObject({
      code: 'bad-overlay',
      message: 'pinctrl-rp1 has no line 588; its lines are 0 to 53',
    });
  });
});

describe('a busy line', () => {
  function heldBy(consumer: string) {
    const machine = pi5();
    machine.handlers.set(GET_LINE, () => -Errno.EBUSY);
    machine.handlers.set(LINE_INFO, (info) => (info.readUInt32LE(64) === 17 ? info.write(consumer, 32) : 0));
    return { machine, failure: () => failureOf(() => machine.hardware.openLine(line17, interrupt())) };
  }

  test('names the chip, the line, its consumer and polling', () => {
    const { machine, failure } = heldBy('onewire@11');
    expect(failure()).toMatchObject({
      code: 'line-busy',
      message: 'pinctrl-rp1 line 17 (/dev/gpiochip0) is in use by "onewire@11"',
      hint: expect.stringContaining('poll'),
    });
    expect(machine.descriptors.size).toBe(0);
  });

  test('names the service that holds it', () => {
    const { machine, failure } = heldBy('touchlay');
    machine.link('/proc/412/fd/20', 'anon_inode:gpio-line');
    machine.file('/proc/412/fdinfo/20', 'pos:\t0\ngpio-chip:\tgpiochip0\ngpio-line:\t17\n');
    machine.file('/proc/412/cgroup', '0::/system.slice/system-touchlay.slice/touchlay@left.service\n');
    expect(failure().message).toContain('(process 412)');
    expect(failure().hint).toContain('sudo systemctl stop touchlay@left.service');
  });

  test('gives the number to unexport', () => {
    expect(heldBy('sysfs').failure().hint).toContain('echo 588 |');
  });
});

describe('the character device', () => {
  /** The words of the last ioctl's argument that are not zero, by offset. */
  function lastWords(machine: Machine) {
    const bytes = Buffer.from(machine.ioctls.at(-1)!.split(' ')[1]!, 'hex');
    const words = Array.from({ length: bytes.length / 4 }, (_, index) => [
      4 * index,
      bytes.readUInt32LE(4 * index),
    ]);
    return { length: bytes.length, ...Object.fromEntries(words.filter(([, word]) => word)) };
  }

  function edges(...timesNs: bigint[]) {
    const events = Buffer.alloc(48 * timesNs.length);
    for (const [index, time] of timesNs.entries()) events.writeBigUInt64LE(time, 48 * index);
    return events;
  }

  function armed() {
    const machine = pi5();
    const onEdge = vi.fn();
    const line = machine.hardware.openLine(line17, interrupt(onEdge));
    const wake = (broken = false) => [...machine.watchers.values()].map((callback) => callback(broken));
    return { machine, line, onEdge, wake };
  }

  test('a request is laid out as gpio_v2_line_request', () => {
    const expected = { length: 592, 0: 17, 256: 0x63756f74, 260: 0x79616c68, 288: 0x124, 560: 1 };
    expect(lastWords(armed().machine)).toEqual(expected);
  });

  test.each<[LineMode, object]>([
    [{ direction: 'input', bias: 'disabled' }, { 0: 0x404 }],
    [{ ...interrupt(), edge: 'both', bias: 'pull-down' }, { 0: 0x234 }],
    [
      { direction: 'output', level: 0 },
      { 0: 0x8, 8: 1, 32: 2, 48: 1 },
    ],
    [
      { direction: 'output', level: 1, drive: 'open-drain' },
      { 0: 0x48, 8: 1, 32: 2, 40: 1, 48: 1 },
    ],
  ])('%o is laid out as gpio_v2_line_config', (mode, words) => {
    const { machine, line } = armed();
    line.configure(mode);
    expect(lastWords(machine)).toEqual({ length: 272, ...words });
    expect(machine.watchers.size).toBe(mode.direction === 'interrupt' ? 1 : 0);
  });

  test('queued edges make one call, with the time of the newest', () => {
    const { machine, onEdge, wake } = armed();
    machine.reads.push(edges(1n, 2n, 86_400_000_250_000n));
    wake();
    wake();
    expect(onEdge.mock.calls).toEqual([[86_400_000.25]]);
  });

  test('an edge that the controller kept from before, and raised while it was armed, makes no call', () => {
    const { machine, line, onEdge, wake } = armed();
    line.configure(input);
    machine.handlers.set(SET_CONFIG, () => machine.reads.push(edges(process.hrtime.bigint())) && 0);
    line.configure(interrupt(onEdge));
    wake();
    expect([machine.reads, onEdge.mock.calls]).toEqual([[], []]);
    // On a line that is armed already, it is a real one.
    line.configure(interrupt(onEdge));
    wake();
    expect(onEdge).toHaveBeenCalledOnce();
  });

  test.each([true, false])(
    'a vanished chip wakes the listener once and never spins (poll error: %s)',
    (broken) => {
      const { machine, line, onEdge, wake } = armed();
      machine.reads.push(-Errno.ENODEV);
      machine.handlers.set(GET_VALUES, () => -Errno.ENODEV);
      wake(broken);
      expect([onEdge.mock.calls.length, machine.watchers.size]).toEqual([1, 0]);
      expect(failureOf(() => line.level()).code).toBe('line-absent');
      line.close();
      expect(machine.descriptors.size).toBe(0);
    },
  );
});

describe('onoff', () => {
  function open(machine: Machine, mode: LineMode) {
    const calls: unknown[] = [];
    class Gpio {
      constructor(number: number) {
        calls.push(number);
        machine.file(`/sys/class/gpio/gpio${number}/edge`);
      }
      readSync = () => 1 as const;
      setDirection = (direction: string) => calls.push(direction);
      setEdge = (edge: string) => calls.push(edge);
      watch() {}
      unwatchAll() {}
      unexport() {}
    }
    const log = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
    openOnoffLine({ Gpio }, machine.host, line17, mode, log);
    return { calls, log };
  }

  test("adds the chip's base, keeps short pulses and warns of the bias", () => {
    const machine = pi5(4);
    const { calls, log } = open(machine, interrupt());
    expect(calls).toEqual([588, 'none', 'in', 'both']);
    expect(readFileSync(`${machine.root}/sys/class/gpio/gpio588/edge`, 'utf8')).toBe('falling');
    expect(log.warn).toHaveBeenCalledOnce();
  });

  test('never drives an open-drain line high', () => {
    expect(open(pi5(), { direction: 'output', level: 1, drive: 'open-drain' }).calls.at(-1)).toBe('in');
  });

  test("a fresh export's files are waited for, but a refused export is denied", () => {
    const codeWhen = (isExported: boolean) => {
      const machine = pi5();
      class Gpio {
        constructor(number: number) {
          if (isExported) machine.file(`/sys/class/gpio/gpio${number}/value`);
          throw Object.assign(new Error(), { errno: -Errno.EACCES });
        }
      }
      return failureOf(() => openOnoffLine({ Gpio }, machine.host, line17, input)).code;
    };
    expect([codeWhen(true), codeWhen(false)]).toEqual(['line-absent', 'permission-denied']);
  });

  test('says so when the kernel lacks the old interface', () => {
    const machine = new Machine();
    machine.gpioChip(0, 'pinctrl-rp1');
    expect(failureOf(() => open(machine, input)).code).toBe('backend-missing');
  });
});
