// An idle chip's registers are often undefined, and the kernel's drivers never look at them. We do.
import type { Controller, Reading } from '../../controllers/controller.js';
import { distance, type Point } from '../../touch/geometry.js';
import { MAX_CONTACTS, NEVER, type Scan } from '../../touch/scan.js';
import type { ScanFeed } from '../scan-feed.js';
import type { InterruptMonitor } from './interrupt-monitor.js';

/** Most chips report a resting finger again and again, so this long without a good frame ends the touch. */
const UNSEEN_FINGER_MS = 1000;
/** A chip that reports only movement gets this long, in case a lift is lost without a trace. */
const STILL_FINGER_MS = 300_000;
/** A touch outlasts a few bad samples. */
const UNSOUND_MS = 30;
/** After this long untouched a chip may have dozed off, and then its first reply is spoilt. */
const REST_MS = 10_000;
/** How long it had rested before its set-up is unknown, so it counts as awake only this long after that. */
const SET_UP_AWAKE_MS = 200;
/** A chip that has a finger on it interrupts within this time, and then again within the next. */
const FIRST_EDGE_MS = 50;
const NEXT_EDGE_MS = 1000;
/** When a polled chip ends its silence, a finger has woken it or its power is back. A finger moves within this. */
const WAKING_FINGER_MS = 10_000;
/** In the chip's units, how far a finger that taps or holds may move between two frames. */
const STEP = 16;
/** A single other frame may be an odd reply. */
const FRAMES_TO_FORGET = 2;

/**
 * - `accept`: the read stands as the driver gave it.
 * - `hold`: it stands unless the chip's next scan shows a newer touch.
 * - `lift`: it stands as an empty scan, since nonsense is how some chips end a touch. The rest withhold it.
 * - `retry`: it may be spoilt, and the chip should be read again at once.
 * - `confirm`: it shows a new touch, which a second read at once must show too.
 * - `wait`: the chip should be read again when it has had time for a new sample.
 * - `reject`: whatever is down may never have been a finger, and should be cancelled.
 */
export type Verdict = 'accept' | 'hold' | 'lift' | 'retry' | 'confirm' | 'wait' | 'reject';

/** A bit for each finger that touches, and one for the keys. */
function pressedIn(scan: Scan): number {
  let pressed = scan.keys === 0 ? 0 : 1 << MAX_CONTACTS;
  for (let i = 0; i < scan.count; i++) {
    if (scan.contacts[i]!.touching) pressed |= 1 << (scan.contacts[i]!.id % MAX_CONTACTS);
  }
  return pressed;
}

/** No touch looks like this. To some chips, though, zeros are one finger in the corner. */
export function isUnsound(reading: Reading): boolean {
  const { result, evidence, uniformByte, count } = reading;
  if (result === 'junk') return uniformByte === 0xff || uniformByte === 0;
  const isBlank = uniformByte === 0xff || (uniformByte === 0 && count > 1);
  return evidence === 'unsound' || (isBlank && pressedIn(reading) !== 0);
}

/**
 * Decides which reads to believe. Any read may end a touch, or carry one on. To start one takes evidence:
 * the driver's, a request on the interrupt line, or a change that two polls agree on.
 */
export class GhostFilter {
  /**
   * - `unread`: nothing is known of what the chip's registers hold at rest.
   * - `silent`: the chip did not answer, and may have been asleep or without power.
   * - `synced`: what is pressed is what the chip last reported.
   * - `dropped`: a frame has failed its check since, and may have been a lift.
   */
  private state: 'unread' | 'silent' | 'synced' | 'dropped' = 'unread';
  private latest: Verdict = 'accept';
  private wasLatestPressed = false;
  private readonly stale = new StaleFrame();
  private pressed = 0;
  /** When the feed last had a touch. Noise that it drops has not woken the chip. */
  private touchedAtMs: number;
  private scannedAtMs = 0;
  private seenAtMs = 0;
  private unsoundSinceMs = NEVER;
  /** The line was found asserted with no edge, and the chip has not been read since. */
  private hasLostEdge = false;
  /** When a read last found a new touch that the chip had not called for. */
  private unaskedAtMs = -NEVER;

  constructor(
    private readonly controller: Pick<Controller, 'latchesFrames'>,
    private readonly line: InterruptMonitor,
    private readonly feed: Pick<ScanFeed, 'isActive'>,
    nowMs: number,
  ) {
    this.touchedAtMs = nowMs + SET_UP_AWAKE_MS - REST_MS;
  }

  /** On the latest read. */
  get verdict(): Verdict {
    return this.latest;
  }

  get wantsSecondRead(): boolean {
    return this.latest === 'retry' || this.latest === 'confirm';
  }

  /** An edge alone does not settle whether the next frame is a touch. */
  get isInDoubt(): boolean {
    return this.state === 'unread' || this.stale.isKnown;
  }

  noteEdge(timeMs: number): void {
    // That read only overtook the chip's call.
    if (timeMs <= this.unaskedAtMs) this.stale.forget();
    else this.stale.noteEdge(timeMs);
  }

  /** No read is due, so a line that is asserted has lost its edge. */
  noteIdle(nowMs: number): void {
    if (this.line.isHeld(nowMs)) this.hasLostEdge = true;
  }

  noteSilence(nowMs: number): void {
    this.noteIdle(nowMs);
    this.pressed = 0;
    if (this.state !== 'unread') this.state = 'silent';
  }

  /** Tells whether the read is to stand. `isPolling` says that no edge is to be expected for what it found. */
  admits(reading: Reading, isPolling: boolean, nowMs: number): boolean {
    if (this.feed.isActive) this.touchedAtMs = nowMs;
    const pressed = pressedIn(reading);
    this.latest = this.judge(reading, pressed, isPolling, nowMs);
    this.wasLatestPressed = pressed !== 0;
    if (this.wantsSecondRead) return false;

    this.hasLostEdge = false;
    if (this.state !== 'dropped') this.state = reading.result === 'junk' ? 'dropped' : 'synced';
    if (this.latest === 'lift') {
      this.see(0, nowMs);
      return true;
    }
    const stands = this.latest === 'accept' || this.latest === 'hold';
    if (this.latest === 'reject') this.pressed = 0;
    else if (stands && reading.result === 'scan') this.see(pressed, nowMs);
    if (reading.isOver) this.pressed = 0;
    // A failed check is told of whatever it does to the touch, but an idle chip may well be blank.
    return reading.result === 'junk' ? reading.uniformByte === -1 : stands;
  }

  private judge(reading: Reading, pressed: number, isPolling: boolean, nowMs: number): Verdict {
    const { result, evidence } = reading;
    if (!this.wantsSecondRead && !reading.isConversion && this.mayBeSpoilt(reading, pressed, nowMs))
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

    // Of two reads that differ, the spoilt one may be the second.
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
    if (isExpected) return 'accept';
    if (!isPolling || stale.isFirst(reading)) {
      this.unaskedAtMs = nowMs;
      stale.suspect(reading, nowMs, 0);
      return 'reject';
    }
    if (this.latest !== 'confirm') return 'confirm';
    // Until it moves, a finger looks like the rubbish that a reset leaves.
    stale.suspect(reading, nowMs, this.state === 'silent' ? WAKING_FINGER_MS : STILL_FINGER_MS);
    return 'accept';
  }

  /** A frame that is marked as new may have been kept for long. If the finger is still there, the chip says so again. */
  private judgeAge(isExpected: boolean): Verdict {
    if (this.hasLostEdge || (!isExpected && this.state !== 'unread')) return 'wait';
    if (this.state !== 'silent') return 'accept';
    if (this.line.request === 'none') return 'wait';
    // No health check has cleared a sleeping chip's frame. Yet one that reports only movement would not repeat it.
    return this.controller.latchesFrames ? 'hold' : 'accept';
  }

  /** One odd reply from a chip at rest is no fault, and must neither make a touch nor hide one. */
  private mayBeSpoilt({ result, evidence }: Reading, pressed: number, nowMs: number): boolean {
    const isAsked = this.line.request !== 'none';
    if (this.feed.isActive) return false;
    if (result === 'junk' && this.line.request !== 'edge') return true;
    if (evidence === 'sample' || evidence === 'still') return false;
    const hasRested = nowMs - this.touchedAtMs >= REST_MS;
    if (evidence === 'fresh') return hasRested && (result === 'junk' || pressed !== 0 || isAsked);
    return this.state === 'unread' || (hasRested && isAsked);
  }

  private judgeNoNews({ result, evidence }: Reading, nowMs: number): Verdict {
    const isStill = evidence === 'still' && result !== 'junk' && this.state !== 'dropped';
    if (isStill) this.seenAtMs = nowMs;
    const endMs = isStill ? this.scannedAtMs + STILL_FINGER_MS : this.seenAtMs + UNSEEN_FINGER_MS;
    return this.pressed !== 0 && nowMs >= endMs ? 'reject' : 'accept';
  }

  private see(pressed: number, nowMs: number): void {
    this.state = 'synced';
    this.pressed = pressed;
    this.seenAtMs = nowMs;
    this.scannedAtMs = nowMs;
    this.unsoundSinceMs = NEVER;
  }
}

/**
 * A frame that shows a touch with nothing to back it. Rubbish stays the same until the first touch, and
 * so may a finger, but a chip keeps interrupting for a finger. A later edge is only noise on the wire.
 */
class StaleFrame {
  private hash: number | undefined;
  /** What the chip held at the first look, and may hold again after it has reset itself. */
  private firstHash: number | undefined;
  private firstTouches: readonly Point[] = [];
  private otherFrames = 0;
  private isTrusted = false;
  private edgeDueMs = 0;

  get isKnown(): boolean {
    return this.hash !== undefined;
  }

  /** It passes for a finger for `trustMs`, and for as long as edges keep coming. */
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
    return hashOf(scan) === this.firstHash;
  }

  noteEdge(timeMs: number): void {
    if (timeMs >= this.edgeDueMs) return;
    this.isTrusted = true;
    this.edgeDueMs = Math.max(this.edgeDueMs, timeMs + NEXT_EDGE_MS);
  }

  /** The chip keeps interrupting for it, so it is a finger after all. */
  isLive(nowMs: number): boolean {
    return this.isTrusted && nowMs < this.edgeDueMs;
  }

  /** Tells whether the scan is the suspect one, and forgets that once the chip has moved on. */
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

  /** Rubbish gives way only to a touch somewhere else. A first frame that ends, or moves a little, was a finger. */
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
