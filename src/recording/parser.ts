// Reads touchlay's own format.
import { nearestName } from '../devicetree/nearest.js';
import { TouchlayError } from '../errors.js';
import { findCode } from '../touch/codes.js';
import { type Finger, MAX_CONTACTS } from '../touch/scan.js';
import type { Level } from '../world/index.js';
import type { InputEvent } from '../world/input.js';
import { DeviceLines, isDeviceLine } from './evemu-device.js';
import {
  type Action,
  CHIP_FORMAT,
  collectSteps,
  DEVICE_FORMAT,
  type Lines,
  limits,
  MARKS,
  RECORDING_MAGIC,
  type Recording,
  type RecordingHeader,
  type RecordingStream,
  type Step,
  splitLines,
} from './recording.js';

const MAX_DURATION_MS = 3_600_000;
const MAX_COUNT = 1_000_000;
const MAX_VALUE = 2 ** 24;

/** The words of one line, and errors that point at it. */
class Line {
  private readonly words: string[];

  constructor(
    text: string,
    private readonly fileName: string,
    private readonly lineNumber: number,
  ) {
    this.words = text.split(/\s+/);
  }

  fail(cause: string, hint: string): never {
    throw new TouchlayError('bad-recording', `${this.fileName}:${this.lineNumber}: ${cause}`, hint);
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
    const lowered = word.toLowerCase() as Word;
    const choice = choices[choices.indexOf(lowered)];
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
  if (!command || !bytes?.length || extra) line.fail('expected a register and its bytes', hint);
  return { kind: 'registers', command, bytes };
}

/** Each is NAME=VALUE, or TYPE:CODE=VALUE for one that has no name. */
function parseEvents(line: Line): InputEvent[] {
  const words =
    line
      .rest()
      .join(' ')
      .replace(/ ?([:=]) ?/g, '$1')
      .match(/\S+/g) ?? [];
  if (words.length > limits.eventsPerFrame)
    line.fail(`a frame has more than ${limits.eventsPerFrame} events`, 'Split it.');
  return words.map((word) => {
    const [, name = '', type, code, value] =
      /^(?:([a-z]\w*)|(\d{1,2}):(\d{1,4}))=(-?\d{1,10})$/i.exec(word) ?? [];
    const known = type && code ? { type: Number(type), code: Number(code) } : findCode(name.toUpperCase());
    if (!known || (Number(value) | 0) !== Number(value)) {
      line.fail(
        `${quote(word)} is not an event`,
        'Write NAME=VALUE or TYPE:CODE=VALUE, such as ABS_X=100 or 3:0=100.',
      );
    }
    return { type: known.type, code: known.code, value: Number(value) | 0 };
  });
}

const chipKinds = [
  ...['touch', 'registers', 'interrupt', 'line', 'read', 'lift', 'end'],
  ...['fail', 'junk', 'silent', 'reset', 'hang', 'unplug', 'lose-edges', 'stuck', 'storm'],
] as Action['kind'][];
const deviceKinds: Action['kind'][] = ['events', 'state', 'touch', 'unplug', 'lift', 'end'];

function parseAction(line: Line, hasDevice: boolean): Action {
  const kind = line.choice(hasDevice ? deviceKinds : chipKinds);
  switch (kind) {
    case 'events':
    case 'state':
      return { kind, events: parseEvents(line) };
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

function parseVersion(line: Line): number {
  if (line.next() !== RECORDING_MAGIC) {
    line.fail(
      'this is not a recording',
      `A recording starts with "${RECORDING_MAGIC} ${CHIP_FORMAT}", or is the output of evemu-record, evtest or libinput record.`,
    );
  }
  const version = line.number(line.next(), 'a format version', 1_000_000);
  if (version === CHIP_FORMAT || version === DEVICE_FORMAT) return version;
  return line.fail(
    `this release reads formats ${CHIP_FORMAT} and ${DEVICE_FORMAT}, not ${version}`,
    'Install a newer touchlay.',
  );
}

function order({ timeMs }: Pick<Step, 'timeMs'>): number {
  return timeMs === 'start' ? -1 : timeMs;
}

/** One pass over a recording. Lines without a time may stand anywhere, so the header is whole only after it. */
class Pass {
  private readonly fields: { variant?: string; captured?: boolean; isCutShort?: boolean } = {};
  private readonly overlay: string[] = [];
  private readonly device = new DeviceLines();
  private overlayLength = 0;
  private version: number | undefined;
  private previous: Step | undefined;

  /** `mayBeCut` takes a capture as far as it goes, where whoever wrote it was stopped within a write. */
  constructor(
    private readonly fileName: string,
    private readonly mayBeCut: boolean,
  ) {}

  get header(): RecordingHeader {
    return {
      ...this.fields,
      ...(this.overlay.length > 0 && { overlay: `${this.overlay.join('\n')}\n` }),
      ...(this.version === DEVICE_FORMAT && { device: this.device.describe(this.fileName) }),
    };
  }

  *steps(lines: Iterable<string>): Generator<Step, void, void> {
    // What a line gives waits for the next, since the last may be only the start of what it was to say.
    let pending: Step | undefined;
    let failure: unknown;
    let lineNumber = 0;
    for (const raw of lines) {
      if (failure && raw.trim()) throw failure;
      if (pending) yield pending;
      if (pending) this.previous = pending;
      pending = undefined;
      try {
        pending = this.read(raw, ++lineNumber);
      } catch (error) {
        if (!this.couldBeCut) throw error;
        failure = error;
      }
    }
    if (pending && (pending.kind === 'end' || !this.couldBeCut)) {
      yield pending;
      this.previous = pending;
    }
    yield* this.finish();
  }

  private get couldBeCut(): boolean {
    const { previous } = this;
    return this.mayBeCut && !!this.fields.captured && previous !== undefined && previous.kind !== 'end';
  }

  private *finish(): Generator<Step, void, void> {
    const { fileName, previous } = this;
    if (!this.version) throw new TouchlayError('bad-recording', `${fileName} is empty`, 'Record it again.');
    if (!this.fields.captured || previous?.kind === 'end') return;
    const timeMs = previous ? Math.max(order(previous), 0) : 0;
    if (!this.couldBeCut) {
      throw new TouchlayError(
        'bad-recording',
        `${fileName}: the capture is cut short, since it has no end step`,
        `Copy the file again, or add the line "${timeMs} end" to play what is there.`,
      );
    }
    this.fields.isCutShort = true;
    yield { timeMs, kind: 'end' };
  }

  private read(raw: string, lineNumber: number): Step | undefined {
    const comment = raw.indexOf('#');
    const content = (comment < 0 ? raw : raw.slice(0, comment)).trim();
    if (!content) return undefined;
    const line = new Line(content, this.fileName, lineNumber);
    if (this.version && content.startsWith('|')) {
      this.overlay.push(raw.trim().replace(/^\| ?/, ''));
      this.overlayLength += this.overlay.at(-1)!.length + 1;
      if (this.overlayLength <= limits.overlayLength) return undefined;
      line.fail(
        `the overlay is longer than ${limits.overlayLength >> 20} MiB`,
        'Check that the file is a recording.',
      );
    }
    if (this.version === DEVICE_FORMAT && isDeviceLine(content)) {
      if (this.device.add(raw)) return undefined;
      line.fail('this does not describe a device', 'Write it as evemu-describe does.');
    }
    const step = this.readWords(line);
    line.finish();
    if (!step || comment < 0) return step;
    const mark = MARKS[step.kind]?.find((name) => raw.startsWith(name, comment + 1));
    return mark ? { ...step, [mark]: true } : step;
  }

  private readWords(line: Line): Step | undefined {
    if (!this.version) {
      this.version = parseVersion(line);
      return undefined;
    }
    const first = line.next();
    if (first === 'variant')
      this.fields.variant = line.next() || line.fail('no variant is named', 'Name one.');
    else if (first === 'captured') this.fields.captured = true;
    else return this.readStep(line, first);
    return undefined;
  }

  private readStep(line: Line, time: string): Step {
    const { previous } = this;
    const timeMs = time === 'start' ? time : line.milliseconds(time, 'a time', limits.timeMs);
    if (previous && order({ timeMs }) < order(previous)) {
      line.fail(`time goes back from ${previous.timeMs} to ${timeMs}`, 'Put the lines in order of time.');
    }
    if (previous?.kind === 'end') line.fail('this line comes after the end', 'Remove it, or the end line.');
    const action = parseAction(line, this.version === DEVICE_FORMAT);
    const needsDaemon = action.kind === 'read' || action.kind === 'lift';
    if (needsDaemon && !this.fields.captured) {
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
}

export function parseRecording(text: string, fileName = 'recording'): Recording {
  const pass = new Pass(fileName, false);
  const steps = collectSteps(pass.steps(splitLines([text], fileName)), fileName);
  return { ...pass.header, steps };
}

/** Checks every line at once, and reads them again for the steps. A capture may be cut short. */
export function streamRecording(lines: Lines, fileName: string): RecordingStream {
  const pass = new Pass(fileName, true);
  for (const _ of pass.steps(lines()));
  return { ...pass.header, steps: { [Symbol.iterator]: () => new Pass(fileName, true).steps(lines()) } };
}
