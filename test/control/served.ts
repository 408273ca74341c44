// A daemon on the virtual clock, with a real control socket.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { PanelControl } from '../../src/control/panel-control.js';
import { SimulatedKiosk } from '../kiosk/simulated-kiosk.js';
import { executable, scratch } from '../support/cli.js';

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

/** A client that knows only the framing. */
export async function rawClient(path: string) {
  const socket = connect({ path, allowHalfOpen: true }).on('error', () => {});
  socket.on('end', () => socket.destroy());
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.on('close', resolve));
  const replies = [];
  let unread = '';
  socket.setEncoding('utf8').on('data', (text) => {
    const messages = (unread + text).split('\0');
    unread = messages.pop();
    replies.push(...messages.map((message) => JSON.parse(message)));
    socket.emit('replies');
  });
  await once(socket, 'connect');
  const send = (call) => socket.write(`${typeof call === 'string' ? call : JSON.stringify(call)}\0`);
  const next = async () => {
    while (replies.length === 0) await once(socket, 'replies');
    return replies.shift();
  };
  const call = (name, parameters?, rest?) => {
    send({ method: name.includes('.') ? name : `touchlay.Panel.${name}`, parameters, ...rest });
    return next();
  };
  return { socket, closed, replies, send, next, call };
}

/** Runs the built client without blocking this process, which may be its server. */
export function runCtl(path: string, ...args: string[]) {
  return new Promise((resolve) => {
    const child = execFile(
      process.execPath,
      [executable, 'ctl', '--socket', path, ...args],
      (_, stdout, stderr) => resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
}

export async function served(parameters = '', source = 'ft5406') {
  const kiosk = new SimulatedKiosk(parameters, source);
  const path = join(scratch(), 'control');
  const reloader = { reload: async () => kiosk.reload(), reloadError: () => undefined };
  const control = new PanelControl(kiosk.daemon, reloader, kiosk.log.log);
  kiosk.onEvent = (event) => control.onEvent(event);
  await control.listen(path);
  onTestFinished(() => {
    control.close();
    expect(kiosk.log.entries.filter(({ code }) => code === 'control')).toEqual([]);
  });
  const client = await rawClient(path);
  const status = async () => (await client.call('GetStatus')).parameters;
  return { kiosk, path, client, status, ctl: (...args) => runCtl(path, ...args) };
}
