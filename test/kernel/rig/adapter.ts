// An i2c-tiny-usb adapter, as its firmware would answer the kernel's driver.
import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { UsbId } from '../../../src/world/index.js';
import { type ControlRequest, type Reply, UsbDevice } from './usbredir.js';

const Request = { functionality: 1, setDelay: 2, status: 3, firstMessage: 4, lastMessage: 7 } as const;
const Status = { idle: 0, acknowledged: 1, notAcknowledged: 2 } as const;
/** Plain I2C and emulated SMBus, as in the original firmware. */
const functionality = Uint8Array.of(0x01, 0x00, 0xff, 0x8e);
const nothing = new Uint8Array();

/** The timed bus: low-speed USB, and I2C at the 50 kHz that the original hardware reaches. */
export const busModel = { transferMs: 1, byteMs: 0.18 };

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
  #status: number = Status.idle;
  #lastRequest: number = Request.status;

  constructor(
    socket: Socket,
    /** On the root hub: the `reg` of its device-tree node, and N in the kernel's name 1-N. */
    readonly port: number,
  ) {
    super();
    this.#usb = new UsbDevice(socket, (request, reply) => this.#transfer(request, reply));
  }

  /** False from each message until the kernel has asked how it went. */
  get isSettled(): boolean {
    return this.#lastRequest < Request.firstMessage;
  }

  plug(id: UsbId = { vendor: 0x0403, product: 0xc631 }): void {
    this.#usb.connect(id);
  }

  unplug(): void {
    this.#usb.disconnect();
  }

  #transfer(request: ControlRequest, reply: Reply): void {
    this.transfers++;
    this.#lastRequest = request.request;
    if (!this.hung) {
      const isMessage = request.request >= Request.firstMessage && request.request <= Request.lastMessage;
      const durationMs = busModel.transferMs + (isMessage ? (1 + request.length) * busModel.byteMs : 0);
      const endMs = performance.now() + durationMs;
      this.busTimeMs += durationMs;
      const answer = isMessage ? this.#message(request) : this.#command(request);
      if (this.timed) void sleepUntil(endMs).then(() => reply(answer));
      else reply(answer);
    }
    this.emit('change');
  }

  #command({ request }: ControlRequest): Uint8Array | 'stall' {
    if (request === Request.functionality) return functionality;
    if (request === Request.status) return Uint8Array.of(this.#status);
    return request === Request.setDelay ? nothing : 'stall';
  }

  #message({ request, value: flags, index: address, length, data }: ControlRequest): Uint8Array {
    const chip = this.chips.find((candidate) => candidate.address === address);
    const direction = flags & 1 ? 'read' : 'write';
    const answer = direction === 'read' ? chip?.read(length) : chip?.write(data) ? data : undefined;
    const acknowledged = answer !== undefined;
    // The data stage runs to its end even when nobody answered. Only the status tells.
    const bytes = Uint8Array.from(answer ?? (direction === 'read' ? new Uint8Array(length) : data));
    this.#status = acknowledged ? Status.acknowledged : Status.notAcknowledged;
    const message: BusMessage = { address, direction, bytes, acknowledged, stop: (request & 2) !== 0 };
    this.messages.push(message);
    this.emit('message', message);
    return bytes;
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
