import { TouchlayError } from '../errors.js';
import * as codes from '../touch/codes.js';
import { MAX_CONTACTS, MAX_SLOTS } from '../touch/scan.js';
import type { DeviceDescription } from '../world/index.js';
import type { InputEvent, InputFrame } from '../world/input.js';
import { DeviceLines, isDeviceLine } from './evemu-device.js';
import { limits } from './recording.js';

const EVENT = /^E:\s*(\d+\.\d+)\s+([\da-f]{4})\s+([\da-f]{4})\s+(-?\d{1,10})$/i;

export interface TimedEvent {
  /** As the file has it. */
  readonly seconds: string;
  readonly event: InputEvent;
}

/** One pass over an evemu file. Its subclasses change only how the lines are read. */
export class EvemuReader {
  header = new DeviceLines();
  /** Its contacts come in packets, and not in slots: protocol A. */
  hasPackets = false;
  isCutShort = false;
  /** The first value of each key that was used, and the highest on each axis. */
  readonly seenKeys = new Map<number, number>();
  readonly seenAxes = new Map<number, number>();

  private hasLiftedSlot = false;
  private hasReleasedTouch = false;
  protected lineNumber = 0;
  protected readonly tool: string = 'evemu-record';
  /** Fingers for a chip need no description, so a bad line of it matters only to `describe`. */
  private headerFault: TouchlayError | undefined;

  constructor(protected readonly fileName: string) {}

  /** After `frames`: a reader for another pass. */
  again(): this {
    const next = new (this.constructor as new (fileName: string) => this)(this.fileName);
    next.hasPackets = this.hasPackets;
    return next;
  }

  /** Each frame's events, without the closing SYN_REPORT. The first event is at time 0. */
  *frames(lines: Iterable<string>): Generator<InputFrame, void, void> {
    let events: InputEvent[] = [];
    let firstMs: number | undefined;
    let timeMs = 0;
    let hasFrame = false;
    for (const { seconds, event } of this.events(lines)) {
      firstMs ??= Number(seconds) * 1000;
      const eventMs = Math.round((Number(seconds) * 1000 - firstMs) * 1000) / 1000;
      if (!(eventMs >= timeMs && eventMs <= limits.timeMs))
        throw this.fault(`the time jumps to ${seconds.slice(0, 40)}`);
      timeMs = eventMs;

      if (event.type === codes.EV_SYN && event.code === codes.SYN_REPORT) {
        yield { timeMs, events };
        events = [];
        hasFrame = true;
      } else {
        this.note(event);
        if (events.push(event) > limits.eventsPerFrame) {
          throw this.fault(`a frame has more than ${limits.eventsPerFrame} events`);
        }
      }
    }
    if (events.length > 0 && !hasFrame) {
      throw this.fault(
        'the events end here, and no SYN_REPORT has closed a frame',
        `Keep all the lines that ${this.tool} prints.`,
      );
    }
    this.hasPackets ||= this.lacksSlots;
  }

  /** After `frames`. What the file does not describe is made up from its events. */
  describe(): DeviceDescription {
    const { header } = this;
    if (this.headerFault) throw this.headerFault;
    if (header.axes.size === 0) this.guessAxes();
    const device = header.describe(this.fileName);
    if (header.hasKeys) return device;
    return {
      ...device,
      properties: [codes.INPUT_PROP_DIRECT],
      keys: [...this.seenKeys.keys()].sort((a, b) => a - b),
    };
  }

  protected *events(lines: Iterable<string>): Generator<TimedEvent, void, void> {
    for (const raw of lines) {
      this.lineNumber++;
      const comment = raw.indexOf('#');
      const line = (comment < 0 ? raw : raw.slice(0, comment)).trim();
      const [, seconds, typeDigits = '', codeDigits = '', value] = EVENT.exec(line) ?? [];
      const [type, code] = [Number.parseInt(typeDigits, 16), Number.parseInt(codeDigits, 16)];
      if (seconds === undefined) this.readOther(line, raw);
      else yield { seconds, event: { type, code, value: Number(value) } };
    }
  }

  protected guessAxes(): void {
    const { seenAxes, header } = this;
    const hasSlots = seenAxes.has(codes.ABS_MT_TRACKING_ID) && !this.hasPackets;
    const needed =
      hasSlots || this.hasPackets
        ? [codes.ABS_MT_POSITION_X, codes.ABS_MT_POSITION_Y]
        : [codes.ABS_X, codes.ABS_Y];
    for (const code of [...seenAxes.keys(), ...needed, ...(hasSlots ? [codes.ABS_MT_SLOT] : [])]) {
      if (!header.axes.has(code)) header.setAxis(code, [0, Math.max(seenAxes.get(code) ?? 0, 1)]);
    }
  }

  protected fault(cause: string, hint = `Record it again with ${this.tool}.`): TouchlayError {
    return new TouchlayError('bad-recording', `${this.fileName}:${this.lineNumber}: ${cause}`, hint);
  }

  /** Some drivers of protocol A never send SYN_MT_REPORT. A header that has its keys would have a slot axis too. */
  private get lacksSlots(): boolean {
    const { header, seenAxes } = this;
    if (!seenAxes.has(codes.ABS_MT_POSITION_X)) return false;
    if (seenAxes.has(codes.ABS_MT_SLOT) || header.axes.has(codes.ABS_MT_SLOT)) return false;
    const isDescribed = header.hasKeys && header.axes.has(codes.ABS_MT_POSITION_X);
    return isDescribed || (this.hasReleasedTouch && !this.hasLiftedSlot);
  }

  private readOther(line: string, raw: string): void {
    if (line === '' || /^[LS]:/.test(line) || (isDeviceLine(line) && this.header.add(raw))) return;
    const fault = this.fault(
      'this is not a whole evemu line',
      'An event reads "E: SECONDS TYPE CODE VALUE". Fix or remove the line.',
    );
    if (!/^[IPB]:/.test(line)) throw fault;
    this.headerFault ??= fault;
  }

  private note({ type, code, value }: InputEvent): void {
    if ((value | 0) !== value) throw this.fault(`no event has a value of ${value}`);
    if (type === codes.EV_SYN && code === codes.SYN_MT_REPORT) this.hasPackets = true;
    if (type === codes.EV_KEY && code < codes.KEY_CNT && !this.seenKeys.has(code))
      this.seenKeys.set(code, value);
    if (type === codes.EV_KEY && code === codes.BTN_TOUCH && value === 0) this.hasReleasedTouch = true;
    if (type !== codes.EV_ABS || code >= codes.ABS_CNT) return;
    if (code === codes.ABS_MT_TRACKING_ID && value < 0) this.hasLiftedSlot = true;
    this.seenAxes.set(code, Math.max(this.seenAxes.get(code) ?? 0, value));
    if (code !== codes.ABS_MT_SLOT) return;
    const declared = Math.min((this.header.axes.get(code)?.max ?? 0) + 1, MAX_SLOTS);
    if (value < 0 || value >= Math.max(declared, MAX_CONTACTS))
      throw this.fault(`no chip has a slot ${value}`);
  }
}
