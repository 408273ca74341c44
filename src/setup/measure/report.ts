// A measurement in words.
import { shellWord } from '../../printable.js';
import type { Row } from '../describe.js';
import type { Ui } from '../ui.js';
import type { Measurement } from './measure.js';
import type { FilterResult } from './trial.js';

const NAMED_SPOTS = 3;

function describeFindings(measurement: Measurement): Row[] {
  const { touches, reportRateHz, before, ghostSpots, longestGhostMs, longestDropoutMs } = measurement;
  const rows: Row[] = [
    ['Real touches', String(touches)],
    ['Report rate', reportRateHz === null ? 'unknown' : `${reportRateHz} a second`],
  ];
  if (before.ghosts > 0) {
    const places = ghostSpots.slice(0, NAMED_SPOTS).map(({ x, y, count }) => `${count} at ${x}%,${y}%`);
    const more = ghostSpots.length > NAMED_SPOTS ? ['more elsewhere'] : [];
    rows.push(['Longest ghost', `${longestGhostMs} ms`]);
    rows.push(['Ghosts land', `${[...places, ...more].join('; ')} (across, down)`]);
  }
  if (before.dropouts > 0) rows.push(['Longest dropout', `${longestDropoutMs} ms`]);
  return rows;
}

const outcomeRows: Record<string, (outcome: FilterResult) => string | number> = {
  Ghosts: ({ ghosts }) => ghosts,
  Dropouts: ({ dropouts }) => dropouts,
  Spikes: ({ spikes }) => spikes,
  'Unsettled landings': ({ unsettledLandings }) => unsettledLandings,
  Jitter: ({ jitterPercent }) => (jitterPercent === null ? 'unknown' : `${jitterPercent.toFixed(2)}%`),
};

const costRows: typeof outcomeRows = {
  'Real touches lost': ({ lostTouches }) => lostTouches,
  'Delay of a press': ({ pressDelayMs }) => `${pressDelayMs} ms`,
  'Delay of a lift': ({ liftDelayMs }) => `${liftDelayMs} ms`,
  'Delay in a drag': ({ dragDelayMs }) => `${dragDelayMs} ms`,
};

function describeOutcomes({ before, after, parameters }: Measurement): Row[] {
  if (parameters.length === 0)
    return Object.entries(outcomeRows).map(([name, of]) => [name, `${of(before)}`]);
  const columns = (left: string | number, right: string | number): string => `${left}`.padEnd(9) + right;
  return [
    ['', ''],
    ['', columns('Before', 'After')],
    ...Object.entries({ ...outcomeRows, ...costRows }).map(
      ([name, of]): Row => [name, columns(of(before), of(after))],
    ),
  ];
}

export function reportMeasurement(ui: Ui, measurement: Measurement): void {
  const { parameters, unmended, suspicions, touches, notes } = measurement;
  ui.table([...describeFindings(measurement), ...describeOutcomes(measurement)]);
  ui.say('');
  if (parameters.length > 0) ui.say(`Recommended: ${parameters.map(shellWord).join(' ')}`, 'strong');
  if (unmended.length > 0) {
    const advice = "Check the panel's power supply, grounding and cable.";
    ui.say(`Not fully fixed: ${unmended.join(', ')}. ${advice}`, 'doubt');
  }
  if (parameters.length + unmended.length === 0) {
    if (touches > 0 && suspicions.length === 0)
      ui.say('This panel needs nothing, so no filter is advised.', 'good');
    else ui.say('Nothing certain was found, so no filter is advised.');
  }
  for (const text of suspicions) ui.say(text, 'doubt');
  ui.say(['', ...notes.map((note) => `- ${note}`)].join('\n'));
}
