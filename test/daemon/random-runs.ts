// The rules that the daemon must keep under any scenario.
import { type DeviceDescription, formatRecording } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { Replay } from '../../src/simulation/replay.js';
import { ABS_MT_TRACKING_ID, BTN_TOUCH, EV_ABS, EV_KEY } from '../../src/touch/codes.js';
import { Geometry } from '../../src/touch/geometry.js';
import { collectLog } from '../support/panels.js';
import { DELIVERY_MS, isConverter, RECOVERY_MS, stage } from './random-scenarios.js';

export { scenarios } from './random-scenarios.js';

/** A hung transfer, then the time for which a finger may go unseen. */
const LIFT_MS = 3300;

function check(holds: boolean, rule: string) {
  if (!holds) throw new Error(rule);
}

/** Where a finger must show. No converter gives an X of 0. */
function locator(panel, profile, limits) {
  const geometry = new Geometry(profile, panel.touch);
  const leastX = isConverter(panel) ? 1 : 0;
  return ({ x, y }) => {
    const contact = { x: Math.min(Math.max(x, leastX), limits.x), y: Math.min(y, limits.y) };
    geometry.place(contact);
    return `${contact.x},${contact.y}`;
  };
}

const isFault = (kind: string) => kind !== 'touch' && kind !== 'end';

/** The times at which a fault excuses something: from its start until touch must work again. */
function faultTimes(steps, isExcuse: (kind: string) => boolean) {
  const spans = steps.flatMap((step, index) => {
    if (!isExcuse(step.kind) || step.count === 0) return [];
    const fromMs = step.timeMs === 'start' ? 0 : step.timeMs;
    const ending =
      step.count && steps.slice(index).find(({ kind, count }) => kind === step.kind && count === 0);
    return [[fromMs, (ending?.timeMs ?? fromMs + (step.durationMs ?? 0)) + RECOVERY_MS]];
  });
  return (fromMs: number, toMs = fromMs) => spans.some(([start, end]) => toMs >= start && fromMs < end);
}

/** `sightings` has the time and the places of each frame. */
function holdTouchRules({ chip, recording: { steps }, taps }, sightings, locate) {
  const isInFault = faultTimes(steps, isFault);
  // Noise can pass for a frame. Leftovers and spikes pass for a moment if a fault vouches for them.
  const isDeceptive = chip.habits.includes('leftovers') || chip.habits.includes('spikes');
  const mayShowGhost = isDeceptive ? isInFault : faultTimes(steps, (kind) => kind === 'junk');
  const scans = steps
    .filter(({ kind }) => kind === 'touch')
    .map(({ timeMs, fingers }) => ({ timeMs: timeMs === 'start' ? 0 : timeMs, places: fingers.map(locate) }));

  const keepsFrames = chip.habits.includes('pulses') && chip.panel.compatible.startsWith('goodix');

  let earlier = [];
  for (const { timeMs, places } of sightings) {
    // A fault may hold a frame back for as long as it lasts. A Goodix whose pulse was lost keeps it till the next.
    const keptSinceMs = keepsFrames && scans.findLast((scan) => scan.timeMs < timeMs - DELIVERY_MS)?.timeMs;
    const sinceMs = isInFault(keptSinceMs || timeMs - DELIVERY_MS, timeMs) ? 0 : timeMs - DELIVERY_MS;
    const recent = scans.filter(
      (scan, index) => scan.timeMs <= timeMs + DELIVERY_MS && (scans[index + 1]?.timeMs ?? timeMs) >= sinceMs,
    );
    const ghost = places.find(
      (at) => !earlier.includes(at) && !recent.some((scan) => scan.places.includes(at)),
    );
    check(!ghost || mayShowGhost(timeMs), `no ghost (saw ${ghost} at ${timeMs})`);
    earlier = places;
  }
  for (const tap of taps) {
    const isSeen = sightings.some(
      ({ timeMs, places }) => timeMs < tap.atMs + 2 * DELIVERY_MS && places.includes(locate(tap)),
    );
    check(isSeen || isInFault(tap.atMs, tap.atMs + DELIVERY_MS), `no tap is lost (at ${tap.atMs})`);
  }
}

function holdRules(script, timed) {
  const { chip, recording, tapMs, liftMs } = script;
  const { panel, firmware } = chip;
  const sightings = [];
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
    sightings.push({ timeMs, places: state.fingers.map(({ x, y }) => `${x},${y}`) });
  };

  const { entries, log } = collectLog(() => clock.now());
  const session = new Replay(panel, recording, {
    timed,
    firmware,
    log,
    onFrame,
    onDevice: (made) => (device = made),
  });
  const { adapter, clock, inputs, heldLines } = session.hardware;
  const createLocator = () => locator(panel, session.daemon.profile, session.hardware.chip.limits);

  let junkSeenMs = 0;
  const storms = recording.steps.filter(({ kind }) => kind === 'storm');
  const stormEndMs = Math.max(0, ...storms.map((step) => (Number(step.timeMs) || 0) + step.durationMs));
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
      const freshUntilMs = chip.habits.includes('leftovers')
        ? Math.max(lastFrameMs, stormEndMs) + 1300
        : lastFrameMs + DELIVERY_MS;
      check(!isTouched || toMs < freshUntilMs || fromMs < junkSeenMs + 1200, 'no finger stays down');
    }
    if (overlaps(tapMs + DELIVERY_MS, tapMs + 2 * DELIVERY_MS)) {
      const seen = state.fingers.map(({ x, y }) => `${x},${y}`).join(' ');
      check(
        device && seen === createLocator()({ x: 100, y: 200 }),
        `touch works within 3 s of the fault's end (saw "${seen}")`,
      );
    }
    if (overlaps(tapMs + 3 * DELIVERY_MS, Number.POSITIVE_INFINITY)) {
      check(!isTouched, 'a lift arrives');
      transfersAtRest ??= adapter.transfers;
    }
  }

  holdTouchRules(script, sightings, createLocator());
  const isCalm = recording.steps.every(({ kind }) => !isFault(kind));
  // A chip that has lost its set-up in its sleep gets it back after the last tap.
  const mayBeBusy = chip.habits.includes('chatters') || (!isCalm && /dozes|asleep/.test(chip.variant));
  if (panel.interrupt && !mayBeBusy)
    check(adapter.transfers - transfersAtRest <= 8, 'an idle bus carries only health checks');
  check(inputs.length === 1 && inputs[0].isOpen, 'the input device stays');
  check(session.finish().status.state === 'running', 'the daemon is running in the end');
  check(adapter.openDescriptors === 0 && heldLines.size === 0, 'nothing is left open');

  const [warning] = entries.filter(({ level, code }) => level === 'warn' && code !== 'junk-contact');
  check(!isCalm || !warning || chip.habits.includes('asleep'), `no false warning (${warning?.message})`);

  const lastWarnedMs = new Map();
  for (const { level, code, timeMs } of entries) {
    if (level !== 'warn') continue;
    check(timeMs - (lastWarnedMs.get(code) ?? -10_000) >= 10_000, `the log says ${code} once`);
    lastWarnedMs.set(code, timeMs);
  }
}

/** Throws the broken rule, with a recording that shows it. */
export function runScenario(scenario) {
  const script = stage(scenario);
  try {
    holdRules(script, scenario.timed);
  } catch (error) {
    const { command, firmware } = script.chip;
    const [name, ...parameters] = command.split(' ');
    const bus = [scenario.timed && 'timed', firmware && `direct, with ${firmware}`]
      .filter(Boolean)
      .join(', ');
    const how = `# touchlay replay ${name} FILE ${parameters.join(' ')}${bus && `  (bus: ${bus})`}`;
    throw new Error(`# Broken rule: ${error.message}\n${how}\n${formatRecording(script.recording)}`);
  }
}
