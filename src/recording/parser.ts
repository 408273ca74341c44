// Reads touchlay's own format.
import { TouchlayError } from '../errors.js';
import { parseAction } from './actions.js';
import { DeviceLines, isDeviceLine } from './evemu-device.js';
import { collectSteps, type Lines, limits, splitLines } from './limits.js';
import { Line } from './line.js';
import {
  CHIP_FORMAT,
  DEVICE_FORMAT,
  RECORDING_MAGIC,
  type Recording,
  type RecordingHeader,
  type RecordingStream,
  type Step,
  WITHHELD,
} from './recording.js';

function parseVersion(line: Line): number {
  if (line.next() !== RECORDING_MAGIC) {
    line.fail(
      'this is not a recording',
      `A recording starts with "${RECORDING_MAGIC} ${CHIP_FORMAT}", or is in evemu's format.`,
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
    return step?.kind === 'read' && comment >= 0 && raw.startsWith(WITHHELD, comment)
      ? { ...step, withheld: true }
      : step;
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
