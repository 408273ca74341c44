// An i2c-tiny-usb adapter, as its firmware would answer the kernel.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { busModel, Firmware, type FirmwareName } from '../../../src/simulation/firmware.js';
import type { UsbId } from '../../../src/world/index.js';
import { type ControlRequest, type Reply, UsbDevice } from './usbredir.js';

export { busModel };

/** The part of a simulated chip that faces the bus. */
export interface BusDevice {
  readonly address: number;
  write(bytes: Uint8Array): boolean;
  read(length: number): Uint8Array | undefined;
}

export interface BusMessage {
  readonly address: number;
  readonly direction: 'read' | 'write';
  readonly bytes: Uint8Array;
  readonly acknowledged: boolean;
  /** False if a repeated start follows. */
  readonly stop: boolean;
}

/** Emits `message` as soon as a chip has taken or given one, and `change` for each USB transfer. */
export class Adapter extends EventEmitter {
  chips: BusDevice[] = [];
  /** While set, transfers go unanswered and run into the kernel's timeout. */
  hung = false;
  /** While set, each transfer takes as long as `busModel` says. */
  timed = false;
  readonly messages: BusMessage[] = [];
  transfers = 0;
  /** What all transfers so far would have taken on the timed bus. */
  busTimeMs = 0;
  readonly #usb: UsbDevice;
  #firmware = this.#load('avr');

  constructor(
    socket: Socket,
    /** On the root hub: the `reg` of its device-tree node, and N in the kernel's name 1-N. */
    readonly port: number,
  ) {
    super();
    this.#usb = new UsbDevice(socket, (request, reply) => this.#transfer(request, reply));
  }

  /** The microseconds for a bit, as last set. */
  get delayUs(): number {
    return this.#firmware.delayUs;
  }

  /** Takes effect at once, plugged in or not. */
  flash(name: FirmwareName): void {
    this.#firmware = this.#load(name);
  }

  plug(id: UsbId = { vendor: 0x0403, product: 0xc631 }): void {
    this.#usb.connect(id);
  }

  unplug(): void {
    this.#usb.disconnect();
  }

  #transfer(request: ControlRequest, reply: Reply): void {
    this.transfers++;
    if (!this.hung) {
      const durationMs = this.#firmware.durationMs(request);
      const endMs = performance.now() + durationMs;
      this.busTimeMs += durationMs;
      const answer = this.#firmware.answer(request);
      if (this.timed) void sleepUntil(endMs).then(() => reply(answer));
      else reply(answer);
    }
    this.emit('change');
  }

  #load(name: FirmwareName): Firmware {
    const chipAt = (address: number) => this.chips.find((chip) => chip.address === address);
    return new Firmware(name, {
      write: (address, bytes, stop) => {
        const acknowledged = chipAt(address)?.write(bytes) ?? false;
        this.#note({ address, direction: 'write', bytes: Uint8Array.from(bytes), acknowledged, stop });
        return acknowledged;
      },
      read: (address, length, stop) => {
        const reply = chipAt(address)?.read(length);
        const bytes = Uint8Array.from(reply ?? new Uint8Array(length));
        this.#note({ address, direction: 'read', bytes, acknowledged: reply !== undefined, stop });
        return reply;
      },
    });
  }

  #note(message: BusMessage): void {
    this.messages.push(message);
    this.emit('message', message);
  }
}

const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** Timers are good to a millisecond, and spinning would take a core from the guest. Naps are neither. */
async function sleepUntil(timeMs: number): Promise<void> {
  const oversleepMs = 0.06;
  for (let leftMs = timeMs - performance.now(); leftMs > 0; leftMs = timeMs - performance.now()) {
    if (leftMs > oversleepMs) Atomics.wait(neverSignalled, 0, 0, Math.min(leftMs - oversleepMs, 0.2));
    await nextTurn();
  }
}
