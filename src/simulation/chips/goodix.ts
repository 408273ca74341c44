import { triggers } from '../../controllers/goodix.js';
import { configRegister } from '../../controllers/goodix-config.js';
import type { Panel } from '../../panel/panel.js';
import type { Finger } from '../../touch/scan.js';
import type { Level, Timer } from '../../world/index.js';
import { type ChipOptions, littleEndian16, RegisterChip, reportedSize, type SimulatedChip } from './chip.js';
import { familyQuirks } from './quirks.js';

const THRESHOLDS = 0x8057;
const ID = 0x8140;
const STATUS = 0x814e;
const READY = 0x80;
const HAS_KEYS = 0x10;
const VERSION = 0x1060;
const START_PULSE_MS = 50;
/** Its place in the configuration. */
const TRIGGER = 6;
/** As a logic analyser showed them on a real GT911. */
const PULSE_MS = 20;
const FRAME_MS = 21;
const LIFT_FRAMES = 3;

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
  private readonly configRegister: number;
  private readonly pulseEnd: Timer | undefined;
  private readonly nextLift: Timer | undefined;
  private liftsLeft = 0;

  constructor(panel: Panel, options: ChipOptions = {}) {
    super(panel, options, 2, familyQuirks.goodix);
    this.id = this.firmware ?? panel.compatible.replace('goodix,gt', '').toUpperCase();
    this.limits = { x: 0xffff, y: 0xffff, fingers: this.id === '911' ? 5 : 10 };
    const { width, height } = reportedSize(panel, options);
    const wanted = this.quirks.has('slow-pulses') ? 'rising' : panel.interrupt?.trigger;
    const trigger = triggers.indexOf(!wanted || wanted === 'both' ? 'falling' : wanted);
    const size = this.quirks.has('other-size') ? [height, width] : [width, height];
    this.config = [0x41, ...size.flatMap(littleEndian16), this.limits.fingers, trigger];
    this.configRegister = configRegister(this.id);
    if (this.quirks.has('slow-pulses')) {
      this.pulseEnd = options.createTimer?.(() => this.interrupt.release());
      this.nextLift = options.createTimer?.(() => this.repeatLift());
    }
    this.restart();
  }

  override restart(): void {
    super.restart();
    this.followConfig();
  }

  override load(command: readonly number[], bytes: ArrayLike<number>): void {
    super.load(command, bytes);
    this.followConfig();
  }

  override driveInterrupt(level: Level | undefined): void {
    if (level === this.hostDrives) return;
    const wasHeldLow = this.hostDrives === 0 && this.now() - this.drivenAtMs > START_PULSE_MS - 1;
    this.hostDrives = level;
    this.drivenAtMs = this.now();
    if (this.isStarted || !wasHeldLow) return;
    this.isStarted = true;
    this.storeConfig();
    this.followConfig();
  }

  protected override leaveReset(): void {
    if (this.hostDrives !== undefined) this.address = this.hostDrives ? 0x14 : 0x5d;
    super.leaveReset();
  }

  protected powerOn(): void {
    this.memory.fill(0, 0x8000, 0x8200);
    this.isStarted = !this.quirks.has('needs-int');
    if (this.isStarted) this.storeConfig();
    this.store(ID, [...Buffer.from(this.id.padEnd(4, '\0')), ...littleEndian16(VERSION)]);
    this.isScanWaiting = false;
    this.liftsLeft = 0;
  }

  protected scan(previous: readonly Finger[]): void {
    if (!this.isStarted) return;
    this.signalFrame();
    this.liftsLeft = previous.length > 0 && this.fingers.length === 0 ? LIFT_FRAMES - 1 : 0;
    if (this.liftsLeft > 0) this.nextLift?.setDeadline(this.now() + FRAME_MS);
  }

  protected override receive(bytes: Uint8Array): void {
    super.receive(bytes);
    if (this.isScanWaiting && !this.isReady()) this.signalFrame();
  }

  protected override send(length: number): Uint8Array {
    // With no movement thresholds, the real chip reports a resting finger some hundred times a second.
    const isHeld = this.isStarted && (this.fingers.length > 0 || this.keys !== 0);
    const repeats = this.memory[THRESHOLDS] === 0 && this.memory[THRESHOLDS + 1] === 0;
    if (this.pointer === STATUS && isHeld && repeats && !this.isReady()) this.storeFrame();
    return super.send(length);
  }

  private signalFrame(): void {
    this.isScanWaiting = this.isReady();
    if (!this.isScanWaiting) this.storeFrame();
    this.interrupt.raise();
    this.pulseEnd?.setDeadline(this.now() + PULSE_MS);
  }

  private repeatLift(): void {
    if (this.liftsLeft === 0 || !this.isRunning) return;
    this.signalFrame();
    if (--this.liftsLeft > 0) this.nextLift?.setDeadline(this.now() + FRAME_MS);
  }

  /** The chip signals as its configuration says, whatever the overlay does. */
  private followConfig(): void {
    const trigger = (this.isStarted ? this.memory[this.configRegister + TRIGGER] : this.config[TRIGGER])!;
    this.interrupt.setTrigger(triggers[trigger & 0x03]);
  }

  private storeConfig(): void {
    this.store(this.configRegister, this.config);
    if (this.quirks.has('slow-pulses')) this.store(THRESHOLDS, [1, 1]);
    if (this.quirks.has('still')) this.store(THRESHOLDS, [2, 2]);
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
