// Asks for a minute of touches, and puts a measurement into words.

import type { Panel } from '../../panel/panel.js';
import type { Row } from '../../setup/describe.js';
import type { LiveOptions } from '../../setup/live-panel.js';
import type { Machine } from '../../setup/machine.js';
import { collectScans, type Exercise } from '../../setup/measure/live.js';
import { type Measurement, measureScans, withFilters } from '../../setup/measure/measure.js';
import type { RawScans } from '../../setup/measure/scans.js';
import type { Outcome } from '../../setup/measure/trial.js';
import { wakeByTouch } from '../../setup/waiting.js';
import type { TouchSettings } from '../../touch/settings.js';
import type { Logger } from '../../world/index.js';
import { untilStopped } from '../until-stopped.js';
import { colours, formatRows, print, shellWord } from './output.js';
import { cancellation } from './prompts.js';

const NAMED_SPOTS = 3;

/** `say` gets the instructions. */
export function askForTouches(
  machine: Machine,
  panel: Panel,
  log: Logger,
  say = print,
  whenSilent?: LiveOptions['whenSilent'],
): Promise<RawScans> {
  const onExercise = ({ name, instruction, seconds }: Exercise): void =>
    say(`  ${name.padEnd(11)}${instruction} (${seconds} s)`);
  say('This takes about a minute. Your touches press nothing meanwhile.', '');
  return untilStopped(undefined, async (stopped) => {
    const interruption = stopped.then(() => Promise.reject(cancellation()));
    // The signal may come while the panel is still starting.
    interruption.catch(() => {});
    const scans = await collectScans(machine, panel, {
      log,
      onExercise,
      interruption,
      whenSilent: whenSilent ?? wakeByTouch(machine.clock, say, stopped),
    });
    say('');
    return scans;
  });
}

function describePanel(measurement: Measurement): Row[] {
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

const outcomeRows: Record<string, (outcome: Outcome) => string | number> = {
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

function verdict({ parameters, unmended, suspicions, touches }: Measurement): string[] {
  const lines = [];
  if (parameters.length > 0) lines.push(colours.bold(`Recommended: ${parameters.map(shellWord).join(' ')}`));
  if (unmended.length > 0) {
    const advice = "Check the panel's power supply, grounding and cable.";
    lines.push(colours.yellow(`Not fully mended: ${unmended.join(', ')}. ${advice}`));
  }
  if (lines.length === 0) {
    const isGood = touches > 0 && suspicions.length === 0;
    lines.push(
      isGood
        ? colours.green('This panel needs nothing, so no filter is advised.')
        : 'Nothing certain was found, so no filter is advised.',
    );
  }
  return [...lines, ...suspicions.map((text) => colours.yellow(text))];
}

export function formatMeasurement(measurement: Measurement): string[] {
  const rows = formatRows([...describePanel(measurement), ...describeOutcomes(measurement)]);
  const notes = measurement.notes.map((note) => `- ${note}`);
  return [...rows.map((row) => row.trimEnd()), '', ...verdict(measurement), '', ...notes];
}

/** The whole dialogue, but for saving. Gives `panel.touch` itself if the panel needs nothing. */
export async function measurePanel(
  machine: Machine,
  panel: Panel,
  log: Logger,
  whenSilent?: LiveOptions['whenSilent'],
): Promise<TouchSettings> {
  const measurement = measureScans(await askForTouches(machine, panel, log, print, whenSilent));
  print(...formatMeasurement(measurement));
  return measurement.parameters.length > 0 ? withFilters(panel.touch, measurement.filters) : panel.touch;
}
