import { clamp, type Geometry, type Point } from './geometry.js';
import { REST_MS } from './scan.js';

/** How far a contact may come back from where it was lost, as a share of the longer axis. */
export const REACH = 0.03;
/** In lengths of the longer axis. A first step that is faster than this starts from a bad sample. */
export const MAX_LANDING_SPEED_PER_MS = 0.007;
/** During a dropout a finger may speed up by half, and veer by a share of the distance that it covers. */
const MAX_SPEED_UP = 1.5;
const MAX_VEER = 0.15;
/** The furthest that a lost finger may reappear. Without a limit, a fling would absorb any tap ahead of it. */
const MAX_JUMP = 0.3;
/** The speed is averaged over about this long, since frames come at uneven times. */
const SPEED_WINDOW_MS = 20;

/** Where a contact is, and where it is heading. */
export class Trail implements Point {
  x = 0;
  y = 0;
  /** When the contact was last lost. It is a field because V8 allocates for a float that is passed on. */
  lostAtMs = 0;
  private speedX = 0;
  private speedY = 0;
  private startedAtMs = 0;
  private movedAtMs = 0;

  start({ x, y }: Point, timeMs: number): void {
    this.x = x;
    this.y = y;
    this.speedX = this.speedY = 0;
    this.startedAtMs = this.movedAtMs = timeMs;
  }

  move({ x, y }: Point, timeMs: number): void {
    if (x === this.x && y === this.y) return;
    const pastMs = Math.min(this.movedAtMs - this.startedAtMs, SPEED_WINDOW_MS);
    const spanMs = Math.max(pastMs + timeMs - this.movedAtMs, 1);
    this.speedX = (this.speedX * pastMs + x - this.x) / spanMs;
    this.speedY = (this.speedY * pastMs + y - this.y) / spanMs;
    this.x = x;
    this.y = y;
    this.movedAtMs = timeMs;
  }

  /** Whether the finger, unseen since `lostAtMs`, could be at this place by now. */
  leadsTo(place: Point, timeMs: number, { length }: Geometry): boolean {
    const movingMs = this.lostAtMs - this.movedAtMs > REST_MS ? 0 : timeMs - this.movedAtMs;
    const wayX = this.speedX * movingMs;
    const wayY = this.speedY * movingMs;
    const way = Math.sqrt(wayX ** 2 + wayY ** 2);
    const offX = place.x - this.x;
    const offY = place.y - this.y;
    if (Math.sqrt(offX ** 2 + offY ** 2) > MAX_JUMP * length) return false;
    const share = way > 0 ? clamp((offX * wayX + offY * wayY) / way ** 2, 0, MAX_SPEED_UP) : 0;
    const miss = Math.sqrt((offX - share * wayX) ** 2 + (offY - share * wayY) ** 2);
    return miss <= REACH * length + MAX_VEER * share * way;
  }
}
