// What follows the time on a line of a recording.
import { findCode } from '../touch/codes.js';
import type { Finger } from '../touch/scan.js';
import { MAX_CONTACTS } from '../touch/scan.js';
import type { Level } from '../world/index.js';
import type { InputEvent } from '../world/input.js';
import { limits } from './limits.js';
import { type Line, quote } from './line.js';
import type { Action } from './recording.js';

const MAX_DURATION_MS = 3_600_000;
const MAX_COUNT = 1_000_000;
const MAX_VALUE = 2 ** 24;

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

export function parseAction(line: Line, hasDevice: boolean): Action {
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
