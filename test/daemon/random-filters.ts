// What the filters and gestures must make of a burst of touches. It is written from docs/reference/measure.md and
// kiosk.md, shares no code with them, and works on whole contacts. It takes the scans as the source gave them, so
// it can be exact on every source. Where the manual leaves a case open, the rest of the burst is held only to
// the rules that need no such decision. Times are whole microseconds.
import { check } from './random-trace.js';

const NEVER = Number.POSITIVE_INFINITY;
/** Shares of the longer axis, and times, as the manual has them. */
const [AT_REST, NEARBY, DOUBLE_TAP, FARTHEST_JOIN] = [0.02, 0.03, 0.05, 0.3];
const LEAP_PER_US = 7e-6;
const [SHORTEST_TAP, BOUNCE, REPEAT] = [30_000, 60_000, 50_000];

const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
const placeAt = ({ samples }, time: number) => samples.findLast((one) => one.time <= time) ?? samples[0];
const spell = ({ x, y }) => `${x},${y}`;

/** The settings' times, in microseconds. */
function timesOf({ settleMs, debounceMs, bridgeMs, maxHoldMs, longPressMs, doubleTapMs }) {
  const all = [settleMs, debounceMs, bridgeMs, maxHoldMs, longPressMs, doubleTapMs].map(
    (ms = 0) => ms * 1000,
  );
  const [settle, debounce, bridge, maxHold, longPress, doubleTap] = all;
  return { settle, debounce, bridge, maxHold, longPress, doubleTap };
}

/** From lists of what is down to one record for each contact, in the order of their landings. */
function follow(lists, isAnonymous = false) {
  const contacts = [];
  let down = [];
  for (const [index, { time, fingers }] of lists.entries()) {
    const pairs = fingers
      .flatMap((finger) => down.map((contact) => ({ finger, contact })))
      .filter(({ finger, contact }) => isAnonymous || (finger.id === contact.id && !finger.isNew))
      .sort((a, b) => apart(a.finger, a.contact.samples.at(-1)) - apart(b.finger, b.contact.samples.at(-1)));
    const owners = new Map();
    for (const { finger, contact } of pairs)
      if (!owners.has(finger) && ![...owners.values()].includes(contact)) owners.set(finger, contact);
    const next = fingers.map((finger) => {
      const contact = owners.get(finger) ?? {
        id: finger.id,
        from: time,
        fromIndex: index,
        to: NEVER,
        samples: [],
      };
      if (contact.samples.length === 0) contacts.push(contact);
      contact.samples.push({ ...finger, time });
      return contact;
    });
    for (const contact of down)
      if (!next.includes(contact)) Object.assign(contact, { to: time, toIndex: index });
    down = next;
  }
  return contacts;
}

/** The touches that one choice of settings must give, up to `horizon`. */
class Expectation {
  horizon = NEVER;
  /** Each has its `pieces`, their `samples`, and the time of its `press` and its `end`. */
  readonly shown = [];
  readonly #times;

  constructor(
    private readonly contacts,
    private readonly settings,
    private readonly axes,
  ) {
    this.#times = timesOf(settings);
    for (const touch of this.#join()) this.#judge(touch);
    this.shown.sort((a, b) => a.press - b.press);
  }

  #leaveOpen(time: number) {
    this.horizon = Math.min(this.horizon, time);
  }

  /** A first step that no finger makes. The contact then began at its second sample. */
  #leaps({ samples, from }) {
    const second = samples.find((one) => apart(one, samples[0]) > 0);
    return second && apart(second, samples[0]) > 0.99 * LEAP_PER_US * this.axes.length * (second.time - from);
  }

  /** Whether it is the same finger. Between near and out of reach, the manual does not say. */
  #continues(contact, earlier): boolean | undefined {
    const [first, last] = [contact.samples[0], earlier.samples.at(-1)];
    const share = apart(first, last) / this.axes.length;
    if (this.#leaps(contact)) return undefined;
    if (share <= NEARBY) return true;
    const wasStill = earlier.samples.every((one) => apart(one, last) === 0);
    return wasStill || share > FARTHEST_JOIN ? false : undefined;
  }

  #join() {
    const { bridge, settle, debounce } = this.#times;
    const touches = [];
    for (const contact of this.contacts) {
      const { from, samples } = contact;
      const candidates = touches.filter(
        (one) =>
          one.to <= from &&
          from < one.to + bridge &&
          !samples[0].isTap &&
          !one.samples.at(-1).isTap &&
          this.#continues(contact, one) !== false,
      );
      const [earlier] = candidates;
      if (!earlier) {
        touches.push({ from, to: contact.to, pieces: [contact], samples: [...samples] });
        continue;
      }
      // Another finger's press ends the wait, and so does its need for room.
      const since = earlier.to - (this.settings.maxFingers ? Math.max(settle, debounce) : 0);
      const isCrowded = this.contacts.some(
        (one) =>
          one !== contact && !earlier.pieces.includes(one) && one.from >= since && one.from <= from + settle,
      );
      if (candidates.length > 1 || isCrowded || !this.#continues(contact, earlier))
        this.#leaveOpen(earlier.to);
      earlier.to = contact.to;
      earlier.pieces.push(contact);
      earlier.samples.push(...samples);
    }
    return touches;
  }

  /** The first time from this one on at which the source has the touch. */
  #present({ pieces }, time: number) {
    const piece = pieces.find(({ to }) => to >= time);
    return piece ? Math.max(time, piece.from) : NEVER;
  }

  #debouncedUntil(touch) {
    const lifts = this.shown.flatMap(({ pieces, press, end }) =>
      pieces.filter(({ to }) => to >= press && to <= Math.min(end, touch.from)),
    );
    const latest = Math.max(...lifts.map(({ to }) => to));
    const until = latest + this.#times.debounce;
    if (until <= touch.from) return 0;
    const [lift, other] = lifts.filter(({ to }) => to === latest);
    // With a limit on fingers, the order of the presses matters, and debounce can change it.
    if (other || this.#leaps(touch) || (this.settings.maxFingers && this.#hasCompany(touch)))
      this.#leaveOpen(touch.from);
    const isNear = apart(lift.samples.at(-1), touch.samples[0]) <= NEARBY * this.axes.length;
    return isNear ? until : Math.min(until, touch.from + SHORTEST_TAP);
  }

  #hasCompany({ pieces, from, to }) {
    return this.contacts.some((one) => !pieces.includes(one) && one.from <= to && one.to > from);
  }

  #isMasked(touch) {
    const { masks = [] } = this.settings;
    const [x, y] = ['x', 'y'].map((name) => {
      const { min, max } = this.axes[name];
      return (100 * (touch.samples[0][name] - min)) / (max - min);
    });
    if (masks.length > 0 && this.#leaps(touch)) this.#leaveOpen(touch.from);
    return masks.some(({ left, top, right, bottom }) => x >= left && x <= right && y >= top && y <= bottom);
  }

  #isOneTooMany(touch, press: number) {
    const { maxFingers = NEVER } = this.settings;
    const others = this.shown.filter((one) => one.press <= press && one.end >= press);
    if (others.length < maxFingers) return false;
    const isClose = (one) =>
      one.from === touch.from ||
      one.end === press ||
      !one.pieces.some(({ from, to }) => from < press && press < to);
    if (others.some(isClose) || touch.pieces.length > 1) this.#leaveOpen(touch.from);
    return true;
  }

  /** When `max-hold` lifts it. What it does when it moves after that is another touch. */
  #staleAt(touch, press: number) {
    const { maxHold } = this.#times;
    if (!maxHold) return NEVER;
    let rest = touch.samples[0];
    for (const sample of touch.samples) {
      if (apart(sample, rest) <= AT_REST * this.axes.length) continue;
      if (sample.time >= rest.time + maxHold) {
        this.#leaveOpen(sample.time);
        break;
      }
      rest = sample;
    }
    if (rest.time + maxHold <= press) this.#leaveOpen(touch.from);
    return this.#present(touch, rest.time + maxHold);
  }

  #judge(touch) {
    const { from, samples, pieces } = touch;
    if (samples.some(({ isTap }) => isTap) && samples.length > 1) this.#leaveOpen(from);
    const due = samples[0].isTap ? from : Math.max(from + this.#times.settle, this.#debouncedUntil(touch));
    const press = this.#present(touch, due);
    const palm = samples.find(({ size }) => size > this.settings.maxContactSize)?.time ?? NEVER;
    const landsAsPalm = (one) => one.from === press && one.samples[0].size > this.settings.maxContactSize;
    const isPalm = palm < press || pieces.some(landsAsPalm);
    if (press === NEVER || isPalm || this.#isMasked(touch) || this.#isOneTooMany(touch, press)) return;
    const cut = Math.min(palm, this.#staleAt(touch, press));
    // What falls due at the very time of a scan comes before that scan.
    const place = pieces.some((one) => one.from === press)
      ? pieces.find((one) => one.from === press).samples[0]
      : placeAt(touch, press - 1);
    this.shown.push({ ...touch, press, place, end: Math.min(touch.to, cut), isCut: cut <= touch.to });
  }
}

/** One burst: the source's contacts, and the strokes and right clicks that came of them. */
export class Burst {
  readonly #contacts;
  readonly #strokes;

  /** `axes` are the output's, and the scans' fingers are placed on them. */
  constructor(
    private readonly scans,
    frames,
    private readonly clicks,
    private readonly axes,
    isAnonymous: boolean,
  ) {
    this.#contacts = follow(scans, isAnonymous);
    this.#strokes = follow(frames);
  }

  get isOver() {
    return this.#contacts.every(({ to }) => to < NEVER);
  }

  /** Whatever the settings, and however they change: nothing comes twice, and nothing comes late. */
  holdAlways(allSettings) {
    const times = allSettings.map(timesOf);
    if (times.some(({ maxHold }) => maxHold) && this.#contacts.some(({ from, to }) => to - from >= 1e6))
      return;
    const most = (name: string) => Math.max(...times.map((one) => one[name]));
    const count = this.#strokes.length + this.clicks.length;
    check(
      count <= this.#contacts.length,
      'no contact comes out twice',
      `${count} of ${this.#contacts.length}`,
    );
    const wait =
      Math.max(most('settle'), most('debounce')) + (most('longPress') && most('longPress') + most('bridge'));
    for (const { from, samples } of this.#strokes) {
      const isInTime = this.#contacts.some((one) => one.from <= from && from <= one.from + wait);
      check(isInTime || most('maxHold') > 0, 'no press comes later than stated', spell(samples[0]));
    }
  }

  /** Gives the number of touches that were held to every rule. `reloads` are the times of those that changed no filter. */
  holdExactly(settings, reloads: number[]): number {
    const expectation = new Expectation(this.#contacts, settings, this.axes);
    const { bridge, longPress } = timesOf(settings);
    const { shown } = expectation;
    const horizon = Math.min(
      expectation.horizon,
      ...shown.map((touch) => this.#markHold(touch, shown, settings)),
    );
    const isDecided = (touch) => touch.end + bridge < horizon;
    const clicks = [...this.clicks];
    const strokes = [...this.#strokes];
    const matched = [];
    for (const touch of shown) {
      const what = `the touch at ${spell(touch.place)}, ${(touch.from - shown[0].from) / 1000} ms after the first`;
      if (!isDecided(touch)) return matched.length;
      if (touch.isHold) {
        check(clicks.shift() !== undefined, 'a long press is a right click', what);
        matched.push(touch);
        continue;
      }
      // Of those that press together, any may come first.
      const together = strokes.filter(({ from }) => from === strokes[0].from);
      const first = together.find(({ samples }) => apart(samples[0], touch.place) === 0);
      const stroke = first ?? together[0];
      check(stroke !== undefined, 'a touch comes out', what);
      strokes.splice(strokes.indexOf(stroke), 1);

      const latest = longPress ? Math.min(touch.end + bridge, touch.press + longPress + bridge) : touch.press;
      check(stroke.from >= touch.press && stroke.from <= latest, 'a press comes at the stated time', what);
      const isLiftInTime = stroke.to >= touch.end && stroke.to <= touch.end + (touch.isCut ? 0 : bridge);
      check(isLiftInTime, 'a touch is whole, and its lift comes at the stated time', what);
      for (const earlier of matched.filter((one) => one.stroke && one.to < touch.from))
        check(earlier.stroke.toIndex < stroke.fromIndex, 'touches that did not overlap do not overlap', what);
      const places = this.#landings(touch, stroke, matched, shown, settings);
      check(
        places.some((place) => apart(place, stroke.samples[0]) === 0),
        'a touch presses where it was',
        what,
      );
      if (places.length === 1 && places[0] === touch.place)
        this.#holdPath(touch, stroke, settings, reloads, what);
      matched.push({ ...touch, stroke });
    }
    const stray = strokes.find(({ from }) => from < horizon);
    check(
      !stray,
      'a contact that is to be dropped or joined presses nothing',
      stray && spell(stray.samples[0]),
    );
    check(clicks.length === 0 || horizon < NEVER, 'a tap is no right click');
    return matched.length;
  }

  #staysUntil(touch, time: number) {
    const reach = AT_REST * this.axes.length;
    return touch.samples.every(
      (one) => one.time < touch.press || one.time >= time || apart(one, touch.place) <= reach,
    );
  }

  /** Notes whether it is a long press. Gives the time from which that leaves things open. */
  #markHold(touch, shown, settings): number {
    const { longPress, bridge } = timesOf(settings);
    const due = touch.press + longPress;
    if (!longPress || touch.end < due) return NEVER;
    const others = shown.filter((one) => one !== touch && one.end + bridge >= touch.press);
    if (others.some(({ press, end }) => press < due && end > touch.press)) return NEVER;
    if (!this.#staysUntil(touch, due))
      return settings.medianWindow || settings.smoothing ? touch.from : NEVER;
    // What joins the gesture is swallowed, and so is a bounce at its end.
    const isSwallowed = (one) =>
      one.from <= touch.end ||
      (one.press < touch.end + Math.max(BOUNCE, bridge) &&
        apart(one.place, touch.samples.at(-1)) <= (NEARBY + AT_REST) * this.axes.length);
    const hasMoved = !this.#staysUntil(touch, NEVER);
    touch.isHold = true;
    const isOpen = touch.pieces.length > 1 || touch.end === due || (hasMoved && others.length > 0);
    return isOpen || others.some(isSwallowed) ? touch.from : NEVER;
  }

  /** Where it may press: at its own place, or on the tap before it. */
  #landings(touch, stroke, matched, shown, settings) {
    const { doubleTap, bridge } = timesOf(settings);
    const first = matched.at(-1);
    const target = first?.stroke?.samples[0];
    if (!doubleTap || !target || touch.press - first.stroke.to > doubleTap) return [touch.place];
    if (apart(target, touch.place) > DOUBLE_TAP * this.axes.length) return [touch.place];
    const isAlone = (one) =>
      !shown.some(
        (other) =>
          other.press !== one.press &&
          other.from <= one.end &&
          other.end + bridge >= one.press &&
          other.to >= one.from,
      ) && shown.filter(({ press }) => press === one.press).length === 1;
    const isPlain =
      isAlone(first) && isAlone(touch) && this.#staysUntil(first, NEVER) && stroke.from > first.end;
    return isPlain ? [target] : [target, touch.place];
  }

  /** Nothing is late in mid-stroke, but for what a median or the One Euro filter makes of the first step. */
  #holdPath(
    touch,
    stroke,
    { medianWindow, smoothing, longPressMs, doubleTapMs },
    reloads: number[],
    what: string,
  ) {
    const later = touch.samples.filter(({ time }) => time > stroke.from && time < touch.end);
    if (!medianWindow && !smoothing) {
      // A second tap that lands on the very place of the first stays there.
      for (const sample of doubleTapMs && this.#staysUntil(touch, NEVER) ? [] : later) {
        const isPinned = doubleTapMs && apart(placeAt(stroke, sample.time), touch.place) === 0;
        const isShown = apart(placeAt(stroke, sample.time), placeAt(touch, sample.time)) === 0;
        check(
          isShown || (isPinned && this.#staysUntil(touch, sample.time + 1)),
          'no move is held back',
          what,
        );
      }
      return;
    }
    const step = touch.samples.find((one) => one.time >= touch.press && apart(one, touch.place) > 0);
    if (!step || step.time >= touch.end || step.time === touch.press || longPressMs || doubleTapMs) return;
    // Any other finger's wait, and a reload, make a repeat that the scans do not show.
    const isAlone = this.#contacts.every(
      (one) => touch.pieces[0] === one || one.from > step.time || one.to < touch.from - 1e6,
    );
    const since = Math.max(touch.press, this.scans.findLast(({ time }) => time < step.time).time);
    const isRepeated = this.scans.filter(({ time }) => time === step.time).length > 1;
    if (
      !isAlone ||
      isRepeated ||
      step.time - since >= REPEAT ||
      reloads.some((time) => time <= step.time + 1e5)
    )
      return;
    const seconds = (step.time - since) / 1e6;
    const gain = (hertz: number) => seconds / (seconds + 1 / (2 * Math.PI * hertz));
    for (const name of ['x', 'y']) {
      const way = step[name] - touch.place[name];
      const speed = (gain(1) * Math.abs(way)) / (this.axes[name].max - this.axes[name].min) / seconds;
      const made = medianWindow ? 0 : way * gain(smoothing.minCutoffHz + smoothing.beta * speed);
      const miss = Math.abs(placeAt(stroke, step.time)[name] - touch.place[name] - made);
      check(miss <= 1, 'the first step is smoothed as stated', what);
    }
  }
}
