import { describe, expect, test } from 'vitest';
import type { Finger } from '../../../src/touch/scan.js';
import { type BusMessage, waitFor } from '../rig/index.js';
import { Comparison, type Outcome, orientations, type Script, seed } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison();
const MEASURE_Z1 = 0xe4;
const MEASURE_Z2 = 0xf4;

/** This chip has no frames: drivers sample it at their own pace. So the pen moves on after each sample. */
function playing(scans: Finger[][]): Script {
  return async ({ chip, adapter, reader }) => {
    const left = [...scans];
    let isDown = false;
    const advance = () => {
      const scan = left.shift()!;
      isDown = scan.length > 0;
      chip.touch(scan);
      // With no pressure the plates do not meet, although the pen line is low.
      if (scan[0]?.pressure === 0) chip.load([MEASURE_Z1], [0, 0]);
    };
    const onMessage = ({ direction }: BusMessage) => {
      if (isDown && direction === 'read' && adapter.messages.at(-2)?.bytes[0] === MEASURE_Z2) advance();
    };
    const lifts = () => reader.frames.filter(({ events }) => events.includes('BTN_TOUCH 0')).length;

    adapter.on('message', onMessage);
    for (let stroke = 1; left.length > 0; stroke++) {
      advance();
      await waitFor(reader, `the end of stroke ${stroke}`, () => lifts() >= stroke);
    }
    adapter.off('message', onMessage);
  };
}

function strokes(offset: number): Finger[][] {
  const scans = randomGesture(seed + offset, 60, 1, { minX: 300, maxX: 3800, minY: 1, maxY: 4094 });
  return scans.map((scan) => scan.map((pen) => ({ ...pen, pressure: 2500 + 20 * pen.size! })));
}

/** The daemon always marks a touchscreen as one. The kernel's `phys` has a bus number, which changes. */
function asTheDaemonDeclaresIt({ device, frames }: Outcome): Outcome {
  expect(device.properties).toEqual([]);
  expect(device.phys).toMatch(/^\d+-0048\/input0$/);
  return { device: { ...device, properties: ['INPUT_PROP_DIRECT'], phys: 'touchlay' }, frames };
}

describe('the daemon matches tsc2007, but for INPUT_PROP_DIRECT and phys', () => {
  for (const [index, parameters] of [
    'xohms=300',
    'xohms=180 fuzzx=8 fuzzy=5',
    'xohms=660 fuzzy=8',
  ].entries()) {
    const compare = comparison.trial(`tsc2007 ${parameters}`);
    test(`with ${parameters}`, async () => {
      const { kernel, daemon } = await compare(playing(strokes(index)));
      expect(daemon).toEqual(asTheDaemonDeclaresIt(kernel));
    });
  }
});

describe('the daemon applies the orientation, which tsc2007 ignores', () => {
  for (const orientation of orientations.slice(1)) {
    const compare = comparison.trial(`tsc2007 ${orientation}`);
    test(`with ${orientation}`, async () => {
      const { kernel, daemon } = await compare(playing([[{ id: 0, x: 1000, y: 300 }], []]));
      const x = orientation.includes('invx') ? 3095 : 1000;
      const y = orientation.includes('invy') ? 3795 : 300;
      const [across, down] = orientation.includes('swapxy') ? [y, x] : [x, y];
      const [[touch, , , pressure] = [], lift] = kernel.frames;
      expect(kernel.frames[0]).toEqual(['BTN_TOUCH 1', 'ABS_X 1000', 'ABS_Y 300', pressure]);
      expect(daemon.frames).toEqual([[touch, `ABS_X ${across}`, `ABS_Y ${down}`, pressure], lift]);
    });
  }
});

const compareOpenCircuit = comparison.trial('tsc2007');
test('the daemon takes an open circuit for no touch, where tsc2007 reports full pressure', async () => {
  const { kernel, daemon } = await compareOpenCircuit(
    playing([[{ id: 0, x: 3000, y: 2000, pressure: 0 }], [{ id: 0, x: 1000, y: 300 }], []]),
  );
  expect(kernel.frames[0]).toEqual(['BTN_TOUCH 1', 'ABS_X 3000', 'ABS_Y 2000', 'ABS_PRESSURE 4095']);
  expect(daemon.frames[0]!.slice(0, 3)).toEqual(['BTN_TOUCH 1', 'ABS_X 1000', 'ABS_Y 300']);
});

const compareOpenY = comparison.trial('tsc2007');
test('the daemon skips a sample whose Y is at full scale, where tsc2007 starts the touch at the edge', async () => {
  const { kernel, daemon } = await compareOpenY(
    playing([[{ id: 0, x: 3000, y: 4095 }], [{ id: 0, x: 1000, y: 300 }], []]),
  );
  expect(kernel.frames[0]!.slice(0, 3)).toEqual(['BTN_TOUCH 1', 'ABS_X 3000', 'ABS_Y 4095']);
  expect(daemon.frames[0]!.slice(0, 3)).toEqual(['BTN_TOUCH 1', 'ABS_X 1000', 'ABS_Y 300']);
});

const compareRanges = comparison.trial('tsc2007 minx=200 miny=100 sizex=3900 sizey=3800');
test('the daemon declares the minimums and sizes, which tsc2007 ignores', async () => {
  const { kernel, daemon } = await compareRanges(playing([[{ id: 0, x: 1000, y: 300 }], []]));
  expect(kernel.device.axes).toMatchObject({ ABS_X: { min: 0, max: 4095 }, ABS_Y: { min: 0, max: 4095 } });
  expect(daemon.device.axes).toMatchObject({
    ABS_X: { min: 200, max: 3899 },
    ABS_Y: { min: 100, max: 3799 },
  });
  expect(daemon.frames).toEqual(kernel.frames);
});
