// An idle chip's registers are often undefined, and the kernel's drivers never look at them. We do.
import type { Controller, ReadResult } from '../../controllers/controller.js';
import type { ChipLink } from '../../controllers/link.js';
import { MAX_CONTACTS, Scan } from '../../touch/scan.js';
import type { Clock } from '../../world/index.js';
import type { Gate } from './frame-reader.js';
import { Leftovers } from './leftovers.js';
import type { PanelLines } from './panel-lines.js';

const NEVER = Number.POSITIVE_INFINITY;

/** Most chips report a resting finger again and again, so this long without a good frame ends the touch. */
const UNSEEN_FINGER_MS = 1000;
/** A chip that reports only movement gets this long, in case a lift is lost without a trace. */
const STILL_FINGER_MS = 300_000;
/** A touch outlasts a few bad samples. */
const UNSOUND_MS = 30;
/** After this long untouched a chip may have dozed off, and then its first reply is spoilt. */
const REST_MS = 10_000;

/**
 * - `believe`: the read stands as the driver gave it.
 * - `confirm`: it is withheld, and the chip should be read again at once.
 * - `wait`: likewise, but after the chip has had time for a new sample.
 * - `refuse`: it is withheld, and whatever is down should be lifted.
 */
type Verdict = 'believe' | 'confirm' | 'wait' | 'refuse';

/** A bit for each finger that touches, and one for the keys. */
function pressedIn(scan: Scan): number {
  let pressed = scan.keys === 0 ? 0 : 1 << MAX_CONTACTS;
  for (let i = 0; i < scan.count; i++) {
    if (scan.contacts[i]!.touching) pressed |= 1 << (scan.contacts[i]!.id % MAX_CONTACTS);
  }
  return pressed;
}

/**
 * Decides which reads to believe. Any read may end a touch, or carry one on. To start one takes evidence:
 * the driver's, an edge, a line that lets go when the chip is read, or a change that two polls agree on.
 */
export class TouchGate implements Gate {
  /** On the latest read. */
  verdict: Verdict = 'believe';
  /** There has been an edge, and no read has answered it yet. */
  isCalled = false;
  hasSeenTouch = false;

  private readonly leftovers = new Leftovers();
  private pressed = 0;
  private isPolling = false;
  /** It lasts through a second look, since a chip may take a moment to let go. */
  private wasLineAsserted = false;
  private isAnswered = false;
  private isFirstLook = true;
  /** The read before this one showed a touch, and was withheld until this one. */
  private hasCandidate = false;
  private wasSilent = false;
  private hasLostFrame = false;
  private seenAtMs = 0;
  private touchedAtMs: number;
  private unsoundSinceMs = NEVER;
  private scannedAtMs = 0;

  constructor(
    private readonly controller: Controller,
    private readonly link: ChipLink,
    private readonly lines: PanelLines,
    private readonly clock: Clock,
  ) {
    this.touchedAtMs = clock.now();
  }

  get wantsSecondLook(): boolean {
    return this.verdict === 'confirm';
  }

  noteEdge(timeMs: number): void {
    this.isCalled = true;
    this.leftovers.noteEdge(timeMs);
  }

  /** The line was asserted when the set-up last read the chip. */
  noteAssertion(): void {
    this.wasLineAsserted = true;
  }

  /** The chip did not answer, and may be asleep or without power. */
  noteSilence(): void {
    this.wasSilent = true;
    this.wasLineAsserted = false;
  }

  /** A polled chip shows a touch only by a change, so it must be seen once before it is said to run. */
  takeFirstLook(): void {
    const scan = new Scan();
    do {
      scan.clear();
      this.prepare(true);
      this.admits(this.controller.read(scan, 'recheck'), scan);
    } while (this.wantsSecondLook);
  }

  /** Comes before each read. `isPolling` says that no edge is to be expected for what it finds. */
  prepare(isPolling: boolean): void {
    const { lines } = this;
    // An edge needs no other witness, so the way of a frame is spared the call.
    const needsLine = !this.isCalled || this.isFirstLook || this.leftovers.arePresent;
    this.wasLineAsserted ||= needsLine && lines.isInterrupting() === true;
    this.isPolling = isPolling || (this.wasLineAsserted && lines.isLevelTelling);
    this.link.forgetReplies();
  }

  admits(result: ReadResult, scan: Scan): boolean {
    const nowMs = this.clock.now();
    const pressed = pressedIn(scan);
    // A chip holds its line until it is read, which noise does not do.
    if (this.wasLineAsserted && !this.lines.isInterrupting()) this.isAnswered = true;
    this.verdict = this.judge(result, scan, pressed, nowMs);
    if (this.verdict === 'confirm') return false;

    this.isFirstLook = false;
    this.wasLineAsserted = false;
    this.wasSilent = false;
    // A frame may become ready some time after its edge.
    if (result === 'scan' || this.controller.followUpMs === undefined) {
      this.isCalled = false;
      this.isAnswered = false;
    }
    if (this.verdict === 'refuse') this.pressed = 0;
    else if (this.verdict === 'believe' && result === 'scan') this.see(pressed, nowMs);
    // A failed check is told of whatever it does to the touch, but an idle chip may well be blank.
    return result === 'junk' ? this.link.uniformByte === -1 : this.verdict === 'believe';
  }

  private judge(result: ReadResult, scan: Scan, pressed: number, nowMs: number): Verdict {
    const { evidence } = this.controller;
    if (!this.wantsSecondLook && this.mayBeSpoilt(result, pressed, nowMs)) return 'confirm';

    const hadCandidate = this.hasCandidate;
    if (result === 'scan' || evidence === 'unsound') this.hasCandidate = false;
    if (evidence === 'unsound' || (pressed !== 0 && this.isBlank(scan))) {
      this.unsoundSinceMs = Math.min(this.unsoundSinceMs, nowMs);
      return this.pressed !== 0 && nowMs - this.unsoundSinceMs < UNSOUND_MS ? 'wait' : 'refuse';
    }
    if (result !== 'scan') return this.judgeNoNews(result, nowMs);

    const isAsked = this.isCalled || this.isAnswered;
    const goesOn = (pressed & this.pressed) !== 0;
    if (evidence === 'fresh') {
      // The chip may have kept this frame through an outage. If the finger is still there, it says so again.
      return pressed !== 0 && this.wasSilent && !isAsked ? 'wait' : 'believe';
    }
    if (evidence === 'sample') {
      this.hasCandidate = pressed !== 0;
      return pressed === 0 || goesOn || isAsked || hadCandidate ? 'believe' : 'wait';
    }

    const { leftovers } = this;
    if (this.isAnswered) leftovers.clear();
    else if (this.isFirstLook && pressed !== 0) leftovers.suspect(scan, nowMs, this.isCalled);
    if (leftovers.match(scan, this.isCalled)) return leftovers.areVouchedFor(nowMs) ? 'believe' : 'refuse';
    if (pressed === 0 || goesOn || isAsked) return 'believe';
    if (!this.isPolling) {
      leftovers.suspect(scan, nowMs, false);
      return 'refuse';
    }
    this.hasCandidate = !hadCandidate;
    if (!hadCandidate) return 'confirm';
    // Either a finger has woken the chip, or its power is back. A finger will move.
    if (this.wasSilent) leftovers.suspect(scan, nowMs, true);
    return 'believe';
  }

  /** One odd reply from a chip at rest is no fault, and must neither make a touch nor hide one. */
  private mayBeSpoilt(result: ReadResult, pressed: number, nowMs: number): boolean {
    const { evidence } = this.controller;
    if (this.pressed !== 0) return false;
    if (result === 'junk' && !this.isCalled) return true;
    if (evidence === 'sample' || evidence === 'still') return false;
    const hasRested = nowMs - this.touchedAtMs >= REST_MS;
    if (evidence === 'fresh') return hasRested && (result === 'junk' || pressed !== 0 || this.isCalled);
    return this.isFirstLook || (hasRested && this.isCalled);
  }

  /** To some chips, zeros are one finger in the corner. */
  private isBlank(scan: Scan): boolean {
    const byte = this.link.uniformByte;
    return byte === 0xff || (byte === 0 && scan.count > 1);
  }

  private judgeNoNews(result: ReadResult, nowMs: number): Verdict {
    if (result === 'junk') this.hasLostFrame = true;
    const isStill = this.controller.evidence === 'still' && !this.hasLostFrame;
    if (isStill) this.seenAtMs = nowMs;
    const isGone = isStill
      ? nowMs - this.scannedAtMs >= STILL_FINGER_MS
      : nowMs - this.seenAtMs >= UNSEEN_FINGER_MS;
    return this.pressed !== 0 && isGone ? 'refuse' : 'believe';
  }

  private see(pressed: number, nowMs: number): void {
    if (pressed !== 0 || this.pressed !== 0) this.touchedAtMs = nowMs;
    this.hasSeenTouch ||= pressed !== 0;
    this.pressed = pressed;
    this.seenAtMs = nowMs;
    this.scannedAtMs = nowMs;
    this.unsoundSinceMs = NEVER;
    this.hasLostFrame = false;
  }
}
