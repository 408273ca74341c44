// The protocol of sd_notify(3). Node cannot open a Unix datagram socket by itself.
import { type Host, localHost } from './host.js';
import { AF_UNIX } from './system-calls.js';

/** Reports to systemd. A message that cannot be sent is dropped: touch matters more. */
export interface Notifier {
  /** How often to call `watchdog`, which is half of WatchdogSec. Undefined if nothing watches. */
  readonly watchdogIntervalMs: number | undefined;
  /** Also ends a reload. */
  ready(status: string): void;
  status(text: string): void;
  watchdog(): void;
  reloading(): void;
  stopping(): void;
}

/** struct sockaddr_un, no longer than its name, since padding would be part of an abstract one. */
function encodeAddress(socket: string): Buffer {
  const address = Buffer.from(socket.startsWith('@') ? `\0\0\0${socket.slice(1)}` : `\0\0${socket}`);
  address.writeUInt16LE(AF_UNIX, 0);
  return address;
}

export function createNotifier(env: NodeJS.ProcessEnv, host: Host = localHost): Notifier {
  const address = env.NOTIFY_SOCKET ? encodeAddress(env.NOTIFY_SOCKET) : undefined;
  let fd = -1;
  const send = (message: string): void => {
    if (!address) return;
    if (fd < 0) fd = host.calls.openDatagramSocket();
    if (fd >= 0) host.calls.sendTo(fd, Buffer.from(message), address);
  };
  // A newline would start another field.
  const statusField = (text: string): string => `STATUS=${text.replace(/[\n\r\0]+/g, ' ')}`;

  const periodUs = Number(env.WATCHDOG_USEC);
  const watched = address && periodUs > 0 && (!env.WATCHDOG_PID || Number(env.WATCHDOG_PID) === process.pid);
  return {
    watchdogIntervalMs: watched ? periodUs / 2000 : undefined,
    ready: (status) => send(`READY=1\n${statusField(status)}`),
    status: (text) => send(statusField(text)),
    watchdog: () => send('WATCHDOG=1'),
    reloading: () => send(`RELOADING=1\nMONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`),
    stopping: () => send('STOPPING=1'),
  };
}
