import { setFlagsFromString } from 'node:v8';
import { isAsInstalled, type LogLevel, NO_PANEL, type Settings } from '../config/settings.js';
import type { PanelControl } from '../control/panel-control.js';
import { Daemon } from '../daemon/daemon.js';
import { formatStatus } from '../daemon/status.js';
import { SystemClock } from '../daemon/system-clock.js';
import { type Message, TouchlayError } from '../errors.js';
import { createLinuxHardware, createNotifier } from '../linux/index.js';
import { requireArmV7 } from '../linux/system/system-calls.js';
import type { Panel } from '../panel/panel.js';
import { acceptPanel, inspectConfigured } from './configuration.js';
import { createLogger } from './logger.js';

/** How long readers get to see the last lift before the device goes. */
const LINGER_MS = 150;
const REPORT_INTERVAL_MS = 2000;
const FIRST_PASSED_FD = 3;
const NO_PANEL_STATUS = `waiting (${NO_PANEL.message}, so it looks only for the sample panel on a USB adapter). ${NO_PANEL.hint}`;

/** The socket that systemd has passed, as in sd_listen_fds(3). */
function passedSocket({ LISTEN_PID, LISTEN_FDS }: NodeJS.ProcessEnv): number | undefined {
  return Number(LISTEN_PID) === process.pid && Number(LISTEN_FDS) > 0 ? FIRST_PASSED_FD : undefined;
}

/** Serves the panel until a signal ends it. `readSettings` runs again at each reload. */
export async function serve(readSettings: () => Settings, controlPath?: string): Promise<void> {
  requireArmV7();
  // A frame runs once after a sleep, when the interpreter's small, shared code can beat the baseline
  // compiler's. Hot code is still optimised. docs/internals/performance.md has both figures.
  setFlagsFromString('--no-sparkplug');
  const log = createLogger();
  /** The installed settings suit few panels. Until a touch has come, what they find would only mislead. */
  let isUnproven = false;
  let logLevel: LogLevel = 'info';
  const load = (): { settings: Settings; panel: Panel } => {
    const settings = readSettings();
    log.setLevel(logLevel);
    const panel = acceptPanel(inspectConfigured(settings), log);
    isUnproven = isAsInstalled(settings);
    logLevel = settings.logLevel ?? 'info';
    log.setLevel(isUnproven ? (settings.logLevel ?? 'error') : logLevel);
    return { settings, panel };
  };
  const { settings, panel } = load();
  const clock = new SystemClock();
  const notifier = createNotifier(process.env);
  const { i2cBackend, gpioBackend } = settings;
  const hardware = createLinuxHardware({ i2cBackend, gpioBackend, log });

  let control: PanelControl | undefined;
  let reloadError: Message | undefined;
  const awaitingReload: (() => void)[] = [];

  const describe = (): string => {
    if (isUnproven && daemon.status.statistics.frames === 0) return NO_PANEL_STATUS;
    if (isUnproven) log.setLevel(logLevel);
    isUnproven = false;
    return formatStatus(daemon.status) + (reloadError ? `; reload refused: ${reloadError.message}` : '');
  };
  const onSettled = (): void => {
    notifier.ready(describe());
    control?.onEvent({ kind: 'changed' });
    for (const resolve of awaitingReload.splice(0)) resolve();
  };
  let lastStatus = '';
  const reportStatus = (): void => {
    const status = describe();
    if (status !== lastStatus) notifier.status(status);
    lastStatus = status;
  };
  const reportIntervalMs = Math.min(REPORT_INTERVAL_MS, notifier.watchdogIntervalMs ?? REPORT_INTERVAL_MS);
  let reportDueMs = 0;
  let onFatal: (error: Error) => void;

  const daemon: Daemon = new Daemon({
    panel,
    hardware,
    clock,
    log,
    observer: {
      onEvent(event) {
        if (event.kind === 'reload-refused') reloadError = event.fault;
        control?.onEvent(event);
      },
      onSettled,
      // Each new attempt passes through probing, and the status should keep naming the fault.
      onStateChange: (state) => state !== 'probing' && reportStatus(),
      onHeartbeat() {
        if (clock.now() < reportDueMs) return;
        reportDueMs = clock.now() + reportIntervalMs;
        if (notifier.watchdogIntervalMs) notifier.watchdog();
        reportStatus();
      },
      onFatal: (error) => onFatal(error),
    },
  });

  const reload = async (): Promise<void> => {
    if (daemon.state === 'stopped') return;
    const settled = new Promise<void>((resolve) => awaitingReload.push(resolve));
    notifier.reloading();
    try {
      const next = load();
      if (next.settings.i2cBackend !== i2cBackend || next.settings.gpioBackend !== gpioBackend) {
        log.warn({ code: 'needs-restart' }, 'a change of back end takes effect at the next restart');
      }
      log.info({}, `reloading ${next.settings.overlay}`);
      reloadError = undefined;
      daemon.reload(next.panel);
    } catch (error) {
      const { code, hint } = error instanceof TouchlayError ? error : { code: 'system', hint: undefined };
      reloadError = { message: (error as Error).message, hint };
      log.error({ code, hint }, `keeping the old configuration: ${reloadError.message}`);
      onSettled();
    }
    return settled;
  };

  const address = controlPath ?? passedSocket(process.env);
  if (address !== undefined) {
    // Node's networking takes memory, so it is loaded only for a socket.
    const { PanelControl } = await import('../control/panel-control.js');
    control = new PanelControl(daemon, { reload, reloadError: () => reloadError }, log);
    await control.listen(address);
  }

  return new Promise<void>((resolve, reject) => {
    onFatal = reject;
    const stop = (): void => {
      notifier.stopping();
      daemon.stop(LINGER_MS);
      resolve();
    };
    process.on('SIGTERM', stop).on('SIGINT', stop).on('SIGHUP', reload);
    daemon.start();
  }).finally(() => control?.close());
}
