// The control socket's interfaces, and the types of their replies. docs/reference/control.md explains them.

export const PANEL = 'touchlay.Panel';
export const SETUP = 'touchlay.Setup';

/** The longest lock, and the longest hold for a stated time. */
export const MAX_SECONDS = 86_400;
const MAX_WHY_LENGTH = 200;

/** A hold's `why`, cut to length, and without what would act on a terminal or upset a strict JSON parser. */
export function asWhy(text: string): string {
  const isUnfit = (character: string): boolean =>
    /[^ -~\xa0-\ud7ff\ue000-\ufdcf\ufdf0-\u{10ffff}]/u.test(character) ||
    (character.codePointAt(0)! & 0xfffe) === 0xfffe;
  return Array.from(text, (character) => (isUnfit(character) ? ' ' : character))
    .slice(0, MAX_WHY_LENGTH)
    .join('');
}

const STATUS = `(
  state: string,
  fault: ?string,
  reloadError: ?string,
  device: ?Device,
  locked: bool,
  display: ?string,
  holds: []Hold,
  idleSeconds: float,
  frames: int,
  errors: int,
  dropped: int,
  clamped: int,
  latencyMilliseconds: ?float
)`;

export const PANEL_DESCRIPTION = `# One touchscreen, and the backlight of its display.
interface ${PANEL}

type Hold (why: string, secondsLeft: ?float)
type Device (name: string, minX: int, maxX: int, minY: int, maxY: int)
type Touch (id: int, x: int, y: int, pressure: int)
type Status ${STATUS}

# Touch works while there is no fault.
method GetStatus() -> ${STATUS}

# Reads the settings again, and replies when they are in force.
method Reload() -> ()

# Lights the display, and starts the idle time anew.
method Wake() -> ()

# Darkens the display. The next touch only wakes it.
method Sleep() -> ()

# The level of the display when it is lit, from 1 to 100. It does not wake the display.
method SetBrightness(percent: float) -> ()

# Keeps the display awake for that time, or else while the connection lasts.
method Hold(seconds: ?float, why: ?string) -> ()

# Lifts all fingers, and drops touches for that time.
method Lock(seconds: float) -> ()

method Unlock() -> ()

# Needs "more". The event is status, wake, swipe or frame, and the first is the status.
method Subscribe(touches: ?bool) -> (
  event: string,
  status: ?Status,
  cause: ?string,
  edge: ?string,
  touches: ?[]Touch,
  seconds: ?float
)

error Failed (message: string, hint: ?string)
`;

export const SETUP_DESCRIPTION = `# For touchlay's own commands. It may change with any release.
interface ${SETUP}

# Lets go of the hardware while the connection lasts, and then reloads.
method Borrow(why: string) -> ()
`;

export interface PanelStatus {
  readonly state: string;
  /** Why touch does not work. */
  readonly fault: string | null;
  /** Why the latest reload was refused. */
  readonly reloadError: string | null;
  readonly device: {
    readonly name: string;
    readonly minX: number;
    readonly maxX: number;
    readonly minY: number;
    readonly maxY: number;
  } | null;
  readonly locked: boolean;
  readonly display: 'on' | 'dim' | 'off' | null;
  readonly holds: readonly { readonly why: string; readonly secondsLeft: number | null }[];
  readonly idleSeconds: number;
  readonly frames: number;
  readonly errors: number;
  readonly dropped: number;
  readonly clamped: number;
  readonly latencyMilliseconds: number | null;
}

export type PanelEvent =
  | { readonly event: 'status'; readonly status: PanelStatus }
  | { readonly event: 'wake'; readonly cause: string }
  | { readonly event: 'swipe'; readonly edge: string }
  | {
      readonly event: 'frame';
      readonly touches: readonly Readonly<Record<'id' | 'x' | 'y' | 'pressure', number>>[];
      /** On CLOCK_MONOTONIC, as the frame's events bear it. */
      readonly seconds: number;
    };
