// A chip that stops answering while idle may be dozing, latched up or dead.
import { describe, expect, test, vi } from 'vitest';
import { Daemon, formatStatus, SimulatedHardware } from '../../src/index.js';
import { bundled, collectLog, panelWith, play, pressesIn } from '../support/panels.js';

const MINUTE = 60_000;
const withReset = ['gt911', 'ft5406', 'st1232', 'ili251x', 'cst816s', 'cst328', 'st7123'].map(
  (name) => `${name} reset=6`,
);

function start(command, variant?: string) {
  const panel = typeof command === 'string' ? bundled(command) : command;
  const frames = [];
  const hardware = new SimulatedHardware(panel, {
    chip: { variant },
    onFrame: (frame) => frames.push(frame),
  });
  const { chip, clock } = hardware;
  const { entries, log } = collectLog();
  const daemon = new Daemon({ panel, hardware, clock, log });
  daemon.start();
  clock.advance(1000);
  const leaveReset = vi.spyOn(chip, 'leaveReset');
  const tapArrives = () => {
    frames.length = 0;
    chip.touch([{ id: 0, x: 100, y: 200 }]);
    clock.advance(80);
    chip.touch([]);
    clock.advance(200);
    return pressesIn(frames).length === 1;
  };
  const warnings = () => entries.filter(({ level }) => level === 'warn').map(({ code }) => code);
  return {
    ...hardware,
    daemon,
    entries,
    frames,
    tapArrives,
    warnings,
    resets: () => leaveReset.mock.calls.length,
  };
}

describe('a chip that has latched up', () => {
  test.each([...withReset, 'gt911 reset=6 poll'])('%s is back within two minutes, every time', (command) => {
    const { chip, clock, daemon, tapArrives, resets } = start(command);
    for (let times = 1; times <= 4; times++) {
      chip.latchUp();
      expect(tapArrives()).toBe(false);
      clock.advance(2 * MINUTE);
      expect([tapArrives(), resets(), daemon.status.silence]).toEqual([true, times, undefined]);
    }
  });

  test('so is a Goodix whose overlay names a reset line and no irq-gpios', () => {
    const { chip, clock, tapArrives } = start(panelWith('goodix,gt911', 'reset-gpios = <&gpio 6 0>;'));
    chip.latchUp();
    clock.advance(2 * MINUTE);
    expect(tapArrives()).toBe(true);
  });

  test('what its registers hold after the reset is no touch', () => {
    const { chip, clock, frames, resets } = start('ft5406 reset=6', 'leftovers');
    chip.latchUp();
    clock.advance(2 * MINUTE);
    expect([resets(), frames]).toEqual([1, []]);
  });

  test('a stop in the middle of the reset leaves nothing behind', () => {
    const { chip, clock, daemon, resets, heldLines, adapter } = start('ft5406 reset=6');
    chip.latchUp();
    while (resets() === 0) clock.fireNext();
    daemon.stop();
    expect([clock.nextDeadlineMs, heldLines.size, adapter.openDescriptors]).toEqual([Infinity, 0, 0]);
  });
});

describe('a chip that only dozes', () => {
  test('is not given up for dead if a touch has woken it before, however long it then stayed awake', () => {
    const availability = (waking: string) =>
      play('ft5406', `1000 silent 9000\n${waking}130000 silent 200000\n300000 end`).status.silence
        .availability;
    expect([availability('10000 touch 0:10,20\n10100 touch\n'), availability('')]).toEqual([
      'suspended',
      'unavailable',
    ]);
  });

  test.each(withReset)('%s is reset twice, and then once an hour', (command) => {
    const { clock, daemon, tapArrives, resets, warnings } = start(command, 'dozes');
    clock.advance(3 * MINUTE);
    expect(resets()).toBe(2);
    clock.advance(55 * MINUTE);
    expect([resets(), daemon.status.silence.availability]).toEqual([2, 'suspended']);
    clock.advance(10 * MINUTE);
    expect([resets(), tapArrives(), warnings(), daemon.status.statistics.errors]).toEqual([3, true, [], 0]);
  });

  test('is never reset once touches have woken it', () => {
    const { clock, tapArrives, resets } = start('ft5406 reset=6', 'dozes');
    for (const gapMs of [9000, 9000, ...Array.from({ length: 60 }, (_, i) => 59_000 + 150 * i)]) {
      clock.advance(gapMs);
      expect(tapArrives()).toBe(true);
    }
    expect(resets()).toBe(0);
  });

  test('stays asleep with no reset line, and the status says for how long', () => {
    const { clock, daemon, tapArrives } = start('ft5406', 'dozes');
    clock.advance(30 * MINUTE);
    expect(formatStatus(daemon.status)).toContain('running (silent for 29 min, taken to be asleep)');
    expect([tapArrives(), daemon.status.silence]).toEqual([true, undefined]);
  });
});

describe('a chip that stays dead', () => {
  test('for an hour is told of once, and works as soon as it answers', () => {
    const { adapter, clock, daemon, entries, tapArrives, warnings } = start('gt911 reset=6');
    adapter.silentUntilMs = clock.now() + 60 * MINUTE;
    clock.advance(30_000);
    expect(formatStatus(daemon.status)).toMatch(/^running \(silent for 2\d s, taken to be asleep/);
    clock.advance(59.5 * MINUTE);
    expect([daemon.state, warnings(), entries.length]).toEqual(['recovering', ['chip-silent'], 4]);
    expect(formatStatus(daemon.status)).toMatch(/no answer from address 0x5d.*silent for 59 min/);
    clock.advance(3000);
    expect(tapArrives()).toBe(true);
  });

  test('with no reset line counts as unavailable if it never dozed before', () => {
    const { adapter, clock, daemon } = start('ft5406');
    clock.advance(5 * MINUTE);
    adapter.silentUntilMs = clock.now() + 10 * MINUTE;
    clock.advance(9.5 * MINUTE);
    expect(formatStatus(daemon.status)).toContain('silent for 9 min, not hearing touches');
    clock.advance(MINUTE);
    expect(daemon.status.silence).toBeUndefined();
  });
});
