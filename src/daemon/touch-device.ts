import { isDeepStrictEqual } from 'node:util';
import { TouchlayError } from '../errors.js';
import { describeDevice } from '../touch/device.js';
import { Geometry } from '../touch/geometry.js';
import { Pipeline } from '../touch/pipeline.js';
import type { Scan } from '../touch/scan.js';
import type { ChipProfile, TouchSettings } from '../touch/settings.js';
import { Tracker } from '../touch/tracker.js';
import type { DeviceDescription, Hardware, InputSink } from '../world/index.js';
import type { Stage } from './kiosk/stage.js';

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

export function usesKiosk({ wake, longPressMs, doubleTapMs }: TouchSettings): boolean {
  return Boolean(wake || longPressMs || doubleTapMs);
}

/** The input device and the pipeline in front of it. It outlives every fault of the chip and the bus. */
export class TouchDevice {
  readonly description: DeviceDescription;
  readonly geometry: Geometry;
  readonly pipeline: Pipeline;
  private readonly sink: InputSink;
  /** The device's state. It is the pipeline's too, unless stages make the two differ. */
  private readonly tracker: Tracker;
  private stages: Stage | undefined;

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
    const createTracker = (): Tracker => new Tracker(this.description, profile.keys ?? []);
    this.tracker = fits ? previous.tracker : createTracker();
    const fingers = usesKiosk(settings) ? createTracker() : this.tracker;
    this.pipeline = new Pipeline(profile, settings, this.geometry, fingers);
  }

  get isActive(): boolean {
    return this.pipeline.isActive;
  }

  /** If the settings call for stages, scans go to these, and come back through `report`. */
  divert(stages: Stage): void {
    if (usesKiosk(this.settings)) this.stages = stages;
  }

  /** Tells whether the scan changed anything. */
  deliver(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    const { pipeline, stages } = this;
    pipeline.process(scan, timeMs, isRepeat);
    return stages ? stages.accept(pipeline.accepted, timeMs, isRepeat) : this.flush(timeMs);
  }

  report(scan: Scan, timeMs: number, isRepeat: boolean): boolean {
    this.tracker.report(scan, isRepeat);
    return this.flush(timeMs);
  }

  /** Tells whether any finger was down, reported or not. */
  liftAll(timeMs: number): boolean {
    const { pipeline, stages } = this;
    pipeline.liftAll();
    if (!stages) return this.flush(timeMs);
    stages.cancel(timeMs);
    return pipeline.tracker.eventCount > 0;
  }

  close(): void {
    this.sink.close();
  }

  private flush(timeMs: number): boolean {
    const { events, eventCount } = this.tracker;
    if (eventCount > 0) this.sink.write(events, eventCount, timeMs);
    return eventCount > 0;
  }
}
