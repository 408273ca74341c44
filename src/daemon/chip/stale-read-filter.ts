// The kernel's drivers read a chip only when it interrupts. We also poll it and check on it, and an idle
// chip's registers are often undefined or stale. This filter keeps such reads from becoming touches.
import type { Controller, Reading } from '../../controllers/controller.js';
import { distance, type Point } from '../../touch/geometry.js';
import { MAX_CONTACTS, NEVER, type Scan } from '../../touch/scan.js';
import type { ScanFeed } from '../scan-feed.js';
import type { InterruptMonitor } from './interrupt-monitor.js';

/** Most chips report a resting finger again and again, so this long without a good frame ends the touch. */
const UNSEEN_FINGER_MS = 1000;
/** A chip that reports only movement gets this long, in case a lift is lost without a trace. */
const STILL_FINGER_MS = 300_000;
/** A touch survives implausible samples for this long, and is then lifted. */
const UNSOUND_MS = 30;
/** After this long untouched, a chip may have gone to sleep, and then its first reply may be corrupt. */
const REST_MS = 10_000;
/** How long the chip was idle before its set-up is unknown, so it counts as awake only this long after it. */
const SET_UP_AWAKE_MS = 200;
/** With a finger on it, a chip interrupts within `FIRST_EDGE_MS`, and then at least every `NEXT_EDGE_MS`. */
const FIRST_EDGE_MS = 50;
const NEXT_EDGE_MS = 1000;
/** A touch found as a polled chip answers again may be garbage from a power loss. It ends if still for this long. */
const WAKING_FINGER_MS = 10_000;
/** In the chip's units, how far a finger that taps or holds may move between two frames. */
const STEP = 16;
/** A frame suspected of being stale is forgotten after this many different ones, since a single one may be corrupt. */
const FRAMES_TO_FORGET = 2;

/**
 * - `accept`: the read is delivered as the driver gave it.
 * - `hold`: it is delivered after the chip's next scan, unless that shows a newer touch.
 * - `lift`: it is delivered as an empty scan, since some chips end a touch with garbage.
 *
 * The other verdicts discard the read:
 * - `retry`: it may be corrupt, and the chip should be read again at once.
 * - `confirm`: it shows a new touch, which a second read at once must show too.
 * - `wait`: the chip should be read again when it has had time for a new sample.
 * - `reject`: whatever is down may never have been a finger, and should be cancelled.
 */
export type Verdict = 'accept' | 'hold' | 'lift' | 'retry' | 'confirm' | 'wait' | 'reject';

/**
 * - `unread`: the chip has not been read since its set-up, so what its idle registers hold is unknown.
 * - `silent`: the chip did not answer, and may have been asleep or without power.
 * - `synced`: what is pressed is what the chip last reported.
 * - `dropped`: a frame has failed its check since the last delivered scan, and may have been a lift.
 */
type State = 'unread' | 'silent' | 'synced' | 'dropped';

/**
 * The next state, by how a read ended: with a delivered `scan`, a frame that failed its check (`junk`), any
 * `other` reply, or `noAnswer`. A read that is repeated at once (`retry`, `confirm`) changes no state.
 */
const TRANSITIONS: Record<State, Record<'scan' | 'junk' | 'other' | 'noAnswer', State>> = {
  unread: { scan: 'synced', junk: 'dropped', other: 'synced', noAnswer: 'unread' },
  silent: { scan: 'synced', junk: 'dropped', other: 'synced', noAnswer: 'silent' },
  synced: { scan: 'synced', junk: 'dropped', other: 'synced', noAnswer: 'silent' },
  dropped: { scan: 'synced', junk: 'dropped', other: 'dropped', noAnswer: 'silent' },
};

/** A bit for each finger that touches, and one for the keys. */
function pressedIn(scan: Scan): number {
  let pressed = scan.keys === 0 ? 0 : 1 << MAX_CONTACTS;
  for (let i = 0; i < scan.count; i++) {
    if (scan.contacts[i]!.touching) pressed |= 1 << (scan.contacts[i]!.id % MAX_CONTACTS);
  }
  return pressed;
}

/** True for a read that no real touch could give. A reply of all zeros may be real if it decodes as one finger. */
export function isUnsound(reading: Reading): boolean {
  const { result, evidence, uniformByte, count } = reading;
  if (result === 'junk') return uniformByte === 0xff || uniformByte === 0;
  const isBlank = uniformByte === 0xff || (uniformByte === 0 && count > 1);
  return evidence === 'unsound' || (isBlank && pressedIn(reading) !== 0);
}

/**
 * Decides which reads to believe. Any read may end or continue a touch. To start one takes evidence:
 * the driver's `Evidence`, an interrupt, or a change in the registers that two polls agree on.
 */
export class StaleReadFilter {
  private state: State = 'unread';
  private latest: Verdict = 'accept';
  private wasLatestPressed = false;
  private readonly stale = new StaleFrame();
  private pressed = 0;
  /** When a valid touch was last down, from which `REST_MS` counts. An invalid one does not prove the chip awake. */
  private touchedAtMs: number;
  private scannedAtMs = 0;
  private seenAtMs = 0;
  private unsoundSinceMs = NEVER;
  /** The interrupt line was found asserted with no edge, and the chip has not been read since. */
  private hasLostEdge = false;
  /** When a read last found a new touch with no interrupt for it. */
  private unaskedAtMs = -NEVER;

  constructor(
    private readonly controller: Pick<Controller, 'latchesFrames'>,
    private readonly line: InterruptMonitor,
    private readonly feed: Pick<ScanFeed, 'isActive'>,
    nowMs: number,
  ) {
    this.touchedAtMs = nowMs + SET_UP_AWAKE_MS - REST_MS;
  }

  /** The verdict on the latest read. */
  get verdict(): Verdict {
    return this.latest;
  }

  get wantsSecondRead(): boolean {
    return this.latest === 'retry' || this.latest === 'confirm';
  }

  /** The next frame may be stale, and an edge may be noise, so the interrupt line's level is needed as well. */
  get isInDoubt(): boolean {
    return this.state === 'unread' || this.stale.isKnown;
  }

  noteEdge(timeMs: number): void {
    // An edge from before the read that seemed to have no interrupt was only delivered late, so that touch was real.
    if (timeMs <= this.unaskedAtMs) this.stale.forget();
    else this.stale.noteEdge(timeMs);
  }

  /** Called when no read is due. If the interrupt line is asserted then, its edge was lost. */
  noteIdle(nowMs: number): void {
    if (this.line.isHeld(nowMs)) this.hasLostEdge = true;
  }

  noteSilence(nowMs: number): void {
    this.noteIdle(nowMs);
    this.pressed = 0;
    this.state = TRANSITIONS[this.state].noAnswer;
  }

  /** Tells whether to deliver the read. With `isPolling`, a new touch is not expected to come with an edge. */
  admits(reading: Reading, isPolling: boolean, nowMs: number): boolean {
    if (this.feed.isActive) this.touchedAtMs = nowMs;
    const pressed = pressedIn(reading);
    this.latest = this.judge(reading, pressed, isPolling, nowMs);
    this.wasLatestPressed = pressed !== 0;
    if (this.wantsSecondRead) return false;

    this.hasLostEdge = false;
    if (this.latest === 'lift') {
      this.noteScan(0, nowMs);
      return true;
    }
    const isJunk = reading.result === 'junk';
    const isBelieved = this.latest === 'accept' || this.latest === 'hold';
    if (isBelieved && reading.result === 'scan') this.noteScan(pressed, nowMs);
    else this.state = TRANSITIONS[this.state][isJunk ? 'junk' : 'other'];
    if (this.latest === 'reject' || reading.isOver) this.pressed = 0;
    // Junk is passed on to be logged, unless all its bytes are alike, which is normal for an idle chip.
    return isJunk ? reading.uniformByte === -1 : isBelieved;
  }

  private judge(reading: Reading, pressed: number, isPolling: boolean, nowMs: number): Verdict {
    const { result, evidence } = reading;
    if (!this.wantsSecondRead && !reading.isConversion && this.mayBeCorrupt(reading, pressed, nowMs))
      return 'retry';
    if (reading.uniformByte === 0xff) this.stale.noteOther(false);
    if (isUnsound(reading)) {
      this.unsoundSinceMs = Math.min(this.unsoundSinceMs, nowMs);
      if (this.pressed === 0) return 'reject';
      return nowMs - this.unsoundSinceMs < UNSOUND_MS ? 'wait' : 'lift';
    }
    if (result !== 'scan') return this.judgeNoNews(reading, nowMs);

    if (reading.mayBeOld && pressed !== 0) {
      const isAlone = this.line.isEdgeAlone(nowMs);
      return isAlone === undefined ? 'wait' : isAlone ? 'accept' : 'reject';
    }

    // The retry shows a touch that the first read did not. Either may be corrupt, so a third decides.
    if (this.latest === 'retry' && pressed !== 0 && !this.wasLatestPressed) return 'confirm';

    const { request } = this.line;
    const isAsked = request !== 'none';
    const isExpected = pressed === 0 || (pressed & this.pressed) !== 0 || isAsked;
    if (evidence === 'fresh') return pressed === 0 ? 'accept' : this.judgeAge(isExpected || isPolling);
    if (evidence === 'sample') return isExpected || this.latest === 'wait' ? 'accept' : 'wait';

    const { stale } = this;
    if (request === 'level') stale.forget();
    else if (this.state === 'unread' && pressed !== 0) stale.suspectFirst(reading, nowMs, isAsked);
    if (stale.matches(reading, isAsked)) return stale.isLive(nowMs) ? 'accept' : 'reject';
    // A chip that resets itself under a finger shows the garbage of its start again, in that finger's place.
    if (isExpected && !(this.pressed !== 0 && pressed !== 0 && stale.isFirst(reading))) return 'accept';
    if (!isPolling || stale.isFirst(reading)) {
      this.unaskedAtMs = nowMs;
      stale.suspect(reading, nowMs, 0);
      return 'reject';
    }
    if (this.latest !== 'confirm') return 'confirm';
    // Until it moves, a finger looks like the garbage that a chip's reset leaves in its registers.
    stale.suspect(reading, nowMs, this.state === 'silent' ? WAKING_FINGER_MS : STILL_FINGER_MS);
    return 'accept';
  }

  /** A frame marked as new may have waited long to be read. If its finger is still there, another frame follows. */
  private judgeAge(isExpected: boolean): Verdict {
    if (this.hasLostEdge || (!isExpected && this.state !== 'unread')) return 'wait';
    if (this.state !== 'silent') return 'accept';
    if (this.line.request === 'none') return 'wait';
    // The frame may date from before the chip slept. It is held and not discarded, since a chip that
    // reports only movement would not send it again.
    return this.controller.latchesFrames ? 'hold' : 'accept';
  }

  /** An idle chip may give one corrupt reply as it wakes. That must neither make a touch nor hide one. */
  private mayBeCorrupt({ result, evidence }: Reading, pressed: number, nowMs: number): boolean {
    const isAsked = this.line.request !== 'none';
    if (this.feed.isActive) return false;
    if (result === 'junk' && this.line.request !== 'edge') return true;
    if (evidence === 'sample' || evidence === 'still') return false;
    const hasRested = nowMs - this.touchedAtMs >= REST_MS;
    if (evidence === 'fresh') return hasRested && (result === 'junk' || pressed !== 0 || isAsked);
    return this.state === 'unread' || (hasRested && isAsked);
  }

  /** Judges a read that brought no scan: a touch stays down until `UNSEEN_FINGER_MS` or `STILL_FINGER_MS` is up. */
  private judgeNoNews({ result, evidence }: Reading, nowMs: number): Verdict {
    const isStill = evidence === 'still' && result !== 'junk' && this.state !== 'dropped';
    if (isStill) this.seenAtMs = nowMs;
    const endMs = isStill ? this.scannedAtMs + STILL_FINGER_MS : this.seenAtMs + UNSEEN_FINGER_MS;
    return this.pressed !== 0 && nowMs >= endMs ? 'reject' : 'accept';
  }

  private noteScan(pressed: number, nowMs: number): void {
    this.state = TRANSITIONS[this.state].scan;
    this.pressed = pressed;
    this.seenAtMs = nowMs;
    this.scannedAtMs = nowMs;
    this.unsoundSinceMs = NEVER;
  }
}

/**
 * Remembers the suspect: a frame that showed a touch with no interrupt. It is garbage or a resting finger. Neither
 * changes, but only for a finger does the chip keep interrupting. An edge after `edgeDueMs` is too late to count.
 */
class StaleFrame {
  private hash: number | undefined;
  /** What the registers held at the first read, and may hold again after the chip has reset itself. */
  private firstHash: number | undefined;
  private firstTouches: readonly Point[] = [];
  private otherFrames = 0;
  private isTrusted = false;
  private edgeDueMs = 0;

  get isKnown(): boolean {
    return this.hash !== undefined;
  }

  /** Makes this scan the suspect. It counts as a finger for `trustMs`, and for as long as edges keep coming. */
  suspect(scan: Scan, nowMs: number, trustMs: number): void {
    this.hash = hashOf(scan);
    this.otherFrames = 0;
    this.isTrusted = trustMs > 0;
    this.edgeDueMs = nowMs + (trustMs || FIRST_EDGE_MS);
  }

  suspectFirst(scan: Scan, nowMs: number, hadEdge: boolean): void {
    this.suspect(scan, nowMs, hadEdge ? NEXT_EDGE_MS : 0);
    this.firstHash = hadEdge ? undefined : this.hash;
    this.firstTouches = scan.touches().map(({ x, y }) => ({ x, y }));
  }

  isFirst(scan: Scan): boolean {
    return this.firstHash !== undefined && hashOf(scan) === this.firstHash;
  }

  noteEdge(timeMs: number): void {
    if (timeMs >= this.edgeDueMs) return;
    this.isTrusted = true;
    this.edgeDueMs = Math.max(this.edgeDueMs, timeMs + NEXT_EDGE_MS);
  }

  /** The suspect frame counts as a finger for now: see `suspect`. */
  isLive(nowMs: number): boolean {
    return this.isTrusted && nowMs < this.edgeDueMs;
  }

  /** Tells whether the scan is the suspect. Other scans make it forgotten, at once if an interrupt asked for one. */
  matches(scan: Scan, isAsked: boolean): boolean {
    if (this.hash === undefined) return false;
    const isSame = hashOf(scan) === this.hash;
    const endsFirst = !isSame && this.hash === this.firstHash && this.otherFrames === 0;
    if (endsFirst && this.wasFinger(scan)) this.firstHash = undefined;
    if (isSame) this.otherFrames = 0;
    else this.noteOther(isAsked);
    return isSame;
  }

  noteOther(isAsked: boolean): void {
    if (++this.otherFrames >= FRAMES_TO_FORGET || isAsked) this.forget();
  }

  forget(): void {
    this.hash = undefined;
  }

  /** The first frame was a finger if the next lifts it or moves it a little. Garbage stays until a touch elsewhere. */
  private wasFinger(next: Scan): boolean {
    const isNear = (touch: Point): boolean =>
      this.firstTouches.some((first) => distance(first, touch) <= STEP);
    return !next.isPressed || next.touches().some(isNear);
  }
}

function hashOf(scan: Scan): number {
  let hash = scan.keys;
  for (let i = 0; i < scan.count; i++) {
    const { touching, id, x, y, pressure, size } = scan.contacts[i]!;
    if (touching) hash = mix(mix(mix(mix(mix(hash + 1, id), x), y), pressure), size);
  }
  return hash;
}

/** Thirty bits, so that the number needs no allocation on a 32-bit machine. */
function mix(hash: number, value: number): number {
  return Math.imul(hash ^ (hash >>> 15) ^ value, 0x2c1b3c6d) & 0x3fffffff;
}
