// The promises of src/world. The daemon's tests rely on the mock, so the mock and
// each Linux back end are held to the same ones.
import { beforeEach, describe, expect, test } from 'vitest';
import { loadPanel } from '../../src/config/overlay.js';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import type { DeviceDescription, Edge, Level } from '../../src/world/index.js';
import type { Subject } from './subject.js';

const padded = (...bytes: number[]) => [0xee, 0xee, ...bytes, 0xee, 0xee];
const counting = (length: number) => Array.from({ length }, (_, index) => index + 1);

export function busContract(subject: Subject): void {
  describe('an I2C bus', () => {
    let chip: SimulatedChip;
    const openWith = async (overlay: string) => {
      chip = await subject.reset(loadPanel(overlay, ['interrupt=6']));
      await subject.run((scope) => {
        scope.bus = scope.hardware.openBus(scope.adapter);
      });
    };

    // At 0x38, with 8-bit register addresses.
    beforeEach(() => openWith('ft5406'));

    test('is direct only if that is asked for', async () => {
      const [name, isAsked] = await subject.run(
        ({ bus, adapter }) => [bus.name, Boolean(adapter.direct)] as const,
      );
      expect(name.endsWith('(direct)')).toBe(isAsked);
    });

    test.each([1, 2, 32])('reads %i bytes after a command into their place only', async (length) => {
      chip.load([0x40], counting(length));
      const bytes = await subject.run((scope, length) => scope.read(0x38, [0x40], length), length);
      expect(bytes).toEqual(padded(...counting(length)));
    });

    test('reads as many bytes as it says it can', async () => {
      const limit = await subject.run(({ bus }) => bus.maxReadLength);
      expect(limit).toBeGreaterThanOrEqual(32);
      const length = Math.min(limit, 200);
      chip.load([0x10], counting(length));
      const bytes = await subject.run((scope, length) => scope.read(0x38, [0x10], length), length);
      expect(bytes).toEqual(padded(...counting(length)));
    });

    test('sends a two-byte command', async () => {
      await openWith('gt911');
      chip.load([0x90, 0x02], [7, 8, 9]);
      expect(await subject.run((scope) => scope.read(0x5d, [0x90, 0x02], 3))).toEqual(padded(7, 8, 9));
    });

    test.each([1, 3])('reads %i bytes with no command', async (length) => {
      chip.load([0x40], counting(4));
      const bytes = await subject.run((scope, length) => {
        scope.bus.write(0x38, Uint8Array.of(0x40));
        return scope.read(0x38, [], length);
      }, length);
      expect(bytes).toEqual(padded(...counting(length)));
    });

    test.each([1, 32, 33])('writes a register address and %i bytes', async (length) => {
      await subject.run(({ bus }, data) => bus.write(0x38, Uint8Array.of(0x40, ...data)), counting(length));
      chip.write(Uint8Array.of(0x40));
      expect([...chip.read(length + 1)!]).toEqual([...counting(length), 0]);
    });

    test('writes just the viewed part of a larger buffer', async () => {
      await subject.run(({ bus }) => bus.write(0x38, Uint8Array.of(9, 0x40, 1, 2, 9).subarray(1, 4)));
      expect(await subject.run((scope) => scope.read(0x38, [0x40], 3))).toEqual(padded(1, 2, 0));
    });

    test('claims an empty address, fails to reach it with ENXIO, and goes on working', async () => {
      const silence = { name: 'TransferError', code: 'transfer-failed', errno: 'ENXIO' };
      await subject.run(({ bus }) => bus.claim(0x22));
      await expect(subject.run((scope) => scope.read(0x22, [0], 1))).rejects.toMatchObject(silence);
      await expect(subject.run((scope) => scope.read(0x22, [0, 0], 1))).rejects.toMatchObject(silence);
      await expect(subject.run(({ bus }) => bus.write(0x22, Uint8Array.of(0, 1)))).rejects.toMatchObject(
        silence,
      );
      chip.load([0x40], [5]);
      expect(await subject.run((scope) => scope.read(0x38, [0x40], 1))).toEqual(padded(5));
    });

    test('gives no reply from a chip that falls silent after many', async () => {
      chip.load([0x40], [5, 6]);
      const read = chip.read.bind(chip);
      let answersLeft = 6;
      chip.read = (length) => (answersLeft-- > 0 ? read(length) : undefined);
      const reads = subject.run((scope) => {
        for (let count = 0; count < 7; count++) scope.calls.push(scope.read(0x38, [0x40], 2)[2]!);
      });
      await expect(reads).rejects.toMatchObject({ errno: 'ENXIO' });
      expect(await subject.run(({ calls }) => calls)).toEqual([5, 5, 5, 5, 5, 5]);
    });

    test('tells of an unplug, fails from then on, and is found afresh after a replug', async () => {
      await subject.run((scope) => {
        scope.read(0x38, [0], 1);
        scope.bus.watchRemoval?.(() => scope.calls.push(Number(scope.bus.isPresent())));
      });
      expect(await subject.run(({ bus }) => bus.isPresent())).toBe(true);

      await subject.unplug();
      await subject.until('word of the removal', () => subject.run(({ calls }) => calls.includes(0)));
      const failure = { name: 'TransferError' };
      await expect(subject.run((scope) => scope.read(0x38, [0], 1))).rejects.toMatchObject(failure);
      await expect(subject.run((scope) => scope.read(0x38, [0, 0], 1))).rejects.toMatchObject(failure);
      await subject.run(({ bus }) => bus.close());
      const reopen = subject.run(({ hardware, adapter }) => void hardware.openBus(adapter));
      await expect(reopen).rejects.toMatchObject({ code: 'adapter-absent' });

      await subject.plug();
      await subject.run((scope) => {
        scope.bus = scope.hardware.openBus(scope.adapter);
      });
      chip.load([0x40], [5]);
      expect(await subject.run((scope) => scope.read(0x38, [0x40], 1))).toEqual(padded(5));
    });

    test('fails transfers once closed, and can be closed again', async () => {
      await subject.run((scope) => {
        scope.read(0x38, [0], 1);
        scope.bus.close();
        scope.bus.close();
      });
      await expect(subject.run((scope) => scope.read(0x38, [0], 1))).rejects.toMatchObject({
        name: 'TransferError',
      });
    });
  });
}

export function lineContract(subject: Subject): void {
  describe('a GPIO line', () => {
    let chip: SimulatedChip;
    let hostLevel: Level | undefined;
    const drive = (...levels: Level[]) => {
      for (const level of levels) chip.interrupt.set(level);
      return subject.settleLine();
    };
    const edgeCount = () => subject.run(({ calls }) => calls.length);
    const edges = (count: number) => subject.until(`edge ${count}`, async () => (await edgeCount()) >= count);
    const driven = (level: Level | undefined) =>
      subject.until(`the output ${level}`, () => hostLevel === level);
    const watch = (edge: Edge) =>
      subject.run((scope, edge) => {
        const mode = { direction: 'interrupt', bias: 'as-is', edge, onEdge: scope.record } as const;
        if (scope.line) scope.line.configure(mode);
        else scope.line = scope.hardware.openLine(scope.gpio(6), mode);
      }, edge);

    beforeEach(async () => {
      // A Goodix chip's interrupt pin is the one that both ends drive.
      chip = await subject.reset(loadPanel('gt911', ['interrupt=6']));
      hostLevel = undefined;
      chip.driveInterrupt = (level) => {
        hostLevel = level;
      };
    });

    test('reads the physical level', async () => {
      await subject.run((scope) => {
        scope.line = scope.hardware.openLine(scope.gpio(6), { direction: 'input', bias: 'pull-up' });
      });
      for (const level of [1, 0, 1] as const) {
        await drive(level);
        expect(await subject.run(({ line }) => line.level())).toBe(level);
      }
    });

    test('drives each level, and lets go when it becomes an input', async () => {
      await subject.run((scope) => {
        scope.line = scope.hardware.openLine(scope.gpio(6), { direction: 'output', level: 1 });
      });
      await driven(1);
      await subject.run(({ line }) => line.configure({ direction: 'output', level: 0 }));
      await driven(0);
      expect(await subject.run(({ line }) => line.level())).toBe(0);
      await subject.run(({ line }) => line.configure({ direction: 'input', bias: 'as-is' }));
      await driven(undefined);
    });

    test('never drives an open-drain line high', async () => {
      await subject.run((scope) => {
        scope.line = scope.hardware.openLine(scope.gpio(6), {
          direction: 'output',
          level: 0,
          drive: 'open-drain',
        });
      });
      await driven(0);
      await subject.run(({ line }) => line.configure({ direction: 'output', level: 1, drive: 'open-drain' }));
      await driven(undefined);
    });

    test.each([
      ['falling', 0, 1],
      ['rising', 1, 0],
    ] as const)('reports %s edges only, with their time', async (edge, active, idle) => {
      const rounds = 4;
      await drive(active);
      await watch(edge);
      for (let round = 0; round < rounds; round++) {
        await drive(idle);
        const beforeMs = await subject.run(({ now }) => now());
        await drive(active);
        await subject.until(`an edge after ${beforeMs} ms`, () =>
          subject.run(({ calls }, beforeMs) => calls.some((timeMs) => timeMs >= beforeMs), beforeMs),
        );
      }
      const [calls, afterMs] = await subject.run(({ calls, now }) => [calls, now()] as const);
      // The edge from before the line was watched is not among them, although a PL061 latches it.
      expect(calls).toHaveLength(rounds);
      expect(Math.max(...calls)).toBeLessThanOrEqual(afterMs);
    });

    test('reports both edges', async () => {
      await watch('both');
      await drive(0);
      await edges(1);
      await drive(1);
      await edges(2);
      expect(await edgeCount()).toBe(2);
    });

    test('reports a pulse that is over before anyone looks', async () => {
      await watch('falling');
      await drive(0, 1);
      await edges(1);
      expect(await subject.run(({ line }) => line.level())).toBe(1);
    });

    test('goes from interrupt to output and back, as a Goodix reset needs', async () => {
      await watch('falling');
      await subject.run(({ line }) => line.configure({ direction: 'output', level: 1 }));
      await driven(1);
      await watch('falling');
      await driven(undefined);
      await drive(0);
      await edges(1);
      expect(await edgeCount()).toBe(1);
    });

    test('is busy until closed, and silent afterwards', async () => {
      const openAgain = () =>
        subject.run(({ hardware, gpio }) =>
          hardware.openLine(gpio(6), { direction: 'input', bias: 'as-is' }).level(),
        );
      await watch('falling');
      await expect(openAgain()).rejects.toMatchObject({ code: 'line-busy' });
      await subject.run(({ line }) => line.close());
      await drive(0);
      expect(await openAgain()).toBe(0);
      expect(await edgeCount()).toBe(0);
    });
  });
}

const [KEY, ABS] = [1, 3];
const [BTN_TOUCH, ABS_X, ABS_Y, SLOT, POSITION_X, TRACKING_ID] = [0x14a, 0, 1, 0x2f, 0x35, 0x39];
const axis = (code: number, max: number, fuzz = 0) => ({ code, min: 0, max, fuzz, resolution: 0 });
const touchscreen: DeviceDescription = {
  name: 'contract',
  id: { bustype: 0x18, vendor: 0, product: 0, version: 0 },
  properties: [1],
  keys: [BTN_TOUCH],
  axes: [
    axis(ABS_X, 799),
    axis(ABS_Y, 479, 8),
    axis(SLOT, 1),
    axis(POSITION_X, 799),
    axis(TRACKING_ID, 65535),
  ],
};

export function inputContract(subject: Subject): void {
  describe('an input device', () => {
    let next: () => Promise<string[]>;
    const write = (...events: number[][]) =>
      subject.run(
        ({ input, now }, numbers) => {
          // The tail is past the count, and must not be sent.
          input.write(Int32Array.of(...numbers, 3, 0, 666), numbers.length / 3, now());
        },
        [...events.flat(), 0, 0, 0],
      );

    beforeEach(async () => {
      await subject.reset(loadPanel('ft5406', ['interrupt=6']));
      await subject.run((scope, description) => {
        scope.input = scope.hardware.createInput(description);
      }, touchscreen);
      next = await subject.readInput();
    });

    test('drops repeated values, undeclared codes and empty frames, and does not clamp', async () => {
      await write([KEY, BTN_TOUCH, 1], [ABS, ABS_X, 10], [ABS, 0x18, 5], [KEY, 30, 1]);
      await write([KEY, BTN_TOUCH, 1], [ABS, ABS_X, 10]);
      await write([ABS, ABS_X, -900]);
      expect([await next(), await next()]).toEqual([['BTN_TOUCH 1', 'ABS_X 10'], ['ABS_X -900']]);
    });

    test('smooths an axis by its fuzz', async () => {
      for (const y of [100, 103, 106, 111, 122]) await write([ABS, ABS_Y, y]);
      const frames = [await next(), await next(), await next(), await next()];
      expect(frames.flat()).toEqual(['ABS_Y 100', 'ABS_Y 101', 'ABS_Y 106', 'ABS_Y 122']);
    });

    test('keeps values by slot, and names a slot only ahead of a change in it', async () => {
      await write([ABS, SLOT, 0], [ABS, TRACKING_ID, 0], [ABS, POSITION_X, 5]);
      await write([ABS, SLOT, 1], [ABS, TRACKING_ID, 1], [ABS, POSITION_X, 5]);
      await write([ABS, SLOT, 0], [ABS, POSITION_X, 5], [ABS, SLOT, 1], [ABS, POSITION_X, 6]);
      await write([ABS, SLOT, 2], [ABS, TRACKING_ID, -1]);
      expect([await next(), await next(), await next(), await next()]).toEqual([
        ['ABS_MT_TRACKING_ID 0', 'ABS_MT_POSITION_X 5'],
        ['ABS_MT_SLOT 1', 'ABS_MT_TRACKING_ID 1', 'ABS_MT_POSITION_X 5'],
        ['ABS_MT_POSITION_X 6'],
        ['ABS_MT_TRACKING_ID -1'],
      ]);
    });
  });
}
