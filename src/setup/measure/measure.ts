// Grades a panel, and chooses the least filtering that fixes it by trying the candidates on its own scans.

import { DEFAULT_SMOOTHING_BETA } from '../../panel/touch-settings.js';
import { SHORTEST_LIFT_MS, SHORTEST_TAP_MS } from '../../touch/scan.js';
import type { Rectangle, TouchSettings } from '../../touch/settings.js';
import { asSentences } from '../describe.js';
import type { ParameterGroup, ParameterValues } from '../settings/parameters.js';
import { BRIEF_TAP_MS, Findings, MAX_SETTLE_MS, type Spot } from './findings.js';
import type { RawScans } from './scans.js';
import { ROUNDING_UNITS } from './touches.js';
import { type FilterResult, type Filters, FilterTrial, runTrials } from './trial.js';

/** A shorter wait would let through a ghost or a gap of a single report. */
const MIN_WAIT_MS = 20;
const WAIT_STEP_MS = 10;
/** A longer delay is felt, so it is spent only on dropouts that were really seen. */
const UNFELT_MS = 40;
/** Added to the longest dropout that was seen, since a day's use will have longer ones than a minute's. */
const GAP_MARGIN_MS = 5;
/** About a pixel of an 800-pixel display, in percent of the longer axis. */
const VISIBLE_JITTER = 0.15;
const CUTOFFS_HZ = [5, 2, 1];
/** A median delays every drag, which a stray spike or two in a long recording are not worth. */
const STRAY_SPIKES = 2;
const SAMPLES_FOR_A_STRAY_SPIKE = 500;
const STRAY_SPIKES_NOTE = 'The spikes that remain are too few to be worth the lag of a median filter.';
/** A mask makes part of the panel dead, so ghosts that land all over get none. */
const MAX_MASKS = 4;
/** One long contact during "hands off" may have been a slip of the hand. */
const MIN_GHOSTS_FOR_MASK = 2;
const STUCK_MS = 10_000;
const SUSPECT_REPEATS = 4;
const SUSPECT_HOLD_MS = 60_000;
const LISTED_SPOTS = 8;

export interface Measurement {
  /** The real touches that were seen. */
  readonly touches: number;
  readonly reportRateHz: number | null;
  readonly longestGhostMs: number;
  readonly longestDropoutMs: number;
  /** Where ghosts land, in percent of the output, the most frequent first. */
  readonly ghostSpots: readonly Omit<Spot, 'mask'>[];
  readonly filters: Filters;
  /** The filters, as the overlay's parameters. */
  readonly parameters: readonly string[];
  readonly before: FilterResult;
  readonly after: FilterResult;
  /** The faults that no filter fixes without harm. */
  readonly unmended: readonly string[];
  /** What passed for real touches but may not be, in whole sentences. */
  readonly suspicions: readonly string[];
  /** What the scans cannot tell, in whole sentences. */
  readonly notes: readonly string[];
}

interface Remedy {
  /** How much of its fault is left. */
  faults(outcome: FilterResult): number;
  /** The mildest first. */
  readonly candidates: readonly Filters[];
}

function cellsOf(masks: readonly Rectangle[]): number[] {
  return masks.flatMap(({ left, top, right, bottom }) => [left, top, right, bottom]);
}

function valuesOf(filters: Filters): ParameterValues {
  const cells = cellsOf(filters.masks ?? []);
  // A cell holds no fraction, so such a mask is written as text.
  const mask = cells.every(Number.isInteger) ? cells : cells.join(' ');
  return {
    threshold: filters.pressureThreshold,
    mask: cells.length > 0 ? mask : undefined,
    settle: filters.settleMs,
    bridge: filters.bridgeMs,
    median: filters.medianWindow,
    smoothing: filters.smoothing && Math.round(filters.smoothing.minCutoffHz * 1000),
  };
}

/** The parameters that `measure --save` keeps. */
export const FILTERS: ParameterGroup = { command: 'measure', valuesOf };

function formatFilters(filters: Filters): string[] {
  return Object.entries(valuesOf(filters)).flatMap(([name, value]) =>
    value ? `${name}=${[value].flat().join(' ')}` : [],
  );
}

/** Filters that are there already stay, since they may be for a fault that did not show this time. */
export function withFilters(settings: TouchSettings, filters: Filters): TouchSettings {
  const masks = [...(settings.masks ?? []), ...(filters.masks ?? [])];
  const distinct = new Map(masks.map((mask) => [String(cellsOf([mask])), mask]));
  return { ...settings, ...filters, ...(filters.masks && { masks: [...distinct.values()] }) };
}

/** No wait, and then every step up to the first that is longer than `ms`. */
function waitsUpTo(ms: number): number[] {
  const waits = [0, MIN_WAIT_MS];
  while (waits.at(-1)! <= ms) waits.push(waits.at(-1)! + WAIT_STEP_MS);
  return waits;
}

/** Ghosts that last as long as a tap can be told apart only by their lightness or their place. */
function againstLastingGhosts(findings: Findings): Remedy {
  const { lastingGhostPressure: ghost, lightestPressure: finger, longestGhostMs } = findings;
  const spots = findings.lastingGhostSpots.list();
  const masks = spots
    .filter(({ count }) => count >= MIN_GHOSTS_FOR_MASK || longestGhostMs >= STUCK_MS)
    .map(({ mask }) => mask);
  const candidates: Filters[] = [];
  if (spots.length > 0 && findings.touches > 0 && finger > 2 * ghost && ghost > 0) {
    candidates.push({ pressureThreshold: Math.ceil(1.5 * ghost) });
  }
  if (masks.length > 0 && masks.length <= MAX_MASKS) candidates.push({ masks });
  return { faults: ({ ghosts, dropouts }) => ghosts + dropouts, candidates };
}

/** The two waits are tried together, since each changes what the other sees. */
function againstBriefFaults(findings: Findings, before: FilterResult): Remedy {
  const settles = waitsUpTo(MAX_SETTLE_MS - 1);
  const gapMs = findings.longestDropoutMs;
  const isTight = (ms: number): boolean => ms < UNFELT_MS && ms > gapMs && ms <= gapMs + GAP_MARGIN_MS;
  const waits = before.dropouts > 0 ? waitsUpTo(gapMs + GAP_MARGIN_MS) : [0];
  const bridges = waits.filter((ms) => ms === 0 || !isTight(ms));
  const pairs = settles.flatMap((settleMs) => bridges.map((bridgeMs) => [settleMs, bridgeMs] as const));
  return {
    faults: ({ ghosts, dropouts, unsettledLandings }) => ghosts + dropouts + unsettledLandings,
    candidates: pairs
      .sort(([a, b], [c, d]) => a + b - (c + d))
      .slice(1)
      .map(([settleMs, bridgeMs]) => ({ ...(settleMs && { settleMs }), ...(bridgeMs && { bridgeMs }) })),
  };
}

function againstSpikes({ samples }: Findings, before: FilterResult): Remedy {
  const stray = Math.min(STRAY_SPIKES, Math.floor(samples / SAMPLES_FOR_A_STRAY_SPIKE));
  return {
    faults: ({ spikes }) => (before.spikes > stray ? Math.max(spikes - stray, 0) : 0),
    candidates: [{ medianWindow: 3 }, { medianWindow: 5 }],
  };
}

function againstJitter(limitPercent: number, beta = DEFAULT_SMOOTHING_BETA): Remedy {
  return {
    faults: ({ jitterPercent }) => Math.max((jitterPercent ?? 0) - limitPercent, 0),
    candidates: CUTOFFS_HZ.map((minCutoffHz) => ({ smoothing: { minCutoffHz, beta } })),
  };
}

/** Adds the mildest candidate that does as well as any. One that loses a real touch, or drags badly, is never taken. */
function applyRemedy(scans: RawScans, chosen: FilterTrial, { faults, candidates }: Remedy): FilterTrial {
  if (faults(chosen.outcome) === 0 || candidates.length === 0) return chosen;
  const trials = candidates.map((filters) => new FilterTrial(scans, { ...chosen.filters, ...filters }));
  runTrials(scans, trials);
  return trials
    .filter(({ outcome }) => outcome.lostTouches === 0 && outcome.dragDelayMs <= UNFELT_MS)
    .reduce((best, trial) => (faults(trial.outcome) < faults(best.outcome) ? trial : best), chosen);
}

function listNotes({ handsOff, settings }: RawScans, findings: Findings, before: FilterResult): string[] {
  const present = formatFilters(settings);
  const { touches, reportRateHz } = findings;
  const notes = [
    present.length > 0 &&
      `These are the raw touches, without the overlay's ${present.join(', ')}. Saving changes only what is recommended.`,
    !handsOff &&
      `A recording does not say when a hand was there. A ghost of ${SHORTEST_TAP_MS} ms or more passes for a tap, and a dropout of ${SHORTEST_LIFT_MS} ms or more for a lift.`,
    handsOff &&
      touches > 0 &&
      'A rare ghost may not have shown itself. To find one, record for a night, and give that to measure --from.',
    touches === 0 &&
      'No real touch was seen, so nothing is known of dropouts, spikes, landings or jitter, nor of how brief a real tap is here.',
    touches > 0 && reportRateHz === null && 'No finger moved for long enough to show the report rate.',
    touches > 0 && before.jitterPercent === null && 'No finger rested for long enough to show the jitter.',
  ];
  return notes.filter((note) => typeof note === 'string');
}

function listSuspicions({ handsOff }: RawScans, findings: Findings): string[] {
  const { touches, briefTouches, longestStillMs } = findings;
  const [spot] = findings.stillSpots.list();
  const notes = [
    !handsOff &&
      briefTouches >= Math.max(SUSPECT_REPEATS, touches / 2) &&
      `${briefTouches} of the ${touches} touches lasted under ${BRIEF_TAP_MS} ms, which few real taps do. If nobody was there, add --hands-off.`,
    !handsOff &&
      spot &&
      spot.count >= SUSPECT_REPEATS &&
      `${spot.count} touches landed on the very same place and never moved. If they were no finger's, mask="${cellsOf([spot.mask]).join(' ')}" drops them.`,
    longestStillMs >= SUSPECT_HOLD_MS &&
      `A contact stayed still for ${Math.round(longestStillMs / 1000)} s. If that was no finger, max-hold=30 lifts it.`,
  ];
  return notes.filter((note) => typeof note === 'string');
}

/** In a recording the hand may have kept to one line, so that takes more touches, and the other axis must move. */
function findDeadAxes({ holding }: RawScans, { touches, axes }: Findings): string[] {
  const dead = axes.unchanged.filter(
    (axis) => holding || (axes.hasMoved && touches >= (axes.isAtEnd(axis) ? 1 : SUSPECT_REPEATS)),
  );
  return dead.length > 0 ? [asSentences(axes.describe(dead))] : [];
}

/** Judges the raw touches, whatever filters the overlay has. It plays the scans up to five times. */
export function measureScans(scans: RawScans): Measurement {
  const raw = new FilterTrial(scans, {});
  const findings = new Findings(raw.run, scans.handsOff);
  runTrials(scans, [raw], findings);

  const before = raw.outcome;
  const spikes = againstSpikes(findings, before);
  const jitterLimit = Math.max(VISIBLE_JITTER, ROUNDING_UNITS / raw.run.unit);
  const jitter = againstJitter(jitterLimit, scans.settings.smoothing?.beta);
  const remedies = [againstLastingGhosts(findings), againstBriefFaults(findings, before), spikes, jitter];
  const { filters, outcome: after } = remedies.reduce((chosen, one) => applyRemedy(scans, chosen, one), raw);

  const hasStraySpikes = after.spikes > 0 && spikes.faults(after) === 0;
  const left = {
    ghosts: after.ghosts,
    dropouts: after.dropouts,
    spikes: spikes.faults(after),
    'unsettled landings': after.unsettledLandings,
    jitter: jitter.faults(after),
  };
  return {
    touches: findings.touches,
    reportRateHz: findings.reportRateHz,
    longestGhostMs: Math.round(findings.longestGhostMs),
    longestDropoutMs: Math.round(findings.longestDropoutMs),
    ghostSpots: findings.ghostSpots
      .list()
      .slice(0, LISTED_SPOTS)
      .map(({ x, y, count }) => ({ x, y, count })),
    filters,
    parameters: formatFilters(filters),
    before,
    after,
    unmended: Object.entries(left).flatMap(([name, amount]) => (amount > 0 ? name : [])),
    suspicions: [...findDeadAxes(scans, findings), ...listSuspicions(scans, findings)],
    notes: [...(hasStraySpikes ? [STRAY_SPIKES_NOTE] : []), ...listNotes(scans, findings, before)],
  };
}
