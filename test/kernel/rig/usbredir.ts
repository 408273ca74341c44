// The device's end of QEMU's usbredir protocol, for a low-speed device that has only a control endpoint.
import type { Socket } from 'node:net';
import type { UsbId } from '../../../src/world/index.js';

const Packet = {
  hello: 0,
  deviceConnect: 1,
  deviceDisconnect: 2,
  interfaceInfo: 4,
  endpointInfo: 5,
  setConfiguration: 6,
  getConfiguration: 7,
  configurationStatus: 8,
  cancel: 21,
  control: 100,
} as const;
const Status = { success: 0, cancelled: 1, stall: 4 } as const;

/** Device version, packet sizes, 64-bit ids and 32-bit lengths: QEMU wants all four behind xHCI. */
const capabilities = (1 << 1) | (1 << 4) | (1 << 5) | (1 << 6);
const vendorClass = 0xff;
const maxPacketSize = 8;
const setupLength = 10;

export interface ControlRequest {
  readonly requestType: number;
  readonly request: number;
  readonly value: number;
  readonly index: number;
  readonly length: number;
  readonly data: Uint8Array;
}

/** Ends a transfer with the bytes to send back, if it asked for any. A device that hangs never calls it. */
export type Reply = (answer: Uint8Array | 'stall') => void;

export class UsbDevice {
  #received = Buffer.alloc(0);
  #greeted = false;
  #id: UsbId = { vendor: 0, product: 0 };
  /** The set-up bytes of each unanswered transfer, by packet id. */
  readonly #pending = new Map<bigint, Buffer>();

  constructor(
    private readonly socket: Socket,
    private readonly onVendorRequest: (request: ControlRequest, reply: Reply) => void,
  ) {
    // Until both sides have said hello, a header has a 32-bit id.
    const hello = Buffer.alloc(12 + 68);
    hello.writeUInt32LE(68, 4);
    hello.write('touchlay rig', 12);
    hello.writeUInt32LE(capabilities, 12 + 64);
    socket.write(hello);
    socket.on('data', (bytes) => this.#receive(bytes));
  }

  connect(id: UsbId): void {
    this.#id = id;
    const interfaces = Buffer.alloc(4 + 4 * 32);
    interfaces.writeUInt32LE(1);
    interfaces[4 + 32] = vendorClass;
    this.#send(Packet.interfaceInfo, 0n, interfaces);

    // Endpoint 0 is a control endpoint in both directions. Type 255 marks the others as absent.
    const endpoints = Buffer.alloc(5 * 32).fill(255, 0, 32);
    for (const slot of [0, 16]) {
      endpoints[slot] = 0;
      endpoints.writeUInt16LE(maxPacketSize, 3 * 32 + 2 * slot);
    }
    this.#send(Packet.endpointInfo, 0n, endpoints);
    this.#send(Packet.deviceConnect, 0n, Buffer.from([0, vendorClass, 0, 0, ...this.#identity()]));
  }

  disconnect(): void {
    this.#pending.clear();
    this.#send(Packet.deviceDisconnect, 0n);
  }

  #identity(): number[] {
    return [this.#id.vendor, this.#id.product, 0x0205].flatMap((word) => [word & 0xff, word >> 8]);
  }

  #receive(bytes: Buffer): void {
    this.#received = Buffer.concat([this.#received, bytes]);
    for (;;) {
      const headerLength = this.#greeted ? 16 : 12;
      if (this.#received.length < headerLength) return;
      const packet = this.#received;
      const end = headerLength + packet.readUInt32LE(4);
      if (packet.length < end) return;
      this.#received = packet.subarray(end);
      if (this.#greeted)
        this.#handle(packet.readUInt32LE(0), packet.readBigUInt64LE(8), packet.subarray(16, end));
      this.#greeted = true;
    }
  }

  #handle(type: number, id: bigint, body: Buffer): void {
    if (type === Packet.setConfiguration || type === Packet.getConfiguration) {
      this.#send(Packet.configurationStatus, id, Buffer.from([Status.success, body[0] ?? 1]));
    } else if (type === Packet.cancel) {
      this.#complete(id, Status.cancelled);
    } else if (type === Packet.control) {
      this.#pending.set(id, body.subarray(0, setupLength));
      const request = {
        request: body[1]!,
        requestType: body[2]!,
        value: body.readUInt16LE(4),
        index: body.readUInt16LE(6),
        length: body.readUInt16LE(8),
        data: body.subarray(setupLength),
      };
      const reply: Reply = (answer) =>
        answer === 'stall' ? this.#complete(id, Status.stall) : this.#complete(id, Status.success, answer);
      if ((request.requestType & 0x60) === 0x40) this.onVendorRequest(request, reply);
      else reply(this.#standardAnswer(request));
    }
  }

  #standardAnswer({ request, value }: ControlRequest): Uint8Array | 'stall' {
    const getStatus = 0;
    const getDescriptor = 6;
    if (request === getStatus) return Uint8Array.of(0, 0);
    if (request === getDescriptor && value === 0x100) {
      return Uint8Array.of(
        18,
        1,
        0x10,
        0x01,
        vendorClass,
        0,
        0,
        maxPacketSize,
        ...this.#identity(),
        0,
        0,
        0,
        1,
      );
    }
    if (request === getDescriptor && value === 0x200) {
      const configuration = [9, 2, 18, 0, 1, 1, 0, 0x80, 5];
      return Uint8Array.of(...configuration, 9, 4, 0, 0, 0, vendorClass, 0, 0, 0);
    }
    return 'stall';
  }

  #complete(id: bigint, status: number, answer: Uint8Array = new Uint8Array()): void {
    const setup = this.#pending.get(id);
    if (!setup) return;
    this.#pending.delete(id);
    const isInput = (setup[2]! & 0x80) !== 0;
    const data = answer.subarray(0, isInput ? setup.readUInt16LE(8) : 0);
    setup[3] = status;
    if (isInput || status !== Status.success) setup.writeUInt16LE(data.length, 8);
    this.#send(Packet.control, id, Buffer.concat([setup, data]));
  }

  #send(type: number, id: bigint, body: Uint8Array = new Uint8Array()): void {
    const header = Buffer.alloc(16);
    header.writeUInt32LE(type);
    header.writeUInt32LE(body.length, 4);
    header.writeBigUInt64LE(id, 8);
    this.socket.write(Buffer.concat([header, body]));
  }
}
