// The driver of any described chip.
import type { Panel } from '../../panel/panel.js';
import { ABS_MT_TOUCH_MAJOR } from '../../touch/codes.js';
import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import type { Controller, Evidence, ReadCause, ReadResult, Steps } from '../controller.js';
import { type ChipLink, NO_COMMAND, Registers } from '../link.js';
import { warnOfOtherSize } from '../stated-size.js';
import { RegisterLayout } from './layout.js';
import { SetUp, type Statements } from './set-up.js';

/** A frame can become ready some 10 ms after its interrupt. */
const READY_RETRY_MS = 2;
const READY_RETRIES = 10;
/** Any chip has scanned its panel again by then. */
const NEXT_SCAN_MS = 25;

function statedAxis(stated: Statements, axis: 'x' | 'y'): AxisDefaults | undefined {
  const range = {
    min: stated[`min-${axis}`] ?? 0,
    max: stated[`max-${axis}`] ?? (stated[`size-${axis}`] ?? 0) - 1,
  };
  return range.max > range.min ? range : undefined;
}

export class RegisterMapController implements Controller {
  followUpMs: number | undefined;
  evidence: Evidence | undefined;
  readonly isHealthy?: () => boolean;

  protected readonly layout: RegisterLayout;
  /** It has room for one byte more than the description knows of. */
  protected readonly frame: Uint8Array;
  /** How many fingers the chip senses, and how many records it has for them. */
  protected contacts = 0;
  private records = 0;
  private readonly registers: Registers | undefined;
  private readonly setUp: SetUp;
  /** The bytes to read, by the number of records wanted. */
  private lengths: readonly number[] = [];
  private readonly readsInPart: boolean;
  private readonly latchesFrames: boolean;
  private readonly isErasedByAcknowledgement: boolean;
  private expectedRecords = 1;
  private retriesLeft = 0;
  private wasTouched = false;
  private owesAcknowledgement = false;
  /** The chip has called, and no frame has become ready since. */
  private isFrameOwed = false;

  constructor(
    protected readonly link: ChipLink,
    private readonly panel: Panel,
    private readonly name: string,
  ) {
    const layout = new RegisterLayout(panel.settings);
    const { addressBytes, header, records } = layout;
    this.layout = layout;
    this.frame = new Uint8Array(layout.length + 1);
    this.registers = addressBytes === 0 ? undefined : new Registers(link, addressBytes === 2 ? 2 : 1);
    this.setUp = new SetUp(link, layout);
    this.readsInPart = header.count !== undefined && addressBytes > 0 && !panel.wholeFrames;
    this.latchesFrames = layout.acknowledgementCovers(header.ready);
    this.isErasedByAcknowledgement =
      !this.latchesFrames && layout.acknowledgementCovers(header.count ?? records[0]!.state);
    // A touch that outlives our write is the chip's own news.
    if (this.isErasedByAcknowledgement) this.evidence = 'fresh';
    if (layout.steps.some((step) => step.isHealthCheck)) this.isHealthy = () => this.setUp.isHealthy();
  }

  *start(): Steps<ChipProfile> {
    const { layout } = this;
    const stated = yield* this.setUp.run();
    this.contacts = stated.contacts || layout.contacts;
    this.records = Math.min(this.contacts, layout.records.length);
    this.lengths = Array.from({ length: this.records + 1 }, (_, records) => this.lengthToRead(records));
    if (layout.steps.every(({ length }) => length === 0)) this.fetch(this.lengths[1]!);
    // A frame that has waited since before an outage would be a ghost tap.
    if (this.latchesFrames || this.isErasedByAcknowledgement) this.link.write(layout.acknowledgement!);

    const { id, pressure, size } = layout.records[0]!;
    return {
      name: this.name,
      slots: !layout.hasTable ? 0 : id ? Math.min(this.contacts, MAX_CONTACTS) : this.records,
      anonymous: layout.isAnonymous,
      ...this.axes(statedAxis(stated, 'x'), statedAxis(stated, 'y')),
      pressure: pressure && { max: Math.min(pressure.max, 2 ** 31 - 1) },
      sizeAxes: size && [ABS_MT_TOUCH_MAJOR],
    };
  }

  read(scan: Scan, cause: ReadCause): ReadResult {
    const { frame, layout } = this;
    const { ready } = layout.header;
    const count = this.fetchFrame();
    const isReady = !ready || ready.holdsIn(frame);
    const isSecondLook = this.followUpMs === NEXT_SCAN_MS;
    if (cause === 'interrupt') this.retriesLeft = READY_RETRIES;
    this.retriesLeft = isReady ? 0 : Math.max(this.retriesLeft - 1, 0);
    this.followUpMs = this.retriesLeft > 0 ? READY_RETRY_MS : undefined;
    this.isFrameOwed = !isReady && (this.isFrameOwed || cause === 'interrupt');
    if (this.latchesFrames) this.evidence = isReady || this.hasWipedFrame(scan) ? 'fresh' : 'still';
    // Acknowledging a frame that was not ready could wipe one that has just become so.
    this.owesAcknowledgement = isReady;
    if (!isReady) return 'nothing';

    if (count > this.contacts || !this.isValid()) {
      // An idle chip owes us no valid frame, so one that has gone blank after a lift confirms it.
      if (isSecondLook) return 'scan';
      return cause === 'interrupt' || this.wasTouched ? 'junk' : 'nothing';
    }
    const records = Math.min(count, this.records);
    layout.decode(frame, records, scan);
    this.expectedRecords = Math.max(records, 1);

    // The chip may not have scanned again since we cleared its count, so an unasked lift must be seen twice.
    const mayBeOurOwnWrite = this.isErasedByAcknowledgement && this.wasTouched && cause !== 'interrupt';
    this.wasTouched = scan.hasTouch;
    if (this.wasTouched || !mayBeOurOwnWrite) return 'scan';
    this.followUpMs = NEXT_SCAN_MS;
    this.owesAcknowledgement = false;
    return 'nothing';
  }

  acknowledge(): void {
    const { acknowledgement } = this.layout;
    if (acknowledgement && this.owesAcknowledgement) this.link.write(acknowledgement);
  }

  protected isValid(): boolean {
    const { valid } = this.layout.header;
    return !valid || valid.holdsIn(this.frame);
  }

  protected fetch(length: number): void {
    if (this.registers) this.registers.readInto(this.layout.register, this.frame, 0, length);
    else this.link.readInto(NO_COMMAND, this.frame, 0, length);
  }

  protected axes(x: AxisDefaults | undefined, y: AxisDefaults | undefined): Pick<ChipProfile, 'x' | 'y'> {
    const { link, panel } = this;
    if (x && y) warnOfOtherSize(link, panel, x.max + 1, y.max + 1);
    if (!(x ?? panel.touch.x.size) || !(y ?? panel.touch.y.size)) {
      link.wiring.warn(
        'the chip does not tell its size, so touches will crowd into one corner',
        'Set touchscreen-size-x and touchscreen-size-y, or run touchlay calibrate.',
      );
    }
    const first = this.layout.records[0]!;
    return { x: x ?? { max: first.x.max }, y: y ?? { max: first.y.max } };
  }

  /** A frame that lands between a read and its acknowledgement is lost. Its edge or its records give it away. */
  private hasWipedFrame(scratch: Scan): boolean {
    if (!this.wasTouched) return false;
    this.layout.decode(this.frame, this.expectedRecords, scratch);
    const showsTouch = scratch.hasTouch;
    scratch.clear();
    return this.isFrameOwed || !showsTouch;
  }

  /**
   * Reads as many records as the last frame used, and gives the count. If that falls short it starts
   * over, since the registers may change between two transfers.
   */
  private fetchFrame(): number {
    const { frame, lengths } = this;
    const { count, ready } = this.layout.header;
    for (let fetched = this.expectedRecords; ; ) {
      this.fetch(lengths[fetched]!);
      if (!count) return this.records;
      const counted = count.readFrom(frame);
      const wanted = Math.min(counted, this.records);
      const isWorthMore = counted <= this.contacts && (!ready || ready.holdsIn(frame));
      if (!isWorthMore || lengths[wanted]! <= lengths[fetched]!) return counted;
      fetched = wanted;
    }
  }

  private lengthToRead(records: number): number {
    const { layout } = this;
    if (this.readsInPart) return layout.lengthFor(Math.max(records, 1));
    if (layout.addressBytes === 0) return layout.length;
    // A chip with fewer records than the table has a shorter frame.
    return layout.length - (layout.lengthFor(layout.records.length) - layout.lengthFor(this.records));
  }
}
