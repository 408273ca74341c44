// What the guest shows: an emulated graphics card's picture, and a backlight on a GPIO line.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compile } from '../../../src/devicetree/index.js';
import { lineProtocol } from './qemu.js';

export const backlightLine = 7;

/** For the kernel's gpio_backlight. Its name is not one that a program could guess. */
export function backlightOverlay(): Uint8Array {
  const source = `/dts-v1/; /plugin/;
    &{/} { lamp-7 { compatible = "gpio-backlight"; gpios = <&gpio ${backlightLine} 0>; default-on; }; };`;
  return compile(source, { symbols: true }).blob;
}

export class ScreenDump {
  readonly width: number;
  readonly height: number;
  readonly pixels: Buffer;

  constructor(ppm: Buffer) {
    const [header, width, height] = /^P6\s(\d+) (\d+)\s255\s/.exec(ppm.toString('latin1', 0, 40))!;
    [this.width, this.height] = [Number(width), Number(height)];
    this.pixels = ppm.subarray(header.length);
  }

  /** The middle of all pixels of about this colour, as shares of the screen, if they are few and together. */
  find(colour: number): [number, number] | undefined {
    const [red, green, blue] = [colour >> 16, (colour >> 8) & 0xff, colour & 0xff];
    const { pixels } = this;
    const isNear = (at: number, level: number) => Math.abs(pixels[at] - level) <= 8;
    const [xs, ys] = [new Set<number>(), new Set<number>()];
    for (let at = 0; at < this.width * this.height; at++) {
      if (!isNear(3 * at + 1, green) || !isNear(3 * at, red) || !isNear(3 * at + 2, blue)) continue;
      xs.add(at % this.width);
      ys.add(Math.floor(at / this.width));
    }
    const middle = (values: Set<number>, size: number) => {
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return values.size === high - low + 1 && values.size < size / 2
        ? (low + high) / 2 / (size - 1)
        : Number.NaN;
    };
    const place: [number, number] = [middle(xs, this.width), middle(ys, this.height)];
    return place.some(Number.isNaN) ? undefined : place;
  }
}

/** A monitor of its own, for screen dumps and key presses. */
export class Monitor {
  readonly #folder = mkdtempSync(join(tmpdir(), 'touchlay-monitor-'));
  readonly qemuArguments = ['-qmp', `unix:${this.#folder}/qmp,server=on,wait=off`];
  #request?: (line: string) => Promise<string>;

  /** `card` is the id of the graphics card. */
  async dump(card: string): Promise<ScreenDump> {
    const filename = join(this.#folder, 'screen.ppm');
    await this.#execute('screendump', { filename, device: card });
    return new ScreenDump(readFileSync(filename));
  }

  async press(...keys: string[]): Promise<void> {
    await this.#execute('send-key', { keys: keys.map((data) => ({ type: 'qcode', data })) });
  }

  close(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #execute(execute: string, parameters: object): Promise<void> {
    if (!this.#request) {
      const socket = connect(join(this.#folder, 'qmp'));
      await once(socket, 'connect');
      this.#request = lineProtocol(socket, /^\{"(return|error)"/);
      await this.#execute('qmp_capabilities', {});
    }
    const answer = await this.#request(JSON.stringify({ execute, arguments: parameters }));
    if (answer.startsWith('{"error"')) throw new Error(answer);
  }
}
