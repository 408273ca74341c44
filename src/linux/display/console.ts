// A virtual terminal of our own, through <linux/vt.h>. A desktop lets go of the display while it is in front.
import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { constants as system } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReadStream } from 'node:tty';
import { TouchlayError } from '../../errors.js';
import { fileError } from '../../files.js';
import { systemError } from '../system/device-nodes.js';
import type { Host } from '../system/host.js';
import { allocate, type SystemCalls } from '../system/system-calls.js';

const VT_OPENQRY = 0x5600;
const VT_SETMODE = 0x5602;
const VT_GETSTATE = 0x5603;
const VT_ACTIVATE = 0x5606;
const VT_AUTO = 0;
const VT_PROCESS = 1;

const CLEAR_AND_HIDE_CURSOR = '\x1b[2J\x1b[?25l';
const SHOW_CURSOR = '\x1b[?25h';

const FOREGROUND = '/dev/tty0';
const SWITCH_TIMEOUT_MS = 15_000;

/**
 * Gives the console back if we are killed. Its input closes as we die, and once we are gone the kernel
 * resets our terminal at the next switch, which this escape sequence asks for.
 */
const RESTORE_SCRIPT = `read -r _; while kill -0 $PPID; do sleep 0.1; done; printf '\\033[12;%d]' "$0"`;

function openTerminal(path: string): number {
  try {
    return openSync(path, constants.O_RDWR | constants.O_NOCTTY);
  } catch (error) {
    throw fileError('open', path, error);
  }
}

function ask(calls: SystemCalls, fd: number, request: number): Buffer {
  const answer = allocate(8);
  const result = calls.ioctl(fd, request, answer);
  if (result < 0) throw systemError(`query ${FOREGROUND}`, result);
  return answer;
}

export class SpareConsole {
  /** Undefined on a kernel without virtual terminals, where nothing competes for the framebuffer. */
  static open({ calls, sysfs }: Host, onKey: (text: string) => void): SpareConsole | undefined {
    if (!sysfs.exists(FOREGROUND)) return undefined;
    const fd = openTerminal(FOREGROUND);
    try {
      const spare = ask(calls, fd, VT_OPENQRY).readInt32LE();
      if (spare < 0) throw new TouchlayError('in-use', 'every virtual terminal is in use', 'Log out of one.');
      return new SpareConsole(calls, spare, ask(calls, fd, VT_GETSTATE).readUInt16LE(), onKey);
    } finally {
      closeSync(fd);
    }
  }

  private readonly fd: number;
  private readonly keyboard: ReadStream;
  private readonly restorer: ChildProcess;

  private constructor(
    private readonly calls: SystemCalls,
    private readonly number: number,
    private readonly previous: number,
    onKey: (text: string) => void,
  ) {
    this.fd = openTerminal(`/dev/tty${number}`);
    this.keyboard = new ReadStream(openTerminal(`/dev/tty${number}`)).setRawMode(true);
    this.keyboard.on('data', (keys) => onKey(String(keys))).on('error', () => {});
    this.restorer = spawn('/bin/sh', ['-c', RESTORE_SCRIPT, String(previous)], {
      stdio: ['pipe', this.fd, 'ignore'],
      detached: true,
    }).on('error', () => {});
  }

  /** From then on, a request for another console arrives as SIGINT. */
  async bringToFront(): Promise<void> {
    // It stays in text mode. Only then does the kernel put the framebuffer back on the display, and a
    // program that is killed in graphics mode leaves every console frozen.
    writeSync(this.fd, CLEAR_AND_HIDE_CURSOR);
    if (!(await this.switchTo(this.number))) {
      throw new TouchlayError(
        'in-use',
        `the program on /dev/tty${this.previous} does not let go of the display`,
        'Stop it, or calibrate without --screen.',
      );
    }
    this.setSwitching(VT_PROCESS);
  }

  async close(): Promise<void> {
    this.setSwitching(VT_AUTO);
    await this.switchTo(this.previous);
    writeSync(this.fd, SHOW_CURSOR);
    this.restorer.kill('SIGKILL');
    this.keyboard.destroy();
    closeSync(this.fd);
  }

  private setSwitching(switching: number): void {
    const mode = Buffer.from(Int16Array.of(switching, system.signals.SIGINT, 0, 0).buffer);
    this.calls.ioctl(this.fd, VT_SETMODE, mode);
  }

  /** VT_WAITACTIVE would wait for ever on a desktop that hangs. */
  private async switchTo(number: number): Promise<boolean> {
    this.calls.ioctlValue(this.fd, VT_ACTIVATE, number);
    for (let waitedMs = 0; waitedMs < SWITCH_TIMEOUT_MS; waitedMs += 20) {
      if (ask(this.calls, this.fd, VT_GETSTATE).readUInt16LE() === number) return true;
      await sleep(20);
    }
    return false;
  }
}
