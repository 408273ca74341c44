// How a command gets at a panel that the service has: it watches the service, or borrows the hardware from it.
import { basename, resolve } from 'node:path';
import { SETTINGS_FOLDER, type Settings } from '../../config/settings.js';
import { ControlClient, SOCKET_FOLDER } from '../../control/client.js';
import { asWhy, SETUP } from '../../control/protocol.js';
import type { Context } from '../../setup/context.js';
import { findRivalServices, type PanelSource } from '../../setup/free-bus.js';
import { ServiceWatch } from '../../setup/service-watch.js';
import { failureOf, type Ui } from '../../setup/ui.js';

/** SIGHUP is an SSH connection that dropped. */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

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
  panel: PanelSource | undefined,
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
  panel: PanelSource | undefined,
  work: () => Promise<Result>,
  ownName?: string,
): Promise<Result> {
  const names = await chooseLenders(context, panel, ownName);
  const clients = names.map((name) => new ControlClient(socketOf(context, name)));
  if (names.length > 0) context.ui.limitQuestions();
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
