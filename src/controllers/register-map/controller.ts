// The driver of any described chip.
import type { Panel } from '../../panel/panel.js';
import { ABS_MT_TOUCH_MAJOR } from '../../touch/codes.js';
import { MAX_CONTACTS, type Scan } from '../../touch/scan.js';
import type { AxisDefaults, ChipProfile } from '../../touch/settings.js';
import {
  type Controller,
  NEXT_SCAN_MS,
  type ReadCause,
  type Reading,
  type ReadResult,
  type Steps,
  warnOfOtherSize,
} from '../controller.js';
import type { ChipLink } from '../link.js';
import { FrameFetcher } from './fetcher.js';
import { MAX_RESISTANCE, RegisterLayout } from './layout.js';
import { MessageReader } from './messages.js';
import { SetUp, type Statements } from './set-up.js';
import { SlotsByTrackingId } from './slots.js';

/** A frame can become ready some 10 ms after its interrupt. */
const READY_RETRY_MS = 2;
const READY_RETRIES = 10;

function statedAxis(stated: Statements, axis: 'x' | 'y'): AxisDefaults | undefined {
  const range = {
    min: stated[`min-${axis}`] ?? 0,
    max: stated[`max-${axis}`] ?? (stated[`size-${axis}`] ?? 0) - 1,
  };
  return range.max > range.min ? range : undefined;
}

export class RegisterMapController implements Controller {
  readonly isHealthy?: () => boolean;
  readonly latchesFrames: boolean;
  readonly queuesReports: boolean;
  readonly recheckMs: number | undefined;

  private readonly layout: RegisterLayout;
  private readonly fetcher: FrameFetcher;
  private readonly setUp: SetUp;
  private readonly isErasedByAcknowledgement: boolean;
  /** The second acknowledgement marks an erased frame as not ready, until the chip scans again. */
  private readonly marksErasedFrames: boolean;
  private readonly isHeldWhileTouched: boolean;
  private messages: MessageReader | undefined;
  private slots: SlotsByTrackingId | undefined;
  private retriesLeft = 0;
  private wasTouched = false;
  private isConfirmingLift = false;
  /** The chip has called, and no frame has become ready since. */
  private isFrameOwed = false;

  constructor(
    private readonly link: ChipLink,
    private readonly panel: Panel,
  ) {
    const { numbers, flags } = panel.settings;
    const layout = new RegisterLayout(panel.settings);
    const { acknowledgement, header, records } = layout;
    link.retries = numbers['touchlay,retries'] ?? 0;
    this.layout = layout;
    this.fetcher = new FrameFetcher(link, layout, panel);
    this.setUp = new SetUp(link, layout, panel);
    this.recheckMs = layout.silenceMs;
    this.queuesReports = layout.sendsChanges;
    this.isHeldWhileTouched = flags['touchlay,held-while-touched'] ?? false;
    this.latchesFrames = layout.overwrites(acknowledgement, header.ready);
    this.isErasedByAcknowledgement =
      !this.latchesFrames && layout.overwrites(acknowledgement, header.count ?? records[0]!.state);
    this.marksErasedFrames =
      this.isErasedByAcknowledgement && layout.overwrites(layout.secondAcknowledgement, header.ready);
    if (layout.steps.some((step) => step.isHealthCheck)) this.isHealthy = () => this.setUp.isHealthy();
  }

  *start(): Steps<ChipProfile> {
    const { layout, fetcher } = this;
    const { cells, strings, children } = this.panel.settings;
    const stated = yield* this.setUp.run();
    fetcher.start(stated.contacts || layout.contacts);
    // Steps prove that the chip answers, and spare a message that a probe would take away.
    const hasAnswered = layout.steps.some(
      ({ length, write }) => length > 0 || (write && layout.sendsChanges),
    );
    if (!hasAnswered || layout.longestRead > this.link.maxReadLength) fetcher.probe();
    // A frame that has waited since before an outage would be a ghost tap.
    if (this.latchesFrames || this.isErasedByAcknowledgement) fetcher.writeAcknowledgements();

    const { id, pressure, size, z1 } = layout.records[0]!;
    const slots = !layout.hasTable ? 0 : id ? Math.min(fetcher.contacts, MAX_CONTACTS) : fetcher.records;
    if (layout.sendsChanges) this.messages = new MessageReader(this.link, layout, fetcher, slots || 1);
    if (children.records?.flags['touchlay,tracking-ids']) this.slots = new SlotsByTrackingId(slots);
    const [fuzzX, fuzzY, fuzz] = cells['touchlay,default-fuzz'] ?? [];
    const { x, y } = this.axes(stated);
    return {
      name: strings['touchlay,name'] || 'touchlay touchscreen',
      slots,
      anonymous: layout.isAnonymous,
      x: { ...x, fuzz: fuzzX },
      y: { ...y, fuzz: fuzzY },
      pressure: (z1 ?? pressure) && { max: z1 ? MAX_RESISTANCE : Math.min(pressure!.max, 2 ** 31 - 1), fuzz },
      sizeAxes: size && [ABS_MT_TOUCH_MAJOR],
    };
  }

  read(reading: Reading, cause: ReadCause): ReadResult {
    return this.messages ? this.messages.read(reading, cause) : this.readFrame(reading, cause);
  }

  acknowledge(): void {
    const { fetcher } = this;
    fetcher.discardFurtherPackets();
    if (fetcher.owesAcknowledgement) fetcher.writeAcknowledgements();
  }

  forgetFingers(): void {
    this.messages?.forgetFingers();
    this.slots?.clear();
    this.wasTouched = false;
  }

  private readFrame(reading: Reading, cause: ReadCause): ReadResult {
    const { fetcher, layout } = this;
    const { frame } = fetcher;
    const count = fetcher.fetch(reading.isSecondRead);
    // It reads as a frame with no fingers, since a chip may tell of a lift only by leaving it so.
    const isErased = this.marksErasedFrames && !fetcher.isReady;
    const isReady = isErased || fetcher.isReady;
    const isSecondLook = this.isConfirmingLift;
    this.isConfirmingLift = false;
    if (cause === 'interrupt') this.retriesLeft = READY_RETRIES;
    this.retriesLeft = isReady ? 0 : Math.max(this.retriesLeft - 1, 0);
    reading.followUpMs = this.retriesLeft > 0 ? READY_RETRY_MS : undefined;
    this.isFrameOwed = !isReady && (this.isFrameOwed || cause === 'interrupt');
    if (fetcher.hasQueued) reading.followUpMs = 0;
    if (this.latchesFrames) reading.evidence = isReady || this.hasWipedFrame(reading) ? 'fresh' : 'still';
    // A touch that outlives our write is the chip's own news.
    else if (this.isErasedByAcknowledgement) reading.evidence = 'fresh';
    // Acknowledging a frame that was not ready could wipe one that has just become so.
    fetcher.owesAcknowledgement = isErased ? count > 0 : isReady;
    if (!isReady) return 'nothing';

    if (!fetcher.isValid(count)) {
      // An idle chip owes us no valid frame, so one that has gone blank after a lift confirms it.
      if (isSecondLook) return 'scan';
      return cause === 'interrupt' || this.wasTouched ? 'junk' : 'nothing';
    }
    fetcher.heedResetRequest();
    // Such a chip may leave its last frame standing.
    const hasLetGo = this.isHeldWhileTouched && this.link.wiring.isInterrupting() === false;
    const records = isErased || (hasLetGo && cause !== 'interrupt') ? 0 : Math.min(count, fetcher.records);
    layout.decode(frame, records, reading);
    fetcher.expectedRecords = Math.max(records, 1);
    this.slots?.assign(reading);
    reading.isOver = hasLetGo && reading.hasTouch;

    // The chip may not have scanned again since we cleared its count, so an unasked lift must be seen twice.
    const mayBeOurOwnWrite =
      this.isErasedByAcknowledgement && this.wasTouched && (isErased || cause !== 'interrupt');
    this.wasTouched = reading.hasTouch;
    if (this.wasTouched || !mayBeOurOwnWrite) return 'scan';
    this.isConfirmingLift = true;
    reading.followUpMs = NEXT_SCAN_MS;
    fetcher.owesAcknowledgement = false;
    return 'nothing';
  }

  private axes(stated: Statements): Pick<ChipProfile, 'x' | 'y'> {
    const { link, panel } = this;
    const [width, height] = panel.settings.cells['touchlay,default-size'] ?? [];
    const [x, y] = (['x', 'y'] as const).map(
      (axis) => statedAxis(stated, axis) ?? statedAxis({ 'size-x': width, 'size-y': height }, axis),
    );
    if (x && y && (statedAxis(stated, 'x') || statedAxis(stated, 'y')))
      warnOfOtherSize(link, panel, x.max + 1, y.max + 1);
    if (!(x ?? panel.touch.x.size) || !(y ?? panel.touch.y.size)) {
      link.wiring.warnOfNoSize?.();
    }
    const first = this.layout.records[0]!;
    return { x: x ?? { max: first.x.max }, y: y ?? { max: first.y.max } };
  }

  /** A frame that lands between a read and its acknowledgement is lost. Its edge or its records give it away. */
  private hasWipedFrame(scratch: Scan): boolean {
    if (!this.wasTouched) return false;
    this.layout.decode(this.fetcher.frame, this.fetcher.expectedRecords, scratch);
    const showsTouch = scratch.hasTouch;
    scratch.clear();
    return this.isFrameOwed || !showsTouch;
  }
}
