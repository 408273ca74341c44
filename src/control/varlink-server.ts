// The server's side of varlink: JSON objects on a Unix socket, each ended by a NUL. It runs on the
// daemon's real-time thread, so all that a client can ask of it has a limit.
import { lstatSync, rmSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { TouchlayError } from '../errors.js';
import { packageVersion } from '../package-files.js';
import { PANEL } from './protocol.js';
import { encodeMessage, type Fields, requireSocketPath } from './varlink.js';

export const LIMITS = {
  clients: 32,
  /** Of one call, or of all that a client has sent ahead. */
  callBytes: 8192,
  /** Of replies that the kernel has no room for, since the client does not read. */
  backlogBytes: 65_536,
} as const;

/** After a call, the next waits this many times as long as it took, so that a flood leaves time for touch. */
const REST_FACTOR = 4;
const MAX_REST_MS = 1000;

const SERVICE = 'org.varlink.service';
const SERVICE_DESCRIPTION = `interface ${SERVICE}

method GetInfo() -> (vendor: string, product: string, version: string, url: string, interfaces: []string)
method GetInterfaceDescription(interface: string) -> (description: string)

error InterfaceNotFound (interface: string)
error MethodNotFound (method: string)
error MethodNotImplemented (method: string)
error InvalidParameter (parameter: string)
error PermissionDenied ()
error ExpectedMore ()
`;

export interface Caller {
  /** Sends a whole message, as `encodeMessage` gives it. */
  send(message: Buffer): void;
  onClose(listener: () => void): void;
}

interface Method {
  /** What each parameter may be. One that is absent or null is checked as undefined. */
  readonly parameters?: Readonly<Record<string, (value: unknown) => boolean>>;
  /** It needs `more`, sends its own replies, and occupies the connection until the client closes that. */
  readonly isStream?: boolean;
  /** Gives the reply, or a promise of it. A `TouchlayError` goes to the client, as the error Failed. */
  run(parameters: never, caller: Caller): unknown;
}

export interface Interface {
  /** In varlink's interface language. */
  readonly description: string;
  readonly methods: Readonly<Record<string, Method>>;
}

/** One of the errors in `SERVICE_DESCRIPTION`. */
class ServiceError extends Error {
  readonly reply: { readonly error: string; readonly parameters: Fields };

  constructor(name: string, parameters: Fields = {}) {
    super(name);
    this.reply = { error: `${SERVICE}.${name}`, parameters };
  }
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function invalid(parameter: string): ServiceError {
  return new ServiceError('InvalidParameter', { parameter });
}

function parseCall(text: string): Fields {
  try {
    const call: unknown = JSON.parse(text);
    return isObject(call) ? call : {};
  } catch {
    return {};
  }
}

function checkParameters({ parameters: rules = {} }: Method, given: unknown): Fields {
  if (!isObject(given)) throw invalid('parameters');
  const parameters = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  for (const name of Object.keys({ ...parameters, ...rules })) {
    if (!Object.hasOwn(rules, name) || !rules[name]!(parameters[name])) throw invalid(name);
  }
  return parameters;
}

class Connection implements Caller {
  /** Replies keep the order of the calls, so the next call waits for this one's. */
  state: 'idle' | 'answering' | 'streaming' = 'idle';
  private input: Buffer = Buffer.alloc(0);
  private readonly closeListeners: (() => void)[] = [];

  constructor(
    readonly socket: Socket,
    private readonly onCall: () => void,
  ) {
    socket.on('data', (bytes) => this.receive(bytes));
    socket.on('end', () => this.proceed());
    // A client that vanishes is no fault of ours, and `close` follows.
    socket.on('error', () => {});
    socket.on('close', () => {
      for (const listener of this.closeListeners) listener();
    });
  }

  get hasCall(): boolean {
    return this.state === 'idle' && !this.socket.destroyed && this.input.includes(0);
  }

  takeCall(): string {
    const end = this.input.indexOf(0);
    const text = this.input.toString('utf8', 0, end);
    this.input = this.input.subarray(end + 1);
    return text;
  }

  /** A client that has shut its side still gets the replies to its calls. A stream ends there. */
  proceed(): void {
    if (this.hasCall) this.onCall();
    else if (this.socket.readableEnded && this.state !== 'answering') this.socket.destroy();
  }

  send(message: Buffer): void {
    if (this.socket.destroyed) return;
    this.socket.write(message);
    if (this.socket.writableLength > LIMITS.backlogBytes) this.socket.destroy();
  }

  onClose(listener: () => void): void {
    this.closeListeners.push(listener);
  }

  private receive(bytes: Buffer): void {
    if (this.input.length + bytes.length > LIMITS.callBytes) {
      this.send(encodeMessage(invalid('size').reply));
      this.socket.destroy();
      return;
    }
    this.input = Buffer.concat([this.input, bytes]);
    this.proceed();
  }
}

export class VarlinkServer {
  private readonly interfaces: ReadonlyMap<string, Interface>;
  private readonly server: Server;
  /** The one that has waited longest for its turn comes first. */
  private readonly connections = new Set<Connection>();
  private turn: NodeJS.Timeout | undefined;
  private restsUntilMs = 0;

  /** `onFault` hears of an error of our own, which costs one client its connection. */
  constructor(
    interfaces: Readonly<Record<string, Interface>>,
    private readonly onFault: (error: Error) => void,
  ) {
    this.interfaces = new Map(Object.entries({ [SERVICE]: this.describeService(), ...interfaces }));
    this.server = createServer({ allowHalfOpen: true }, (socket) => {
      const connection = new Connection(socket, () => this.schedule());
      this.connections.add(connection);
      connection.onClose(() => this.connections.delete(connection));
    });
    this.server.maxConnections = LIMITS.clients;
  }

  /** On a descriptor that is listening already, or on a new socket that only its owner may use. */
  async listen(address: number | string): Promise<void> {
    if (typeof address === 'string') await removeIfStale(requireSocketPath(address));
    await new Promise<void>((resolve, reject) => {
      this.server.once('error', ({ code }: NodeJS.ErrnoException) => {
        const hint =
          code === 'EADDRINUSE'
            ? 'Something else is there. Stop it, or give another path.'
            : 'Give a path in a folder that exists, and that you may write to.';
        reject(new TouchlayError('system', `cannot listen on ${address} (${code})`, hint));
      });
      const umask = process.umask(0o177);
      this.server.listen(typeof address === 'string' ? { path: address } : { fd: address }, resolve);
      process.umask(umask);
    });
    this.server.on('error', this.onFault);
  }

  close(): void {
    clearTimeout(this.turn);
    this.server.close();
    for (const { socket } of this.connections) socket.destroy();
  }

  private schedule(): void {
    this.turn ??= setTimeout(() => this.takeTurn(), Math.max(this.restsUntilMs - process.uptime() * 1000, 1));
  }

  /** One call for each turn of the event loop, so that a touch waits for no more than that. */
  private takeTurn(): void {
    this.turn = undefined;
    const connection = [...this.connections].find(({ hasCall }) => hasCall);
    if (!connection) return;
    this.connections.delete(connection);
    this.connections.add(connection);
    const startMs = process.uptime() * 1000;
    void this.answer(connection, parseCall(connection.takeCall()));
    const endMs = process.uptime() * 1000;
    this.restsUntilMs = endMs + Math.min(REST_FACTOR * (endMs - startMs), MAX_REST_MS);
    this.schedule();
  }

  private async answer(connection: Connection, call: Fields): Promise<void> {
    const reply = (message: object): void => {
      if (call.oneway !== true) connection.send(encodeMessage(message));
      connection.state = 'idle';
    };
    connection.state = 'answering';
    try {
      const method = this.findMethod(call.method);
      const parameters = checkParameters(method, call.parameters ?? {});
      if (method.isStream && (call.more !== true || call.oneway === true))
        throw new ServiceError('ExpectedMore');
      const result = await method.run(parameters as never, connection);
      if (method.isStream) connection.state = 'streaming';
      else reply({ parameters: result ?? {} });
    } catch (error) {
      if (error instanceof ServiceError) {
        reply(error.reply);
      } else if (error instanceof TouchlayError) {
        reply({ error: `${PANEL}.Failed`, parameters: { message: error.message, hint: error.hint } });
      } else {
        this.onFault(error as Error);
        connection.socket.destroy();
      }
    }
    connection.proceed();
  }

  private findInterface(name: string): Interface {
    const found = this.interfaces.get(name);
    if (!found) throw new ServiceError('InterfaceNotFound', { interface: name });
    return found;
  }

  private findMethod(method: unknown): Method {
    const [, owner, name] = (typeof method === 'string' && /^(.+)\.([^.]+)$/.exec(method)) || [];
    if (!owner || !name) throw invalid('method');
    const { methods } = this.findInterface(owner);
    if (!Object.hasOwn(methods, name)) throw new ServiceError('MethodNotFound', { method });
    return methods[name]!;
  }

  private describeService(): Interface {
    const product = { vendor: 'touchlay', product: 'touchlay', url: 'man:touchlay(1)' };
    return {
      description: SERVICE_DESCRIPTION,
      methods: {
        GetInfo: {
          run: () => ({ ...product, version: packageVersion(), interfaces: [...this.interfaces.keys()] }),
        },
        GetInterfaceDescription: {
          parameters: { interface: (value) => typeof value === 'string' },
          run: (given: { interface: string }) => ({
            description: this.findInterface(given.interface).description,
          }),
        },
      },
    };
  }
}

/** A process that is killed leaves its socket behind. Anything else that lies there stays. */
function removeIfStale(path: string): Promise<void> {
  return new Promise((resolve) => {
    const probe = connect({ path }, () => probe.destroy());
    probe.on('close', () => resolve());
    probe.on('error', ({ code }: NodeJS.ErrnoException) => {
      try {
        if (code === 'ECONNREFUSED' && lstatSync(path).isSocket()) rmSync(path);
      } catch {
        // Then listening fails, and says why.
      }
    });
  });
}
