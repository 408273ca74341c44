// Commands in the guest. Each virtio port has a shell behind it, and each command takes one to itself.
import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { waitFor } from './wait.js';

export const quote = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

export interface CommandResult {
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** A running command. `change` announces more output, and its end. */
export class GuestProcess extends EventEmitter {
  /** 128 plus the number of the signal, if one ended it. */
  status: number | undefined;
  /** One character for each byte of standard output and standard error. */
  raw = '';
  #pid: number | undefined;

  constructor(
    private readonly shells: Shells,
    private readonly socket: Socket,
    readonly command: string,
    release: () => void,
  ) {
    super();
    const mark = randomUUID();
    const start = new RegExp(`<${mark} (\\d+)>`);
    const end = new RegExp(`</${mark} (\\d+)>$`);
    const finish = (status: number) => {
      socket.off('data', onData).off('close', onClose);
      this.status = status;
    };
    const onClose = () => {
      finish(-1);
      this.emit('change');
    };
    const onData = (bytes: Buffer) => {
      this.raw += bytes.toString('latin1');
      const started = this.#pid === undefined && start.exec(this.raw);
      if (started) {
        this.#pid = Number(started[1]);
        this.raw = this.raw.slice(started.index + started[0].length);
      }
      const ended = end.exec(this.raw.slice(-64));
      if (ended) {
        this.raw = this.raw.slice(0, -ended[0].length);
        finish(Number(ended[1]));
        release();
      }
      if (this.#pid !== undefined) this.emit('change');
    };
    socket.on('data', onData).on('close', onClose);
    // The outer shell's remarks, such as "Terminated", are not the command's output.
    const script = quote(`exec 2>&1; printf '<${mark} %d>' $$; ${command}`);
    socket.write(`{ /bin/sh -c ${script}; } 2>/dev/null; printf '</${mark} %d>' $?\n`);
  }

  get output(): string {
    return Buffer.from(this.raw, 'latin1').toString();
  }

  pid(): Promise<number> {
    return waitFor(this, `the start of: ${this.command}`, () => this.#pid);
  }

  /** Sends standard input. The command must read all of it, or the shell will. */
  async write(text: string): Promise<void> {
    await this.pid();
    this.socket.write(text);
  }

  /** Waits for a match in the output after its first `from` characters. Fails if the command ends first. */
  waitForOutput(pattern: RegExp, from = 0): Promise<RegExpExecArray> {
    const goal = () => `${pattern} from: ${this.command}\n${this.output}`;
    return waitFor(this, goal, () => {
      const match = pattern.exec(this.output.slice(from));
      if (!match && this.status !== undefined) throw new Error(`Status ${this.status} came before ${goal()}`);
      return match ?? undefined;
    });
  }

  exited(): Promise<number> {
    return waitFor(
      this,
      () => `the end of: ${this.command}\n${this.output}`,
      () => this.status,
    );
  }

  async signal(name: string): Promise<void> {
    const pid = await this.pid();
    if (this.status === undefined) await this.shells.run(`kill -${name} ${pid}`);
  }

  async stop(signal = 'TERM'): Promise<number> {
    await this.signal(signal);
    return this.exited();
  }
}

export class Shells {
  readonly running = new Set<GuestProcess>();

  constructor(private readonly idle: Socket[]) {}

  /** Runs shell text in the background. Signals go to the shell, so `exec` the program that matters. */
  start(script: string): GuestProcess {
    const socket = this.idle.shift();
    if (!socket || socket.destroyed) throw new Error(`The guest has no free shell for: ${script}`);
    const started = new GuestProcess(this, socket, script, () => {
      this.running.delete(started);
      this.idle.unshift(socket);
    });
    this.running.add(started);
    return started;
  }

  async run(script: string): Promise<CommandResult> {
    const divider = randomUUID();
    const errors = '/dev/.stderr-$$';
    const command = this.start(
      `(${script}\n) </dev/null 2>${errors}; status=$?; printf ${divider}
       if [ -s ${errors} ]; then cat ${errors}; rm ${errors}; fi; exit $status`,
    );
    const status = await command.exited();
    const [stdout = '', stderr] = command.output.split(divider);
    return stderr === undefined ? { status, stdout: '', stderr: stdout } : { status, stdout, stderr };
  }
}
