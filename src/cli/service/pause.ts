// Stops the service while a command has the hardware, and starts it again however that command ends.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import type { Context } from '../../setup/context.js';
import { findRivalServices } from '../../setup/free-bus.js';
import { printable } from '../terminal/output.js';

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

/**
 * Offers to stop the services that have the panel's hardware, or with no panel all of them, for as long as
 * `work` takes. If the user declines or cannot be asked, `work` finds the hardware in use and says so.
 * Meanwhile a signal cancels `work`, which thus leaves the hardware in order.
 */
export async function withHardware<Result>(
  context: Context,
  panel: Pick<Panel, 'bus' | 'evdev'> | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  const { ui } = context;
  const units = ui.canAsk && process.getuid?.() === 0 ? findRivalServices(context, panel) : [];
  const names = units.map((unit) => unit.replace(/\.service$/, '')).join(' and ');
  const message = `This needs the panel to itself. Stop ${names} until it is done?`;
  const agrees = units.length > 0 && (await ui.confirm({ message, flag: 'systemctl stop' }, true));
  for (const signal of STOP_SIGNALS) process.on(signal, ui.cancel);
  try {
    return await whileStopped(agrees ? units : [], work);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, ui.cancel);
  }
}
