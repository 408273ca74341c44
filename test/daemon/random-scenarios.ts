// Random chips, habits, gestures and faults.
import fc from 'fast-check';
import { commonHabits, familyHabits } from '../../src/simulation/chips/habits.js';
import { firmwareNames } from '../../src/simulation/firmware.js';
import { randomDescription } from '../support/descriptions.js';
import { bundled, everyChip, overlay, unfuzzed } from '../support/panels.js';

export const RECOVERY_MS = 3000;
/** The slowest chip takes two polls and 25 ms on the bus; the M06 skips a touch's first frame. */
export const DELIVERY_MS = 120;
const TAP_MS = 100;
const IDLE_MS = 6000;

const withPanel = (chip) => ({ ...chip, panel: bundled(chip.command) });
const chips = everyChip.map((chip) => withPanel({ ...chip, command: unfuzzed(chip.command) }));
const otherChips = [
  ...[
    { command: 'ft5406 poll i2c1' },
    { command: 'ft5406 chip=ft6236', variant: 'ft6206' },
    { command: 'cst816s' },
  ]
    .map(withPanel)
    .flatMap((chip) => Array(5).fill(chip)),
  ...Array.from({ length: 30 }, (_, seed) => {
    const { panel, body } = randomDescription(seed);
    return { command: '', panel, overlay: overlay('touchlay,register-map', body) };
  }),
];

export const isConverter = ({ compatible }) => /tsc2007|ns2009/.test(compatible);

/** What the chip can have, short of the limits in docs/faults.md. */
function possibleHabits({ panel, variant }, isCalm: boolean): string[] {
  const { compatible, interrupt, wholeFrames } = panel;
  if (isConverter(panel)) return [...familyHabits.converter];
  const isFocalTech = /edt|focaltech|evervision/.test(compatible) && variant !== 'm06';
  const isGoodix = compatible.startsWith('goodix');
  const excluded = [
    // A polled chip cannot call for an attempt.
    ...(interrupt ? [] : ['asleep', 'chatters', ...(isCalm ? [] : ['dozes'])]),
    // Zeros may be one finger in the corner, and a chip with a flag for its frames keeps to it.
    ...(/ili2[15]|ili2120|st1232|st1633|cst816s/.test(compatible) || isFocalTech ? [] : ['idle-zeros']),
    ...(isGoodix || panel.settings.children.ready ? ['idle-ff'] : []),
    ...(wholeFrames ? ['rubbish', 'pi-reads-only'] : []),
    ...(variant === 'm09' || variant === 'm12' || compatible.startsWith('evervision')
      ? ['counts-lifts']
      : []),
    ...(variant || compatible.startsWith('evervision') ? ['late-vendor'] : []),
    'other-size',
  ];
  return [
    ...commonHabits,
    ...(isFocalTech ? familyHabits.focaltech : []),
    ...(isGoodix ? familyHabits.goodix : []),
    ...(compatible === 'hynitron,cst816s' ? familyHabits.cst816s : []),
  ].filter((habit) => !excluded.includes(habit));
}

/** With both of a pair, no host could know that the chip is touched, or that it is not. */
const clashes = [
  ['pi-reads-only', 'mainline-reads-only'],
  ['chatters', 'leftovers'],
  ...['dozes', 'asleep'].flatMap((sleep) =>
    ['chatters', 'needs-int', 'gestures-only'].map((other) => [sleep, other]),
  ),
];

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
/** Long enough, now and then, for a chip to doze off. */
const restMs = fc.oneof({ weight: 5, arbitrary: fc.nat(3000) }, { weight: 1, arbitrary: fc.nat(14_000) });
const coordinate = fc.integer({ min: 101, max: 240 });

export const scenarios = fc.record({
  chip: fc.nat(everyChip.length - 1),
  /** Takes the place of `chip` now and then. */
  otherChip: fc.nat(5 * otherChips.length),
  habits: fc.array(fc.nat(999), { maxLength: 3 }),
  /** With one, the adapter is spoken to directly. */
  firmware: fc.constantFrom(undefined, undefined, undefined, ...firmwareNames),
  timed: fc.boolean(),
  /** Leaves the faults out, so that nothing is excused. */
  isCalm: fc.constantFrom(false, false, true),
  before: fc.array(fc.oneof(lastingFault, touch), { maxLength: 2 }),
  taps: fc.array(fc.tuple(restMs, coordinate, coordinate), { maxLength: 3 }),
  moves: fc.array(fc.tuple(gapMs, fc.oneof(touch, fault)), { maxLength: 25, size: 'max' }),
});

function chooseChip(scenario) {
  const chip = otherChips[scenario.otherChip - 1] ?? chips[scenario.chip];
  const possible = possibleHabits(chip, scenario.isCalm);
  const habits: string[] = [];
  for (const habit of scenario.habits.map((number) => possible[number % possible.length])) {
    const clashing = clashes.some((pair) => pair.includes(habit) && pair.some((one) => habits.includes(one)));
    if (!clashing && !habits.includes(habit)) habits.push(habit);
  }
  const firmware = chip.panel.bus.kind === 'usb' ? scenario.firmware : undefined;
  return {
    ...chip,
    habits,
    firmware,
    variant: [chip.variant, ...habits].filter(Boolean).join('+') || undefined,
    panel: firmware ? { ...chip.panel, bus: { ...chip.panel.bus, direct: {} } } : chip.panel,
  };
}

/** The taps and the moves, then an end to all faults, a tap as soon as touch must work again, and a rest. */
export function stage(scenario) {
  const chip = chooseChip(scenario);
  // Leftovers that come back behind the daemon's back are a change like any other.
  const hidesLeftovers = ({ kind }) => chip.habits.includes('leftovers') && /junk|reset/.test(kind);
  // A pen line that is stuck vouches for every spike.
  const backsSpikes = ({ kind, level }) => chip.habits.includes('spikes') && kind === 'stuck' && level === 0;
  // A converter at the end of its plate measures an open circuit, which is no touch.
  const isOffPlate = ({ fingers }) => isConverter(chip.panel) && fingers?.some(({ y }) => y === 0);
  const isWanted = (action) =>
    (action.kind === 'touch' || !scenario.isCalm) &&
    ![hidesLeftovers, backsSpikes, isOffPlate].some((isExcluded) => isExcluded(action));
  const before = scenario.before.filter(isWanted);

  const steps = before.map((action) => ({ timeMs: 'start', ...action }));
  const taps = [];
  const tap = (atMs: number, x: number, y: number, lengthMs: number) => {
    taps.push({ atMs, x, y });
    for (const delayMs of [0, 10])
      steps.push({ timeMs: atMs + delayMs, kind: 'touch', fingers: [{ id: 0, x, y }] });
    steps.push({ timeMs: atMs + lengthMs, kind: 'touch', fingers: [] });
    return atMs + lengthMs;
  };

  let timeMs = 0;
  for (const [gap, x, y] of scenario.taps) timeMs = tap(timeMs + gap + 1, x, y, TAP_MS);
  let faultEndMs = Math.max(0, ...before.map((action) => action.durationMs ?? 0));
  for (const [gap, action] of scenario.moves.filter(([, action]) => isWanted(action))) {
    timeMs += gap;
    steps.push({ timeMs, ...action });
    faultEndMs = Math.max(faultEndMs, timeMs + (action.durationMs ?? 0));
  }
  const liftMs = timeMs + 1;
  steps.push({ timeMs: liftMs, kind: 'touch', fingers: [] });
  faultEndMs = Math.max(faultEndMs, liftMs);
  for (const kind of ['fail', 'junk', 'lose-edges']) {
    if (steps.some((step) => step.kind === kind)) steps.push({ timeMs: faultEndMs, kind, count: 0 });
  }
  const tapMs = faultEndMs + RECOVERY_MS;
  steps.push({ timeMs: tap(tapMs, 100, 200, 2 * DELIVERY_MS) + DELIVERY_MS + IDLE_MS, kind: 'end' });
  return { chip, recording: { overlay: chip.overlay, variant: chip.variant, steps }, taps, tapMs, liftMs };
}
