// `touchlay ctl`: each verb is one call on the control socket. Scripts run it often, so it loads little.
import { constants } from 'node:os';
import { readQuantity } from '../config/quantity.js';
import { ControlClient, runningPanels, SOCKET_FOLDER } from '../control/client.js';
import { asWhy, MAX_SECONDS, PANEL, type PanelEvent, type PanelStatus } from '../control/protocol.js';
import type { Fields } from '../control/varlink.js';
import { ExitStatus, TouchlayError } from '../errors.js';
import { writeStdout } from '../files.js';
import { printable } from '../printable.js';

const RECONNECT_MS = 1000;

export interface CtlFlags {
  readonly panel?: string;
  readonly socket?: string;
  readonly json?: boolean;
  readonly why?: string;
  readonly touches?: boolean;
}

/** Each verb's usage, and what it does. */
export const VERBS = {
  status: 'Show the state; the exit status is 0 only if touch works',
  reload: 'Read the settings again, and fail if they are refused',
  wake: 'Light the display, and start the idle time anew',
  sleep: 'Darken the display; the next touch only wakes it',
  'brightness PERCENT': 'Set the level for when the display is lit',
  'hold TIME': 'Keep the display awake for this long',
  'hold -- COMMAND': 'Keep the display awake while the command runs',
  'lock TIME': 'Drop all touches for this long',
  unlock: 'End a lock early',
  events: 'Print a line for each change, wake and swipe',
} as const;

function usage(message: string, hint = 'Run "touchlay ctl --help" for the verbs.'): TouchlayError {
  return new TouchlayError('usage', message, hint);
}

function print(line: string): void {
  writeStdout(`${printable(line)}\n`);
}

function findSocket({ panel, socket }: CtlFlags): string {
  if (socket !== undefined && panel !== undefined)
    throw usage('both --panel and --socket name a panel', 'Give only one of them.');
  if (socket !== undefined) return socket;
  const panels = panel === undefined ? runningPanels() : [panel];
  if (panels.length === 1) return `${SOCKET_FOLDER}/${panels[0]}`;
  if (panels.length > 1)
    throw usage(`several panels are running: ${panels.join(', ')}`, 'Choose one with --panel NAME.');
  throw new TouchlayError('system', 'the service is not running', `Ask "systemctl status 'touchlay@*'" why.`);
}

function parseTime(text: string): number {
  const seconds = readQuantity(text.toLowerCase(), 's');
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  throw usage(`"${text}" is no time of up to a day`, 'Give seconds, or a time with a unit, as in 90s or 5m.');
}

function parsePercent(text: string): number {
  const percent = readQuantity(text, '%');
  if (percent >= 1 && percent <= 100) return percent;
  throw usage(`"${text}" is no percentage from 1 to 100`, 'To darken the display, use "touchlay ctl sleep".');
}

function formatStatus(status: PanelStatus): string {
  const { state, fault, reloadError, locked, display, holds, latencyMilliseconds } = status;
  const rows = [
    ['state', state],
    ['fault', fault],
    ['reload', reloadError && `refused: ${reloadError}`],
    ['device', status.device?.name],
    ['locked', locked ? 'yes' : 'no'],
    ['display', display],
    ...holds.map(({ why, secondsLeft }) => [
      'hold',
      `${why || 'no reason given'}${secondsLeft === null ? '' : ` (${Math.ceil(secondsLeft)} s left)`}`,
    ]),
    ['idle', `${Math.floor(status.idleSeconds)} s`],
    ...(['frames', 'errors', 'dropped', 'clamped'] as const).map((name) => [name, String(status[name])]),
    ['latency', latencyMilliseconds !== null && `${latencyMilliseconds.toFixed(1)} ms`],
  ];
  return rows.flatMap(([label, text]) => (text ? `${String(label).padEnd(9)}${text}` : [])).join('\n');
}

/** One line of words, for a shell's `read`. */
function formatEvent(event: PanelEvent): string {
  switch (event.event) {
    case 'status': {
      const { state, locked, display, holds } = event.status;
      return `status ${state} display=${display ?? 'unknown'} locked=${locked ? 'yes' : 'no'} holds=${holds.length}`;
    }
    case 'wake':
      return `wake ${event.cause}`;
    case 'swipe':
      return `swipe ${event.edge}`;
    case 'frame':
      return ['frame', ...event.touches.map(({ id, x, y }) => `${id}:${x},${y}`)].join(' ');
  }
}

async function showStatus(client: ControlClient, { json }: CtlFlags): Promise<void> {
  const status = await client.status();
  print(json ? JSON.stringify(status) : formatStatus(status));
  if (status.fault !== null) process.exitCode = ExitStatus.failure;
}

/** The hold is taken again after a restart of the service, since the command may run for weeks. */
async function holdDuring([program, ...args]: readonly string[], flags: CtlFlags): Promise<void> {
  if (!program) throw usage('there is no command after --', 'Write it as in "hold -- mpv film.mp4".');
  const path = findSocket(flags);
  const why = asWhy(flags.why ?? [program, ...args].join(' '));
  let client: ControlClient;
  const hold = async (): Promise<void> => {
    client = new ControlClient(path);
    void client.closed.then(() => setTimeout(() => hold().catch(() => client.close()), RECONNECT_MS).unref());
    await client.call(`${PANEL}.Hold`, { why });
  };
  try {
    await hold();
    const child = (await import('node:child_process')).spawn(program, args, { stdio: 'inherit' });
    for (const signal of ['SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
    // The terminal sends Ctrl-C to the command itself.
    process.on('SIGINT', () => {});
    process.exitCode = await new Promise<number>((resolve, reject) => {
      child.on('exit', (status, signal) => resolve(status ?? 128 + constants.signals[signal!]));
      child.on('error', ({ code }: NodeJS.ErrnoException) =>
        reject(new TouchlayError('file', `cannot run ${program} (${code})`, 'Check its name and its mode.')),
      );
    });
  } finally {
    client!.close();
  }
}

/** What a verb does with its connection. A fault in its words is found before one is made. */
function plan(verb: string, word: string, flags: CtlFlags): (client: ControlClient) => Promise<unknown> {
  const call = (method: string, parameters?: Fields) => async (client: ControlClient) => {
    const reply = await client.call(`${PANEL}.${method}`, parameters);
    if (flags.json) print(JSON.stringify(reply));
  };
  switch (verb) {
    case 'status':
      return (client) => showStatus(client, flags);
    case 'events':
      return (client) =>
        client.subscribe(!!flags.touches, (event) =>
          print((flags.json ? JSON.stringify : formatEvent)(event)),
        );
    case 'brightness':
      return call('SetBrightness', { percent: parsePercent(word) });
    case 'hold':
      return call('Hold', { seconds: parseTime(word), why: asWhy(flags.why ?? '') });
    case 'lock':
      return call('Lock', { seconds: parseTime(word) });
    default:
      return call(verb[0]!.toUpperCase() + verb.slice(1));
  }
}

/** `hasDashes` says that `--` was among the arguments. */
export async function ctl(
  [verb, ...words]: readonly string[],
  flags: CtlFlags,
  hasDashes: boolean,
): Promise<void> {
  const form = Object.keys(VERBS).find((one) => one.split(' ')[0] === verb);
  if (!verb || !form) throw usage(verb ? `there is no verb "${verb}"` : 'no verb is given');
  if (flags.why !== undefined && verb !== 'hold') throw usage('--why is only for hold');
  if (flags.touches && verb !== 'events') throw usage('--touches is only for events');
  if (verb === 'hold' && hasDashes) return holdDuring(words, flags);
  if (words.length !== form.split(' ').length - 1) throw usage(`write it as "touchlay ctl ${form}"`);

  const run = plan(verb, words[0] ?? '', flags);
  const client = new ControlClient(findSocket(flags));
  try {
    await run(client);
  } finally {
    client.close();
  }
}
