// The guide's transcripts and its picture of a bad panel, from the real commands on a simulated Pi.
// That Pi is the tests' own, so test/docs.test.ts runs these. "npm run transcripts" writes them afresh.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { vi } from 'vitest';
import * as local from '../../src/cli/local-machine.js';
import { runProgram } from '../../src/cli/program.js';
import { print } from '../../src/cli/terminal/output.js';
import type { Question } from '../../src/setup/ui.js';
import { SetupUser, watchingFiles } from '../../test/setup/setup-user.js';

import { projectRoot } from '../../test/support/paths.js';

const SCAN_MS = 10;

type Place = readonly [x: number, y: number];
/** A place for each scan, or none where the chip sees no finger. */
type Touch = readonly (Place | undefined)[];

function asOnThePi(user: SetupUser, output: string): string {
  return output
    .replaceAll(user.folder, '/etc/touchlay')
    .replaceAll(join(projectRoot, 'overlays'), '/usr/lib/touchlay/overlays');
}

function configured(): SetupUser {
  const user = new SetupUser('gt911');
  writeFileSync(user.file, 'dtoverlay=gt911,interrupt=27\n');
  return user;
}

function play({ pi }: SetupUser, delayMs: number, touch: Touch): void {
  for (const [scan, place] of [...touch, undefined].entries()) {
    const fingers = place ? [{ id: 0, x: Math.round(place[0]), y: Math.round(place[1]), size: 20 }] : [];
    pi.after(delayMs + scan * SCAN_MS, () => pi.hardware.chip.touch(fingers));
  }
}

/** Runs a command on the user's Pi. `react` reads the output as it comes, as a user would. */
async function capture(user: SetupUser, args: string[], react: (text: string) => void): Promise<string> {
  let output = '';
  const take = (bytes: string | Uint8Array): true => {
    const text = stripVTControlCharacters(String(bytes));
    output += text;
    react(text);
    return true;
  };
  vi.spyOn(local, 'localMachine').mockImplementation((_, ui) => ({ ...user.machine, ui }));
  vi.spyOn(process.stderr, 'write').mockImplementation(take);
  const writeSync = (fd: number, bytes: Buffer) => (fd <= 2 ? take(bytes) && bytes.length : undefined);
  const { exitCode } = process;
  try {
    // Loading a command takes real time, during which the virtual clock must not run.
    await import(`../../src/cli/commands/${args[0]}.ts`);
    await watchingFiles({ writeSync }, () => user.pi.finish(runProgram([...args, '--settings', user.file])));
  } finally {
    process.exitCode = exitCode;
  }
  return asOnThePi(user, output);
}

export async function setupTranscript(): Promise<string> {
  const user = new SetupUser('gt911');
  user.orientation = 'invx invy';
  // Enter at each question, shown as the terminal leaves it.
  const confirm = async ({ message }: Question, answer: boolean): Promise<boolean> => {
    print('│', `◇  ${message}`, `│  ${answer ? 'Yes' : 'No'}`);
    return answer;
  };
  await user.run({}, { confirm });
  return asOnThePi(user, user.output);
}

export function doctorTranscript(): Promise<string> {
  const user = configured();
  user.wired = [];
  return capture(user, ['doctor', '--wait', '15'], (text) => {
    if (text.includes('Touch the panel now')) play(user, 500, Array(150).fill([400, 240]));
  });
}

/** A hand that does as `measure` asks, on a panel that has ghosts, dropouts and bad landings. */
function badPanel(): Record<string, [delayMs: number, Touch][]> {
  const ghosts: Place[] = [
    [742, 38],
    [65, 215],
    [610, 452],
    [755, 260],
    [300, 22],
    [500, 160],
    [40, 440],
  ];
  const tap = (index: number): Touch => {
    const [x, y] = [100 + 100 * index, 80];
    return [index % 2 ? [x + 40, y + 85] : [x, y], ...Array(8).fill([x, y])];
  };
  const drag = (scans: number, at: (share: number) => Place): Touch =>
    Array.from({ length: scans }, (_, scan) => (scan % 37 >= 35 ? undefined : at(scan / (scans - 1))));
  return {
    'hands off': ghosts.map((place, index) => [4000 + 2500 * index, [place]]),
    taps: [0, 1, 2, 3, 4, 5].map((index) => [4000 + 900 * index, tap(index)]),
    hold: [[2000, Array(400).fill([700, 80])]],
    drags: [
      [4000, drag(170, (share) => [90 + 620 * share, 265 + 55 * Math.sin(2 * Math.PI * share)])],
      [8000, drag(100, (share) => [100 + 500 * share, 405 - 25 * Math.sin(Math.PI * share)])],
    ],
  };
}

export async function measureTranscript(): Promise<{ transcript: string; picture: string }> {
  const user = configured();
  const file = join(user.folder, 'strokes.svg');
  const exercises = badPanel();
  const transcript = await capture(user, ['measure', '--svg', file, '--save'], (text) => {
    const name = /^ {2}(\w+( off)?) /.exec(text)?.[1] ?? '';
    for (const [delayMs, touch] of exercises[name] ?? []) play(user, delayMs, touch);
  });
  return { transcript, picture: readFileSync(file, 'utf8') };
}
