import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parsePanel } from '../../src/index.js';
import { planChip } from '../../src/setup/init/compose.js';
import { TouchTimeline } from '../../src/setup/init/edge-match.js';
import { writeOverlaySource } from '../../src/setup/init/overlay-source.js';
import { tree } from '../linux/machine.js';
import { setPinFunctions } from '../linux/pi.js';
import { flags, SetupUser } from './setup-user.js';
import { answering } from './simulated-pi.js';

/** Runs `setup` until the line is settled, and gives the requests up to there. */
async function search(user: SetupUser, answers = {}, given = {}) {
  let requests = [];
  user.onOutput = (text) => {
    if (/corner/.test(text)) user.obeys = false;
    if (/once more/.test(text)) user.obeys = true;
    if (/INT: /.test(text)) requests = [...user.requests];
  };
  const more = { given: { direct: false, ...given }, waitSeconds: 10, service: undefined };
  await user.run(answers, more);
  expect(user.held).toEqual(new Set());
  return { line: user.panel.interrupt?.line.offset, requests };
}

test.each([
  ['ft5406', undefined],
  ['ft5406', 'pulses+leftovers'],
  ['ft5406', 'asleep'],
  ['gt911', undefined],
  ['cst816s', undefined],
  ['st1232', undefined, 'sitronix,st1232'],
  ['tsc2007', undefined, 'ti,tsc2007'],
])('the line of %s (%s) is found among lines that move by themselves', async (overlay, variant, chip?) => {
  const user = new SetupUser(`${overlay} interrupt=17`, { chip: { variant } });
  user.decoys.set(4, 7).set(22, 350).set(23, 900);
  expect((await search(user, {}, chip ? { chip } : {})).line, user.output + user.warnings).toBe(17);
  expect(user.output).toContain('INT:  GPIO 17, which is pin 11 of the header');
});

test('only free inputs are requested, as inputs, and with their pulls as they are', async () => {
  const user = new SetupUser('ft5406 interrupt=17');
  const { machine } = user.pi;
  user.lineFlags.set(5, flags.output).set(6, flags.used);
  machine.file(`${tree}/soc/gpio@7e200000/hog/gpio-hog`);
  machine.file(`${tree}/soc/gpio@7e200000/hog/gpios`, Uint8Array.of(0, 0, 0, 12, 0, 0, 0, 0));
  setPinFunctions(machine, 'pinctrl-bcm2711', { 18: 'alt5', 19: 'gpio_out' });
  const { requests } = await search(user);
  const free = [...Array(28).keys()].filter((line) => ![0, 1, 5, 6, 12, 18, 19].includes(line));
  expect(requests).toEqual(free.map((offset) => ({ offset, direction: 'interrupt', bias: 'as-is' })));
});

describe('on a Pi 5, whose kernel calls an input and an output alike', () => {
  function pi5(functions: Record<number, string>) {
    const user = new SetupUser('ft5406 interrupt=17');
    const { machine } = user.pi;
    machine.handlers.set(
      0x8044b401,
      (info) => info.write('pinctrl-rp1', 32) && info.writeUInt32LE(54, 64) && 0,
    );
    setPinFunctions(machine, 'pinctrl-rp1', {
      18: 'alt3 (pwm0)',
      19: 'alt7 (pio)',
      22: 'gpio (gpio)',
      ...functions,
    });
    return user;
  }
  const touched = ({ requests }: SetupUser, lines: number[]) =>
    lines.filter((line) => requests.some(({ offset }) => offset === line));

  test('only pins with no function are requested unasked', async () => {
    const user = pi5({});
    expect([(await search(user)).line, touched(user, [18, 19, 22])]).toEqual([17, []]);
    expect(user.asked.join()).not.toContain('outputs');
  });

  test.each([
    [true, 17, [17, 22]],
    [false, undefined, []],
  ])('the others only if the answer is yes (%s)', async (answer, line, requested) => {
    const user = pi5({ 17: 'gpio (gpio)' });
    expect((await search(user, { 'GPIO 17, 22, but': answer })).line).toBe(line);
    expect(touched(user, [17, 18, 19, 22])).toEqual(requested);
  });
});

test("where the pins' functions cannot be read, none is requested without leave", async () => {
  const user = new SetupUser('ft5406 interrupt=17');
  user.pi.machine.remove('/sys/kernel/debug');
  expect([(await search(user)).line, user.requests]).toEqual([undefined, []]);
  expect(user.asked.join()).toContain('cannot tell whether those are outputs');
});

test.each([
  ['is not wired', /no free GPIO moves/, (user) => (user.wired = [])],
  ['is in use', /no free GPIO moves/, (user) => user.lineFlags.set(17, flags.used)],
  ['reaches two lines', /GPIO 17 and 22 all move/, (user) => user.wired.push(22)],
  ['is never made to move', /no tap came/, (user) => (user.obeys = false)],
])('if INT %s, the panel is polled, and it says so', async (_, reason, prepare) => {
  const user = new SetupUser('ft5406 interrupt=17');
  user.decoys.set(23, 330);
  prepare(user);
  expect((await search(user)).line).toBeUndefined();
  expect(user.warnings).toMatch(new RegExp(`will be polled, since ${reason.source}`));
  expect(new Set(user.requests.map(({ bias }) => bias))).toEqual(new Set(['as-is']));
});

test('a line that only keeps time with the taps is found out when they end', async () => {
  const user = new SetupUser('ft5406 interrupt=17');
  user.wired = [];
  user.tapPeriodMs = 1000;
  user.decoys.set(23, 1000);
  expect((await search(user)).line).toBeUndefined();
  expect(user.warnings).toContain('GPIO 23 moves with the taps, but also without them');
});

test('a chip that pulses its line all the time is polled', async () => {
  const user = new SetupUser('ft5406 interrupt=17', { chip: { variant: 'chatters' } });
  expect((await search(user)).line).toBeUndefined();
});

test('with leave, the low lines are pulled up for a second try, and pulled down again', async () => {
  const user = new SetupUser('ft5406 interrupt=17');
  user.isOpenDrain = true;
  // GPIO 4 starts pulled up, so it must not be left pulled down, although something holds it low.
  const { hardware } = user.machine;
  const { openLine } = hardware;
  hardware.openLine = (place, mode) => ({
    ...openLine(place, mode),
    ...(place.offset === 4 && { level: () => 0 }),
  });
  const { line, requests } = await search(user, { 'pull-up': true });
  const pulled = (bias) => requests.filter((one) => one.bias === bias).map(({ offset }) => offset);
  const low = [...Array(28).keys()].slice(9);
  expect([line, pulled('pull-up'), pulled('pull-down').sort((a, b) => a - b)]).toEqual([17, low, low]);
});

test('init finds the line at Enter, and its polled overlay can be given one later', async () => {
  const user = new SetupUser('gt911 interrupt=17');
  const { machine, pi } = user;
  const tell = () => {
    for (let ms = 0; ms < 6000; ms += 10)
      pi.after(
        ms,
        () => ms % 600 <= 100 && pi.hardware.chip.touch(ms % 600 < 100 ? [{ id: 0, x: ms % 700, y: 9 }] : []),
      );
  };
  const ui = answering({}, true, { waitMs: 10_000, say: (text) => /anywhere/.test(text) && tell() });
  const plan = await pi.finish(planChip({ ...machine, ui }, { direct: false }));
  expect(plan.interrupt).toBe(17);
  const { interrupt, pins } = parsePanel(writeOverlaySource(plan));
  const later = parsePanel(writeOverlaySource({ ...plan, interrupt: 'none' }), ['interrupt=17']);
  expect([later.interrupt, later.pins]).toEqual([interrupt, pins]);
});

test('a line with a steady beat of its own is never taken, however a person taps', () => {
  const gaps = fc.array(fc.integer({ min: 300, max: 1500 }), { minLength: 12, maxLength: 12 });
  fc.assert(
    fc.property(
      fc.integer({ min: 5, max: 2500 }),
      gaps.map((all) => all.map((gap, at) => gap + 97 * (at % 3))),
      (beatMs, gapsMs) => {
        const timeline = new TouchTimeline();
        timeline.restart(0, [1]);
        let [nextMs, edgeMs] = [1500, beatMs];
        for (let nowMs = 0, tap = 0; tap < gapsMs.length; nowMs += 17) {
          for (; edgeMs <= nowMs; edgeMs += beatMs) timeline.edges.get(1)?.push(edgeMs);
          timeline.addRead(nowMs);
          if (nowMs > nextMs + 120) nextMs += gapsMs[tap++];
          timeline.setTouched(nowMs >= nextMs, nowMs);
          if (nowMs % 6 === 0 && timeline.judge(nowMs)?.line !== undefined) return false;
        }
        return true;
      },
    ),
    { numRuns: 60, seed: 1 },
  );
});
