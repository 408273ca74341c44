// Random touchscreens, options, gestures, faults and reloads, and the script that one such draw makes.
import fc from 'fast-check';
import { driverFor } from '../../src/controllers/drivers.js';
import { options } from '../../src/panel/options.js';
import { simulatedKinds } from '../../src/simulation/adapter.js';
import { firmwareNames } from '../../src/simulation/firmware.js';
import { ABS_MT_POSITION_X } from '../../src/touch/codes.js';
import { Hand } from '../support/quick-hand.js';
import { option, sourceOptions } from './random-options.js';
import {
  chips,
  chooseQuirks,
  describedChips,
  isConverter,
  kernelDevices,
  measuringDevice,
} from './random-panels.js';

const NEVER = Number.POSITIVE_INFINITY;
export const RECOVERY_MS = 3000;
/** The slowest chip takes two polls and 25 ms on the bus; the M06 skips a touch's first frame. */
export const DELIVERY_MS = 120;
const TAP_MS = 100;
/** The widest median needs five samples, and a chip that pulses once is read ten times a second. */
const REST_MS = 800;
/** After a swallowed gesture, the kiosk swallows the next for so long. */
const GUARD_MS = 250;
/** A chip that has latched up is reset within this time. */
const LATCH_MS = 120_000;
const IDLE_MS = 6000;

export const countedFaults = ['fail', 'junk', 'lose-edges'];

const weighted = (...choices) => fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const action = (kinds: string, fields = {}) =>
  fc.record({ kind: fc.constantFrom(...kinds.split(' ')), ...fields }, { noNullPrototype: true });

const durationMs = fc.integer({ min: 1, max: 4000 });
const lastingFault = fc.oneof(
  action('unplug silent hang storm', { durationMs }),
  action('stuck', { level: fc.constantFrom(0, 1), durationMs }),
);
const fault = fc.oneof(
  lastingFault,
  action(countedFaults.join(' '), { count: fc.constantFrom(1, 2, 3, 7, 1000) }),
  action('reset'),
);
const longFault = weighted(
  [4, action('unplug silent', { durationMs: fc.integer({ min: 4000, max: 15_000 }) })],
  [1, fc.oneof(action('latch'), action('silent', { durationMs: fc.integer({ min: 15_000, max: 150_000 }) }))],
);
// Some ids and coordinates are beyond what each panel has.
const finger = fc.record({
  id: fc.nat(10),
  x: fc.oneof(fc.nat(240), fc.nat(1100)),
  y: fc.oneof(fc.nat(240), fc.nat(700)),
});
const touch = action('touch', {
  fingers: fc.uniqueArray(finger, { selector: ({ id }) => id, maxLength: 6 }),
});

const coordinate = fc.integer({ min: 101, max: 240 });
const place = fc.oneof(
  fc.tuple(coordinate, coordinate),
  fc.tuple(fc.integer({ min: 101, max: 130 }), fc.constant(150)),
);
/** One finger alone, of which the rules know what must come. Most wait until touch must work again. */
const gesture = action('tap tap tap blip hold slide swipe', {
  place,
  waits: fc.constantFrom(true, true, true, false),
});
/** A few things that a quick hand does, at once after each other. A reload may come in their midst. */
const burst = action('burst', {
  seed: fc.nat(),
  waits: fc.constant(true),
  changes: fc.oneof(fc.constant([]), fc.array(option, { maxLength: 1 }), fc.constant([['idle', 3600]])),
});
/** Each change gives an option a value, or takes it away if it has one. */
const reconfiguration = fc.oneof(
  action('reload reload reload restart', { changes: fc.array(option, { maxLength: 2 }) }),
  action('reload crash', { changes: fc.constant([]) }),
);
const meddling = action('power-off level-0 output-off');
/** What scripts tell the daemon. */
const order = action('order', {
  verb: fc.constantFrom('lock', 'lock', 'unlock', 'hold', 'sleep', 'wake'),
  lastsMs: fc.oneof(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 12_000 })),
});

const gapMs = fc.oneof(fc.nat(30), fc.nat(30), fc.nat(1500));
/** Long enough, now and then, for a chip to doze off and the display to go dark. */
const restMs = weighted([2, fc.nat(500)], [5, fc.nat(3000)], [1, fc.nat(14_000)]);

/** Only what a recording can say. */
export const recordedMoves = fc.array(fc.tuple(gapMs, fc.oneof(touch, fault)), {
  maxLength: 25,
  size: 'max',
});

const among = (list) => fc.noBias(fc.nat(list.length - 1)).map((index) => touchscreens.indexOf(list[index]));
const touchscreens = [...chips, ...describedChips, ...kernelDevices, measuringDevice];

export const scenarios = fc.record({
  touchscreen: weighted(
    [7, among(chips)],
    [1, among(describedChips)],
    [2, among(kernelDevices)],
    [1, among([measuringDevice])],
  ),
  quirks: fc.array(fc.nat(999), { maxLength: 3 }),
  options: weighted([1, fc.constant([])], [3, fc.array(option, { minLength: 1, maxLength: 7 })]),
  /** With one, the adapter is spoken to directly. */
  firmware: fc.constantFrom(undefined, undefined, undefined, ...firmwareNames),
  /** Without `direct`, whose errors the bus gives. */
  adapterKind: fc.constantFrom(...simulatedKinds),
  timed: fc.boolean(),
  /** Leaves the faults out, and all that starts the source afresh, so that nothing is excused. */
  isCalm: fc.constantFrom(false, false, false, true),
  takesOrders: fc.constantFrom(false, true),
  before: fc.array(fc.oneof(lastingFault, touch), { maxLength: 2 }),
  moves: fc.array(
    weighted(
      [30, fc.tuple(gapMs, touch)],
      [24, fc.tuple(gapMs, fault)],
      [1, fc.tuple(gapMs, longFault)],
      [24, fc.tuple(restMs, gesture)],
      [8, fc.tuple(fc.nat(500), burst)],
      [10, fc.tuple(fc.oneof(gapMs, restMs), reconfiguration)],
      [4, fc.tuple(gapMs, meddling)],
      [10, fc.tuple(gapMs, order)],
      [2, fc.tuple(fc.nat(12_000), action('wait'))],
    ),
    { maxLength: 25, size: 'max' },
  ),
});

export const chipScenarios = scenarios.filter(({ touchscreen }) => !touchscreens[touchscreen].device);

/** The first configuration, and that of each move. A change that the overlay refuses is not made. */
function configurationsOf(touchscreen, { options, firmware, moves, isCalm }) {
  const change = (from, changes) => {
    const values = new Map(from.values);
    for (const [name, value] of changes)
      if (!from.values.has(name) || !values.delete(name)) values.set(name, value);
    const panel = changes.length > 0 ? touchscreen.configure(values) : from.panel;
    if (panel) return { values, panel };
    return changes.length === 1 ? from : changes.reduce((last, one) => change(last, [one]), from);
  };
  // An option that is a detail of another, or that only one device heeds, would seldom be tried by chance.
  const companions = options.flatMap(([name]) => {
    if (name === 'backlight') return [['idle', 2]];
    if (name === 'touchlay,smoothing-beta') return [['smoothing', 1000]];
    return touchscreen === measuringDevice && /^(settle|bridge|mask|median)$/.test(name)
      ? [['threshold', 1]]
      : [];
  });
  const wanted = new Map([...(firmware ? [['direct', true]] : []), ...companions, ...options]);
  let last = change({ values: new Map(), panel: touchscreen.panel }, [...wanted]);
  return [
    last,
    ...moves.map(([, { kind, changes }]) => {
      if (!changes || (isCalm && /restart|crash/.test(kind))) return last;
      last = change(
        last,
        changes.filter(([name]) => !(isCalm || kind === 'burst') || !sourceOptions.includes(name)),
      );
      return last;
    }),
  ];
}

const guessesSize = ({ evdev, compatible, touch }) =>
  !evdev && driverFor(compatible).sizeless?.includes(compatible) && !(touch.x.size && touch.y.size);

/** Whether a reload from one to the other has only new touch settings. */
function keepsSource(from, to) {
  const changed = [...from.values.keys(), ...to.values.keys()].filter(
    (name) => from.values.get(name) !== to.values.get(name),
  );
  // Where the overlay does not give the size, the driver must find it out, and a matrix bears on how.
  const { x, y } = to.panel.touch;
  const needsSize = (name) =>
    (name === 'sizex' && !x.size) ||
    (name === 'sizey' && !y.size) ||
    (/^(matrix|size)/.test(name) &&
      (from.panel.touch.matrix || to.panel.touch.matrix) &&
      guessesSize(from.panel));
  return changed.length > 0 && !changed.some((name) => sourceOptions.includes(name) || needsSize(name));
}

/** For how long the panel must have been untouched, before the next gesture is a matter of its own. */
export function quietMs({ touch, takesOrders }) {
  const { bridgeMs = 0, debounceMs = 0, wake, longPressMs } = touch;
  const remembers = takesOrders || options.some(({ kind, field }) => kind && touch[field.split('.')[0]]);
  const swallows = takesOrders || wake || longPressMs;
  return remembers ? DELIVERY_MS + bridgeMs + debounceMs + (swallows ? GUARD_MS : 0) : 0;
}

function isPossible({ panel, device }, quirks: string[], isCalm: boolean, { kind, level, fingers }) {
  if (/tap|blip|hold|slide|swipe|burst|wait|order|reload|power-off|level-0|output-off/.test(kind))
    return true;
  // A converter at the end of its plate measures an open circuit, which is no touch.
  if (kind === 'touch') return !isConverter(panel) || fingers.every(({ y }) => y > 0);
  if (isCalm) return false;
  if (device) return /unplug|restart|crash/.test(kind);
  // Only a reset ends it, and a chip that is known to doze gets one only after an hour.
  if (kind === 'latch') return 'reset-gpios' in panel.pins && !/dozes|asleep/.test(quirks);
  // A pen line that is stuck vouches for every spike.
  return !(quirks.includes('spikes') && kind === 'stuck' && level === 0);
}

/** Of the chip's axes, where the settings or the kernel's device tell it. */
function sizeOf(touch, { device }) {
  const [x, y] = [touch.x.size, touch.y.size].map(
    (size, code) =>
      size ??
      (device && device.axes.find((axis) => [code, ABS_MT_POSITION_X + code].includes(axis.code)).max + 1),
  );
  return { x, y };
}

const holdMs = (ms = 0) => Math.min(ms, 5000) + 300;

/** By the setting that each puts to the test. A chip's model has its own idea of pressure. */
const activities = {
  settleMs: (hand) => hand.ghost().wait(70).type(3),
  bridgeMs: (hand) => (hand.random.oneIn(2) ? hand.brokenTap() : hand.type(4).wait(40).flings(2)),
  debounceMs: (hand) => hand.brokenTap().wait(10).tap(),
  masks: (hand) => hand.swipe().wait(20).tap(),
  maxFingers: (hand) => (hand.random.oneIn(2) ? hand.pinch() : hand.type(4, true)),
  maxHoldMs: (hand, { maxHoldMs }) => hand.tap(undefined, holdMs(maxHoldMs)),
  maxContactSize: (hand) => hand.palm(),
  pressureThreshold: (hand, _, isDevice) => hand.ghost(60, isDevice && { pressure: 0 }),
  pressureLimit: (hand, _, isDevice) => hand.ghost(60, isDevice && { pressure: 6000 }),
  medianWindow: (hand) => hand.scribble(),
  smoothing: (hand) => hand.swipe(),
  longPressMs: (hand, { longPressMs }) =>
    hand.tap().wait(20).tap(undefined, holdMs(longPressMs)).wait(80).tap(),
  doubleTapMs: (hand) => hand.doubleTap(),
};

/** Puts actions on a time line, and notes the gestures among them. */
class Script {
  readonly steps = [];
  readonly gestures = [];
  readonly bursts = [];
  timeMs = 0;
  #faultEndMs = Number.NEGATIVE_INFINITY;
  isTouched = false;
  readonly #endless = new Set<string>();

  constructor(
    public configuration,
    private readonly repeatMs?: number,
  ) {}

  add(action, timeMs: number | 'start' = this.timeMs) {
    this.steps.push({ timeMs, ...action });
    if (action.kind === 'touch') this.isTouched = action.fingers.length > 0;
    else if (!/order|power-off|level-0|output-off/.test(action.kind) && !action.keepsSource)
      this.#faultEndMs = Math.max(this.#faultEndMs, this.timeMs + (action.durationMs ?? 0));
    if (action.count === 1000) this.#endless.add(action.kind);
  }

  reconfigure(kind: string, configuration) {
    this.timeMs++;
    this.add({
      kind,
      configuration,
      keepsSource: kind === 'reload' && keepsSource(this.configuration, configuration),
    });
    this.configuration = configuration;
  }

  latch() {
    this.lift();
    this.recover(countedFaults);
    this.add({ kind: 'latch', durationMs: LATCH_MS });
    this.timeMs += LATCH_MS;
  }

  lift() {
    this.timeMs++;
    if (this.isTouched) this.add({ kind: 'touch', fingers: [] });
  }

  /** Lets the latest scan be read first. */
  awaitDelivery() {
    const lastMs = this.steps.findLast(({ kind }) => kind === 'touch')?.timeMs;
    if (lastMs >= 0) this.timeMs = Math.max(this.timeMs, lastMs + DELIVERY_MS);
  }

  /** Ends these counted faults, and waits until touch must work again. */
  recover(kinds: Iterable<string> = this.#endless) {
    this.timeMs = Math.max(this.timeMs, this.#faultEndMs);
    for (const kind of kinds) {
      if (this.steps.findLast((step) => step.kind === kind)?.count) this.add({ kind, count: 0 });
    }
    this.#endless.clear();
    this.timeMs = Math.max(this.timeMs, this.#faultEndMs + RECOVERY_MS);
  }

  /** Mostly what the options in force are there for. `next` is reloaded in its midst, if that needs no new source. */
  burst(seed: number, next, touchscreen) {
    const { panel } = this.configuration;
    const { x: width = 240, y: height = 240 } = sizeOf(panel.touch, touchscreen);
    const fromMs = this.timeMs + quietMs(panel) + (panel.touch.doubleTapMs ?? 0);
    const hand = new Hand(seed, width, height, fromMs);
    const { random } = hand;
    const fitting = Object.entries(activities).filter(([name]) => panel.touch[name]);
    for (let count = 0; count < 3; count++) {
      const [, act] = random.pick(
        ...(fitting.length > 0 && !random.oneIn(3) ? fitting : Object.entries(activities)),
      );
      hand.wait(count > 0 ? random.pick(12, 45, 130, 260) : 0);
      act(hand, panel.touch, !!touchscreen.device);
    }
    const { steps } = hand;
    const reloadMs = keepsSource(this.configuration, next)
      ? random.pick(...steps).timeMs + random.pick(1, 9)
      : NEVER;
    const reload = () => {
      this.timeMs = reloadMs - 1;
      this.reconfigure('reload', next);
    };
    for (const [index, { timeMs, ...step }] of steps.entries()) {
      this.add(step, timeMs);
      if (timeMs < reloadMs && reloadMs <= (steps[index + 1]?.timeMs ?? reloadMs) && reloadMs < NEVER)
        reload();
    }
    this.timeMs =
      Math.max(this.timeMs, steps.at(-1).timeMs) + Math.max(DELIVERY_MS, ...[panel, next.panel].map(quietMs));
    this.bursts.push({ fromMs, toMs: this.timeMs });
  }

  /** From an edge of the chip's: one that has a swipe, unless the options turn it into another. */
  swipe([x, y]: number[], touchscreen) {
    const { touch } = this.configuration.panel;
    const edges = Object.keys(touch.swipes ?? { left: 0, top: 0 });
    const edge = edges[x % edges.length];
    const [axis, other] = /left|right/.test(edge) ? ['x', 'y'] : ['y', 'x'];
    const size = /right|bottom/.test(edge) && sizeOf(touch, touchscreen)[axis];
    const far = Math.max(200, Math.round((touch[axis].size ?? 0) / 2));
    const placeAt = (share: number) => {
      const depth = Math.round(2 + share * (far - 2));
      return { [axis]: size ? Math.max(size - 1 - depth, 2) : depth, [other]: y };
    };
    const fromMs = this.timeMs;
    const leavesMs = TAP_MS + (touch.settleMs ?? 0);
    const lengthMs = leavesMs + 60 + TAP_MS;
    for (let ms = 0; ms < lengthMs; ms += 10) {
      const share = Math.min(Math.max(ms - leavesMs, 0) / 60, 1);
      this.add({ kind: 'touch', fingers: [{ id: 0, ...placeAt(share) }] }, fromMs + ms);
    }
    this.timeMs += lengthMs;
    this.add({ kind: 'touch', fingers: [] });
    this.gestures.push({ kind: 'swipe', fromMs, toMs: this.timeMs, start: placeAt(0), end: placeAt(1) });
  }

  perform(kind: string, [x, y]: number[], fields = {}) {
    const { settleMs = 0, longPressMs = 0 } = this.configuration.panel.touch;
    const lengthMs = {
      blip: 4,
      tap: TAP_MS + settleMs,
      press: 2 * DELIVERY_MS + settleMs,
      hold: Math.max(longPressMs, 1000) + settleMs + 3 * DELIVERY_MS,
      slide: 40 + settleMs + REST_MS,
    }[kind];
    const fromMs = this.timeMs;
    const path =
      kind === 'slide'
        ? [0, 10, 20, 30, 40].map((delayMs) => [
            delayMs,
            x + (delayMs > 10 ? delayMs - 10 : 0) * (x > 170 ? -2 : 2),
          ])
        : [
            [0, x],
            [10, x],
          ];
    const endX = path.at(-1)[1];
    while (this.repeatMs && path.at(-1)[0] < lengthMs) path.push([path.at(-1)[0] + this.repeatMs, endX]);
    for (const [delayMs, x] of path.filter(([delayMs]) => delayMs < lengthMs))
      this.add({ kind: 'touch', fingers: [{ id: 0, x, y }] }, fromMs + delayMs);
    this.timeMs += lengthMs;
    this.add({ kind: 'touch', fingers: [] });
    this.gestures.push({ kind, fromMs, toMs: this.timeMs, start: { x, y }, end: { x: endX, y }, ...fields });
  }
}

/** The moves, then an end to all faults, a press as soon as touch must work again, and a rest. */
export function stage(scenario) {
  const { isCalm, takesOrders, before, moves, firmware, adapterKind, timed } = scenario;
  const touchscreen = touchscreens[scenario.touchscreen];
  const [first, ...configurations] = configurationsOf(touchscreen, scenario);
  // Any option can then swallow a touch, which `quietMs` must know.
  if (takesOrders) for (const one of [first, ...configurations]) one.panel = { ...one.panel, takesOrders };
  const quirks = chooseQuirks(
    touchscreen,
    [first, ...configurations].map(({ panel }) => panel),
    scenario,
  );
  const isWanted = (action) =>
    (takesOrders || action.kind !== 'order') && isPossible(touchscreen, quirks, isCalm, action);

  // A chip that sends only changes says nothing of a finger at rest. So if its own reset wipes out a lift
  // that no edge has announced, no host could know that the finger is gone.
  const mayLoseMessage =
    first.panel.settings.flags['touchlay,changes'] &&
    ([first, ...configurations].some(({ panel }) => !panel.interrupt) ||
      [...before, ...moves.map(([, action]) => action)].some(({ kind }) => /lose-edges|stuck/.test(kind)));

  const script = new Script(first, touchscreen.repeatMs);
  for (const action of before.filter(isWanted)) script.add(action, 'start');
  for (const [index, [gapMs, action]] of moves.entries()) {
    if (!isWanted(action)) continue;
    // A sleeping chip does not interrupt to say that nothing has changed.
    if (action.fingers?.length === 0 && !script.isTouched && /dozes|asleep/.test(quirks)) continue;
    if (action.place || action.kind === 'burst') script.lift();
    if (action.waits) script.recover();
    script.timeMs += gapMs;
    if (action.kind === 'wait') continue;
    if (action.kind === 'reset' && mayLoseMessage) script.awaitDelivery();
    const hasSwipes = script.configuration.panel.touch.swipes;
    if (action.kind === 'swipe' || (hasSwipes && action.kind === 'tap' && action.place[0] % 3 === 0))
      script.swipe(action.place, touchscreen);
    else if (action.place) script.perform(action.kind, action.place);
    else if (action.kind === 'burst') script.burst(action.seed, configurations[index], touchscreen);
    else if (action.kind === 'latch') script.latch();
    else if (!action.changes) script.add(action);
    else if (!isCalm || keepsSource(script.configuration, configurations[index]))
      script.reconfigure(action.kind, configurations[index]);
  }
  const { panel } = script.configuration;
  script.lift();
  if (takesOrders) script.add({ kind: 'order', verb: 'unlock' });
  const liftMs = script.timeMs;
  script.recover(countedFaults);
  script.timeMs = Math.max(script.timeMs, liftMs + RECOVERY_MS) + quietMs(panel);
  script.perform('press', [100, 200], { isLast: true });
  if (panel.touch.wake || takesOrders) {
    // The first may only have woken the display.
    script.timeMs += quietMs(panel) + 1;
    script.perform('press', [220, 110], { isLast: true });
  }
  const restMs = script.timeMs + DELIVERY_MS + (panel.touch.bridgeMs ?? 0);

  const { device, overlay, report = (step) => step } = touchscreen;
  const variant = [touchscreen.variant, ...quirks].filter(Boolean).join('+') || undefined;
  const steps = [...script.steps, { timeMs: restMs + IDLE_MS, kind: 'end' }];
  const played = steps.map((step) => (step.kind === 'touch' ? report(step) : step));
  return {
    touchscreen,
    quirks,
    firmware,
    adapterKind,
    timed,
    first,
    steps,
    played,
    gestures: script.gestures,
    bursts: script.bursts,
    /** The machine can then have a second one. */
    namesBacklight: [first, ...configurations].every(
      ({ panel: { touch } }) => !(touch.wake || takesOrders) || touch.backlight,
    ),
    restMs,
    recording: { overlay, variant, device, steps: played.filter(isRecordable) },
  };
}

/** The others are done to the daemon or the display, or have no step in a recording. */
export function isRecordable({ kind }) {
  return !/reload|restart|crash|order|latch|power-off|level-0|output-off/.test(kind);
}
