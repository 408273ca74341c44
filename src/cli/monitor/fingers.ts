import type { Panel } from '../../panel/panel.js';
import { FingerWatch } from '../../setup/finger-watch.js';
import { startLivePanel } from '../../setup/live-panel.js';
import type { Machine } from '../../setup/machine.js';
import type { Logger } from '../../world/index.js';
import { print, printable } from '../terminal/output.js';
import { hasTerminal } from '../terminal/prompts.js';
import { openScreen, type ScreenSize } from '../terminal/screen.js';
import { untilStopped } from '../until-stopped.js';
import { drawFingers, formatFigures, formatFingers } from './finger-view.js';

const WARNING_MS = 5000;

/** Draws the fingers on a terminal. Anywhere else, prints a line for each frame. */
export function monitorFingers(machine: Machine, panel: Panel, log: Logger, seconds?: number): Promise<void> {
  const { clock } = machine;
  const watch = new FingerWatch();
  const isDrawing = hasTerminal();
  const startMs = clock.now();
  // The screen shows the latest; all of them are printed once it is gone.
  const warnings: Parameters<Logger['warn']>[] = [];
  const quiet = (): void => {};
  let warnedAtMs = 0;
  const warn: Logger['warn'] = (...entry) => {
    warnings.push(entry);
    warnedAtMs = clock.now();
  };
  const screenLog: Logger = { ...log, debug: quiet, info: quiet, warn };

  return untilStopped(seconds, async (stopped, stop) => {
    const { daemon, device, failure } = await startLivePanel(machine, panel, {
      log: isDrawing ? screenLog : log,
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
    });
    const render = (size: ScreenSize): string[] => {
      const nowMs = clock.now();
      const message = (nowMs - warnedAtMs < WARNING_MS && warnings.at(-1)?.[1]) || '';
      return drawFingers({ device, watch, status: daemon.status, nowMs, message }, size);
    };
    const closeScreen = isDrawing ? openScreen(render, stop) : undefined;
    if (!isDrawing) print(`Watching "${printable(device.name)}".`);
    try {
      await Promise.race([stopped, failure]);
    } finally {
      daemon.stop();
      closeScreen?.();
      for (const entry of warnings) log.warn(...entry);
    }
    print(formatFigures(watch, daemon.status));
  });
}
