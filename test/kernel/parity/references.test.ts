// The chips of references.ts beside their kernel drivers, many in one guest. Starting the daemon there takes
// longer than all the rest, so it runs here on the simulated adapter, with `direct`. Two chips have it there too.
import { describe, expect, test } from 'vitest';
import { RegisterLayout } from '../../../src/controllers/register-map/layout.js';
import type { Panel } from '../../../src/panel/panel.js';
import type { Finger } from '../../../src/touch/scan.js';
import { bundled, play } from '../../support/panels.js';
import { codeName } from '../rig/evdev.js';
import { waitFor } from '../rig/index.js';
import { Comparison, type Outcome, type Stage, seed } from './comparison.js';
import { randomGesture } from './gestures.js';
import { type Reference, references } from './references.js';

const CHIPS_IN_A_GUEST = 12;
/** The kernel ties a line to the first kind of interrupt that it is asked for. */
const LINES = { falling: 5, low: 6, high: 7 };
/** An adapter that reads long frames. */
const usbId = { vendor: 0x1c40, product: 0x0534 };
const files = {
  '/lib/firmware/silead/gsl1680.fw': Uint8Array.of(0xf0, 0, 0, 0, 2, 0, 0, 0, 4, 0, 0, 0, 9, 8, 7, 6),
};

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;
const layoutOf = ({ settings }: Panel) =>
  settings.numbers['touchlay,length'] ? new RegisterLayout(settings) : undefined;

/** Returns once the driver is done with the scan. */
async function show({ chip, adapter, reader }: Stage, panel: Panel, scan: Finger[], isLast: boolean) {
  const layout = layoutOf(panel);
  const [frames, messages] = [reader.frames.length, adapter.messages.length];
  const news = () => reader.frames.slice(frames).flatMap(({ events }) => events);
  const goal = () => `a frame for ${JSON.stringify(scan)}, after [${reader.frames.at(-1)?.events}]`;
  chip.touch(scan);
  await waitFor(reader, goal, () => (isLast ? news().includes('BTN_TOUCH 0') : news().length > 0));
  if (layout?.sendsChanges) {
    const rest = panel.interrupt!.trigger === 'high' ? 0 : 1;
    await waitFor(adapter, 'the last message to be read', () => chip.interrupt.level === rest);
  }
  const acknowledgement = layout?.acknowledgements.at(-1);
  if (!acknowledgement) return;
  await waitFor(adapter, 'the acknowledgement', () =>
    adapter.messages.slice(messages).some(({ bytes }) => hex(bytes) === hex(acknowledgement)),
  );
}

function without({ differences = [] }: Reference, { device, frames }: Outcome) {
  const isKept = (text: string) => !differences.includes(`no ${text.split(' ')[0]}`);
  const last = (event: string) =>
    Number(differences.includes('button-first') && event.startsWith('BTN_TOUCH'));
  const reordered = (events: string[]) =>
    differences.includes('pressure-first')
      ? events
          .join()
          .replace(/(ABS_MT_TOUCH_MAJOR \d+),(ABS_MT_PRESSURE \d+)/g, '$2,$1')
          .split(',')
      : events;
  return {
    axes: Object.entries(device.axes).filter(([name]) => isKept(name)),
    frames: frames
      .map((events) =>
        differences.includes('bare-lift') && events.includes('BTN_TOUCH 0') ? ['BTN_TOUCH 0'] : events,
      )
      .map((events) =>
        reordered(events)
          .filter(isKept)
          .sort((a, b) => last(a) - last(b)),
      )
      .filter((events) => events.length > 0),
  };
}

const SCAN_MS = 100;
const drag = Array.from({ length: 9 }, (_, step) => [{ id: 0, x: 50 + 20 * step, y: 90, size: 9 }]);

function scansFor({ fingers, maxPressure }: Reference, panel: Panel, index: number): Finger[][] {
  const [maxX, maxY] = [panel.touch.x.size ?? 800, panel.touch.y.size ?? 480].map((size) => size - 1);
  const gesture = randomGesture(seed + index, 40, fingers, { minX: 1, minY: 1, maxX, maxY }).map((scan) =>
    scan.map((finger) => ({
      ...finger,
      pressure: maxPressure ? 1 + (finger.size! % maxPressure) : 100 + finger.size!,
    })),
  );
  // Where silence ends a touch, a busy host would end it early. So there each sample is a tap.
  return [...gesture, ...drag, []].filter((scan) => scan.length > 0 || !layoutOf(panel)?.silenceMs);
}

/** What a driver did on the bus: the writes of its set-up, and the time of each frame of the drag. */
class Traffic {
  writes: string[] = [];
  readonly #costsMs: number[] = [];

  constructor(private readonly reference: Reference) {}

  get frameMs(): number {
    return median(this.#costsMs);
  }

  note(scan: Finger[], busMs: number, reads: number): void {
    if (drag.includes(scan)) this.#costsMs.push(busMs / (this.reference.isPolled ? reads : 1));
  }
}

function inGuest(panel: Panel, scans: Finger[][], traffic?: Traffic) {
  return async (stage: Stage) => {
    const { adapter } = stage;
    const since = (first: number, wanted: string) =>
      adapter.messages.slice(first).filter(({ direction }) => direction === wanted);
    if (traffic) traffic.writes = since(0, 'write').map(({ bytes }) => hex(bytes));
    // The daemon's first read drops what such a chip has queued, since that may be of any age.
    if (stage.driver === 'daemon' && layoutOf(panel)?.sendsChanges)
      await waitFor(adapter, "the daemon's first read", () => since(0, 'read').length >= 2);
    for (const scan of scans) {
      // A scan between the two parts of an ILI251x's frame would tear it.
      await waitFor(adapter, 'the end of the frame', () => {
        const { bytes } = adapter.messages.at(-1) ?? {};
        return bytes?.length !== 31 || bytes[0] !== 2;
      });
      const [beforeMs, before] = [adapter.busTimeMs, adapter.messages.length];
      await show(stage, panel, scan, scan.length === 0 || !!layoutOf(panel)?.silenceMs);
      traffic?.note(scan, adapter.busTimeMs - beforeMs, since(before, 'read').length);
    }
  };
}

function simulated(reference: Reference, scans: Finger[][], traffic: Traffic): Outcome {
  const { overlay, daemonOverlay = overlay, variant } = reference;
  const panel = bundled(`${daemonOverlay} direct`);
  const isTapped = !!layoutOf(panel)?.silenceMs;
  const steps = scans.flatMap((_, index) =>
    isTapped
      ? [`${SCAN_MS * (index + 1)} touch 0:0,0`, `${SCAN_MS * (index + 1) + 5} touch`]
      : `${40 * (index + 1)} touch`,
  );
  const prepare = ({ chip, adapter }) => {
    reference.prepare?.(chip);
    const [touch, write, read] = [chip.touch, chip.write, chip.read].map((call) => call.bind(chip));
    let [index, beforeMs, reads] = [-1, 0, 0];
    chip.write = (bytes) => (index < 0 ? traffic.writes.push(hex(bytes)) : true) && write(bytes);
    chip.read = (length) => ++reads && read(length);
    chip.touch = (fingers) => {
      const isLift = isTapped && fingers.length === 0;
      // The read that finds the silence is no part of a frame.
      if (isLift || !isTapped) traffic.note(scans[index], adapter.busTimeMs - beforeMs, reads);
      if (isLift) return touch([]);
      [beforeMs, reads] = [adapter.busTimeMs, 0];
      touch(scans[++index]);
    };
  };
  const firmware = { 'silead/gsl1680.fw': Object.values(files)[0] };
  const recording = `${steps.join('\n')}\n${SCAN_MS * (scans.length + 2)} end`;
  const { device, frames, warnings } = play(panel, recording, {
    prepare,
    files: firmware,
    chip: { variant },
    maxReadLength: 1024,
  });
  expect(warnings).toEqual([]);
  const axes = device.axes.map(({ code, ...range }) => [codeName(3, code), { flat: 0, ...range }]);
  return {
    device: { ...device, axes: Object.fromEntries(axes) },
    frames: frames.map(({ events }) =>
      events.slice(0, -1).map(({ type, code, value }) => `${codeName(type, code)} ${value}`),
    ),
  };
}

const wired = (overlay: string) => `${overlay} interrupt=${LINES[bundled(overlay).interrupt.trigger]}`;
const modulesOf = (group: readonly Reference[]) => [...new Set(group.map(({ driver }) => driver))];
const isSample = process.env.KERNEL_SAMPLE === '1';
const chosen = references.filter(({ isSampled }) => isSampled || !isSample);
const groups = Array.from({ length: Math.ceil(chosen.length / CHIPS_IN_A_GUEST) }, (_, index) =>
  chosen.slice(index * CHIPS_IN_A_GUEST, (index + 1) * CHIPS_IN_A_GUEST),
);

describe.each(groups.map((group, index) => ({ group, number: index + 1 })))('guest $number', ({ group }) => {
  const comparison = new Comparison({ modules: modulesOf(group), files });

  for (const reference of group) {
    const { overlay, daemonOverlay = overlay, driver, variant, prepare, ownWrites = [] } = reference;
    const withKernel = comparison.kernelTrial(wired(overlay), { variant, prepare, usbId });

    test(`${daemonOverlay} matches ${driver}`, async () => {
      const panel = bundled(overlay);
      const scans = scansFor(reference, panel, references.indexOf(reference));
      const [theirs, ours] = [new Traffic(reference), new Traffic(reference)];
      const kernel = await withKernel(inGuest(panel, scans, theirs));
      const daemon = simulated(reference, scans, ours);

      if (process.env.BUS_TIMES)
        console.log(`${daemonOverlay}: ${ours.frameMs.toFixed(2)} of ${theirs.frameMs.toFixed(2)} ms`);
      expect.soft(without(reference, daemon)).toEqual(without(reference, kernel));
      expect.soft(ours.frameMs).toBeLessThanOrEqual(theirs.frameMs + 0.001);
      if (daemonOverlay !== overlay) return;
      expect.soft(daemon.device.name).toBe(kernel.device.name);
      const layout = layoutOf(panel);
      if (!layout) return;
      // A model takes any set-up, so ours must be the kernel's. The number of a register to read is no part of it.
      const usual = [
        ...theirs.writes,
        ...ownWrites,
        ...[layout.request ?? [], ...layout.acknowledgements].map(hex),
      ];
      const isOwn = (bytes: string) => bytes.length > 2 * layout.addressBytes && !usual.includes(bytes);
      expect(ours.writes.filter(isOwn)).toEqual([]);
    });
  }
});

// One wakes its chip on the interrupt's own line, and the other reads a file.
describe.skipIf(isSample)('with the daemon in the guest', () => {
  const group = references.filter(({ driver }) => driver === 'egalax_ts' || driver === 'silead');
  const comparison = new Comparison({ modules: modulesOf(group), files });

  for (const reference of group) {
    const compare = comparison.trial(`${wired(reference.overlay)} direct`);
    test(`${reference.overlay} matches ${reference.driver}`, async () => {
      const panel = bundled(reference.overlay);
      const { kernel, daemon } = await compare(
        inGuest(panel, scansFor(reference, panel, references.indexOf(reference))),
      );
      expect([daemon.device.name, without(reference, daemon)]).toEqual([
        kernel.device.name,
        without(reference, kernel),
      ]);
    });
  }
});
