// `monitor`: the fingers, as an application would see them.
import { silentLogger } from '../../daemon/daemon.js';
import type { Statistics } from '../../daemon/status.js';
import type { Panel } from '../../panel/panel.js';
import type { Context } from '../../setup/context.js';
import { type LiveOptions, withLivePanel } from '../../setup/live-panel.js';
import type { ServiceWatch } from '../../setup/service-watch.js';
import { ABS_X, ABS_Y } from '../../touch/codes.js';
import type { Finger } from '../../touch/scan.js';
import type { AxisDescription } from '../../world/index.js';
import { colours, plural, print, printable } from '../terminal/output.js';
import { openScreen, type ScreenSize } from '../terminal/screen.js';
import { hasTerminal } from '../terminal/ui.js';
import { FingerWatch } from './finger-watch.js';

/** The title, the frame's two edges, the fingers, the figures and the message. */
const TEXT_ROWS = 6;
/** A character is about twice as tall as it is wide. */
const CELL_ASPECT = 2;
const palette = [colours.cyan, colours.yellow, colours.magenta, colours.green, colours.red, colours.blue];

function paint({ id }: Finger, text: string): string {
  return palette[id % palette.length]!(text);
}

function formatFingers(fingers: readonly Finger[]): string {
  const format = (finger: Finger): string =>
    paint(finger, `${finger.id}: ${finger.x},${finger.y}${finger.pressure ? ` p${finger.pressure}` : ''}`);
  return fingers.map(format).join('  ') || 'no fingers';
}

function formatFigures(watch: FingerWatch, { statistics }: FingerScene['status']): string {
  const { frames, latencyMs, errors, dropped, clamped } = statistics;
  return [
    `${watch.reportsPerSecond?.toFixed(0) ?? '-'} reports/s`,
    `latency ${frames > 0 ? latencyMs.toFixed(1) : '-'} ms`,
    plural(frames, 'frame'),
    plural(errors, 'error'),
    `${dropped} dropped`,
    `${clamped} clamped`,
  ].join('   ');
}

interface FingerScene {
  readonly device: {
    readonly name: string;
    readonly axes: readonly Pick<AxisDescription, 'code' | 'min' | 'max'>[];
  };
  readonly watch: FingerWatch;
  readonly status: {
    readonly state: string;
    readonly fault?: string | null;
    readonly statistics: Pick<Statistics, 'frames' | 'latencyMs' | 'errors' | 'dropped' | 'clamped'>;
  };
  readonly nowMs: number;
  /** The latest warning. */
  readonly message: string;
}

export function drawFingers(
  { device, watch, status, nowMs, message }: FingerScene,
  size: ScreenSize,
): string[] {
  const x = device.axes.find(({ code }) => code === ABS_X)!;
  const y = device.axes.find(({ code }) => code === ABS_Y)!;
  const aspect = (CELL_ASPECT * (x.max - x.min)) / (y.max - y.min);
  const height = Math.max(Math.min(size.rows - TEXT_ROWS, Math.round((size.columns - 2) / aspect)), 1);
  const width = Math.max(Math.min(size.columns - 2, Math.round(height * aspect)), 1);

  const cells = Array.from({ length: height }, () => new Array<string>(width).fill(' '));
  const put = (finger: Finger, text: string): void => {
    const row = Math.floor(((finger.y - y.min) / (y.max - y.min + 1)) * height);
    const column = Math.floor(((finger.x - x.min) / (x.max - x.min + 1)) * width);
    // Fuzz can leave a first value short of the minimum.
    cells[Math.max(row, 0)]![Math.max(column, 0)] = paint(finger, text);
  };
  for (const finger of watch.trail(nowMs)) put(finger, '·');
  for (const finger of watch.fingers) put(finger, colours.inverse(finger.id.toString(16)));

  const state = status.fault ? colours.red(printable(`${status.state}: ${status.fault}`)) : undefined;
  return [
    `${colours.bold(printable(device.name))}  X ${x.min}–${x.max}  Y ${y.min}–${y.max}  ${colours.dim('q quits')}`,
    `┌${'─'.repeat(width)}┐`,
    ...cells.map((row) => `│${row.join('')}│`),
    `└${'─'.repeat(width)}┘`,
    formatFingers(watch.fingers),
    formatFigures(watch, status),
    state ?? colours.yellow(printable(message)),
  ];
}

const WARNING_MS = 5000;
const REFRESH_MS = 500;

function printFrame(elapsedMs: number, { fingers }: FingerWatch): void {
  print(`${(elapsedMs / 1000).toFixed(3)}  ${formatFingers(fingers)}`);
}

/** Draws the fingers on a terminal. Anywhere else, prints a line for each frame. */
export async function monitorFingers(context: Context, panel: Panel, durationMs: number): Promise<void> {
  const { clock, ui } = context;
  const watch = new FingerWatch();
  const isDrawing = hasTerminal();
  const startMs = clock.now();
  let warnedAtMs = 0;
  const options: LiveOptions = {
    // The screen shows the latest fault; all of them are printed once it is gone.
    onFault(fault) {
      warnedAtMs = clock.now();
      if (!isDrawing) ui.warn(fault);
    },
    observer: {
      onScan(scan, _result, cause, timeMs) {
        if (scan.hasTouch && cause !== 'recheck') watch.addReport(timeMs);
      },
    },
    onFrame(frame) {
      watch.addFrame(frame);
      if (!isDrawing) printFrame(frame.timeMs - startMs, watch);
    },
  };
  const log = isDrawing ? silentLogger : ui.log;

  const { status } = await withLivePanel({ ...context, ui: { ...ui, log } }, panel, options, async (live) => {
    const { daemon, device, faults } = live;
    const render = (size: ScreenSize): string[] => {
      const nowMs = clock.now();
      const message = (nowMs - warnedAtMs < WARNING_MS && faults.at(-1)?.message) || '';
      return drawFingers({ device, watch, status: daemon.status, nowMs, message }, size);
    };
    const closeScreen = isDrawing ? openScreen(render, ui.cancel) : undefined;
    if (!isDrawing) ui.say(`Watching "${device.name}".`);
    try {
      await live.until(durationMs, () => ui.signal.aborted);
      return daemon;
    } finally {
      closeScreen?.();
      if (isDrawing) for (const fault of faults) ui.warn(fault);
    }
  });
  print(formatFigures(watch, status));
}

/** The same for the fingers that the service gives to the desktop. */
export async function monitorService(
  context: Context,
  service: ServiceWatch,
  durationMs: number,
): Promise<void> {
  const { clock, ui } = context;
  const watch = new FingerWatch();
  const isDrawing = hasTerminal();
  const startMs = clock.now();
  service.onFrame = ({ touches, seconds }) => {
    watch.addFingers(touches, seconds * 1000);
    if (touches.length > 0) watch.addReport(seconds * 1000);
    if (!isDrawing) printFrame(seconds * 1000 - startMs, watch);
  };
  const scene = (): FingerScene => {
    const { status } = service;
    const { name, minX, maxX, minY, maxY } = status.device!;
    const axes = [
      { code: ABS_X, min: minX, max: maxX },
      { code: ABS_Y, min: minY, max: maxY },
    ];
    return {
      device: { name, axes },
      watch,
      status: { ...status, statistics: { ...status, latencyMs: status.latencyMilliseconds ?? 0 } },
      nowMs: clock.now(),
      message: status.locked
        ? 'Touch is locked.'
        : `From ${service.unit}: the desktop gets these touches too.`,
    };
  };

  const closeScreen = isDrawing ? openScreen((size) => drawFingers(scene(), size), ui.cancel) : undefined;
  if (!isDrawing) ui.say(`Watching "${scene().device.name}" through ${service.unit}.`);
  const endMs = startMs + durationMs;
  try {
    while (!ui.signal.aborted && clock.now() < endMs) {
      await service.until(context, Math.min(REFRESH_MS, endMs - clock.now()), () => ui.signal.aborted);
      await service.refresh();
    }
  } finally {
    closeScreen?.();
    service.close();
  }
  print(formatFigures(watch, scene().status));
}
