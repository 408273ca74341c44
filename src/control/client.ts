// The client's side of the control socket.
import { readdirSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { TouchlayError } from '../errors.js';
import { PANEL, type PanelEvent, type PanelStatus } from './protocol.js';
import { encodeMessage, type Fields, requireSocketPath } from './varlink.js';

/** It has a socket for each service that is running, by the panel's name. */
export const SOCKET_FOLDER = '/run/touchlay-control';
/** Longer than the service's watchdog allows a hung adapter to block it. */
const REPLY_TIMEOUT_MS = 30_000;
const MAX_REPLY_LENGTH = 1 << 20;

interface Reply {
  readonly parameters?: Fields;
  readonly error?: string;
}

export function runningPanels(): string[] {
  try {
    return readdirSync(SOCKET_FOLDER).sort();
  } catch {
    return [];
  }
}

function explain(path: string, code: string | undefined): TouchlayError {
  if (code === 'EACCES') {
    const hint = 'Use sudo, or run "sudo adduser $USER touchlay" and log in again.';
    return new TouchlayError('permission-denied', `you may not use ${path}`, hint);
  }
  const isAbsent = code === 'ENOENT' || code === 'ECONNREFUSED';
  return new TouchlayError(
    'system',
    isAbsent ? `no touchlay is listening on ${path}` : `the connection to ${path} has ended`,
    `${isAbsent ? '' : 'The daemon stopped, has too many clients, or was not read in time. '}Ask "systemctl status 'touchlay@*'".`,
  );
}

function refusal({ error, parameters = {} }: Reply): TouchlayError {
  const { message, hint } = parameters as { message?: string; hint?: string };
  return new TouchlayError('system', message ?? `${error} ${JSON.stringify(parameters)}`, hint ?? undefined);
}

/** One connection, with one call at a time. Every call fails with a TouchlayError, also for a failure to connect. */
export class ControlClient {
  /** Resolves with the reason when the connection is over. */
  readonly closed: Promise<TouchlayError>;
  private readonly socket: Socket;
  private onReply: ((reply: Reply) => void) | undefined;
  private input = '';

  constructor(private readonly path: string) {
    this.socket = connect({ path: requireSocketPath(path) }).setEncoding('utf8');
    this.socket.on('data', (text: string) => this.receive(text));
    this.closed = new Promise((resolve) => {
      this.socket.on('error', (error: NodeJS.ErrnoException) =>
        resolve(error instanceof TouchlayError ? error : explain(path, error.code)),
      );
      this.socket.on('close', () => resolve(explain(path, undefined)));
    });
  }

  call(method: string, parameters: Fields = {}): Promise<Fields> {
    return new Promise((resolve, reject) => this.send({ method, parameters }, resolve, reject));
  }

  async status(): Promise<PanelStatus> {
    return (await this.call(`${PANEL}.GetStatus`)) as unknown as PanelStatus;
  }

  /** It ends only by failing, which closing the connection also is. */
  subscribe(touches: boolean, onEvent: (event: PanelEvent) => void): Promise<never> {
    const call = { method: `${PANEL}.Subscribe`, parameters: { touches }, more: true };
    return new Promise((_, reject) => this.send(call, (event) => onEvent(event as PanelEvent), reject));
  }

  close(): void {
    this.socket.destroy();
  }

  private send(call: object, resolve: (reply: Fields) => void, reject: (error: unknown) => void): void {
    const timeout = setTimeout(() => this.abandon('does not answer'), REPLY_TIMEOUT_MS).unref();
    this.onReply = (reply) => {
      clearTimeout(timeout);
      try {
        if (reply.error) throw refusal(reply);
        resolve(reply.parameters ?? {});
      } catch (error) {
        reject(error);
      }
    };
    void this.closed.then(reject);
    this.socket.write(encodeMessage(call));
  }

  private receive(text: string): void {
    const messages = (this.input + text).split('\0');
    this.input = messages.pop()!;
    try {
      if (this.input.length > MAX_REPLY_LENGTH) throw new RangeError();
      for (const message of messages) this.onReply?.(JSON.parse(message));
    } catch {
      this.abandon('does not speak varlink');
    }
  }

  private abandon(cause: string): void {
    const hint = "Check that it is touchlay's socket, and read the service's log.";
    this.socket.destroy(new TouchlayError('system', `${this.path} ${cause}`, hint));
  }
}
