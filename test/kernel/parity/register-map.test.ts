// The outside check of the binding: the kernel has the chip's driver, and the daemon only a description.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { ft5406Map, gt911Map } from '../../support/known-maps.js';
import { waitFor } from '../rig/index.js';
import { Comparison, type Outcome, type Stage, seed } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison();
const wholePanel = { minX: 0, maxX: 799, minY: 0, maxY: 479 };
const folder = mkdtempSync(join(tmpdir(), 'touchlay-maps-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** A bundled overlay's wiring, with a description in place of its compatible. */
function described(overlay: string, description: string): string {
  // The guest gets each trial's file with its parameters applied, so no two may share one.
  const file = join(mkdtempSync(join(folder, overlay)), 'map.dts');
  const node = `compatible = "touchlay,register-map";\n${description}`;
  writeFileSync(file, `/include/ "${overlay}.dts"\n&touchscreen {\n${node}\n};\n`);
  return file;
}

/** The next scan must wait until the driver has cleared the status. */
async function acknowledged({ adapter }: Stage, touching: () => Promise<void>) {
  const seen = adapter.messages.length;
  await touching();
  await waitFor(adapter, 'the acknowledgement', () =>
    adapter.messages.slice(seen).some(({ bytes }) => String(bytes) === '129,78,0'),
  );
}

/** The Goodix driver sends each size twice, as a width too. */
const contactsOf = ({ frames }: Outcome) =>
  frames.map((events) => events.filter((event) => !event.startsWith('ABS_MT_WIDTH_MAJOR')));

describe.each([
  { chip: 'ft5406', description: ft5406Map, isAcknowledged: false },
  { chip: 'gt911', description: gt911Map, isAcknowledged: true },
])('$chip as a register map', ({ chip, description, isAcknowledged }) => {
  for (const [index, parameters] of ['', 'invx swapxy'].entries()) {
    const file = described(chip, description);
    const compare = comparison.trial(`${chip} ${parameters}`, undefined, `${file} ${parameters}`);
    test(`has the kernel's contacts in every frame, with "${parameters}"`, async () => {
      const scans = randomGesture(seed + index, 60, 5, wholePanel);
      const { kernel, daemon } = await compare(async (stage) => {
        for (const scan of scans) {
          await (isAcknowledged ? acknowledged(stage, () => stage.touch(scan)) : stage.touch(scan));
        }
      });
      expect(daemon.device.name).toBe('touchlay touchscreen');
      expect(kernel.frames).toHaveLength(scans.length);
      expect(contactsOf(daemon)).toEqual(contactsOf(kernel));
    });
  }
});
