// Reads evtest's text as bug reports have it: quoted, wrapped, among prose, and cut at either end.
import { stripVTControlCharacters } from 'node:util';
import type { TouchlayError } from '../errors.js';
import { printable } from '../printable.js';
import * as codes from '../touch/codes.js';
import type { DeviceDescription, InputEvent } from '../world/index.js';
import { DeviceLines, PROPERTIES } from './evemu-device.js';
import { EvemuReader, type TimedEvent } from './evemu-reader.js';

const EVENT_START = /(?=Event:\s*time)/i;
const TIME = /^Event:\s*time\s*(\d+\.\d+)\s*,\s*(.*)/i;
/** The names in brackets differ from version to version. A value must not run on, as 1,234 does. */
const FIELDS =
  /^type\s*(\d{1,2})\s*\([^()]*\)\s*,\s*code\s*(\d{1,4})\s*\([^()]*\)\s*,\s*value\s*(-?[\da-f]{1,10})(?![\w=]|[\s,.'’]\d)/i;
const MSC_RAW = 3;
const MSC_SCAN = 4;

/** Without what terminals, mailers and web pages add. */
function unquote(line: string): string {
  return stripVTControlCharacters(line)
    .replace(/^[\s>]+/, '')
    .replaceAll('\u00a0', ' ');
}

export function isEvtestLine(line: string): boolean {
  return /Event:\s*time|^Input device name:/i.test(unquote(line));
}

function parseEvent(text: string): InputEvent | undefined {
  // The mark tells which SYN it is. Old versions have only dashes, and some print the wrong name.
  if (/^[-–—+>]{2}/.test(text)) {
    const isPacket = text.startsWith('+') || /SYN_M|Config/i.test(text);
    const isDrop = text.startsWith('>') || /SYN_D/i.test(text);
    const code = isPacket ? codes.SYN_MT_REPORT : isDrop ? codes.SYN_DROPPED : codes.SYN_REPORT;
    return { type: codes.EV_SYN, code, value: 0 };
  }
  const [, typeDigits, codeDigits, digits] = FIELDS.exec(text) ?? [];
  const [type, code] = [Number(typeDigits), Number(codeDigits)];
  const isHex = type === codes.EV_MSC && (code === MSC_RAW || code === MSC_SCAN);
  const value = isHex ? Number.parseInt(digits!, 16) | 0 : Number(digits);
  return Number.isNaN(value) ? undefined : { type, code, value };
}

function parseLine(line: string): TimedEvent | undefined {
  const [, seconds, text] = TIME.exec(line) ?? [];
  const event = text === undefined ? undefined : parseEvent(text);
  return event && { seconds: seconds!, event };
}

function axisEvent(code: number, value: number): InputEvent {
  return { type: codes.EV_ABS, code, value };
}

/** Finds the fingers that were down before the text began, and presses each once its place is known. */
class EarlierFingers {
  private selected = 0;
  /** The codes that each slot has had. */
  private readonly slots = new Map<number, Set<number>>();
  private readonly pointer = new Set<number>();

  /** `heldKey` is the touch key, if its first event is a release. */
  constructor(private heldKey: number | undefined) {}

  note({ type, code, value }: InputEvent): void {
    if (type === codes.EV_KEY && code === this.heldKey) this.heldKey = undefined;
    if (type !== codes.EV_ABS) return;
    if (code < codes.ABS_MT_SLOT) this.pointer.add(code);
    else if (code === codes.ABS_MT_SLOT) this.selected = value;
    else this.slots.set(this.selected, (this.slots.get(this.selected) ?? new Set<number>()).add(code));
  }

  /** The events to add to the frame that ends now. */
  presses(): InputEvent[] {
    const events: InputEvent[] = [];
    for (const [slot, had] of this.slots) {
      if (had.has(codes.ABS_MT_TRACKING_ID)) continue;
      if (!had.has(codes.ABS_MT_POSITION_X) || !had.has(codes.ABS_MT_POSITION_Y)) continue;
      events.push(
        axisEvent(codes.ABS_MT_SLOT, slot),
        axisEvent(codes.ABS_MT_TRACKING_ID, codes.MAX_TRACKING_ID),
      );
    }
    if (events.length > 0) events.push(axisEvent(codes.ABS_MT_SLOT, this.selected));
    if (this.heldKey !== undefined && this.pointer.has(codes.ABS_X) && this.pointer.has(codes.ABS_Y)) {
      events.push({ type: codes.EV_KEY, code: this.heldKey, value: 1 });
    }
    return events;
  }
}

export class EvtestReader extends EvemuReader {
  protected override readonly tool: string = 'evtest';
  protected hasProperties = false;
  /** The event type that the header is listing, and the axis. */
  private type: number | undefined;
  private axis: { code: number; min: number; max: number; fuzz: number; resolution: number } | undefined;
  /** The header's values of the position and the slot, which the kernel does not send again. */
  private initial: InputEvent[] = [];
  private heldKey: number | undefined;

  override again(): this {
    const next = super.again();
    next.heldKey = [codes.BTN_TOUCH, codes.BTN_LEFT].find((key) => this.seenKeys.get(key) === 0);
    return next;
  }

  /** Any part of the header may be missing. */
  override describe(): DeviceDescription {
    const { header } = this;
    this.guessAxes();
    for (const key of this.seenKeys.keys()) header.declare(codes.EV_KEY, key);
    if (!this.hasProperties) header.declare(PROPERTIES, codes.INPUT_PROP_DIRECT);
    return header.describe(this.fileName);
  }

  protected override *events(lines: Iterable<string>): Generator<TimedEvent, void, void> {
    const earlier = new EarlierFingers(this.heldKey);
    for (const { seconds, event: written } of this.writtenEvents(lines)) {
      const isReport = written.type === codes.EV_SYN && written.code === codes.SYN_REPORT;
      const added = isReport && !this.hasPackets ? earlier.presses() : [];
      for (const event of [...this.initial.splice(0), ...added, written]) {
        earlier.note(event);
        yield { seconds, event };
      }
      this.isCutShort = !isReport;
    }
  }

  /** An event that does not parse may go on in the next line. If not, it must be the last. */
  protected *writtenEvents(lines: Iterable<string>): Generator<TimedEvent, void, void> {
    let broken: { text: string; readonly fault: TouchlayError } | undefined;
    let hasBegun = false;
    let endedInValue = false;
    for (const raw of lines) {
      this.lineNumber++;
      // A space in front keeps an event at the start out of `rest`.
      const [rest = '', ...starts] = ` ${unquote(raw)}`.split(EVENT_START).map((part) => part.trim());
      if (broken) {
        const joined = broken.text.replace(/=$/, '') + rest;
        const whole = parseLine(joined);
        if (whole) yield whole;
        broken = whole ? undefined : { ...broken, text: rest ? '' : joined };
      } else if (!hasBegun) {
        this.readHeader(rest);
      } else if ((endedInValue && /^\d+$/.test(rest)) || /,\s*value\s*-?\d/i.test(rest)) {
        throw this.fault(
          'this looks like a part of an event',
          'Join it to the rest of its line, or remove it.',
        );
      } else if (/^Input device (ID|name):/i.test(rest)) {
        throw this.fault('another run of evtest begins here', 'Keep only one of them.');
      }
      endedInValue = /value\s*-?\d+$/i.test(starts.at(-1) ?? '');
      for (const text of starts) {
        if (broken) throw broken.fault;
        hasBegun = true;
        const whole = parseLine(text);
        if (whole) yield whole;
        else
          broken = { text, fault: this.fault('this is not a whole evtest line', 'Fix or remove the line.') };
      }
    }
    if (broken) this.isCutShort = true;
  }

  private readHeader(line: string): void {
    const id = /^Input device ID:\s*bus\s+(\S+)\s+vendor\s+(\S+)\s+product\s+(\S+)\s+version\s+(\S+)/i.exec(
      line,
    );
    const name = /^Input device name:\s*["“”](.*)["“”]/i.exec(line)?.[1];
    const [, list, number] = /^(Event\s+type|Event\s+code|Property\s+type)\s+(\d{1,3})\b/i.exec(line) ?? [];
    if (id) {
      this.beginDevice();
      this.header.setId(id.slice(1).map((word) => Number(word) & 0xffff));
    }
    if (name) this.header.name = printable(name);
    if (/^Properties:/i.test(line)) this.hasProperties = true;
    if (list) this.readListed(list.toLowerCase(), Number(number), line);
    else this.readAxisField(line);
  }

  private readListed(list: string, number: number, line: string): void {
    this.axis = undefined;
    if (list.startsWith('property')) this.header.declare(PROPERTIES, number);
    else if (list.endsWith('type')) this.type = number;
    else {
      // Where the header has lost its top, the code's name tells its type.
      const type = this.type ?? codes.findCode(/\((\w+)\)/.exec(line)?.[1] ?? '')?.type;
      if (type !== undefined) this.header.declare(type, number);
      if (type === codes.EV_ABS && number < codes.ABS_CNT) {
        this.axis = { code: number, min: 0, max: 0, fuzz: 0, resolution: 0 };
      }
    }
  }

  private readAxisField(line: string): void {
    const { axis } = this;
    const [, label, digits = ''] = /^(Value|Min|Max|Fuzz|Resolution)\s+(.+)/i.exec(line) ?? [];
    if (!axis || !label) return;
    const value = /^-?\d+$/.test(digits) ? Number(digits) + 0 : Number.NaN;
    if ((value | 0) !== value) throw this.fault(`the axis's ${label} is not a whole number`, 'Fix the line.');
    const field = label.toLowerCase() as 'value' | 'min' | 'max' | 'fuzz' | 'resolution';
    if (field !== 'value') axis[field] = value;
    else this.noteInitial(axis.code, value);
    if (field === 'max') this.header.axes.set(axis.code, axis);
  }

  /** A text may list other devices before the one whose events it has. */
  protected beginDevice(): void {
    this.header = new DeviceLines();
    this.initial = [];
  }

  protected noteInitial(code: number, value: number): void {
    if ([codes.ABS_X, codes.ABS_Y, codes.ABS_MT_SLOT].includes(code))
      this.initial.push(axisEvent(code, value));
  }
}
