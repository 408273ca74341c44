// `monitor --registers`, for a chip with no data sheet: which of its bytes change under a finger, and how.
import { attempt, ChipLink, hexAddress, hexByte } from '../../controllers/link.js';
import { startChip } from '../../daemon/chip/chip.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import { TouchlayError, TransferError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { hex } from '../../printable.js';
import type { Context } from '../../setup/context.js';
import { requireFreeSource } from '../../setup/free-bus.js';
import { readWindow, type Window } from '../../setup/learn/traces.js';
import { requirePresent } from '../../setup/probe.js';
import { complete, until } from '../../setup/waiting.js';
import type { BusLocation, I2cBus } from '../../world/index.js';
import { colours, plural, print } from '../terminal/output.js';
import { openScreen } from '../terminal/screen.js';
import { hasTerminal } from '../terminal/ui.js';
import { saveGoodixConfig } from './save-config.js';

/** A byte that changes this soon does so by itself, since the user has been asked to wait. */
const HANDS_OFF_MS = 1500;
const HIGHLIGHT_MS = 500;
const BYTES_PER_ROW = 16;

class WatchedByte {
  readonly values = new Set<number>();
  value = 0;
  /** Its value at the first reading, with nothing on the panel. */
  resting = 0;
  changedAtMs = Number.NEGATIVE_INFINITY;
  /** It changes with no finger: a counter, or noise. */
  isRestless = false;

  constructor(readonly register: number) {}

  get followsFinger(): boolean {
    return this.values.size > 1 && !this.isRestless;
  }

  isFresh(nowMs: number): boolean {
    return nowMs - this.changedAtMs < HIGHLIGHT_MS;
  }

  /** What its values suggest that it is. */
  get guess(): string {
    if (this.isRestless) return 'changes by itself';
    if (this.values.size === 2) return 'a state, a count or a high byte';
    const spread = Math.max(...this.values) - Math.min(...this.values);
    return this.values.size > 4 && spread > 0x0f ? 'a coordinate or a pressure' : 'flags or a high byte';
  }
}

export class RegisterWatch {
  readonly bytes: readonly WatchedByte[];
  private firstMs: number | undefined;

  /** A chip that is not `addressable` is always read from its first byte. */
  constructor(
    from: number,
    length: number,
    private readonly addressable = true,
  ) {
    this.bytes = Array.from({ length }, (_, index) => new WatchedByte(from + index));
  }

  isHandsOff(nowMs: number): boolean {
    return nowMs - (this.firstMs ?? nowMs) < HANDS_OFF_MS;
  }

  /** Takes one reading of all the bytes, and gives those that changed. */
  update(reading: Uint8Array, nowMs: number): WatchedByte[] {
    const isFirst = this.firstMs === undefined;
    this.firstMs ??= nowMs;
    return this.bytes.filter((byte, index) => {
      const previous = byte.value;
      byte.value = reading[index]!;
      byte.values.add(byte.value);
      if (isFirst) byte.resting = byte.value;
      if (isFirst || byte.value === previous) return false;
      byte.changedAtMs = nowMs;
      byte.isRestless ||= this.isHandsOff(nowMs);
      return true;
    });
  }

  /** The shortest read that covers every byte that followed the finger. */
  get span(): { register: number; length: number } | undefined {
    const active = this.bytes.filter(({ followsFinger }) => followsFinger);
    if (active.length === 0) return undefined;
    const { register } = (this.addressable ? active : this.bytes)[0]!;
    return { register, length: active.at(-1)!.register - register + 1 };
  }
}

function instruction(watch: RegisterWatch, nowMs: number): string {
  return watch.isHandsOff(nowMs)
    ? 'Hands off for a moment...'
    : 'Now touch the panel: drag across, then down, and lift.';
}

/** The mark tells the same as the colour, for a terminal without. */
function formatByte(byte: WatchedByte, nowMs: number): string {
  const text = hexByte(byte.value);
  if (byte.isRestless) return colours.blue(`${text}~`);
  if (!byte.followsFinger) return `${colours.dim(text)} `;
  return `${colours.yellow(byte.isFresh(nowMs) ? colours.inverse(text) : text)}*`;
}

function drawRegisters({ bytes }: RegisterWatch, nowMs: number): string[] {
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_ROW) {
    const row = bytes.slice(at, at + BYTES_PER_ROW);
    const label = hex(row[0]!.register, 4);
    rows.push(`${colours.cyan(label)}  ${row.map((byte) => formatByte(byte, nowMs)).join(' ')}`);
  }
  return [...rows, '', colours.dim('* has changed under a finger   ~ changes by itself')];
}

export function describeChanges({ bytes, span }: RegisterWatch): string[] {
  if (!span) return [];
  const rows = bytes
    .filter(({ values }) => values.size > 1)
    .map(({ register, resting, values, guess }) => [
      hexAddress(register),
      register >= span.register && register < span.register + span.length
        ? `${register - span.register}`
        : '',
      hexByte(resting),
      `${hexByte(Math.min(...values))}–${hexByte(Math.max(...values))}`,
      guess,
    ]);
  const format = (cells: readonly string[]): string =>
    cells
      .map((cell) => cell.padEnd(10))
      .join('')
      .trimEnd();
  return [colours.bold(format(['Register', 'Offset', 'At rest', 'Seen', 'Perhaps'])), ...rows.map(format)];
}

export function suggestProperties({ span }: RegisterWatch, registerWidth: number): string[] {
  if (!span)
    return ['No byte changed under a finger. Try other registers with --from, or --register-width 2.'];
  const isBare = registerWidth === 0;
  return [
    '',
    'For a touchlay,register-map node, with the offsets above in its state, x and y:',
    ...(isBare ? [] : [`  touchlay,register = <${hexAddress(span.register)}>;`]),
    ...(registerWidth === 1 ? [] : [`  touchlay,register-width = <${registerWidth}>;`]),
    `  touchlay,length = <${span.length}>;`,
  ];
}

export interface RegisterWindow extends Window {
  readonly bus: BusLocation;
  readonly address: number;
  /** If there is an overlay, its driver first takes the chip through its reset. */
  readonly panel?: Panel;
  /** The file for a Goodix's configuration, which is then saved in place of any watching. */
  readonly saveConfig?: string;
}

async function watchChip(
  context: Context,
  bus: I2cBus,
  link: ChipLink,
  window: RegisterWindow,
  durationMs: number,
): Promise<void> {
  const { clock, ui } = context;
  const { from, length, registerWidth } = window;
  const watch = new RegisterWatch(from, length, registerWidth > 0);
  watch.update(readWindow(link, window), clock.now());

  let errors = 0;
  const title = (): string => `Address ${hexAddress(link.address)}, ${plural(errors, 'failed read')}`;
  const render = (): string[] => [
    `${colours.bold(title())}  ${colours.dim('q quits')}`,
    instruction(watch, clock.now()),
    '',
    ...drawRegisters(watch, clock.now()),
    '',
    ...describeChanges(watch),
  ];

  let lastInstruction = '';
  const printNews = (changed: readonly WatchedByte[]): void => {
    const next = instruction(watch, clock.now());
    if (next !== lastInstruction) print(next);
    lastInstruction = next;
    const news = changed.filter(({ isRestless }) => !isRestless);
    const words = news.map(({ register, value }) => `${hexAddress(register)}=${hexByte(value)}`);
    if (words.length > 0) print(words.join(' '));
  };

  const closeScreen = hasTerminal() ? openScreen(render, ui.cancel) : undefined;
  try {
    await until(context, durationMs, () => {
      const reading = attempt(() => readWindow(link, window));
      if (!reading) errors++;
      if (!reading) requirePresent(bus);
      const changed = reading ? watch.update(reading, clock.now()) : [];
      if (!closeScreen) printNews(changed);
      return ui.signal.aborted;
    });
  } finally {
    closeScreen?.();
    print(title(), ...describeChanges(watch), ...suggestProperties(watch, registerWidth));
  }
}

export async function monitorRegisters(
  context: Context,
  window: RegisterWindow,
  durationMs: number,
): Promise<void> {
  const { hardware, ui } = context;
  const { panel } = window;
  requireFreeSource(context, { bus: window.bus });
  const lines = panel && new PanelLines(hardware, panel, ui.warn);
  const bus = hardware.openBus(window.bus);
  try {
    const { address } = window;
    bus.claim(address);
    const chip = panel && (await complete(context, startChip({ ...panel, address }, bus, lines)));
    const link = chip?.link ?? new ChipLink(bus, address);
    if (window.saveConfig) saveGoodixConfig(link, window.saveConfig);
    else await watchChip(context, bus, link, window, durationMs);
  } catch (error) {
    if (!(error instanceof TransferError)) throw error;
    const hint =
      'If the chip sleeps when idle, tap the panel just before you start. "touchlay init" lists the addresses that answer.';
    throw new TouchlayError('chip-silent', error.message, hint);
  } finally {
    bus.close();
    lines?.release();
  }
}
