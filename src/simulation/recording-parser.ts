import { nearestName } from '../devicetree/nearest.js';
import { TouchlayError } from '../errors.js';
import { MAX_CONTACTS } from '../touch/scan.js';
import type { Level } from '../world/index.js';
import type { Finger } from './chips/chip.js';
import { type Action, RECORDING_MAGIC, RECORDING_VERSION, type Recording, type Step } from './recording.js';

export const MAX_TIME_MS = 7 * 24 * 3_600_000;
const MAX_DURATION_MS = 3_600_000;
const MAX_COUNT = 1_000_000;
const MAX_VALUE = 2 ** 24;

/** The words of one line, and errors that point at it. */
class Line {
  private readonly words: string[];

  constructor(
    text: string,
    private readonly place: string,
  ) {
    this.words = text.split(/\s+/);
  }

  fail(cause: string, hint: string): never {
    throw new TouchlayError('bad-recording', `${this.place}: ${cause}`, hint);
  }

  next(): string {
    return this.words.shift() ?? '';
  }

  rest(): string[] {
    return this.words.splice(0);
  }

  finish(): void {
    if (this.words.length > 0)
      this.fail(`${quote(this.next())} is one word too many`, 'Start a comment with #.');
  }

  number(word: string, what: string, max: number, form = /^\d+$/): number {
    if (form.test(word) && Number(word) <= max) return Number(word);
    return this.fail(`expected ${what}, found ${quote(word)}`, `Write a decimal number from 0 to ${max}.`);
  }

  milliseconds(word: string, what: string, max: number): number {
    return this.number(word, `${what} in milliseconds`, max, /^\d+(\.\d+)?$/);
  }

  choice<Word extends string>(choices: readonly Word[]): Word {
    const word = this.next();
    const choice = choices.find((candidate) => candidate === word.toLowerCase());
    if (choice) return choice;
    const nearest = nearestName(word, choices);
    return this.fail(
      word ? `${quote(word)} has no meaning here` : 'the line ends too soon',
      nearest ? `Did you mean "${nearest}"?` : `Expected one of: ${choices.join(', ')}.`,
    );
  }
}

function quote(word: string): string {
  return word ? JSON.stringify(word.length > 40 ? `${word.slice(0, 40)}...` : word) : 'nothing';
}

function parseLevel(line: Line): Level {
  return line.choice(['low', 'high']) === 'high' ? 1 : 0;
}

function parseDuration(line: Line): number {
  return line.milliseconds(line.next(), 'a duration', MAX_DURATION_MS);
}

function parseTouch(line: Line): Action {
  const fingers: Finger[] = [];
  let keys: number | undefined;
  const words = line
    .rest()
    .join(' ')
    .replace(/ ?([:,]) ?/g, '$1');
  for (const word of words.match(/\S+/g) ?? []) {
    const [, label, values = ''] = /^(\w+):(.*)$/.exec(word) ?? [];
    if (label === 'keys') {
      keys = line.number(values, 'a mask of keys', 0x7f);
      continue;
    }
    const [x = '', y, pressure, size, extra] = values.split(',');
    if (!label || y === undefined || extra !== undefined) {
      line.fail(`${quote(word)} is not a finger`, 'Write ID:X,Y or ID:X,Y,PRESSURE,SIZE, such as 0:100,200.');
    }
    const id = line.number(label, "a finger's id", MAX_CONTACTS - 1);
    if (fingers.some((finger) => finger.id === id))
      line.fail(`finger ${id} appears twice`, 'Give each its own id.');
    fingers.push({
      id,
      x: line.number(x, 'a coordinate', MAX_VALUE),
      y: line.number(y, 'a coordinate', MAX_VALUE),
      ...(pressure ? { pressure: line.number(pressure, 'a pressure', MAX_VALUE) } : {}),
      ...(size ? { size: line.number(size, 'a size', 0xffff) } : {}),
    });
  }
  return { kind: 'touch', fingers, ...(keys ? { keys } : {}) };
}

function parseRegisters(line: Line): Action {
  const hint =
    'Write the register, a colon and the bytes, all as pairs of hex digits: registers 12: 00 64 c8.';
  const [command, bytes, extra] = line
    .rest()
    .join(' ')
    .split(':')
    .map((part) =>
      (part.match(/\S+/g) ?? []).flatMap((word) => {
        const digits = /^(?:0x)?((?:[\da-f]{2})+)$/i.exec(word)?.[1];
        return digits ? [...Buffer.from(digits, 'hex')] : line.fail(`${quote(word)} is not a hex byte`, hint);
      }),
    );
  if (!command || command.length > 2 || !bytes?.length || extra)
    line.fail('expected a register and its bytes', hint);
  return { kind: 'registers', command, bytes };
}

const kinds = [
  ...['touch', 'registers', 'interrupt', 'line', 'read', 'lift', 'end'],
  ...['fail', 'junk', 'silent', 'reset', 'hang', 'unplug', 'lose-edges', 'stuck', 'storm'],
] as Action['kind'][];

function parseAction(line: Line): Action {
  const kind = line.choice(kinds);
  switch (kind) {
    case 'touch':
      return parseTouch(line);
    case 'registers':
      return parseRegisters(line);
    case 'line':
      return { kind, level: parseLevel(line) };
    case 'stuck':
      return { kind, level: parseLevel(line), durationMs: parseDuration(line) };
    case 'silent':
    case 'hang':
    case 'unplug':
    case 'storm':
      return { kind, durationMs: parseDuration(line) };
    case 'fail':
    case 'junk':
    case 'lose-edges':
      return { kind, count: line.number(line.next(), 'a count', MAX_COUNT) };
    case 'read':
      return { kind, cause: line.choice(['interrupt', 'poll', 'recheck']) };
    default:
      return { kind };
  }
}

function parseVersion(line: Line): void {
  if (line.next() !== RECORDING_MAGIC) {
    line.fail(
      'this is not a recording',
      `A recording starts with "${RECORDING_MAGIC} ${RECORDING_VERSION}", or is in evemu's format.`,
    );
  }
  const version = line.number(line.next(), 'a format version', MAX_COUNT);
  if (version !== RECORDING_VERSION) {
    line.fail(`this release reads format ${RECORDING_VERSION}, not ${version}`, 'Install a newer touchlay.');
  }
}

function parseStep(line: Line, time: string, previous: Step | undefined, isCaptured: boolean): Step {
  const timeMs = time === 'start' ? time : line.milliseconds(time, 'a time', MAX_TIME_MS);
  const order = (value: Step['timeMs']): number => (value === 'start' ? -1 : value);
  if (previous && order(timeMs) < order(previous.timeMs)) {
    line.fail(`time goes back from ${previous.timeMs} to ${timeMs}`, 'Put the lines in order of time.');
  }
  if (previous?.kind === 'end') line.fail('this line comes after the end', 'Remove it, or the end line.');
  const action = parseAction(line);
  const needsDaemon = action.kind === 'read' || action.kind === 'lift';
  if (needsDaemon && !isCaptured) {
    line.fail(
      `only a captured recording has ${action.kind} steps`,
      'Use an interrupt step, or add a captured line.',
    );
  }
  if ((needsDaemon || action.kind === 'end') && timeMs === 'start') {
    line.fail(`${action.kind} cannot come before the start`, 'Give it a time.');
  }
  return { timeMs, ...action };
}

/** Reads touchlay's own format. */
export function parseRecording(text: string, fileName = 'recording'): Recording {
  const steps: Step[] = [];
  const overlay: string[] = [];
  const header: { variant?: string; captured?: boolean } = {};
  let hasVersion = false;

  for (const [index, raw] of text.split(/\r\n?|\n/).entries()) {
    if (hasVersion && raw.trimStart().startsWith('|')) {
      overlay.push(raw.trim().replace(/^\| ?/, ''));
      continue;
    }
    const content = raw.replace(/#.*/s, '').trim();
    if (!content) continue;
    const line = new Line(content, `${fileName}:${index + 1}`);
    if (hasVersion) {
      const first = line.next();
      if (first === 'variant') header.variant = line.next() || line.fail('no variant is named', 'Name one.');
      else if (first === 'captured') header.captured = true;
      else steps.push(parseStep(line, first, steps.at(-1), header.captured === true));
    } else {
      parseVersion(line);
      hasVersion = true;
    }
    line.finish();
  }

  if (!hasVersion) throw new TouchlayError('bad-recording', `${fileName} is empty`, 'Record it again.');
  if (header.captured && steps.at(-1)?.kind !== 'end') {
    throw new TouchlayError(
      'bad-recording',
      `${fileName}: the capture is cut short, since it has no end step`,
      `Copy the file again, or add the line "${steps.at(-1)?.timeMs ?? 0} end" to play what is there.`,
    );
  }
  return { ...header, ...(overlay.length > 0 ? { overlay: `${overlay.join('\n')}\n` } : {}), steps };
}
