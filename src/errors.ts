import { hex } from './printable.js';
import { type AdapterKind, meaningsOn } from './world/adapter-kinds.js';

/** The exit statuses of every command except the device-tree tools. */
export const ExitStatus = {
  success: 0,
  failure: 1,
  usage: 2,
  /** EX_CONFIG: the service unit does not restart after it. */
  configuration: 78,
  /** Ctrl-C at a question, as a shell would report it. */
  cancelled: 130,
} as const;

/** The one shape of an error, a warning or a finding, outside the device-tree library. */
export interface Message {
  /** Names the object and the cause. */
  readonly message: string;
  /** The next step, in whole sentences. */
  readonly hint?: string;
}

export type ErrorCode =
  | 'usage'
  | 'cancelled'
  | 'file'
  | 'bad-overlay'
  | 'bad-settings'
  | 'bad-recording'
  | 'module-missing'
  | 'backend-missing'
  | 'permission-denied'
  | 'adapter-absent'
  | 'adapter-ambiguous'
  | 'adapter-unusable'
  | 'address-busy'
  | 'in-use'
  | 'transfer-failed'
  | 'chip-silent'
  | 'chip-unexpected'
  | 'no-touch'
  | 'line-absent'
  | 'line-busy'
  | 'source-absent'
  | 'source-ambiguous'
  | 'source-unfit'
  | 'system';

const exitStatuses: Partial<Record<ErrorCode, number>> = {
  usage: ExitStatus.usage,
  cancelled: ExitStatus.cancelled,
  'bad-overlay': ExitStatus.configuration,
  'bad-settings': ExitStatus.configuration,
  'backend-missing': ExitStatus.configuration,
  'address-busy': ExitStatus.configuration,
  'source-unfit': ExitStatus.configuration,
};

/** A fault that the user can act on. The message names the object and the cause. */
export class TouchlayError extends Error {
  override name = 'TouchlayError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** The next step, as a full sentence. */
    readonly hint?: string,
  ) {
    super(message);
  }

  get exitStatus(): number {
    return exitStatuses[this.code] ?? ExitStatus.failure;
  }
}

/** The step's result, or undefined if it is refused. Any other error is a fault of ours, and goes on. */
export function unlessRefused<Result>(step: () => Result): Result | undefined {
  try {
    return step();
  } catch (error) {
    if (error instanceof TouchlayError) return undefined;
    throw error;
  }
}

/** One I2C transfer failed. */
export class TransferError extends TouchlayError {
  override name = 'TransferError';
  /** The errno's name, such as ENXIO. */
  readonly errno: string;
  /** @internal The bus works, and the chip did not acknowledge. */
  readonly isSilence: boolean;

  constructor(errno: string, bus: string, address: number);
  /** @internal */
  constructor(errno: string, bus: string, address: number, kind: AdapterKind);
  constructor(
    errno: string,
    bus: string,
    address: number,
    /** @internal */
    readonly kind: AdapterKind = 'other',
  ) {
    const isSilence = meaningsOn(kind).unacknowledged.includes(errno);
    const cause = isSilence ? 'no answer from' : 'failed transfer with';
    super('transfer-failed', `${bus}: ${cause} address 0x${hex(address, 2)} (${errno})`);
    this.errno = errno;
    this.isSilence = isSilence;
  }

  /** @internal Whether the bus is stuck, so that another transfer would only wait as long and fail too. */
  isHang(tookMs: number): boolean {
    const { stuck, hangMs } = meaningsOn(this.kind);
    return stuck.includes(this.errno) || tookMs >= hangMs;
  }
}
