// The rules that the daemon must keep under any scenario, and all that excuses it from one.
import { isDeepStrictEqual } from 'node:util';
import { options } from '../../src/panel/options.js';
import { formatHeader, formatStep } from '../../src/recording/recording.js';
import { Geometry } from '../../src/touch/geometry.js';
import { Burst } from './random-filters.js';
import { spellOption } from './random-options.js';
import { isConverter } from './random-panels.js';
import { DELIVERY_MS, isRecordable, quietMs, RECOVERY_MS, stage } from './random-scenarios.js';
import { check, LEVEL, Trace } from './random-trace.js';

/** A hung transfer, then the time for which a finger may go unseen. */
const LIFT_MS = 3300;
/** From docs/reference/kiosk.md and docs/reference/faults.md. */
const ABSENCE_MS = 5000;
const UNSEEN_LIGHT_MS = 500;
const PATIENCE_MS = 59_000;
const RESET_MS = 500;
const RECHECK_MS = 100;
const FINGER_MS = 10;
const UNSOUND_MS = 30;
const UNSEEN_FINGER_MS = 1000;
const FAILURES_RIDDEN_OUT = 2;
const DOUBLE_TAP_REACH = 0.05 + 0.02;
const [EDGE_WIDTH, SWIPE_LENGTH, SWIPE_MS] = [0.05, 0.1, 500];

/** Both coordinates of the finger that a chip with leftovers shows. */
const LEFTOVER = 77;
const NEVER = Number.POSITIVE_INFINITY;

/** Of a list of changes, the one in force at a time, and all that are between two times. */
const at = (changes, timeMs: number) => changes.findLast((one) => one.timeMs <= timeMs) ?? changes[0];
const during = (changes, fromMs: number, toMs: number) => [
  at(changes, fromMs),
  ...changes.filter(({ timeMs }) => timeMs > fromMs && timeMs <= toMs),
];
const countOf = (strikes) => strikes.reduce((sum, { count }) => sum + count, 0);
const isDark = ({ isOff, isOutputOff }) => isOff || isOutputOff;
const spell = (fingers) => fingers.map(({ x, y }) => `${x},${y}`).join(' ');

/** Each fault, from its start until touch must work again. */
function faultSpans(steps, { strikes, statuses }) {
  const spans = [];
  const add = (kind: string, fromMs: number, durationMs = 0) =>
    spans.push({ kind, fromMs, toMs: fromMs + durationMs + RECOVERY_MS });
  for (const { kind, timeMs, durationMs, configuration, keepsSource } of steps) {
    if (durationMs || kind === 'reset' || (configuration && !keepsSource)) add(kind, timeMs, durationMs);
    if (kind !== 'reset') continue;
    // A chip that is touched or asleep cannot be asked, so it gets its set-up back later, and is unavailable meanwhile.
    const setUp = statuses.find((one) => one.timeMs > timeMs && one.state !== 'running');
    if (setUp) add(kind, setUp.timeMs);
  }
  for (const [index, { timeMs, isSilent }] of statuses.entries()) {
    // Only a reset can tell a chip that has dozed for a minute from a dead one, and it is unavailable meanwhile.
    const { timeMs: endMs, state } = statuses[index + 1] ?? {};
    if (isSilent && state !== 'running' && endMs - timeMs >= PATIENCE_MS)
      spans.push({ kind: 'silence', fromMs: endMs, toMs: endMs + RESET_MS });
  }
  for (const { kind, timeMs, state } of strikes) {
    // A running daemon reads again after a failed transfer or two, and no tap may suffer.
    const near = strikes.filter((one) => one.kind === kind && Math.abs(one.timeMs - timeMs) < RECOVERY_MS);
    const isBrief = kind === 'fail' && countOf(near) <= FAILURES_RIDDEN_OUT;
    const last = spans.at(-1);
    if (isBrief && state === 'running') continue;
    if (last?.kind === kind && timeMs <= last.toMs) last.toMs = timeMs + RECOVERY_MS;
    else add(kind, timeMs);
  }
  return spans;
}

/** A script and its trace, side by side. */
class Run {
  readonly steps;
  readonly #spans;
  /** What the fingers did, each until the next. */
  readonly #scans;
  /** The touches that replace a stale frame which had to be believed, and the last of them. */
  readonly #deceitEndsMs: number[];
  readonly #deceivedUntilMs: number;
  readonly #geometries = new Map();

  constructor(
    private readonly script,
    private readonly trace: Trace,
  ) {
    const steps = script.steps.map((step) => (step.timeMs === 'start' ? { ...step, timeMs: 0 } : step));
    this.steps = steps;
    this.#spans = faultSpans(steps, trace);
    this.#scans = steps
      .filter(({ kind }) => kind === 'touch')
      .map(({ timeMs, fingers }, index, all) => ({
        timeMs,
        fingers,
        untilMs: all[index + 1]?.timeMs ?? NEVER,
      }));
    this.#deceitEndsMs = this.#endsOfDeceits();
    this.#deceivedUntilMs = Math.max(...this.#deceitEndsMs);
    // A lift on the heels of another report may leave no trace, and then only time ends the touch.
    for (const [index, { timeMs, fingers }] of this.#scans.entries()) {
      if (
        this.#mayLoseLift &&
        fingers.length === 0 &&
        timeMs - this.#scans[index - 1]?.timeMs < DELIVERY_MS / 2
      )
        this.#spans.push({ kind: 'tear', fromMs: timeMs, toMs: timeMs + UNSEEN_FINGER_MS + 3 * RECHECK_MS });
    }
  }

  #has(quirk: string) {
    return this.script.quirks.includes(quirk);
  }

  /** A lift that comes between a read and its acknowledgement is wiped out by that, and is found late. */
  get #mayLoseLift() {
    return this.#has('tears') && this.script.first.panel.settings.children.ready;
  }

  #isInFault(fromMs: number, toMs = fromMs, kind?: string) {
    return this.#spans.some(
      (span) => toMs >= span.fromMs && fromMs < span.toMs && (!kind || span.kind === kind),
    );
  }

  #ordersIn(fromMs: number, toMs: number, verbs: RegExp) {
    return this.trace.orders.filter(
      (one) => verbs.test(one.verb) && one.fromMs <= toMs && one.toMs >= fromMs,
    );
  }

  /** For each bound edge, how far from it a place on the output is, as a share of the longer axis. */
  #depths(place, configuration): [string, number][] {
    const { x, y, length } = this.#geometry(configuration);
    const all = {
      left: place.x - x.min,
      right: x.max - place.x,
      top: place.y - y.min,
      bottom: y.max - place.y,
    };
    return Object.keys(configuration.panel.touch.swipes ?? {}).map((edge) => [edge, all[edge] / length]);
  }

  #isAtEdge(place, configuration) {
    const reach = configuration.panel.touch.doubleTapMs ? DOUBLE_TAP_REACH : 0;
    return this.#depths(place, configuration).some(([, depth]) => depth <= EDGE_WIDTH + reach + 0.005);
  }

  #geometry(configuration): Geometry {
    const { profile, panel } = configuration;
    if (!this.#geometries.has(configuration))
      this.#geometries.set(configuration, new Geometry(profile ?? this.trace.daemon.profile, panel.touch));
    return this.#geometries.get(configuration);
  }

  /** Where a finger must show. No converter gives an X of 0. */
  #locate({ x, y }, configuration) {
    const { limits = { x: NEVER, y: NEVER } } = this.trace.hardware.chip ?? {};
    const contact = {
      x: Math.min(Math.max(x, isConverter(configuration.panel) ? 1 : 0), limits.x),
      y: Math.min(y, limits.y),
    };
    this.#geometry(configuration).place(contact);
    return contact;
  }

  /** How far a double tap may move a touch. */
  #reach(configuration) {
    const { x, y } = this.#geometry(configuration);
    return configuration.panel.touch.doubleTapMs
      ? DOUBLE_TAP_REACH * Math.max(x.max - x.min, y.max - y.min)
      : 0;
  }

  /** Whether a finger shows within the box round these places, but for what fuzz may do. */
  #showsAt(finger, places, configuration, slack: number) {
    const { x, y } = this.#geometry(configuration);
    return Object.entries({ x, y }).every(([axis, { fuzz }]) => {
      const room = slack + 2 * fuzz;
      return (
        places.some((one) => one[axis] <= finger[axis] + room) &&
        places.some((one) => one[axis] >= finger[axis] - room)
      );
    });
  }

  /** When the panel was last left alone for long enough that no filter remembers anything. */
  #strokeStartMs(timeMs: number, { panel }) {
    const lastsMs = quietMs(panel);
    const pause = this.#scans.findLast(
      (scan) =>
        scan.fingers.length === 0 &&
        Math.min(scan.untilMs, timeMs) - scan.timeMs > lastsMs &&
        !this.#isInFault(scan.timeMs, scan.timeMs + lastsMs),
    );
    return pause ? pause.timeMs + 1 : 0;
  }

  /** How far back a finger may have been that shows at this time. */
  #memoryStartMs(timeMs: number, configuration) {
    const {
      medianWindow,
      smoothing,
      longPressMs = 0,
      settleMs = 0,
      bridgeMs = 0,
      swipes,
    } = configuration.panel.touch;
    const heldSinceMs = timeMs - DELIVERY_MS - (swipes ? SWIPE_MS : 0) - longPressMs - settleMs - bridgeMs;
    return medianWindow || smoothing
      ? Math.min(heldSinceMs, this.#strokeStartMs(heldSinceMs, configuration))
      : heldSinceMs;
  }

  #isBacked(finger, timeMs: number, configuration) {
    const fromMs = this.#memoryStartMs(timeMs, configuration);
    // What a gesture holds back was smoothed by the settings of its time.
    const isSmoothed =
      this.trace.configurations.some(
        ({ timeMs: sinceMs, panel: { touch } }, index, all) =>
          sinceMs <= timeMs &&
          (all[index + 1]?.timeMs ?? timeMs) >= fromMs &&
          (touch.medianWindow || touch.smoothing),
      ) ||
      configuration.panel.touch.medianWindow ||
      configuration.panel.touch.smoothing;
    // A fault may hold a frame back for as long as it lasts.
    const sinceMs = this.#isInFault(fromMs, timeMs) ? 0 : fromMs;
    const places = this.#scans
      .filter((scan) => scan.timeMs <= timeMs + DELIVERY_MS && scan.untilMs >= sinceMs)
      .flatMap((scan) => scan.fingers.map((one) => this.#locate(one, configuration)));
    const boxes = isSmoothed ? [places] : places.map((place) => [place]);
    return boxes.some((box) => this.#showsAt(finger, box, configuration, this.#reach(configuration)));
  }

  holdNoGhost() {
    const { frames, rightClicks, configurations } = this.trace;
    // Noise can pass for a frame. Leftovers and spikes pass for a moment if a fault backs them up.
    const deceiver = this.#has('leftovers') || this.#has('spikes') ? undefined : 'junk';
    for (const [index, sighting] of [...frames.entries(), ...rightClicks.map((click) => [0, click])]) {
      const { fingers, configuration, stampMs: timeMs = sighting.timeMs } = sighting;
      const earlier = frames[index - 1]?.fingers ?? [];
      const news = fingers.filter(({ x, y }) => !earlier.some((one) => one.x === x && one.y === y));
      if (news.length === 0) continue;

      // A reload first lets go of what is held back, on the old axes.
      const former =
        Math.abs(configuration.timeMs - timeMs) < 0.002 &&
        configurations[configurations.indexOf(configuration) - 1];
      const ghost = news.find(
        (finger) => ![configuration, former].some((one) => one && this.#isBacked(finger, timeMs, one)),
      );
      const fromMs = this.#memoryStartMs(timeMs, configuration);
      // A strike is noted at the end of its turn, after the frame's acknowledgement.
      const struckMs = sighting.timeMs + DELIVERY_MS / 4;
      const isExcused = ghost && this.#isInFault(fromMs + DELIVERY_MS, struckMs, deceiver);
      if (ghost) check(isExcused, 'no ghost', `saw ${spell([ghost])} at ${timeMs}`);
    }
  }

  /**
   * A stuck line that lets go just as the chip is first read does what a chip with a finger on it does.
   * Its stale frame is then believed until the next touch replaces it.
   */
  #endsOfDeceits(): number[] {
    const letsGoBefore = ({ state, timeMs: startMs }) =>
      state === 'running' &&
      this.script.steps.some(
        (step) =>
          step.kind === 'stuck' &&
          Math.abs(this.trace.timeOf(step) + step.durationMs - startMs) < DELIVERY_MS / 2,
      );
    const starts = /leftovers|rubbish/.test(this.script.quirks)
      ? this.trace.statuses.filter(letsGoBefore)
      : [];
    const upsets = [
      ...this.steps.filter(({ kind }) => kind === 'reset'),
      ...this.trace.strikes.filter(({ kind }) => kind === 'junk'),
    ].filter((one) => this.#has('leftovers') && this.#passesForFinger(one));
    return [...starts, ...upsets].map(
      (one) => this.#scans.find(({ timeMs, fingers }) => timeMs > one.timeMs && fingers.length > 0).timeMs,
    );
  }

  /**
   * Leftovers that come back after a reset or noise are known only to a daemon that found them at its first look, and
   * saw a touch elsewhere replace them. To any other that polls, they are a still finger. A stuck line vouches for them.
   */
  #passesForFinger({ kind, timeMs }) {
    const { configurations, statuses } = this.trace;
    const nextMs = this.#scans.find((scan) => scan.timeMs > timeMs && scan.fingers.length > 0)?.timeMs;
    if (nextMs === undefined) return false;
    const isLineFaulty = ['stuck', 'storm'].some((kind) => this.#isInFault(timeMs, nextMs, kind));
    const first = this.#scans.find(({ fingers }) => fingers.length > 0);
    // Such a chip calls them a new frame.
    const { compatible, settings } = this.script.first.panel;
    const marksFrames = compatible.startsWith('goodix') || settings.children.ready;
    const isKnown =
      kind === 'reset' &&
      !marksFrames &&
      first.timeMs > 0 &&
      first.fingers.every(({ x, y }) => Math.hypot(x - LEFTOVER, y - LEFTOVER) > 16) &&
      first.untilMs - first.timeMs > DELIVERY_MS / 2 &&
      !this.#isInFault(0, timeMs - 1) &&
      during(statuses, 0, timeMs).every(({ state }) => state === 'running');
    return (
      isLineFaulty ||
      (!isKnown && during(configurations, timeMs, nextMs).some(({ panel }) => !panel.interrupt))
    );
  }

  /** After a failed transfer, a lift shows only when the chip is read again. */
  #retryMs(liftMs: number) {
    return this.trace.strikes.some(({ timeMs }) => Math.abs(timeMs - liftMs) < DELIVERY_MS) ? RECHECK_MS : 0;
  }

  /** Some chips queue reports for the fingers of each scan, and on the slow bus a lift cannot overtake them. */
  #backlogMs(liftMs: number) {
    const { compatible, settings } = this.script.first.panel;
    // A maXTouch with no count of its messages must be read one message at a time.
    const queues =
      compatible === 'hid-over-i2c' ||
      settings.flags['touchlay,changes'] ||
      this.script.touchscreen.variant?.endsWith('-bare');
    if (!this.script.timed || !queues) return 0;
    const recent = this.#scans.filter(
      ({ untilMs, timeMs }) => untilMs > liftMs - DELIVERY_MS && timeMs <= liftMs,
    );
    return FINGER_MS * recent.reduce((sum, { fingers }) => sum + Math.max(fingers.length - 1, 0), 0);
  }

  holdNoStuckFinger() {
    const { frames, strikes } = this.trace;
    const lastPressMs = this.script.gestures.find(({ isLast }) => isLast).fromMs;
    const stormEndMs = (timeMs: number) =>
      Math.max(
        0,
        ...this.steps.flatMap((step) =>
          step.kind === 'storm' && step.timeMs <= timeMs ? step.timeMs + step.durationMs : [],
        ),
      );
    let liftMs: number | undefined = 0;
    for (const scan of [{ fingers: [], timeMs: 0, untilMs: this.#scans[0].timeMs }, ...this.#scans]) {
      liftMs = scan.fingers.length > 0 ? undefined : (liftMs ?? scan.timeMs);
      if (liftMs === undefined) continue;
      if (liftMs < this.#deceivedUntilMs) continue;
      const lastMs = Math.min(scan.untilMs, this.steps.at(-1).timeMs) - 1;
      for (const frame of during(frames, liftMs, lastMs)) {
        if (!frame?.fingers.length || frame.timeMs > lastMs) continue;
        const endMs = Math.min(frames[frames.indexOf(frame) + 1]?.timeMs ?? NEVER, lastMs);
        // A finger stays down over a reload, and the bridge in force at its lift may be another.
        const inForce = [frame.configuration, ...during(this.trace.configurations, liftMs, endMs)];
        const bridgeMs = Math.max(...inForce.map(({ panel }) => panel.touch.bridgeMs ?? 0));
        let dueMs = liftMs + DELIVERY_MS + this.#retryMs(liftMs) + this.#backlogMs(liftMs);
        // Nonsense is a lift only once it has lasted.
        if (/idle-|noisy-z|open-y/.test(this.script.quirks)) dueMs += UNSOUND_MS;
        if (liftMs < lastPressMs && (this.#mayLoseLift || this.#isInFault(liftMs, endMs))) {
          const junkMs =
            strikes.findLast(({ kind, timeMs }) => kind === 'junk' && timeMs <= endMs)?.timeMs ?? -NEVER;
          // A chip that keeps an unread frame delivers the tap of a lost edge late, which is not a stuck finger.
          const freshUntilMs = this.#has('leftovers')
            ? Math.max(frame.timeMs, stormEndMs(endMs)) + 1300
            : frame.timeMs + DELIVERY_MS;
          const patienceMs = Math.min(Math.max(liftMs, junkMs) + LIFT_MS, lastPressMs - 2 - bridgeMs);
          dueMs = Math.max(patienceMs, freshUntilMs, junkMs + 1200);
        }
        check(
          endMs <= dueMs + bridgeMs,
          'no finger stays down',
          `lifted at ${liftMs}, and down until ${endMs}`,
        );
      }
    }
  }

  /** Undefined if a fault, a reload or the touch before may have had a hand in it. */
  #expectationOf(gesture) {
    const { fromMs, toMs, start, isLast } = gesture;
    const { configurations, displays } = this.trace;
    // To the daemon, this finger is the stale frame's, which has moved.
    if (this.#deceitEndsMs.includes(fromMs)) return undefined;
    // A transfer on the timed bus can hold a reload up until the finger has landed.
    if (configurations.some(({ dueMs, timeMs }) => dueMs <= fromMs && timeMs > fromMs)) return undefined;
    // On that bus, setting up a chip that the tap has woken can outlast the tap. Its reports may then be of any age.
    const isSettingUp = ({ state }) => state !== 'running';
    const late = during(this.trace.statuses, toMs - DELIVERY_MS / 4, toMs);
    if (this.script.timed && !isLast && /dozes|asleep/.test(this.script.quirks) && late.some(isSettingUp))
      return undefined;
    const configuration = at(configurations, fromMs);
    const { settleMs = 0, bridgeMs = 0, doubleTapMs = 0, masks = [] } = configuration.panel.touch;
    const endMs = toMs + DELIVERY_MS + bridgeMs;
    const lastTouchMs =
      this.#scans.findLast(({ timeMs, fingers }) => timeMs < fromMs && fingers.length > 0)?.untilMs ?? -NEVER;
    const quietSinceMs =
      fromMs - Math.max(...during(configurations, lastTouchMs, fromMs).map(({ panel }) => quietMs(panel)));
    if (!isLast && (this.#isInFault(fromMs, fromMs + DELIVERY_MS + settleMs) || lastTouchMs > quietSinceMs))
      return undefined;
    if (this.#ordersIn(fromMs, endMs, /^lock/).length > 0) return undefined;
    const isUndisturbed =
      isLast ||
      !this.steps.some(
        (step) =>
          step.timeMs >= toMs &&
          step.timeMs <= endMs &&
          !(step.timeMs === toMs && step.kind === 'touch' && step.fingers.length === 0),
      );
    const isClear = isLast || (isUndisturbed && !this.#isInFault(fromMs, endMs));

    const { x, y } = this.#geometry(configuration);
    const place = this.#locate(start, configuration);
    const [across, down] = [
      ((place.x - x.min) * 100) / (x.max - x.min),
      ((place.y - y.min) * 100) / (y.max - y.min),
    ];
    const isMasked = (margin: number) =>
      masks.some(
        ({ left, top, right, bottom }) =>
          across >= left - margin &&
          across <= right + margin &&
          down >= top - margin &&
          down <= bottom + margin,
      );
    // A chip's lift can be seen this late, and then a contact seems longer than it was.
    const latencyMs = this.script.touchscreen.device ? 0 : DELIVERY_MS / 2;
    if (isMasked(-0.5) || toMs - fromMs + latencyMs < settleMs)
      return isClear && !/slide|swipe/.test(gesture.kind)
        ? { outcome: 'dropped', configuration, endMs }
        : undefined;
    // At a mask's edge, or too short for a poll to be sure to meet it, it may go either way.
    if (
      isMasked(0.5) ||
      gesture.kind === 'blip' ||
      (/slide|swipe/.test(gesture.kind) && masks.length > 0) ||
      toMs - fromMs < 100 + settleMs
    )
      return undefined;

    const lights = during(displays, fromMs - 1, fromMs + DELIVERY_MS + settleMs);
    const mayBeSwallowed =
      lights.some(isDark) ||
      this.#isLitByAbsence(fromMs - UNSEEN_LIGHT_MS, fromMs) ||
      this.#mayCarryOn(fromMs);
    const outcome = lights[0].isOff ? 'wakes' : mayBeSwallowed ? 'either' : 'shows';
    const sinceMs = fromMs - doubleTapMs - bridgeMs - DELIVERY_MS;
    const isFirstTap = lastTouchMs < sinceMs && !this.#isInFault(sinceMs, fromMs - 1);
    return { outcome, configuration, endMs, isClear, isFirstTap };
  }

  /** A chip that comes back with a finger on it may have had it all along, and then it must stay swallowed. */
  #mayCarryOn(timeMs: number) {
    const { statuses, configurations } = this.trace;
    if (at(statuses, timeMs - 1).state === 'running') return false;
    const lostMs =
      statuses[statuses.findLastIndex((one) => one.timeMs < timeMs && one.state === 'running') + 1].timeMs;
    const { touch, takesOrders } = at(configurations, lostMs - 1).panel;
    return (
      (touch.wake || touch.longPressMs || touch.swipes || takesOrders) &&
      during(this.#scans, lostMs - LIFT_MS, lostMs).some(({ fingers }) => fingers.length > 0)
    );
  }

  /** The light must come on when no touch could be heard for long, whatever lands at that moment. */
  #isLitByAbsence(fromMs: number, toMs: number) {
    return during(this.trace.displays, fromMs - 1, toMs).some(
      ({ level, unavailableMs }, index, all) =>
        level > all[index - 1]?.level && unavailableMs > ABSENCE_MS - DELIVERY_MS,
    );
  }

  holdGestures() {
    const { frames, rightClicks, displays } = this.trace;
    for (const gesture of this.script.gestures) {
      const expected = this.#expectationOf(gesture);
      gesture.outcome = expected?.outcome;
      gesture.isBetweenFaults = this.#isInFault(0, gesture.fromMs) && this.#isInFault(gesture.toMs, NEVER);
      if (!expected) continue;
      const { outcome, endMs, isClear } = expected;
      const { kind, fromMs, toMs } = gesture;
      const what = `the ${kind} at ${fromMs}`;
      const [touches, clicks] = [frames, rightClicks].map((all) =>
        all.filter(({ timeMs, fingers }) => timeMs >= fromMs && timeMs <= endMs && fingers.length > 0),
      );
      const isUnseen = touches.length + clicks.length === 0;
      if (outcome === 'dropped') {
        check(isUnseen, 'a contact that is to be dropped presses nothing', what);
        check(
          !at(displays, fromMs - 1).isOff || at(displays, endMs).isOff || this.#isLitByAbsence(fromMs, endMs),
          'a dropped contact wakes nothing',
          what,
        );
        continue;
      }
      check(
        during(displays, fromMs, toMs + DELIVERY_MS).some((one) => !isDark(one)) ||
          (!isClear && outcome !== 'shows'),
        'a touch lights the display',
        what,
      );
      if (gesture.isLast) check(!isDark(at(displays, toMs)), 'a touch lights the display', what);
      if (outcome === 'wakes' && isClear)
        check(isUnseen, 'the touch that wakes the display presses nothing', what);
      if (outcome === 'shows' && kind === 'swipe') this.#holdSwiped(gesture, expected, isUnseen);
      else if (outcome === 'shows') this.#holdShown(gesture, expected, touches, clicks);
    }
  }

  #holdSwiped(gesture, { configuration, isClear, isFirstTap, endMs }, isUnseen: boolean) {
    const { fromMs, start, end } = gesture;
    const { medianWindow, smoothing, longPressMs = NEVER } = configuration.panel.touch;
    // A filter that lags may bring it too late, and a short long-press comes before it.
    if (!isClear || !isFirstTap || medianWindow || smoothing || longPressMs < 3 * DELIVERY_MS) return;
    // A stroke from outside the axes first shows somewhere on its way.
    if (this.#geometry(configuration).locate(start) === 'outside') return;
    const [first, last] = [start, end].map((place) => this.#locate(place, configuration));
    const edges = this.trace.swipes
      .filter(({ timeMs }) => timeMs >= fromMs && timeMs <= endMs)
      .map(({ edge }) => edge);
    const ends = new Map(this.#depths(last, configuration));
    const [edge] =
      this.#depths(first, configuration).find(
        ([edge, depth]) => depth < EDGE_WIDTH - 0.01 && ends.get(edge) > depth + SWIPE_LENGTH + 0.01,
      ) ?? [];
    gesture.hasSwiped = !!edge;
    if (edge) check(`${edges}` === edge && isUnseen, 'a swipe comes once, and presses nothing', fromMs);
    else if (!this.#isAtEdge(first, configuration))
      check(edges.length === 0 && !isUnseen, 'any other stroke is a drag', fromMs);
  }

  holdOrders() {
    const { orders, frames, rightClicks, swipes, displays } = this.trace;
    const outputs = [...frames.filter(({ fingers }) => fingers.length > 0), ...rightClicks, ...swipes];
    for (const { verb, fromMs, toMs } of orders) {
      const isWithin = ({ timeMs }) => timeMs > fromMs && timeMs < toMs - 0.001;
      if (verb === 'lock') check(!outputs.some(isWithin), 'nothing gets past a lock', fromMs);
      const isMeddledWith =
        this.#ordersIn(fromMs, toMs, /sleep/).length > 0 ||
        this.steps.some((step) => /power-off|level-0/.test(step.kind) && step.timeMs <= toMs);
      if (verb === 'hold' && !isMeddledWith)
        check(
          !displays.some((one) => isWithin(one) && one.level < LEVEL),
          'a hold keeps the light on',
          fromMs,
        );
    }
  }

  #holdShown({ kind, fromMs, toMs, start, end }, { configuration, isClear, isFirstTap }, touches, clicks) {
    const {
      settleMs = 0,
      bridgeMs = 0,
      longPressMs,
      maxHoldMs = NEVER,
      smoothing,
    } = configuration.panel.touch;
    const what = `the ${kind} at ${fromMs}`;
    const [first, last] = [start, end].map((place) => this.#locate(place, configuration));
    const reach = isFirstTap ? 0 : this.#reach(configuration);
    const isAt = ({ fingers }, places, slack = 0) =>
      fingers.some((finger) => this.#showsAt(finger, places, configuration, slack + reach));
    // The first frame ever read, with one edge and never another, is just what rubbish and noise on the line give.
    const isSuspect =
      configuration.panel.interrupt && at(this.trace.statuses, fromMs - 1).state !== 'running';
    const isTakenForStale = isSuspect && toMs + DELIVERY_MS - fromMs >= 1000;
    const isAtEdge = this.#isAtEdge(first, configuration);
    // On a small panel, this slide is long enough for a swipe.
    if (isAtEdge && kind === 'slide') return;
    // What is held back is lost if a fault, a reload or that doubt comes before its end.
    const heldMs = (longPressMs ?? 0) + (isAtEdge ? SWIPE_MS : 0);
    if (heldMs && (!isClear || (isTakenForStale && settleMs + heldMs + DELIVERY_MS >= 1000))) return;
    // A lift that falls between two polls leaves the tap before this one down.
    const carriedOn = during(this.trace.frames, toMs - 1, toMs - 1).filter(Boolean);
    check(
      [...touches, ...clicks, ...carriedOn].some((one) => isAt(one, [first, last])),
      'no tap is lost',
      what,
    );
    if (!isClear) return;

    const pressMs = fromMs + settleMs + DELIVERY_MS;
    if (isTakenForStale || toMs + DELIVERY_MS - fromMs >= maxHoldMs) return;
    check(!isDark(at(this.trace.displays, toMs)), 'a finger keeps the light on', what);
    if (longPressMs && kind !== 'slide' && pressMs + longPressMs < toMs)
      check(clicks.length === 1 && touches.length === 0, 'a long press is one right click', what);
    if (toMs + DELIVERY_MS + bridgeMs - fromMs - settleMs < (longPressMs ?? NEVER))
      check(clicks.length === 0, 'a tap is no right click', what);
    if (clicks.length > 0 || toMs <= pressMs) return;

    const shown = heldMs ? touches : during(this.trace.frames, pressMs, toMs - 1);
    const isSteady = shown.every((frame) => frame.fingers.length === 1 && isAt(frame, [first, last]));
    check(
      isSteady,
      'a finger that stays is one touch',
      `${what} showed "${shown.map(({ fingers }) => spell(fingers)).join('; ')}"`,
    );
    // Smoothing only ever comes near, and does so with each of some three reads.
    const lag = smoothing
      ? Math.abs(first.x - last.x + first.y - last.y) / (1 + 0.6 * smoothing.minCutoffHz) ** 3 + 1
      : 0;
    if (kind === 'slide')
      check(isAt(touches.at(-1), [last], lag), 'the filters catch up with a resting finger', what);
  }

  /** The scans of a period, as the filters get them: valid, firm enough, and on the output's axes. */
  #placedScans(fromMs: number, toMs: number, configuration) {
    const geometry = this.#geometry(configuration);
    const { pressureThreshold = 0, pressureLimit = NEVER } = configuration.panel.touch;
    const { slots, anonymous } = configuration.profile;
    const isFirm = ({ pressure }) =>
      !geometry.pressure || (pressure >= pressureThreshold && pressure <= pressureLimit);
    const isValid = (one) => (anonymous || one.id < (slots || 1)) && geometry.locate(one) !== 'outside';
    const place = (finger) => {
      const copy = { ...finger };
      geometry.place(copy);
      return copy;
    };
    return this.trace.scans
      .filter(({ timeMs }) => timeMs >= fromMs && timeMs <= toMs)
      .map((scan) => ({
        ...scan,
        fingers: scan.fingers.filter((one) => isFirm(one) && isValid(one)).map(place),
      }));
  }

  holdFilters() {
    const { frames, rightClicks, configurations, displays, statuses, forcedLifts, scans } = this.trace;
    const same = (all, isRelevant) => {
      const fields = options
        .filter((row) => row.field && isRelevant(row))
        .map(({ field }) => field.split('.')[0]);
      return all.every((one) => fields.every((name) => isDeepStrictEqual(one[name], all[0][name])));
    };
    for (const burst of this.script.bursts) {
      const { fromMs, toMs } = burst;
      const inForce = during(configurations, fromMs - 1, toMs);
      const all = inForce.map(({ panel }) => panel.touch);
      const [configuration] = inForce;
      const sinceMs = fromMs - quietMs(configuration.panel) - (all[0].doubleTapMs ?? 0);
      const earlier = scans.filter(({ timeMs }) => timeMs < fromMs - 0.01);
      // Only a burst that stands by itself is judged here. The other rules see to faults, waking and new axes.
      const isDisturbed =
        during(statuses, sinceMs - 1, toMs).some(
          ({ state, isGrabbed }) => state !== 'running' || isGrabbed === false,
        ) ||
        forcedLifts.some((timeMs) => timeMs > fromMs - RECOVERY_MS && timeMs <= toMs) ||
        this.#isInFault(fromMs, toMs) ||
        this.#ordersIn(sinceMs, toMs, /^lock/).length > 0 ||
        during(displays, sinceMs - UNSEEN_LIGHT_MS, toMs).some(isDark) ||
        earlier.at(-1)?.fingers.length > 0 ||
        earlier.some(
          ({ timeMs, fingers }, index) =>
            timeMs > sinceMs + DELIVERY_MS / 2 &&
            (fingers.length > 0 || earlier[index - 1]?.fingers.length > 0),
        );
      if (inForce.some(({ profile }) => !isDeepStrictEqual(profile, configuration.profile))) continue;
      if (isDisturbed || !same(all, ({ kind, needs }) => !kind || needs?.includes('pressure'))) continue;
      const geometry = this.#geometry(configuration);
      const placed = this.#placedScans(fromMs - 0.01, toMs, configuration);
      // Swipes have their own gesture.
      const maySwipe = ({ fingers }) =>
        fingers.some((one) => inForce.some((each) => this.#isAtEdge(one, each)));
      if (placed.some(maySwipe)) continue;
      const seen = new Burst(
        placed,
        frames.filter(({ stampMs }) => stampMs >= fromMs - 0.01 && stampMs <= toMs),
        rightClicks.filter(({ timeMs }) => timeMs >= fromMs && timeMs <= toMs),
        { x: geometry.x, y: geometry.y, length: geometry.length },
        !!configuration.profile.anonymous,
      );
      if (!seen.isOver) continue;
      seen.holdAlways(all);
      // The input core's fuzz moves what the filters gave.
      if (same(all, ({ field }) => !field.startsWith('wake')) && !geometry.x.fuzz && !geometry.y.fuzz)
        burst.judged = seen.holdExactly(
          all[0],
          inForce.slice(1).map(({ time }) => time),
        );
    }
  }

  holdLight() {
    const { displays, configurations, statuses } = this.trace;
    const { gestures, quirks } = this.script;
    const dropped = gestures.filter(({ outcome }) => outcome === 'dropped');
    const isDropped = ({ timeMs }) => dropped.some(({ fromMs, toMs }) => timeMs >= fromMs && timeMs < toMs);
    // The idle time may start afresh at each of these, and a dropped contact is not among them.
    const stirs = [
      { fromMs: 0, toMs: Math.max(this.#deceivedUntilMs, 0) },
      ...this.#spans,
      ...this.#ordersIn(0, NEVER, /wake|hold/),
      ...this.#scans
        .filter((scan) => scan.fingers.length > 0 && !isDropped(scan))
        .map(({ timeMs, untilMs }) => ({ fromMs: timeMs, toMs: untilMs + this.#retryMs(untilMs) })),
      ...configurations.map(({ timeMs }) => ({ fromMs: timeMs, toMs: timeMs })),
      { fromMs: this.steps.at(-1).timeMs },
    ].sort((a, b) => a.fromMs - b.fromMs);
    let stillMs = 0;
    for (const { fromMs, toMs } of stirs) {
      const { wake, bridgeMs = 0 } = at(configurations, stillMs).panel.touch;
      const dueMs = stillMs + (wake?.idleMs ?? NEVER) + DELIVERY_MS + bridgeMs;
      // Until a sleeping chip has first been heard, or if it cannot call, nothing shows that it would wake the display.
      const isInDoubt =
        /dozes|asleep/.test(quirks) &&
        during(statuses, stillMs - RECOVERY_MS, dueMs).some(({ state }) => state !== 'running');
      if (dueMs < fromMs && !isInDoubt)
        check(at(displays, dueMs).isOff, 'the display goes dark on time', `by ${dueMs}`);
      stillMs = Math.max(stillMs, toMs);
    }

    // Only a light that idle turned off comes on.
    const meddles = (timeMs: number) =>
      this.steps.some((step) => /power-off|level-0/.test(step.kind) && step.timeMs <= timeMs);
    for (const [index, { timeMs, state, isGrabbed }] of statuses.entries()) {
      if (state === 'running' && isGrabbed !== false) continue;
      const endMs =
        statuses.find((one, at) => at > index && one.state === 'running' && one.isGrabbed !== false)
          ?.timeMs ?? NEVER;
      // A hung transfer holds up every timer.
      const blockedMs = this.#isInFault(timeMs, timeMs + ABSENCE_MS, 'hang') ? 2 * LIFT_MS : 0;
      // A new process that is told to sleep cannot know for how long the panel has been gone.
      const sleep = this.#ordersIn(timeMs, endMs, /sleep/).at(-1);
      const start =
        sleep &&
        this.steps.findLast((step) => /restart|crash/.test(step.kind) && step.timeMs <= sleep.fromMs);
      const dueMs = Math.max(timeMs, start?.timeMs ?? 0) + ABSENCE_MS + blockedMs + DELIVERY_MS;
      if (dueMs < endMs && !meddles(endMs))
        check(
          !during(displays, dueMs, endMs - 1).some(({ isOff }) => isOff),
          'the display is not left dark while no touch is heard',
          `from ${timeMs}`,
        );
    }

    // A process that finds the level at 0 by another's doing cannot know it.
    const mayBeFull = /level-0.*crash/.test(this.steps.map(({ kind }) => kind));
    const { level } = at(displays, gestures.at(-1).toMs);
    if (gestures.at(-1).outcome === 'shows')
      check(level === LEVEL || (mayBeFull && level === 255), 'the light has the level that it had', level);
  }

  holdLife() {
    const { trace, steps } = this;
    const { daemon, hardware, inputs, warnings, configurations, statuses } = trace;
    const { adapter, heldLines } = hardware;
    for (const { refusal, timeMs } of configurations) {
      // A chip that fails under the new settings again, and then works under the old, seems not to fit them.
      const failures = trace.strikes.filter(
        (one) => one.kind === 'fail' && Math.abs(one.timeMs - timeMs) < RECOVERY_MS,
      );
      const isExcused =
        countOf(failures) > 1 ||
        this.#spans.some(
          (span) =>
            !/reload|restart|crash|fail/.test(span.kind) && span.fromMs <= timeMs && timeMs < span.toMs,
        );
      check(!refusal || isExcused, 'good settings apply', `${refusal}, at ${timeMs}`);
    }
    for (const { kind, timeMs, durationMs } of steps) {
      const lateMs = timeMs + durationMs - 1;
      if (kind !== 'silent' || durationMs < 15_000) continue;
      const { state, isSilent } = at(statuses, lateMs);
      check(state !== 'running' || isSilent, 'the status tells of a silent chip', lateMs);
    }

    const isCalm = this.#spans.length === 0 && trace.strikes.length === 0;
    // A chip that has lost its set-up in its sleep gets it back after the last tap.
    const mayBeBusy = this.#has('chatters') || (!isCalm && (this.#has('dozes') || this.#has('asleep')));
    // Some checks end in a write: the pointer of a Goodix with `direct`, or the acknowledgement of a frame.
    const { compatible, bus, settings } = configurations.at(-1).panel;
    const isAcknowledged = settings.cells['touchlay,acknowledge'] && !settings.children.ready;
    const endsInWrite = isAcknowledged || (compatible.startsWith('goodix') && bus.direct);
    // A chip that refuses its address by design gets all its retries while it dozes.
    const retries = (/dozes|asleep/.test(this.script.quirks) && settings.numbers['touchlay,retries']) || 0;
    if (configurations.at(-1).panel.interrupt && !mayBeBusy)
      check(
        adapter.transfers - trace.transfersAtRest <= (endsInWrite ? 12 : 8) * (1 + retries),
        'an idle bus carries only health checks',
      );
    check(
      inputs.findLast(({ description }) => description.properties.length > 0).isOpen,
      'the input device stays',
    );
    check(daemon.state === 'running', 'the daemon is running in the end');
    daemon.stop();
    check(
      !adapter?.openDescriptors && !heldLines?.size && !hardware.device?.isGrabbed,
      'nothing is left open',
    );
    check(!inputs.some(({ isOpen }) => isOpen), 'no device is left');

    // A random size is seldom the one that the chip states.
    const isSized = configurations.some(({ values }) => values.has('sizex') || values.has('sizey'));
    const isTrue = ({ code, message }) =>
      code === 'junk-contact' ||
      // The simulated machine has no such file.
      /panel.bin is missing/.test(message) ||
      (code === 'source-touched' && this.#scans[0].timeMs === 0) ||
      // A finger holds such a chip's line. One from before the start, or off the axes, looks just like a stuck line.
      (code === 'line-stuck' &&
        this.script.first.panel.settings.flags['touchlay,held-while-touched'] &&
        (this.#scans[0].timeMs === 0 || warnings.some((one) => one.code === 'junk-contact'))) ||
      (isSized && /size|\d+ x \d+/.test(message));
    const warning = warnings.find((one) => !isTrue(one));
    check(!isCalm || !warning || this.#has('asleep'), 'no false warning', warning?.message);
    for (const [index, { code, message, process, clockMs }] of warnings.entries()) {
      // A chip may be odd in several ways.
      const isSame = (one) => one.code === code && (code !== 'chip-odd' || one.message === message);
      const earlier = warnings.slice(0, index).findLast((one) => isSame(one) && one.process === process);
      check(!earlier || clockMs - earlier.clockMs >= 10_000, 'the log says a thing once', code);
    }
  }
}

/** What a recording cannot say is in comments. */
function describe({ touchscreen, first, timed, firmware, adapterKind, recording, played }) {
  const words = ({ values }) =>
    [...values].map(spellOption).map((word) => (word.includes(' ') ? `'${word}'` : word));
  const [name, ...parameters] = touchscreen.command.split(' ');
  const bus = [timed && 'timed', first.values.has('direct') ? firmware : adapterKind]
    .filter(Boolean)
    .join(', ');
  const steps = played.map((step) =>
    isRecordable(step)
      ? formatStep(step)
      : `# ${[step.timeMs, step.verb ?? step.kind, step.lastsMs, ...(step.configuration ? words(step.configuration) : [])].filter((word) => word !== undefined).join(' ')}\n`,
  );
  const command = ['touchlay replay', name, 'FILE', ...parameters, ...words(first)].filter(Boolean).join(' ');
  return `# ${command}${bus && `  (bus: ${bus})`}\n${formatHeader(recording)}${steps.join('')}`;
}

/** Throws the broken rule, with a recording that shows it. Gives the script, which notes what was required. */
export function runScenario(scenario) {
  const script = stage(scenario);
  try {
    const run = new Run(script, new Trace(script));
    run.holdNoStuckFinger();
    run.holdNoGhost();
    run.holdGestures();
    run.holdFilters();
    run.holdOrders();
    run.holdLight();
    run.holdLife();
  } catch (error) {
    throw new Error(`# Broken rule: ${error.message}\n${describe(script)}`, { cause: error });
  }
  return script;
}
