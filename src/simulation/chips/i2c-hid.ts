import { writeField } from '../../controllers/hid/descriptor.js';
import { DESCRIPTOR_PROPERTY, HEADER, MULTI_TOUCH_MODE, Opcode } from '../../controllers/hid/i2c-hid.js';
import { type Plan, planFor } from '../../controllers/hid/plan.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { Timer } from '../../world/index.js';
import { type ChipOptions, littleEndian16, reportedSize, type SimulatedChip } from './chip.js';
import { QueueChip } from './queue.js';

const [REPORT_DESCRIPTOR, INPUT, COMMAND, DATA] = [0x02, 0x03, 0x05, 0x06];
const FINGERS = 10;
const REPEAT_MS = 16;
const QUEUE_LENGTH = 16;

/** Two fingers in a report, then the scan time and the count; and the features of a Windows 8 touchscreen. */
function usualDescriptor(width: number, height: number): Uint8Array {
  const maximum = (size: number): string => `26${Buffer.from(littleEndian16(size - 1)).toString('hex')}`;
  const finger = `050d 0922 a102 1500 2501 7501 9501 0942 8102 0947 8102 7506 253f 0951 8102
    7508 26ff00 0948 8102 0501 7510 ${maximum(width)} 0930 8102 ${maximum(height)} 0931 8102 c0`;
  const text = `050d 0904 a101 8501 ${finger} ${finger} 050d 27ffff0000 0956 8102 7508 257f 0954 8102
    8502 0955 b102 8503 0600ff 09c5 26ff00 960001 b102 c0`;
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}

/** Its reports follow the overlay's descriptor, if that has one. */
export class HidChip extends QueueChip {
  readonly limits: SimulatedChip['limits'];
  protected override readonly bootMs = 50;
  private readonly plan: Plan;
  /** By the bytes that ask for each. */
  private readonly replies = new Map<string, ArrayLike<number>>();
  private readonly repeater: Timer | undefined;
  private selected: ArrayLike<number> | undefined;
  private isMouse = false;
  private scanTime = 0;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options);
    const { width, height } = reportedSize(panel, options);
    const given = panel.settings.cells[DESCRIPTOR_PROPERTY];
    const descriptor = given ? Uint8Array.from(given) : usualDescriptor(width, height);
    this.plan = planFor(descriptor);
    const { touch, longestInput, contactMaximum } = this.plan;
    const { x, y, id } = touch.contacts[0]!;
    const uncounted = touch.contacts.length > 1 ? touch.contacts.length : 4;
    this.limits = { x: x.max, y: y.max, fingers: !id ? 1 : touch.count ? FINGERS : uncounted };

    const lengths = [30, 0x0100, descriptor.length, REPORT_DESCRIPTOR, INPUT, HEADER + longestInput];
    const words = [...lengths, 0, 0, COMMAND, DATA, 0x1209, 0x0001, 1];
    this.load(littleEndian16(panel.settings.numbers['hid-descr-addr'] ?? 1), words.flatMap(littleEndian16));
    this.load([REPORT_DESCRIPTOR, 0], descriptor);
    if (contactMaximum) {
      const { id, length, field } = contactMaximum;
      const reply = emptyReport(id, length);
      writeField(reply, HEADER, field, FINGERS);
      this.load(
        [COMMAND, 0, 0x30 | Math.min(id, 15), Opcode.getReport, ...(id < 15 ? [] : [id]), DATA, 0],
        reply,
      );
    }
    this.repeater = options.createTimer?.(() => {
      if (this.isRunning && this.fingers.length > 0) this.scan(this.fingers);
    });
    this.restart();
  }

  load(command: readonly number[], bytes: ArrayLike<number>): void {
    // A capture takes the command before a read of the input for that read's own.
    const isInput = command.length === 0 || command[3] === Opcode.setReport || command[3] === Opcode.reset;
    if (isInput) this.record(bytes);
    else this.replies.set(command.join(), bytes);
  }

  protected powerOn(): void {
    this.clearQueue();
    this.selected = undefined;
    this.isMouse = this.plan.inputMode !== undefined && this.plan.mouseId !== undefined;
    this.post(new Uint8Array(HEADER));
  }

  protected scan(previous: readonly Finger[]): void {
    const { fingers, plan } = this;
    const lifted = previous.filter(({ id }) => !fingers.some((finger) => finger.id === id));
    const records = [...lifted, ...fingers];
    if (fingers.length > 0) this.repeater?.setDeadline(this.now() + REPEAT_MS);
    // A host that lags misses scans, but no landing or lift.
    const isChange = lifted.length > 0 || fingers.length !== previous.length;
    if (records.length === 0 || this.queue.length >= (isChange ? QUEUE_LENGTH : 1)) return;
    if (this.isMouse) {
      this.post(emptyReport(plan.mouseId!, 2));
      return;
    }

    const { id, length, contacts, count, scanTime } = plan.touch;
    this.scanTime += 10 * REPEAT_MS;
    for (let first = 0; first < records.length; first += contacts.length) {
      const report = emptyReport(id, length);
      writeField(report, HEADER, count, first === 0 ? records.length : 0);
      writeField(report, HEADER, scanTime, this.scanTime);
      for (const [index, finger] of records.slice(first, first + contacts.length).entries()) {
        const { size = 0, pressure = 40 } = finger;
        const tip = Number(!lifted.includes(finger));
        const values = {
          ...finger,
          tip,
          inRange: tip,
          confidence: 1,
          pressure,
          width: size,
          height: 9,
          azimuth: (330 + size) % 360,
        };
        for (const [part, field] of Object.entries(contacts[index]!))
          writeField(report, HEADER, field, Math.min(values[part as keyof typeof values]!, field.max));
      }
      this.post(report);
    }
  }

  protected receive(bytes: Uint8Array): void {
    const opcode = bytes.length >= 4 ? bytes[3] : undefined;
    const hasReply = opcode === undefined || opcode === Opcode.getReport;
    this.selected = hasReply ? (this.replies.get(bytes.join()) ?? []) : undefined;
    if (opcode === Opcode.reset) this.powerOn();
    const reportAt = (bytes[2]! & 0x0f) === 0x0f ? 9 : 8;
    const { inputMode } = this.plan;
    if (opcode === Opcode.setReport && inputMode && bytes[reportAt] === inputMode.id)
      this.isMouse &&= bytes[reportAt + (inputMode.field.offset >> 3)] !== MULTI_TOUCH_MODE;
  }

  protected send(length: number): Uint8Array {
    const { selected } = this;
    this.selected = undefined;
    if (selected) return new Uint8Array(length).map((_, at) => selected[at] ?? 0);
    return this.dequeue(length, (reply) => reply.set(this.queue.shift()?.subarray(0, length) ?? []));
  }
}

function emptyReport(id: number, length: number): Uint8Array {
  const report = new Uint8Array(HEADER + length);
  report.set([...littleEndian16(report.length), id]);
  return report;
}
