import { gt1xIds } from '../../controllers/goodix.js';
import type { Panel } from '../../panel/panel.js';
import type { Level } from '../../world/index.js';
import { type ChipOptions, littleEndian16, RegisterChip, reportedSize, type SimulatedChip } from './chip.js';
import { familyHabits } from './habits.js';

const THRESHOLDS = 0x8057;
const ID = 0x8140;
const STATUS = 0x814e;
const READY = 0x80;
const HAS_KEYS = 0x10;
const VERSION = 0x1060;
const START_PULSE_MS = 50;

const triggerCodes = { rising: 0, falling: 1, both: 1, low: 2, high: 3 } as const;

export class GoodixChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  override readonly resetFlaggedActiveLow = false;
  protected readonly frameRegister = STATUS;
  protected override readonly bootMs = 50;
  private readonly id: string;
  private readonly config: readonly number[];
  /** A scan is waiting for the host to clear the status of the one before. */
  private isScanWaiting = false;
  private hostDrives: Level | undefined;
  private drivenAtMs = 0;
  private isStarted = true;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options, 2, familyHabits.goodix);
    this.id = this.firmware ?? panel.compatible.replace('goodix,gt', '').toUpperCase();
    this.limits = { x: 0xffff, y: 0xffff, fingers: this.id === '911' ? 5 : 10 };
    const { width, height } = reportedSize(panel, options);
    const trigger = triggerCodes[panel.interrupt?.trigger ?? 'falling'];
    const size = this.habits.has('other-size') ? [height, width] : [width, height];
    this.config = [0x41, ...size.flatMap(littleEndian16), this.limits.fingers, trigger];
    this.restart();
  }

  override driveInterrupt(level: Level | undefined): void {
    if (level === this.hostDrives) return;
    const wasHeldLow = this.hostDrives === 0 && this.now() - this.drivenAtMs > START_PULSE_MS - 1;
    this.hostDrives = level;
    this.drivenAtMs = this.now();
    if (this.isStarted || !wasHeldLow) return;
    this.isStarted = true;
    this.storeConfig();
  }

  protected override leaveReset(): void {
    if (this.hostDrives !== undefined) this.address = this.hostDrives ? 0x14 : 0x5d;
    super.leaveReset();
  }

  protected powerOn(): void {
    this.memory.fill(0, 0x8000, 0x8200);
    this.isStarted = !this.habits.has('needs-int');
    if (this.isStarted) this.storeConfig();
    this.store(ID, [...Buffer.from(this.id.padEnd(4, '\0')), ...littleEndian16(VERSION)]);
    this.isScanWaiting = false;
  }

  protected scan(): void {
    if (!this.isStarted) return;
    this.isScanWaiting = this.isReady();
    if (!this.isScanWaiting) this.storeFrame();
    this.interrupt.raise();
  }

  protected override receive(bytes: Uint8Array): void {
    super.receive(bytes);
    if (this.isScanWaiting && !this.isReady()) this.scan();
  }

  protected override send(length: number): Uint8Array {
    // With no movement thresholds, the real chip reports a resting finger some hundred times a second.
    const isHeld = this.isStarted && (this.fingers.length > 0 || this.keys !== 0);
    const repeats = this.memory[THRESHOLDS] === 0 && this.memory[THRESHOLDS + 1] === 0;
    if (this.pointer === STATUS && isHeld && repeats && !this.isReady()) this.storeFrame();
    return super.send(length);
  }

  private storeConfig(): void {
    this.store(gt1xIds.includes(this.id) ? 0x8050 : 0x8047, this.config);
    if (this.habits.has('still')) this.store(THRESHOLDS, [2, 2]);
  }

  private isReady(): boolean {
    return (this.memory[STATUS]! & READY) !== 0;
  }

  private storeFrame(): void {
    const records = this.fingers.flatMap(({ id, x, y, size = 20 }) => [
      id,
      ...[x, y, size].flatMap(littleEndian16),
      0,
    ]);
    this.store(STATUS, [READY | (this.keys ? HAS_KEYS : 0) | this.fingers.length, ...records, this.keys]);
  }
}
