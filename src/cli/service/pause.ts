// Stops the service while a command has the hardware, and starts it again however that command ends.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { SETTINGS_FOLDER, type Settings } from '../../config/settings.js';
import { ControlClient, SOCKET_FOLDER } from '../../control/client.js';
import { asWhy, SETUP } from '../../control/protocol.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { Context } from '../../setup/context.js';
import { findRivalServices } from '../../setup/free-bus.js';
import { ServiceWatch } from '../../setup/service-watch.js';
import { failureOf, type Ui } from '../../setup/ui.js';
import { printable } from '../terminal/output.js';

type Source = Pick<Panel, 'bus' | 'evdev'>;

/** SIGHUP is an SSH connection that dropped. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * The start is left to a process that waits for the end of its input. That comes even if we are killed
 * outright, and only when the kernel has taken the hardware from us.
 */
const KEEPER = `trap '' HUP INT PIPE TERM
systemctl stop -- "$@" >&2 || exit
echo stopped
read -r _
systemctl start -- "$@" >&2`;

/** Runs `work` with these units stopped. One that does not start again is reported, and fails nothing. */
export async function whileStopped<Result>(
  units: readonly string[],
  work: () => Promise<Result>,
): Promise<Result> {
  if (units.length === 0) return work();
  const names = units.join(' and ');
  const keeper = spawn('/bin/sh', ['-c', KEEPER, 'keeper', ...units], { detached: true });
  const complaint = text(keeper.stderr);
  const ended = once(keeper, 'exit');
  if (!(await Promise.race([once(keeper.stdout, 'data'), ended.then(() => undefined)]))) {
    const message = `cannot stop ${names}: ${(await complaint).trim()}`;
    throw new TouchlayError('system', message, 'Stop it yourself, and run this command again.');
  }
  try {
    return await work();
  } finally {
    keeper.stdin.end();
    const [status] = await ended;
    if (status !== 0)
      process.stderr.write(printable(`${names} did not start again: ${(await complaint).trim()}\n`));
  }
}

/** A signal cancels `work`, which thus leaves the hardware and the terminal in order. */
export async function untilSignalled<Result>(ui: Ui, work: () => Promise<Result>): Promise<Result> {
  for (const signal of STOP_SIGNALS) process.on(signal, ui.cancel);
  try {
    return await work();
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, ui.cancel);
  }
}

function socketOf({ inspector }: Context, name: string): string {
  return `${inspector.host.sysfs.root}${SOCKET_FOLDER}/${name}`;
}

/** The service of these settings, if touch works there. A command that changes them needs a daemon of its own. */
export async function watchService(
  context: Context,
  settings: Settings,
  isChanged: boolean,
): Promise<ServiceWatch | undefined> {
  const file = resolve(settings.file ?? '');
  const name = basename(file, '.conf');
  if (isChanged || file !== `${SETTINGS_FOLDER}/${name}.conf`) return undefined;
  return ServiceWatch.open(name, socketOf(context, name));
}

/** The running services to borrow from. The user is asked about those that may be serving another panel. */
async function chooseLenders(
  context: Context,
  panel: Source | undefined,
  ownName?: string,
): Promise<string[]> {
  const { inspector, ui } = context;
  const running = inspector.host.sysfs.list(SOCKET_FOLDER);
  const rivals = findRivalServices(context, panel);
  const names = running.filter((name) => rivals.includes(`touchlay@${name}.service`));
  // Only root can see which hardware a service has.
  const isCertain = panel !== undefined && (process.getuid?.() === 0 || running.length === 1);
  const doubtful = isCertain ? [] : names.filter((name) => name !== ownName);
  const units = doubtful.map((name) => `touchlay@${name}`).join(' and ');
  const message = `This needs the panel to itself. Borrow it from ${units} until it is done?`;
  const agrees =
    doubtful.length > 0 && ui.canAsk && (await ui.confirm({ message, flag: 'systemctl stop' }, true));
  return agrees ? names : names.filter((name) => !doubtful.includes(name));
}

/**
 * Borrows the panel's hardware from the services, or with no panel all hardware, for as long as `work` takes.
 * A service takes it back when the connection closes, and so however we die. If one does not lend, `work` finds the
 * hardware in use and says so.
 */
export async function withHardware<Result>(
  context: Context,
  panel: Source | undefined,
  work: () => Promise<Result>,
  ownName?: string,
): Promise<Result> {
  const names = await chooseLenders(context, panel, ownName);
  const clients = names.map((name) => new ControlClient(socketOf(context, name)));
  try {
    for (const client of clients) {
      const why = asWhy(`touchlay ${process.argv[2]}`);
      const failure = await failureOf(() => client.call(`${SETUP}.Borrow`, { why }));
      if (failure && failure.code !== 'permission-denied') throw failure;
    }
    return await untilSignalled(context.ui, work);
  } finally {
    for (const client of clients) client.close();
  }
}
