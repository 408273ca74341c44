import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../errors.js';
import { describeDevice } from '../touch/device.js';
import { Geometry } from '../touch/geometry.js';
import { Pipeline } from '../touch/pipeline.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile, TouchSettings } from '../touch/settings.js';
import { Tracker } from '../touch/tracker.js';
import type { DeviceDescription, Hardware, InputSink } from '../world/index.js';

/** libinput refuses a whole device if one of its axes has a single value. */
function requireRanges({ chipX, chipY }: Geometry): void {
  for (const [axis, { min, max }] of Object.entries({ x: chipX, y: chipY })) {
    if (max > min) continue;
    throw new TouchlayError(
      max > 0 ? 'bad-overlay' : 'chip-unexpected',
      `the ${axis.toUpperCase()} axis has no range: it starts at ${min}, and the chip says that it ends at ${max}`,
      `Set touchscreen-size-${axis}, and keep touchscreen-min-${axis} well below it.`,
    );
  }
}

/** The input device and the pipeline in front of it. It outlives every fault of the chip and the bus. */
export class TouchDevice {
  readonly description: DeviceDescription;
  readonly geometry: Geometry;
  readonly pipeline: Pipeline;
  private readonly sink: InputSink;

  /** Takes over from `previous`, whose fingers must be up, and keeps its device if that still fits. */
  constructor(
    hardware: Hardware,
    readonly profile: ChipProfile,
    readonly settings: TouchSettings,
    previous?: TouchDevice,
  ) {
    this.geometry = new Geometry(profile, settings);
    requireRanges(this.geometry);
    this.description = describeDevice(profile, this.geometry, settings.deviceName);

    const fits =
      previous !== undefined &&
      isDeepStrictEqual([previous.description, previous.profile.keys], [this.description, profile.keys]);
    this.sink = fits ? previous.sink : hardware.createInput(this.description);
    if (!fits) previous?.close();
    const tracker = fits ? previous.pipeline.tracker : new Tracker(this.description, profile.keys ?? []);
    this.pipeline = new Pipeline(profile, settings, this.geometry, tracker);
  }

  get isActive(): boolean {
    return this.pipeline.isActive;
  }

  /** Tells whether the scan changed anything. */
  deliver(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    this.pipeline.process(scan, timeMs, isRepeat);
    return this.flush(timeMs);
  }

  liftAll(timeMs: number): boolean {
    this.pipeline.liftAll();
    return this.flush(timeMs);
  }

  close(): void {
    this.sink.close();
  }

  private flush(timeMs: number): boolean {
    const { events, eventCount } = this.pipeline.tracker;
    if (eventCount > 0) this.sink.write(events, eventCount, timeMs);
    return eventCount > 0;
  }
}
