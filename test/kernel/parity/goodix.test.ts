import { describe, expect, test } from 'vitest';
import type { Finger } from '../../../src/touch/scan.js';
import { waitFor } from '../rig/index.js';
import { Comparison, orientations, type Stage, seed, variedRanges } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison();
const wholePanel = { minX: 0, maxX: 799, minY: 0, maxY: 479 };

/** Both drivers clear the status after they have sent the frame, and the next scan must wait for that. */
async function touch(stage: Stage, fingers: Finger[], keys?: number, spoil?: () => void) {
  const { adapter } = stage;
  const seen = adapter.messages.length;
  await stage.touch(fingers, keys, spoil);
  await waitFor(adapter, 'the acknowledgement', () =>
    adapter.messages.slice(seen).some(({ bytes }) => String(bytes) === '129,78,0'),
  );
}

const playing = (scans: Finger[][]) => async (stage: Stage) => {
  for (const scan of scans) await touch(stage, scan);
};

describe('the daemon matches goodix', () => {
  for (const [index, orientation] of orientations.entries()) {
    const { parameters, ...minimums } = variedRanges(index);
    const compare = comparison.trial(`gt911 ${orientation} ${parameters}`);
    test(`with ${orientation} ${parameters}`, async () => {
      const { kernel, daemon } = await compare(
        playing(randomGesture(seed + index, 60, 5, { ...wholePanel, ...minimums })),
      );
      expect(daemon).toEqual(kernel);
    });
  }

  // Each chip starts at the other address, so it answers only after a correct reset.
  const models = [
    { variant: '9271', parameters: 'reset=4 addr=0x14', address: 0x5d, product: 9271 },
    { variant: '917S', parameters: 'reset=4 sizex=1024 sizey=600', address: 0x14, product: 0x1001 },
  ];
  for (const { variant, parameters, address, product } of models) {
    const compare = comparison.trial(`gt911 ${parameters}`, { variant, address, width: 800, height: 480 });
    test(`on a GT${variant} with ${parameters}`, async () => {
      const { kernel, daemon } = await compare(playing(randomGesture(seed, 60, 10, wholePanel)));
      expect(kernel.device.id).toEqual([0x18, 0x0416, product, 0x1060]);
      expect(daemon).toEqual(kernel);
    });
  }

  const compare = comparison.trial('gt911');
  test('with keys, alone and beside a finger', async () => {
    const finger = { id: 0, x: 10, y: 20 };
    const { kernel, daemon } = await compare(async (stage) => {
      await touch(stage, [], 0b1);
      await touch(stage, [finger], 0b101);
      await touch(stage, [finger], 0);
      await touch(stage, [], 0b1000000);
      await touch(stage, [], 0);
    });
    expect(kernel.frames[0]).toEqual(['KEY_LEFTMETA 1']);
    expect(daemon).toEqual(kernel);
  });

  test('except that it releases one of two held keys at once, where the kernel waits for both', async () => {
    const { kernel, daemon } = await compare(async (stage) => {
      await touch(stage, [], 0b11);
      await touch(stage, [{ id: 0, x: 10, y: 20 }], 0b10);
    });
    expect(kernel.frames[1]).not.toContain('KEY_LEFTMETA 0');
    expect(daemon.frames[1]).toEqual(['KEY_LEFTMETA 0', ...kernel.frames[1]!]);
  });

  test('except that it clamps a size and takes a pen for a finger, where the kernel adds a device', async () => {
    const hasPenDevice = {};
    const { kernel, daemon } = await compare(async (stage) => {
      await touch(stage, [{ id: 0, x: 10, y: 20, size: 900 }]);
      const penBit = () => stage.chip.load([0x81, 0x4f], [0x80]);
      await touch(stage, [{ id: 0, x: 300, y: 20, size: 900 }], 0, penBit);
      hasPenDevice[stage.driver] = /Active Pen/.test(await stage.guest.sh('cat /proc/bus/input/devices'));
    });
    expect(kernel.frames[0]).toContain('ABS_MT_TOUCH_MAJOR 900');
    expect(daemon.frames[0]).toContain('ABS_MT_TOUCH_MAJOR 255');
    expect(kernel.frames[1]).toContain('BTN_TOUCH 0');
    expect(daemon.frames[1]).toEqual(['ABS_MT_POSITION_X 300', 'ABS_X 300']);
    expect(hasPenDevice).toEqual({ kernel: true, daemon: false });
  });
});
