import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { requireTool } from './host.js';

export const emulator = 'qemu-system-aarch64';
export const boardArguments = [
  ...['-machine', 'virt', '-accel', 'tcg', '-cpu', 'cortex-a53', '-smp', '2', '-m', '2048'],
  ...['-nodefaults', '-display', 'none'],
];

/** One run of the emulator. Add devices and sockets, then `start` it. */
export class Qemu {
  /** The guest's console, and the emulator's own complaints. */
  log = '';
  /** Gets each line of the trace events that were asked for with `-trace`. */
  onTrace = (_line: string): void => {};
  readonly #arguments = [...boardArguments, '-no-reboot', '-serial', 'stdio'];
  #process?: ChildProcessWithoutNullStreams;
  #exited?: Promise<unknown>;

  constructor(private readonly folder: string) {}

  add(...args: string[]): void {
    this.#arguments.push(...args);
  }

  /** Adds the character device `id`. The promise gives our end of it once the emulator runs. */
  socket(id: string): Promise<Socket> {
    const path = join(this.folder, id);
    this.add('-chardev', `socket,id=${id},path=${path}`);
    const server = createServer().listen(path).unref();
    return once(server, 'connection').then(([socket]: Socket[]) => {
      server.close();
      // Killing the emulator resets its sockets. Their users notice the `close` that follows.
      return socket!.on('error', () => {});
    });
  }

  /** The promise is rejected when the emulator ends, so that it can be raced against the boot. */
  start(): Promise<never> {
    requireTool(emulator);
    requireTool('setpriv');
    // The emulator must not outlive a test runner that is killed.
    const child = spawn('setpriv', ['--pdeathsig', 'KILL', emulator, ...this.#arguments]);
    child.stdout.on('data', (text) => {
      this.log += text;
    });
    createInterface(child.stderr).on('line', (line) => {
      if (line.startsWith(emulator)) this.log += `${line}\n`;
      else this.onTrace(line);
    });
    this.#process = child;
    this.#exited = once(child, 'close');
    return this.#exited.then(() => Promise.reject(new Error('The emulator ended')));
  }

  async stop(): Promise<void> {
    this.#process?.kill('SIGKILL');
    await this.#exited;
  }
}

/** For protocols that answer each line with a line, in order. Lines that are no `answer` are skipped. */
export function lineProtocol(socket: Socket, answer: RegExp): (request: string) => Promise<string> {
  const waiting: ((line: string) => void)[] = [];
  createInterface(socket)
    .on('error', () => {})
    .on('line', (line) => answer.test(line) && waiting.shift()?.(line));
  return (request) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      // Requests of one turn go out together, so the guest cannot run between the edges of a pulse.
      socket.cork();
      socket.write(`${request}\n`);
      process.nextTick(() => socket.uncork());
    });
}
