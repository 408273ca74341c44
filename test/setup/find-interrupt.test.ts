import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parsePanel } from '../../src/index.js';
import { planChip } from '../../src/setup/init/compose.js';
import { TouchTimeline } from '../../src/setup/init/edge-match.js';
import { writeOverlaySource } from '../../src/setup/init/overlay-source.js';
import { tree } from '../linux/machine.js';
import { setPinFunctions } from '../linux/pi.js';
import { answering } from './bench.js';
import { flags, Workshop } from './workshop.js';

/** Runs `setup` until the line is settled, and gives the requests up to there. */
async function search(shop: Workshop, answers = {}, given = {}) {
  let requests = [];
  shop.onOutput = (text) => {
    if (/corner/.test(text)) shop.obeys = false;
    if (/once more/.test(text)) shop.obeys = true;
    if (/INT: /.test(text)) requests = [...shop.requests];
  };
  const more = { given: { direct: false, ...given }, waitSeconds: 10, service: undefined };
  await shop.run(answers, more);
  expect(shop.held).toEqual(new Set());
  return { line: shop.panel.interrupt?.line.offset, requests };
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
  const shop = new Workshop(`${overlay} interrupt=17`, { chip: { variant } });
  shop.decoys.set(4, 7).set(22, 350).set(23, 900);
  expect((await search(shop, {}, chip ? { chip } : {})).line, shop.output + shop.warnings).toBe(17);
  expect(shop.output).toContain('INT:  GPIO 17, which is pin 11 of the header');
});

test('only free inputs are requested, as inputs, and with their pulls as they are', async () => {
  const shop = new Workshop('ft5406 interrupt=17');
  const { machine } = shop.bench;
  shop.lineFlags.set(5, flags.output).set(6, flags.used);
  machine.file(`${tree}/soc/gpio@7e200000/hog/gpio-hog`);
  machine.file(`${tree}/soc/gpio@7e200000/hog/gpios`, Uint8Array.of(0, 0, 0, 12, 0, 0, 0, 0));
  setPinFunctions(machine, 'pinctrl-bcm2711', { 18: 'alt5', 19: 'gpio_out' });
  const { requests } = await search(shop);
  const free = [...Array(28).keys()].filter((line) => ![0, 1, 5, 6, 12, 18, 19].includes(line));
  expect(requests).toEqual(free.map((offset) => ({ offset, direction: 'interrupt', bias: 'as-is' })));
});

describe('on a Pi 5, whose kernel calls an input and an output alike', () => {
  function pi5(functions: Record<number, string>) {
    const shop = new Workshop('ft5406 interrupt=17');
    const { machine } = shop.bench;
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
    return shop;
  }
  const touched = ({ requests }: Workshop, lines: number[]) =>
    lines.filter((line) => requests.some(({ offset }) => offset === line));

  test('only pins with no function are requested unasked', async () => {
    const shop = pi5({});
    expect([(await search(shop)).line, touched(shop, [18, 19, 22])]).toEqual([17, []]);
    expect(shop.asked.join()).not.toContain('outputs');
  });

  test.each([
    [true, 17, [17, 22]],
    [false, undefined, []],
  ])('the others only if the answer is yes (%s)', async (answer, line, requested) => {
    const shop = pi5({ 17: 'gpio (gpio)' });
    expect((await search(shop, { 'GPIO 17, 22, but': answer })).line).toBe(line);
    expect(touched(shop, [17, 18, 19, 22])).toEqual(requested);
  });
});

test("where the pins' functions cannot be read, none is requested without leave", async () => {
  const shop = new Workshop('ft5406 interrupt=17');
  shop.bench.machine.remove('/sys/kernel/debug');
  expect([(await search(shop)).line, shop.requests]).toEqual([undefined, []]);
  expect(shop.asked.join()).toContain('cannot tell whether those are outputs');
});

test.each([
  ['is not wired', /no free GPIO moves/, (shop) => (shop.wired = [])],
  ['is in use', /no free GPIO moves/, (shop) => shop.lineFlags.set(17, flags.used)],
  ['reaches two lines', /GPIO 17 and 22 all move/, (shop) => shop.wired.push(22)],
  ['is never made to move', /no tap came/, (shop) => (shop.obeys = false)],
])('if INT %s, the panel is polled, and it says so', async (_, reason, prepare) => {
  const shop = new Workshop('ft5406 interrupt=17');
  shop.decoys.set(23, 330);
  prepare(shop);
  expect((await search(shop)).line).toBeUndefined();
  expect(shop.warnings).toMatch(new RegExp(`will be polled, since ${reason.source}`));
  expect(new Set(shop.requests.map(({ bias }) => bias))).toEqual(new Set(['as-is']));
});

test('a line that only keeps time with the taps is found out when they end', async () => {
  const shop = new Workshop('ft5406 interrupt=17');
  shop.wired = [];
  shop.tapPeriodMs = 1000;
  shop.decoys.set(23, 1000);
  expect((await search(shop)).line).toBeUndefined();
  expect(shop.warnings).toContain('GPIO 23 moves with the taps, but also without them');
});

test('a chip that pulses its line all the time is polled', async () => {
  const shop = new Workshop('ft5406 interrupt=17', { chip: { variant: 'chatters' } });
  expect((await search(shop)).line).toBeUndefined();
});

test('with leave, the low lines are pulled up for a second try, and pulled down again', async () => {
  const shop = new Workshop('ft5406 interrupt=17');
  shop.isOpenDrain = true;
  // GPIO 4 starts pulled up, so it must not be left pulled down, although something holds it low.
  const { hardware } = shop.machine;
  const { openLine } = hardware;
  hardware.openLine = (place, mode) => ({
    ...openLine(place, mode),
    ...(place.offset === 4 && { level: () => 0 }),
  });
  const { line, requests } = await search(shop, { 'pull-up': true });
  const pulled = (bias) => requests.filter((one) => one.bias === bias).map(({ offset }) => offset);
  const low = [...Array(28).keys()].slice(9);
  expect([line, pulled('pull-up'), pulled('pull-down').sort((a, b) => a - b)]).toEqual([17, low, low]);
});

test('init finds the line at Enter, and its polled overlay can be given one later', async () => {
  const shop = new Workshop('gt911 interrupt=17');
  const { machine, bench } = shop;
  const tell = () => {
    for (let ms = 0; ms < 6000; ms += 10)
      bench.after(
        ms,
        () =>
          ms % 600 <= 100 && bench.hardware.chip.touch(ms % 600 < 100 ? [{ id: 0, x: ms % 700, y: 9 }] : []),
      );
  };
  const ui = answering({}, true, { waitMs: 10_000, say: (text) => /anywhere/.test(text) && tell() });
  const plan = await bench.finish(planChip({ ...machine, ui }, { direct: false }));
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
