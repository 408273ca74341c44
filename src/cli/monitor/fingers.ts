// `monitor`: the fingers, as an application would see them.
import { silentLogger } from '../../daemon/daemon.js';
import type { DaemonStatus } from '../../daemon/status.js';
import type { Panel } from '../../panel/panel.js';
import type { Context } from '../../setup/context.js';
import { FingerWatch } from '../../setup/finger-watch.js';
import { type LiveOptions, withLivePanel } from '../../setup/live-panel.js';
import { ABS_X, ABS_Y } from '../../touch/codes.js';
import type { Finger } from '../../touch/scan.js';
import type { DeviceDescription } from '../../world/index.js';
import { colours, plural, print, printable } from '../terminal/output.js';
import { openScreen, type ScreenSize } from '../terminal/screen.js';
import { hasTerminal } from '../terminal/ui.js';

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

function formatFigures(watch: FingerWatch, { statistics }: DaemonStatus): string {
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

export interface FingerScene {
  readonly device: DeviceDescription;
  readonly watch: FingerWatch;
  readonly status: DaemonStatus;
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
      if (!isDrawing)
        print(`${((frame.timeMs - startMs) / 1000).toFixed(3)}  ${formatFingers(watch.fingers)}`);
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
