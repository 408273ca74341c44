import { describe, expect, test } from 'vitest';
import { Daemon, SimulatedHardware } from '../../src/index.js';
import { bundled, panelWith, play, size, spell } from '../support/panels.js';

const press = 'BTN_TOUCH 1, X 10, Y 20';
const release = 'BTN_TOUCH 0';

describe('the interrupt line', () => {
  test('a frame carries the time of its interrupt, not that of the end of the read', () => {
    const { times, status } = play('tiny-usb-touch', '50 touch 0:10,20\n90 touch', { timed: true });
    expect(times).toEqual([50, 90]);
    expect(status.statistics.latencyMs).toBeCloseTo(4 + 6 * 0.18);
  });

  test('a line that is low at start, with a frame pending, is served without an edge', () => {
    const { lines, hardware } = play('tiny-usb-touch', 'start touch 0:10,20\n50 touch');
    expect(lines).toEqual([press, release]);
    expect(hardware.wire.level).toBe(1);
  });

  test('a level-triggered line is read again for as long as it is held, with no edge between', () => {
    const frame = (x) => `registers 02: 01 80 ${x} 00 14`;
    const panel = panelWith('edt,edt-ft5406', size(800, 480), 'interrupts = <4 8>;');
    const { lines, times } = play(panel, `10 ${frame('0a')}\n10 stuck low 70\n40 ${frame('0b')}\n200 end`);
    expect(lines[1]).toBe('POSITION_X 11, X 11');
    expect(times[1]).toBeLessThanOrEqual(40 + 17);
  });

  test('a line that rests high under a rising trigger is not taken for stuck', () => {
    const panel = panelWith('hynitron,cst816s', '', 'interrupts = <4 1>;');
    const { warnings, hardware } = play(panel, 'start stuck high 20000\n10000 end');
    expect(warnings).toEqual([]);
    expect(hardware.adapter.transfers).toBeLessThan(15);
  });

  test('a stuck line is reported once, and polled at the usual rate so that touch goes on', () => {
    const { lines, warnings, hardware } = play(
      'tiny-usb-touch',
      '0 stuck low 9000\n5000 touch 0:10,20\n5100 touch\n9000 end',
    );
    expect(lines).toEqual([press, release]);
    expect(warnings.map(({ code }) => code)).toEqual(['line-stuck']);
    expect(warnings[0].message).toContain('gpio line 27');
    expect(hardware.adapter.transfers).toBeLessThan(9000 / 17 + 20);
  });

  test('a storm is reported once and polled through, and interrupts come back after it', () => {
    const steps = '0 storm 8000\n3000 touch 0:10,20\n3100 touch\n10000 touch 0:11,20\n10050 touch';
    const { lines, times, warnings, hardware } = play('tiny-usb-touch', steps);
    expect(lines).toEqual([press, release, 'BTN_TOUCH 1, X 11', release]);
    expect(times.slice(2)).toEqual([10000, 10050]);
    expect(warnings.map(({ code }) => code)).toEqual(['line-storm']);
    expect(hardware.adapter.transfers).toBeLessThan(8000 / 10);
  });

  test('a busy panel is no storm', () => {
    const moves = Array.from({ length: 400 }, (_, i) => `${i * 4} touch 0:${i + 1},20`);
    const { lines, warnings } = play('ft5406', moves.join('\n'));
    expect(warnings).toEqual([]);
    expect(lines).toHaveLength(401);
  });

  test('after the queue overflows, the newest frame still arrives', () => {
    const burst = Array.from({ length: 40 }, (_, i) => `${20 + i} touch 0:${50 + i},20`).join('\n');
    const { lines } = play('tiny-usb-touch', `0 touch 0:10,20\n10 lose-edges 39\n${burst}\n70 touch`);
    expect(lines).toEqual([press, 'X 89', release]);
  });

  test('a lift whose edge is lost arrives 100 ms after the last interrupt', () => {
    const { lines, times } = play('tiny-usb-touch', '0 touch 0:10,20\n20 lose-edges 1\n30 touch');
    expect([lines, times]).toEqual([
      [press, release],
      [0, 100],
    ]);
  });

  test('looking again at a resting finger sends nothing, even where fuzz would creep', () => {
    const { lines, hardware } = play('ft5406 fuzzx=8', '0 touch 0:100,20\n10 touch 0:110,20\n2000 end');
    expect(lines.slice(1, -1)).toEqual(['POSITION_X 105, X 105']);
    expect(hardware.adapter.transfers).toBeGreaterThan(19);
  });

  test('a frame that a second look fetched ahead of its edge is not smoothed twice', () => {
    const panel = bundled('ft5406 fuzzx=8');
    const lines = [];
    const hardware = new SimulatedHardware(panel, {
      timed: true,
      onFrame: (frame) => lines.push(spell(frame)),
    });
    const { chip, clock } = hardware;
    const arrivals = [];
    const observer = { onRead: () => arrivals.pop()?.() };
    new Daemon({ panel, hardware, clock, observer }).start();
    chip.touch([{ id: 0, x: 100, y: 20 }]);
    clock.advance(50);
    arrivals.push(() => chip.touch([{ id: 0, x: 110, y: 20 }]));
    clock.advance(100);
    expect(lines.slice(1)).toEqual(['POSITION_X 105, X 105']);
  });

  test('an idle panel sees only a health check every 2.5 s', () => {
    const transfers = (ms) => play('ft5406', `${ms} end`).hardware.adapter.transfers;
    expect(transfers(10_001) - transfers(1)).toBe(4);
  });
});

describe('polling', () => {
  test('keeps 59 reads a second although each takes 8 ms', () => {
    const panel = { ...bundled('ft5406 poll chip=ft6236 whole-frames') };
    const run = (ms) => play(panel, `${ms} end`, { timed: true }).hardware.adapter;
    const [short, long] = [run(100), run(1100)];
    expect((long.busTimeMs - short.busTimeMs) / (long.transfers - short.transfers)).toBeGreaterThan(7);
    expect(long.transfers - short.transfers).toBe(59);
  });

  test('happens when the overlay has no interrupt, at the interval that it sets', () => {
    const panel = panelWith('edt,edt-ft5406', `${size(800, 480)} touchlay,poll-interval-ms = <50>;`, '');
    const { times, hardware } = play(panel, '10 touch 0:10,20\n110 touch');
    expect(times).toEqual([50, 150]);
    expect(hardware.heldLines.size).toBe(0);
  });
});
