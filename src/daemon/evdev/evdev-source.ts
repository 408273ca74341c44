import type { Panel } from '../../panel/panel.js';
import { BTN_LEFT, EV_ABS } from '../../touch/codes.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { InputListener, InputReader, Steps, Timer } from '../../world/index.js';
import { unpackEvents } from '../../world/input.js';
import type { Fault } from '../fault-log.js';
import type { ScanFeed } from '../scan-feed.js';
import type { Session, Source, SourceHost } from '../source.js';
import { Decoder } from './decoder.js';
import { DeviceFinder, inputDevicesOf } from './device-finder.js';
import { declaresPen } from './kinds.js';

const HEARTBEAT_MS = 2000;
/** A protocol A device repeats its contacts many times within this, so listening this long shows any finger. */
const LISTEN_MS = 100;

const overflow: Fault = {
  code: 'events-dropped',
  message: 'the kernel dropped events that were not read in time; the fingers were read afresh',
  hint: 'If it goes on, look for what keeps the processor busy.',
};

const stillTouched: Fault = {
  code: 'source-touched',
  message: 'the panel is being touched, so its touches go to the desktop unchanged until all have lifted',
};

const undecodable: Fault = {
  code: 'no-contacts',
  message: 'the device sends positions, but never in a way that tells of a touch',
  hint: 'If you did touch it, record it with evtest, and report its driver.',
};
/** Warn after this many frames with a position but no touch. A pen or a mouse may hover, so it gets more. */
const BLANK_FRAMES = 3;
const HOVERING_FRAMES = 1000;

/** Reads a kernel driver's touchscreen. Between sessions it is not grabbed, so the desktop gets its events. */
export function createEvdevSource(panel: Panel, host: SourceHost): Source {
  const finder = new DeviceFinder(panel.evdev?.source);
  return {
    open(): Session {
      const devices = inputDevicesOf(host.hardware);
      const device = finder.find(devices);
      return new EvdevSession(host, devices.open(device), device.path);
    },
  };
}

class EvdevSession implements Session, InputListener {
  private readonly decoder: Decoder;
  private readonly heartbeat: Timer;
  private feed: ScanFeed | undefined;
  private isGrabbed = false;
  /** How many more frames may have a position but no touch before we warn. The first touch ends the count. */
  private blanksLeft: number;

  constructor(
    private readonly host: SourceHost,
    private readonly reader: InputReader,
    private readonly path: string,
  ) {
    this.decoder = new Decoder(reader.description);
    const { keys } = reader.description;
    this.blanksLeft = declaresPen(keys) || keys.includes(BTN_LEFT) ? HOVERING_FRAMES : BLANK_FRAMES;
    this.heartbeat = host.clock.createTimer(() => this.beat());
  }

  *probe(): Steps<ChipProfile> {
    this.reader.listen(this);
    if (this.decoder.isBlind) yield LISTEN_MS;
    return this.decoder.layout.profile;
  }

  start(feed: ScanFeed): void {
    const { clock, faults, observer } = this.host;
    this.feed = feed;
    observer.onKernelDevice?.(this.reader.description);
    this.grabIfIdle();
    if (!this.isGrabbed) {
      this.host.setAvailability('unavailable');
      faults.report(stillTouched);
    }
    this.heartbeat.setDeadline(clock.now() + HEARTBEAT_MS);
  }

  describe(): { text: string; fields: object } {
    return { text: `the kernel's device ${this.path}`, fields: { source: this.path } };
  }

  close(): void {
    this.heartbeat.cancel();
    this.reader.close();
  }

  onFrame(events: Int32Array, count: number, eventTimeMs: number): void {
    try {
      this.decoder.read(events, count);
      if (this.isGrabbed) this.takeFrame(events, count, eventTimeMs);
      else this.grabIfIdle();
    } catch (error) {
      this.onLost(error);
    }
  }

  onOverflow(timeMs: number): void {
    try {
      const state = this.reader.readState();
      this.decoder.restore(state);
      if (this.isGrabbed) this.takeState(state, timeMs);
      else this.grabIfIdle();
    } catch (error) {
      this.onLost(error);
    }
  }

  onLost(error: unknown): void {
    this.host.onLost(error);
  }

  /** Grabs only when no finger is down. The desktop would never see that finger lift, and it would stick. */
  private grabIfIdle(): void {
    const { reader, decoder } = this;
    if (!this.feed || decoder.isPressed) return;
    decoder.restore(reader.readState());
    if (decoder.isPressed) return;
    reader.grab();
    // A finger may have landed between the check and the grab.
    const state = reader.readState();
    decoder.restore(state);
    if (decoder.isPressed) {
      reader.ungrab();
      return;
    }
    this.isGrabbed = true;
    this.host.setAvailability('active');
    this.takeState(state, this.host.clock.now());
  }

  private takeFrame(events: Int32Array, count: number, eventTimeMs: number): void {
    const { observer } = this.host;
    const timeMs = this.feed!.stamp(eventTimeMs);
    this.deliver(timeMs, count === 1);
    if (this.blanksLeft > 0) this.awaitFirstTouch(events, count);
    observer.onKernelEvents?.('events', events, count, timeMs);
    observer.onHeartbeat?.();
  }

  private awaitFirstTouch(events: Int32Array, count: number): void {
    if (this.decoder.scan.count > 0) this.blanksLeft = 0;
    else if (unpackEvents(events, count).some(({ type }) => type === EV_ABS) && --this.blanksLeft === 0) {
      this.host.faults.report(undecodable);
    }
  }

  private takeState(state: Int32Array, eventTimeMs: number): void {
    const { faults, statistics, observer } = this.host;
    const timeMs = this.feed!.stamp(eventTimeMs);
    if (this.feed!.isActive || this.decoder.isPressed) {
      statistics.errors++;
      faults.report(overflow);
      this.deliver(timeMs, false);
    } else {
      this.decoder.fillScan();
    }
    observer.onKernelEvents?.('state', state, state.length / 3, timeMs);
  }

  private deliver(timeMs: number, isRepeat: boolean): void {
    const { decoder } = this;
    decoder.fillScan();
    this.feed!.deliver(decoder.scan, timeMs, isRepeat);
    this.host.observer.onScan?.(decoder.scan, 'scan', isRepeat ? 'recheck' : 'interrupt', timeMs);
  }

  private beat(): void {
    const { clock, faults, observer } = this.host;
    this.heartbeat.setDeadline(clock.now() + HEARTBEAT_MS);
    faults.sweep();
    observer.onHeartbeat?.();
  }
}
