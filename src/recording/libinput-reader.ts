// Reads what `libinput record` writes. That is YAML, but of one fixed shape, so it is read line by line and a
// file of any length takes no memory. Of several devices, the first panel that has events is taken.
import { isPanelKind, kindOf, traitsOf } from '../daemon/evdev/kinds.js';
import { printable } from '../printable.js';
import * as codes from '../touch/codes.js';
import { PROPERTIES } from './evemu-device.js';
import type { TimedEvent } from './evemu-reader.js';
import { EvtestReader } from './evtest-reader.js';

export function isLibinputLine(line: string): boolean {
  return /^\s*(ndevices:|- node:)/.test(line);
}

/** The numbers of a list such as `[0, 799, 0, 0, 4]`. Undefined if it holds anything else. */
function parseList(text: string): number[] | undefined {
  const inside = /^\[([^\]]*)\]\s*(#.*)?$/.exec(text)?.[1]?.trim();
  const words = inside ? inside.split(/\s*,\s*/) : [];
  const isSound = inside !== undefined && words.every((word) => /^-?\d{1,10}$/.test(word));
  return isSound ? words.map((word) => Number(word) + 0) : undefined;
}

/** As in evtest's text, a finger may be down before the first event, and the last line may be cut. */
export class LibinputReader extends EvtestReader {
  protected override readonly tool = 'libinput record';
  /** The latest key that opened a block, such as `absinfo` or `evdev`. */
  private block = '';
  private commentedAxis = 0;

  protected override *writtenEvents(lines: Iterable<string>): Generator<TimedEvent, void, void> {
    let isTaken: boolean | undefined;
    let broken: Error | undefined;
    for (const raw of lines) {
      this.lineNumber++;
      const line = raw.trim();
      if (line === '') continue;
      if (broken) throw broken;
      if (line.startsWith('- node:')) {
        if (isTaken) return;
        isTaken = undefined;
        this.beginDevice();
      } else if (/^-\s*\[/.test(line) && this.block === 'evdev') {
        isTaken ??=
          this.header.axes.size > 0 && isPanelKind(kindOf(traitsOf(this.header.describe(this.fileName))));
        const timed = this.parseEvent(line);
        if (!timed) broken = this.fault('this is not a whole event', 'Fix or remove the line.');
        else if (isTaken) yield timed;
      } else if (line.startsWith('#')) {
        if (isTaken === undefined) this.readComment(line);
      } else {
        const [, key, value = ''] = /^(?:- )?(\w+):\s*(.*)/.exec(line) ?? [];
        if (key === undefined) continue;
        if (/^(#|$)/.test(value)) this.block = key;
        else if (isTaken === undefined) this.readField(key, value);
      }
    }
    if (broken) this.isCutShort = true;
  }

  private parseEvent(line: string): TimedEvent | undefined {
    const numbers = parseList(line.slice(1).trim());
    if (numbers?.length !== 5 || numbers.slice(0, 4).some((number) => number < 0)) return undefined;
    const [seconds, microseconds, type, code, value] = numbers as [number, number, number, number, number];
    return { seconds: (seconds + microseconds / 1e6).toFixed(6), event: { type, code, value } };
  }

  /** Only the comments tell where the axes stood at the start. */
  private readComment(line: string): void {
    const [, label, digits] = /^#\s+(Event code|Value)\s+(-?\d{1,9})\b/.exec(line) ?? [];
    if (label === 'Event code') this.commentedAxis = Number(digits);
    else if (label) this.noteInitial(this.commentedAxis, Number(digits));
  }

  private readField(key: string, value: string): void {
    const { header, block } = this;
    const isNumbered = /^\d+$/.test(key) && (block === 'codes' || block === 'absinfo');
    if (key === 'name' && block === 'evdev') header.name = printable(/^"(.*)"/.exec(value)?.[1] ?? value);
    if (key !== 'id' && key !== 'properties' && !isNumbered) return;

    const numbers = parseList(value);
    const isAxis = isNumbered && block === 'absinfo';
    const length = key === 'id' ? 4 : isAxis ? 5 : numbers?.length;
    const isInRange = (number: number): boolean =>
      isAxis ? (number | 0) === number && Number(key) < codes.ABS_CNT : number >= 0 && number <= 0xffff;
    if (!numbers?.every(isInRange) || numbers.length !== length) {
      throw this.fault("this line of the device's description is not whole", 'Fix the line.');
    }
    if (key === 'id') {
      header.setId(numbers);
    } else if (isAxis) {
      header.setAxis(Number(key), numbers);
    } else {
      this.hasProperties ||= !isNumbered;
      for (const code of numbers) header.declare(isNumbered ? Number(key) : PROPERTIES, code);
    }
  }
}
