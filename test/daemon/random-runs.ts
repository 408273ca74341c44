// Random gestures and faults, and the rules that the daemon must keep under all of them.
import fc from 'fast-check';
import { type DeviceDescription, formatRecording } from '../../src/index.js';
import { FingerState } from '../../src/simulation/finger-state.js';
import { Replay } from '../../src/simulation/replay.js';
import { ABS_MT_TRACKING_ID, BTN_TOUCH, EV_ABS, EV_KEY } from '../../src/touch/codes.js';
import { bundled, collectLog, everyChip } from '../support/panels.js';

const RECOVERY_MS = 3000;
/** A hung transfer, then the time for which a finger may go unseen. */
const LIFT_MS = 3300;
/** The slowest chip takes two polls and 25 ms on the bus; the M06 skips a touch's first frame. */
const DELIVERY_MS = 120;
const IDLE_MS = 6000;

const chips = everyChip.map((chip) => ({ ...chip, panel: bundled(chip.command) }));

const durationMs = fc.integer({ min: 1, max: 4000 });
const lastingFault = fc.oneof(
  fc.record({ kind: fc.constantFrom('unplug', 'silent', 'hang', 'storm'), durationMs }),
  fc.record({ kind: fc.constant('stuck'), level: fc.constantFrom(0, 1), durationMs }),
);
const fault = fc.oneof(
  lastingFault,
  fc.record({
    kind: fc.constantFrom('fail', 'junk', 'lose-edges'),
    count: fc.constantFrom(1, 2, 3, 7, 1000),
  }),
  fc.constant({ kind: 'reset' }),
);
// Some ids and coordinates are beyond what each panel has.
const finger = fc.record({
  id: fc.nat(10),
  x: fc.oneof(fc.nat(240), fc.nat(1100)),
  y: fc.oneof(fc.nat(240), fc.nat(700)),
});
const touch = fc.record({
  kind: fc.constant('touch'),
  fingers: fc.uniqueArray(finger, { selector: ({ id }) => id, maxLength: 6 }),
});
const gapMs = fc.oneof(fc.nat(30), fc.nat(30), fc.nat(1500));

export const scenarios = fc.record({
  chip: fc.nat(chips.length - 1),
  timed: fc.boolean(),
  before: fc.array(fc.oneof(lastingFault, touch), { maxLength: 2 }),
  moves: fc.array(fc.tuple(gapMs, fc.oneof(touch, fault)), { maxLength: 25, size: 'max' }),
});

/** The scenario, then an end to all faults, a tap as soon as touch must work again, and a rest. */
function toRecording({ chip, before, moves }) {
  const steps = before.map((action) => ({ timeMs: 'start', ...action }));
  let timeMs = 0;
  let faultEndMs = Math.max(0, ...before.map((action) => action.durationMs ?? 0));
  for (const [gap, action] of moves) {
    timeMs += gap;
    steps.push({ timeMs, ...action });
    faultEndMs = Math.max(faultEndMs, timeMs + (action.durationMs ?? 0));
  }
  steps.push({ timeMs: timeMs + 1, kind: 'touch', fingers: [] });
  faultEndMs = Math.max(faultEndMs, timeMs + 1);
  for (const kind of ['fail', 'junk', 'lose-edges']) {
    if (steps.some((step) => step.kind === kind)) steps.push({ timeMs: faultEndMs, kind, count: 0 });
  }
  const tapMs = faultEndMs + RECOVERY_MS;
  for (const delayMs of [0, 10])
    steps.push({ timeMs: tapMs + delayMs, kind: 'touch', fingers: [{ id: 0, x: 100, y: 200 }] });
  steps.push({ timeMs: tapMs + 2 * DELIVERY_MS, kind: 'touch', fingers: [] });
  steps.push({ timeMs: tapMs + 3 * DELIVERY_MS + IDLE_MS, kind: 'end' });
  return { recording: { variant: chips[chip].variant, steps }, tapMs, liftMs: timeMs + 1 };
}

function check(holds: boolean, rule: string) {
  if (!holds) throw new Error(rule);
}

function expectedTap({ touch: { x, y, swapped } }) {
  const point = [x.inverted ? x.size - 1 - 100 : 100, y.inverted ? y.size - 1 - 200 : 200];
  return String(swapped ? point.reverse() : point);
}

function holdRules(panel, timed, { recording, tapMs, liftMs }) {
  const state = new FingerState();
  let device: DeviceDescription;
  let isTouched = false;
  let lastFrameMs = 0;
  const onFrame = ({ timeMs, events }) => {
    check(timeMs >= lastFrameMs, 'time does not run backwards');
    lastFrameMs = timeMs;
    for (const event of events) {
      state.apply(event);
      if (event.type === EV_KEY && event.code === BTN_TOUCH) isTouched = event.value === 1;
      if (event.type !== EV_ABS || (event.code === ABS_MT_TRACKING_ID && event.value === -1)) continue;
      const { min, max } = device.axes.find(({ code }) => code === event.code);
      check(event.value >= min && event.value <= max, 'every value is within its declared range');
    }
    check(isTouched === state.fingers.length > 0, 'BTN_TOUCH agrees with the slots');
  };

  const { entries, log } = collectLog(() => clock.now());
  const session = new Replay(panel, recording, { timed, log, onFrame, onDevice: (made) => (device = made) });
  const { adapter, clock, inputs, heldLines } = session.hardware;

  let junkSeenMs = 0;
  let second = { endMs: 0, transfers: 0, turns: 0 };
  let transfersAtRest: number | undefined;
  // Until `dueMs`, everything stays as it is now.
  for (const dueMs of session.run()) {
    if (clock.now() >= second.endMs)
      second = { endMs: clock.now() + 1000, transfers: adapter.transfers, turns: 0 };
    // A storm is a thousand turns of the simulation itself; a pressed TSC2007 takes 1250 transfers.
    check(++second.turns < 2500 && adapter.transfers - second.transfers < 1500, 'nothing spins');
    if (session.originMs === undefined) continue;

    const [fromMs, toMs] = [clock.now() - session.originMs, dueMs - session.originMs];
    const overlaps = (startMs, endMs) => toMs > startMs && fromMs < endMs;
    if (adapter.junkReadsLeft > 0) junkSeenMs = toMs;
    if (overlaps(Math.max(liftMs, junkSeenMs) + LIFT_MS, tapMs) || overlaps(tapMs - 1, tapMs)) {
      // A chip that keeps an unread frame delivers the tap of a lost edge late, which is not a stuck finger.
      const isFresh = toMs < lastFrameMs + DELIVERY_MS || fromMs < junkSeenMs + 1200;
      check(!isTouched || isFresh, 'no finger stays down');
    }
    if (overlaps(tapMs + DELIVERY_MS, tapMs + 2 * DELIVERY_MS)) {
      const seen = state.fingers.map(({ x, y }) => `${x},${y}`).join(' ');
      check(seen === expectedTap(panel), `touch works within 3 s of the fault's end (saw "${seen}")`);
    }
    if (overlaps(tapMs + 3 * DELIVERY_MS, Number.POSITIVE_INFINITY)) {
      check(!isTouched, 'a lift arrives');
      transfersAtRest ??= adapter.transfers;
    }
  }

  if (panel.interrupt)
    check(adapter.transfers - transfersAtRest <= 8, 'an idle bus carries only health checks');
  check(inputs.length === 1 && inputs[0].isOpen, 'the input device stays');
  check(session.finish().status.state === 'running', 'the daemon is running in the end');
  check(adapter.openDescriptors === 0 && heldLines.size === 0, 'nothing is left open');

  const lastWarnedMs = new Map();
  for (const { level, code, timeMs } of entries) {
    if (level !== 'warn') continue;
    check(timeMs - (lastWarnedMs.get(code) ?? -10_000) >= 10_000, `the log says ${code} once`);
    lastWarnedMs.set(code, timeMs);
  }
}

/** Throws the broken rule, with a recording that shows it. */
export function runScenario(scenario) {
  const { command, panel } = chips[scenario.chip];
  const script = toRecording(scenario);
  try {
    holdRules(panel, scenario.timed, script);
  } catch (error) {
    const [name, ...parameters] = command.split(' ');
    const how = `# touchlay replay ${name} FILE ${parameters.join(' ')}${scenario.timed ? '  (on the timed bus)' : ''}`;
    throw new Error(`# Broken rule: ${error.message}\n${how}\n${formatRecording(script.recording)}`);
  }
}
