// With `direct`, a message that the chip ignored must never pass for an answer.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FingerState } from '../../src/recording/finger-state.js';
import { firmwareNames } from '../../src/simulation/firmware.js';
import { SimulatedHardware } from '../../src/simulation/hardware.js';
import { Replay } from '../../src/simulation/replay.js';
import { bundled, everyChip, play, recordingOf, unfuzzed } from '../support/panels.js';
import { cases } from '../support/slow.js';

const withDirect = (panel) => ({ ...panel, bus: { ...panel.bus, direct: {} } });

/** Has the chip ignore the messages with these numbers, counted from now. */
function ignoreMessages(chip, numbers: number[]) {
  const [write, read] = [chip.write.bind(chip), chip.read.bind(chip)];
  let count = 0;
  chip.write = (bytes) => !numbers.includes(count++) && write(bytes);
  chip.read = (length) => (numbers.includes(count++) ? undefined : read(length));
}

describe.each(firmwareNames)('on the firmware %s', (firmware) => {
  /** A bus in a steady run of one read, which has stopped asking for the status. */
  function inMidStroke(reply = [1, 2, 3]) {
    const { chip, adapter, clock } = new SimulatedHardware(bundled('ft5406'), { firmware });
    const bus = adapter.open({});
    const read = () => {
      const [into, beforeMs] = [new Uint8Array(3), adapter.busTimeMs];
      bus.read(0x38, Uint8Array.of(0x40), into, 0, 3);
      return { reply: [...into], transfers: Math.round(adapter.busTimeMs - beforeMs - 6 * 0.18) };
    };
    chip.load([0x40], [...reply, 7, 7, 7]);
    const firstCosts = [read(), read(), read(), read()].map(({ transfers }) => transfers);
    return { chip, clock, read, firstCosts };
  }

  test('a steady read comes down to two transfers, until the chip has had time to doze', () => {
    const { clock, read, firstCosts } = inMidStroke();
    expect(firstCosts).toEqual([3, 3, 3, 2]);
    clock.advance(60);
    expect(read().transfers).toBe(3);
  });

  test.each([
    ['zeros', [0, 0, 0], [4, 4, 4, 4]],
    ['the command again', [0x40, 2, 3], [4, 4, 4, 3]],
  ])('a true reply of %s is checked, and believed', (_, reply, costs) => {
    const { read, firstCosts } = inMidStroke(reply);
    expect([firstCosts, read().reply]).toEqual([costs, reply]);
  });

  test.each([[[1, 2, 3]], [[0x40, 2, 3]]])('a chip that falls silent after %j gives no reply', (reply) => {
    const { chip, read } = inMidStroke(reply);
    ignoreMessages(chip, [1, 2, 3]);
    expect(read).toThrow('ENXIO');
  });

  test('a command that is missed in mid-stroke does not yield the next registers', () => {
    const { chip, read } = inMidStroke();
    ignoreMessages(chip, [0]);
    if (firmware === 'pico-usb') expect(read).toThrow('ENXIO');
    else expect(read().reply).toEqual([1, 2, 3]);
  });

  test('nor does one that wakes a dozing chip, even if those look the same', () => {
    const { chip, clock, read } = inMidStroke([7, 2, 3]);
    clock.advance(60);
    ignoreMessages(chip, [0]);
    expect(read).toThrow('ENXIO');
  });

  const stroke = (fingers: (step: number) => string, frames = 10) =>
    Array.from({ length: frames }, (_, step) => `${100 + 20 * step} touch ${fingers(step)}`).join('\n');

  describe("a GT911's first frame", () => {
    /** The bus time from each scan to the read's end, in two strokes. `spoil` runs just before the second. */
    function strokes(spoil = (_chip) => {}) {
      const scans = [3000, 4000].flatMap((startMs) => [
        ...Array.from({ length: 6 }, (_, step) => `${startMs + 20 * step} touch 0:${100 + step},90`),
        `${startMs + 120} touch`,
      ]);
      const costsMs: number[] = [];
      const prepare = ({ chip, adapter }) => {
        const touch = chip.touch.bind(chip);
        chip.touch = (fingers) => {
          if (costsMs.length === 7) spoil(chip);
          costsMs.push(adapter.busTimeMs);
          touch(fingers);
        };
      };
      const { presses } = play('gt911 direct', `${scans.join('\n')}\n4500 end`, { firmware, prepare });
      return { presses, costOf: (scan: number) => costsMs[scan + 1] - costsMs[scan] };
    }

    test('takes the bus time of one in mid-drag, from the second touch on', () => {
      const { costOf } = strokes();
      expect(costOf(7)).toBeCloseTo(costOf(5));
    });

    test.each([
      ['misses the command', (chip) => ignoreMessages(chip, [0])],
      [
        'misses the command, and has lost its pointer',
        (chip) => chip.write(Uint8Array.of(0x80, 0x47)) && ignoreMessages(chip, [0]),
      ],
    ])('is right if the chip %s', (_, spoil) => {
      expect(strokes(spoil).presses.map(({ at }) => at)).toEqual(strokes().presses.map(({ at }) => at));
    });
  });

  test('the reference panel gives no touch at 0,0 when it stops answering', () => {
    const steps = `${stroke(() => '0:50,60')}\n285 silent 500\n290 touch 0:70,80\n600 end`;
    const { lines } = play('tiny-usb-touch direct', steps, { firmware });
    expect(lines).toEqual(['BTN_TOUCH 1, X 50, Y 60', 'BTN_TOUCH 0']);
  });

  test("a hung adapter's fingers lift within 300 ms", () => {
    const steps = `${stroke((step) => `0:${50 + step},60`)}\n290 hang 5000\n1000 end`;
    const { lines, times, warnings } = play('ft5406 direct', steps, { firmware, timed: true });
    expect(lines.at(-1)).toBe('TRACKING_ID -1, BTN_TOUCH 0');
    expect(times.at(-1) - 290).toBeLessThan(300);
    expect(warnings).toMatchObject([{ code: 'adapter-unusable' }]);
  });

  test.each(everyChip)('$name: lone ignored messages cause no other touch, and no early lift', (chip) => {
    const panel = withDirect(bundled(unfuzzed(chip.command)));
    const recording = {
      ...recordingOf(
        `${stroke((step) => `0:${100 + 3 * step},${90 + (step >> 2)} 1:200,150`, 16)}\n420 touch\n700 end`,
      ),
      variant: chip.variant,
    };
    const watch = (ignored: number[]) => {
      const state = new FingerState();
      const seen = { places: new Set<string>(), presses: 0, isDown: false };
      const onFrame = ({ events }) => {
        for (const event of events) state.apply(event);
        for (const { x, y } of state.fingers) seen.places.add(`${x},${y}`);
        if (state.fingers.length > 0 && !seen.isDown) seen.presses++;
        seen.isDown = state.fingers.length > 0;
      };
      const session = new Replay(panel, recording, { firmware, onFrame });
      let isArmed = false;
      for (const dueMs of session.run()) {
        if (isArmed || !(dueMs - session.originMs >= 100)) continue;
        ignoreMessages(session.hardware.chip, ignored);
        isArmed = true;
      }
      return seen;
    };
    const clean = watch([]);
    expect(clean.presses).toBe(1);
    fc.assert(
      fc.property(fc.nat(40), fc.nat(30), (first, gap) => {
        const { places, presses, isDown } = watch([first, first + 12 + gap]);
        expect([...places].filter((place) => !clean.places.has(place))).toEqual([]);
        expect([presses, isDown]).toEqual([1, false]);
      }),
      { numRuns: cases(8) },
    );
  });
});

test.each(firmwareNames)('on %s, a dozing chip whose reads have no command is no fault', (firmware) => {
  const steps = 'variant dozes\n9000 touch 0:10,20\n9080 touch\n20000 end';
  const { presses, warnings } = play('ili251x chip=ili2117 direct', steps, { firmware });
  expect([presses.length, warnings]).toEqual([1, []]);
});
