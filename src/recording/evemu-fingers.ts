// A recorded device's frames as fingers on a chip.
import { Decoder } from '../daemon/evdev/decoder.js';
import { describeDevice } from '../touch/device.js';
import { Geometry } from '../touch/geometry.js';
import type { Finger } from '../touch/scan.js';
import { MAX_CONTACTS } from '../touch/scan.js';
import { SlotMatcher } from '../touch/slot-matcher.js';
import { Tracker } from '../touch/tracker.js';
import type { DeviceDescription } from '../world/index.js';
import { type InputEvent, packEvents } from '../world/input.js';
import { FingerState } from './finger-state.js';

/** Takes each frame in turn, and gives the fingers that are down after it. */
export type FingerFinder = (events: readonly InputEvent[]) => Finger[];

/** For slots, or one finger with BTN_TOUCH, which need no description of the device. */
export function followEvents(): FingerFinder {
  const state = new FingerState();
  let ids = new Map<number, number>();
  return (events) => {
    for (const event of events) state.apply(event);
    const { fingers } = state;
    // A finger keeps its slot for an id, unless no chip has that id or another finger has been lent it.
    ids = new Map(fingers.filter(({ id }) => ids.has(id)).map(({ id }) => [id, ids.get(id)!]));
    for (const { id: slot } of fingers) {
      if (ids.has(slot)) continue;
      const taken = [...ids.values()];
      const free = [slot, ...Array(MAX_CONTACTS).keys()].find(
        (id) => id < MAX_CONTACTS && !taken.includes(id),
      );
      if (free !== undefined) ids.set(slot, free);
    }
    return fingers.filter(({ id }) => ids.has(id)).map((finger) => ({ ...finger, id: ids.get(finger.id)! }));
  };
}

/** For all the rest, which the evdev source knows how to read. */
export function decodeEvents(device: DeviceDescription): FingerFinder {
  const decoder = new Decoder(device);
  const { profile } = decoder.layout;
  const axis = { inverted: false };
  const geometry = new Geometry(profile, { x: axis, y: axis, swapped: false });
  const tracker = new Tracker(describeDevice(profile, geometry), []);
  const matcher = profile.anonymous ? new SlotMatcher(tracker.slots) : undefined;
  return (events) => {
    decoder.read(packEvents(events), events.length);
    while (!decoder.fillScan());
    matcher?.assign(decoder.scan);
    tracker.report(decoder.scan, false);
    return decoder.scan
      .touches()
      .filter(({ id }) => id < MAX_CONTACTS)
      .map(({ id, x, y, pressure }) => ({
        id,
        x: Math.max(x, 0),
        y: Math.max(y, 0),
        ...(profile.pressure && { pressure: Math.max(pressure, 0) }),
      }))
      .sort((a, b) => a.id - b.id);
  };
}
