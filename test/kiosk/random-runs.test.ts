// Random fingers, faults, reloads and meddling with the display, under every mix of the kiosk's options.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { LongPress } from '../../src/daemon/kiosk/gestures.js';
import { Light } from '../../src/daemon/kiosk/light.js';
import { Stand, sources } from './stand.js';

const options = fc
  .subarray(['idle=2', 'swallow', 'long-press=400', 'double-tap=300'])
  .map((list) => list.join(' '));
const place = fc.oneof(
  fc.tuple(fc.nat(799), fc.nat(479)),
  fc.tuple(fc.integer({ min: 90, max: 120 }), fc.constant(50)),
);
const move = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.tuple(
      fc.constant('touch'),
      fc.array(fc.option(place, { nil: undefined }), { maxLength: 3 }),
    ),
  },
  fc.tuple(fc.constant('unplug'), fc.nat(7000)),
  fc.tuple(fc.constantFrom('fail', 'junk'), fc.constantFrom(1, 3, 20)),
  fc.tuple(fc.constantFrom('reload', 'restart'), options),
  fc.tuple(fc.constantFrom('crash', 'power-off', 'level-0', 'output-off')),
);
const scenarios = fc.record({
  source: fc.constantFrom(...sources),
  parameters: options,
  moves: fc.array(fc.tuple(fc.oneof(fc.nat(50), fc.nat(3000)), move), { maxLength: 20, size: 'max' }),
});

function check(holds: boolean, rule: string) {
  if (!holds) throw new Error(rule);
}

function apply(stand: Stand, kind, value) {
  const { adapter = {}, displays } = stand.hardware;
  const wakes = /idle|swallow/.test(stand.parameters);
  if (kind === 'touch') stand.touch(...value);
  if (kind === 'unplug') stand.unplug(value);
  if (kind === 'fail') adapter.failuresLeft = value;
  if (kind === 'junk') adapter.junkReadsLeft = value;
  if (kind === 'reload') stand.reload(value);
  if (kind === 'crash') stand.crash();
  if (kind === 'restart') {
    stand.daemon.stop();
    stand.parameters = value;
  }
  if (kind === 'crash' || kind === 'restart') stand.start();
  if (wakes && /crash|restart|reload/.test(kind)) {
    check(stand.light.level > 0 && stand.light.isPowered, 'the light is on after each exit');
  }

  // Darkness that others make is ours to end only with swallow.
  if (!stand.parameters.includes('swallow')) return;
  if (kind === 'power-off') stand.light.setPower(false);
  if (kind === 'level-0') stand.light.setLevel(0);
  if (kind === 'output-off') displays.isOff = true;
}

function run({ source, parameters, moves }) {
  const stand = new Stand(parameters, source);
  for (const [gapMs, [kind, value]] of moves) apply(stand.wait(gapMs), kind, value);
  Object.assign(stand.hardware.adapter ?? {}, { failuresLeft: 0, junkReadsLeft: 0 });

  const events = stand.touch().wait(11_000).take();
  const touches = events.filter((text) => /^[\du]/.test(text));
  check((touches.at(-1) ?? 'up') === 'up', 'no finger stays down');
  for (const [index, text] of events.entries()) {
    const key = /^(\w+) 1\b/.exec(text)?.[1];
    if (key) check(events[index + 1] === `${key} 0`, 'no button stays down');
    const before = key === 'BTN_RIGHT' && events.slice(0, index).findLast((one) => /^[\du]/.test(one));
    check(!before || before === 'up', 'a right click comes with no finger down');
  }

  const wasLit = stand.isLit;
  const first = stand.tap(700, 400).take();
  check(stand.isLit, 'a touch lights the display');
  check(!wasLit || first.join() === '700,400,up', 'a touch on a lit display goes through');
  // A process that finds the level at 0 by another's doing cannot know it.
  const mayBeFull = /level-0.*crash/.test(String(moves));
  check(
    stand.light.level === 200 || (mayBeFull && stand.light.level === 255),
    'the light has the level that it had',
  );
  check(stand.wait(400).tap(300, 200).take().join() === '300,200,up', 'the next touch works');

  stand.daemon.stop();
  check(
    stand.devices.every(({ isOpen }) => !isOpen),
    'no device is left',
  );
}

test('the rules hold through a thousand random runs', () => {
  fc.assert(fc.property(scenarios, run), { numRuns: 1000 });
});

test.each([
  [Light, 'turnOn', /light/],
  [LongPress, 'cancel', /finger/],
])('the runs notice a part that does nothing (%#)', (part, method, rule) => {
  const sabotage = vi.spyOn(part.prototype, method).mockImplementation(() => {});
  const { errorInstance } = fc.check(fc.property(scenarios, run), { numRuns: 1000, endOnFailure: true });
  sabotage.mockRestore();
  expect(errorInstance?.message).toMatch(rule);
});
