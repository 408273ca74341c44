// What a script sees of the built command: its subcommands, flags, JSON keys and exit statuses.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

type Run = (...args: string[]) => { status: number | null; stdout: string; stderr: string };

function* listCommand(run: Run, words: string[]): Generator<string> {
  const command = ['touchlay', ...words].join(' ');
  const help = run(...words, '--help').stdout;
  yield `command ${command}`;
  // An entry begins two columns in, and its text may go on further right.
  for (const [, names, value, text] of help.matchAll(
    /^ {2}(-[^\s,]+(?:, -[^\s,]+)*)( \S+)?(.*(?:\n {6}.*)*)/gm,
  )) {
    const choices = /choices:([^)]*)/.exec(text!)?.[1]?.match(/(?<=")[\w-]+(?=")/g);
    for (const name of names!.split(', ')) {
      yield* (choices ?? [value ? 'VALUE' : '']).map((choice) => `flag ${command} ${name} ${choice}`.trim());
    }
  }
  for (const [section] of help.matchAll(/^.*(commands|tools):\n( .*\n)+/gim)) {
    for (const [, name] of section.matchAll(/^ {2}(?!help)([\w-]+)/gm))
      yield* listCommand(run, [...words, name!]);
  }
}

function* listKeys(path: string, value: unknown): Generator<string> {
  if (Array.isArray(value)) for (const item of value) yield* listKeys(`${path}[]`, item);
  else if (value && typeof value === 'object') {
    for (const [key, item] of Object.entries(value)) yield* listKeys(`${path}.${key}`, item);
  } else yield `json ${path}: ${typeof value}`;
}

/** No machine has this bus, so these say the same wherever they run. */
const NO_BUS = ['--bus', '/dev/null/i2c'];

function* listJson(run: Run): Generator<string> {
  const calls = [
    ['gt911', 'reset=6', 'invx', 'minx=1', 'fuzzx=2', 'device-name=Left', 'matrix=1 0 0 0 1 0'],
    ['ft5406', 'i2c1', 'poll', 'sizex=1'],
    ['tiny-usb-touch', 'i2c1'],
    ['tsc2007', 'invx'],
    ['absent'],
  ];
  for (const call of calls) yield* listKeys('check ', JSON.parse(run('check', ...call, '--json').stdout));

  const report = JSON.parse(run('doctor', 'ft5406', ...NO_BUS, '--json').stdout);
  yield* listKeys('doctor ', report);
  for (const { step } of report.steps) yield `json doctor step ${step}`;

  const [record] = run(
    'replay',
    'ft5406',
    'test/release/0.1.0/strokes.touch',
    'sizex=9',
    'sizey=9',
  ).stderr.split('\n');
  yield* listKeys('log ', JSON.parse(record!));
}

function* listStatuses(run: Run): Generator<string> {
  const calls = [
    ['demo'],
    ['nonsense'],
    ['run'],
    ['run', 'absent'],
    ['run', 'ft5406', 'nonsense'],
    ['run', '--settings', 'absent.conf'],
    ['check', 'ft5406'],
    ['check', 'ft5406', 'sizex=1'],
    ['check', '--settings', 'test/release/0.1.0/calibrated.conf'],
    ['doctor', 'ft5406', ...NO_BUS],
    ['replay', 'ft5406', 'absent.touch'],
    ...['dtc', 'dtmerge', 'dtdiff', 'fdtget', 'fdtput', 'fdtdump', 'fdtoverlay'].flatMap((tool) => [
      [tool, 'absent'],
      [tool, '--nonsense'],
    ]),
  ];
  for (const call of calls) yield `status touchlay ${call.join(' ')}: ${run(...call).status}`;
}

export function listCommands(root: string): string[] {
  const run: Run = (...args) =>
    spawnSync(process.execPath, [join(root, 'dist/touchlay.cjs'), ...args], {
      cwd: new URL('../..', import.meta.url),
      encoding: 'utf8',
    });
  return [...listCommand(run, []), ...listJson(run), ...listStatuses(run)];
}
