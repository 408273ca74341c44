// HID over I2C and maXTouch, whose chips tell their own layouts.
import { expect, test } from 'vitest';
import type { Finger } from '../../../src/touch/scan.js';
import { layouts } from '../../support/hid-layouts.js';
import { waitFor } from '../rig/index.js';
import { Comparison, type Outcome, type Stage, seed } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison({ modules: ['i2c-hid-of', 'hid-multitouch', 'atmel_mxt_ts'] });
const wholePanel = { minX: 0, maxX: 799, minY: 0, maxY: 479 };

/** The clock, and the centre of the touched area. */
const isLeftOut = (name: string) => /^(4:5|3:60|3:61)\b/.test(name);
const eventsIn = (frame: string[]) => frame.filter((event) => !isLeftOut(event));

/** Each kernel driver has its own order for the axes of one contact. It means nothing, and the tracker has one order. */
function inOneOrder(frame: string[]) {
  const runs = [[]];
  for (const event of eventsIn(frame)) {
    if (/^(ABS_MT_(POSITION|PRESSURE|TOUCH)|3:)/.test(event)) runs.at(-1).push(event);
    else runs.push([event], []);
  }
  return runs.flatMap((run) => run.sort());
}

/** The kernel's phys has the number of its bus. */
function comparable({ device: { phys, axes, ...device }, frames }: Outcome) {
  return {
    ...device,
    axes: Object.fromEntries(Object.entries(axes).filter(([name]) => !isLeftOut(name))),
    frames: frames.map(inOneOrder).filter((frame) => frame.length > 0),
  };
}

/** The line stays low until the queue is empty. */
async function touch({ chip, adapter, reader }: Stage, fingers: Finger[]) {
  const goal = reader.frames.filter(({ events }) => eventsIn(events).length > 0).length + 1;
  chip.touch(fingers);
  await waitFor(adapter, 'the queue to be read', () => chip.interrupt.level === 1);
  await waitFor(
    reader,
    () => `a frame for ${JSON.stringify(fingers)}, after [${reader.frames.at(-1)?.events}]`,
    () => reader.frames.filter(({ events }) => eventsIn(events).length > 0).length >= goal,
  );
}

// With just one axis inverted, hid-multitouch forgets its quirks, and takes unused records for lifts.
const cases = [
  { name: 'HID, with frames in several reports', overlay: `hid descriptor=${layouts.hybrid}` },
  { name: 'a maXTouch with T100 and all its values', overlay: 'maxtouch', variant: 't100-all' },
  {
    name: 'HID, with packed fields',
    overlay: `hid descriptor=${layouts.packed} hid-descr-addr=0x20 invx invy`,
  },
  { name: 'a maXTouch with T9 and no T44', overlay: 'maxtouch', variant: 't9-bare' },
  { name: 'HID, as a mouse at first', overlay: `hid descriptor=${layouts.mouse} reset=4` },
  { name: 'a maXTouch with T9 of twelve bits', overlay: 'maxtouch reset=4', variant: 't9', size: 2000 },
  { name: 'HID, with one contact in a report', overlay: `hid descriptor=${layouts.serial}`, contacts: 1 },
];

/** A line that the daemon has had for edges cannot be had for levels again. Line 4 is the reset. */
const lines = [0, 1, 2, 3, 5, 6, 7];
const chosen = process.env.KERNEL_SAMPLE === '1' ? cases.slice(0, 2) : cases;

for (const [index, { name, overlay, variant, size, contacts = 7 }] of chosen.entries()) {
  const busLimit = variant ? 0.8 : 1;
  const compare = comparison.trial(`${overlay} direct interrupt=${lines[index]}`, {
    variant,
    width: size,
    height: size,
  });
  test(`${name} gives the kernel's events, in ${busLimit} of its bus time at most`, async () => {
    const busTimeMs = { kernel: 0, daemon: 0 };
    const { kernel, daemon } = await compare(async (stage) => {
      const { adapter, guest, driver } = stage;
      if (driver === 'kernel' && !variant) await guest.keepHidFingers();
      for (const scan of randomGesture(seed + index, 40, contacts, wholePanel)) await touch(stage, scan);

      // The rig lets go of a line late, so the kernel often reads once more than it would. One read counts.
      const reads = [];
      const noteRead = ({ direction }) => direction === 'read' && reads.push(adapter.busTimeMs);
      const frames = [];
      adapter.on('message', noteRead);
      for (let step = 0; step < 12; step++) {
        await touch(stage, [{ id: 0, x: 100 + 10 * step, y: 100 }]);
        frames.push(adapter.busTimeMs);
      }
      adapter.off('message', noteRead);
      await touch(stage, []);
      const marks = driver === 'kernel' ? reads : frames;
      const costs = marks.slice(1).map((mark, at) => mark - marks[at]);
      // On a busy host, the daemon checks on a resting finger between many of the frames.
      busTimeMs[driver] = Number(costs.sort((a, b) => a - b)[2].toFixed(3));
    });
    console.log(name, busTimeMs);
    expect(comparable(daemon)).toEqual(comparable(kernel));
    expect(busTimeMs.daemon).toBeLessThanOrEqual(busLimit * busTimeMs.kernel);
  });
}
