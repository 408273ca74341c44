import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import type { Finger } from '../../../src/touch/scan.js';
import { sampled } from '../fixtures.js';
import { waitFor } from '../rig/index.js';
import { Comparison, orientations, type Script, seed, variedRanges } from './comparison.js';
import { randomGesture } from './gestures.js';

const comparison = new Comparison();
const wholePanel = { minX: 0, maxX: 799, minY: 0, maxY: 479 };

function playing(scans: Finger[][], variant?: string): Script {
  return async (stage) => {
    for (const [index, scan] of scans.entries()) {
      if (variant !== 'm06' || scans[index - 1]?.length) {
        await stage.touch(scan);
      } else {
        // An M06's first record of a touch is not reported, so only the interrupt shows that it was read.
        stage.chip.touch(scan);
        await waitFor(stage.adapter, 'a read of the frame', () => stage.chip.interrupt.level === 1);
      }
    }
  };
}

describe('the daemon matches edt-ft5x06', () => {
  for (const [index, orientation] of orientations.entries()) {
    const { parameters, ...minimums } = variedRanges(index);
    const compare = comparison.trial(`ft5406 ${orientation} ${parameters}`);
    test(`with ${orientation} ${parameters}`, async () => {
      const { kernel, daemon } = await compare(
        playing(randomGesture(seed + index, 60, 5, { ...wholePanel, ...minimums })),
      );
      expect(daemon).toEqual(kernel);
    });
  }

  const firmwares = [
    { variant: 'm06', parameters: 'reset=4', contacts: 5, name: 'EP0700M06' },
    { variant: 'm09', parameters: 'reset=4 invx', contacts: 5, name: 'EP0430M09' },
    { variant: 'm12', parameters: 'chip=ft5506 whole-frames', contacts: 10, name: 'EP0700M12' },
    { variant: 'evervision', parameters: 'chip=ft5726 invy', contacts: 10, name: 'EVERVISION-FT5726NEi' },
    { variant: 'generic', parameters: 'chip=ft6236', contacts: 2, name: 'generic ft5x06 (79)' },
  ];
  for (const { variant, parameters, contacts, name } of sampled(firmwares)) {
    const compare = comparison.trial(`ft5406 ${parameters}`, { variant });
    test(`on ${name} with ${parameters}`, async () => {
      const { kernel, daemon } = await compare(
        playing(randomGesture(seed, 60, contacts, wholePanel), variant),
      );
      expect(kernel.device.name).toBe(name);
      expect(daemon).toEqual(kernel);
    });
  }
});

describe('the daemon differs from edt-ft5x06 on purpose', () => {
  const compare = comparison.trial(fileURLToPath(new URL('millimetres.dts', import.meta.url)));
  const first = { id: 0, x: 10, y: 20 };

  test('it lifts a finger whose lift record was lost, where the kernel leaves it stuck', async () => {
    const { kernel, daemon } = await compare(async (stage) => {
      await stage.touch([first]);
      // Lift records follow the live ones.
      const wipeSecondRecord = () => stage.chip.load([0x09], [0xff, 0xff, 0xff, 0xff]);
      await stage.touch([{ id: 1, x: 30, y: 40 }], 0, wipeSecondRecord);
      await stage.touch([]);
    });
    expect(kernel.frames.flat().filter((event) => /-1|BTN/.test(event))).toEqual([
      'BTN_TOUCH 1',
      'ABS_MT_TRACKING_ID -1',
    ]);
    expect(daemon.frames[1]).toEqual(expect.arrayContaining(['ABS_MT_SLOT 0', 'ABS_MT_TRACKING_ID -1']));
    expect(daemon.frames[2]).toContain('BTN_TOUCH 0');
  });

  test('it drops a contact with an impossible id, which the kernel writes over another', async () => {
    const { kernel, daemon } = await compare(async (stage) => {
      await stage.touch([first]);
      await stage.touch([
        { ...first, x: 11 },
        { id: 9, x: 500, y: 400 },
      ]);
    });
    expect(kernel.frames[1]).toContain('ABS_X 500');
    expect(daemon.frames[1]).toEqual(['ABS_MT_POSITION_X 11', 'ABS_X 11']);
  });

  test('it clamps a contact just outside the axes and drops one far outside, where the kernel sends both', async () => {
    const { kernel, daemon } = await compare((stage) =>
      stage.touch([
        { id: 0, x: 803, y: 20 },
        { id: 1, x: 4000, y: 20 },
      ]),
    );
    const across = (frames: string[][]) => frames.flat().filter((event) => event.includes('POSITION_X'));
    expect(across(kernel.frames)).toEqual(['ABS_MT_POSITION_X 803', 'ABS_MT_POSITION_X 4000']);
    expect(across(daemon.frames)).toEqual(['ABS_MT_POSITION_X 799']);
  });

  test('it lifts a finger when the interrupt is lost or the bus fails, where the kernel leaves it stuck', async () => {
    const lifts = (frames: string[][]) => frames.filter((events) => events.includes('BTN_TOUCH 0')).length;
    const { kernel, daemon } = await compare(async (stage) => {
      const { chip, adapter, reader } = stage;
      const liftOrNothing = (count: number) =>
        stage.driver === 'kernel'
          ? sleep(500)
          : waitFor(
              reader,
              `lift ${count}`,
              () => lifts(reader.frames.map(({ events }) => events)) === count,
            );

      await stage.touch([first]);
      const { onChange } = chip.interrupt;
      chip.interrupt.onChange = undefined;
      chip.touch([]);
      chip.interrupt.release();
      await liftOrNothing(1);
      chip.interrupt.onChange = onChange;

      await stage.touch([{ ...first, x: 11 }]);
      adapter.chips = [];
      chip.touch([]);
      await waitFor(adapter, 'a failed transfer', () => !adapter.messages.at(-1)!.acknowledged);
      await liftOrNothing(2);
    });
    expect([lifts(kernel.frames), lifts(daemon.frames)]).toEqual([0, 2]);
  });

  test('it believes the count, drops a repeated id and gives a resolution, and the kernel does none of it', async () => {
    const { kernel, daemon } = await compare(async (stage) => {
      const second = { id: 1, x: 500, y: 400 };
      await stage.touch([first, second], 0, () => stage.chip.load([0x02], [1]));
      await stage.touch([
        { ...first, x: 11 },
        { ...first, x: 600 },
      ]);
    });
    const across = (events: string[]) => events.filter((event) => event.includes('POSITION_X'));
    expect(kernel.frames.map(across)).toEqual([
      ['ABS_MT_POSITION_X 10', 'ABS_MT_POSITION_X 500'],
      ['ABS_MT_POSITION_X 11', 'ABS_MT_POSITION_X 600'],
    ]);
    expect(daemon.frames.map(across)).toEqual([['ABS_MT_POSITION_X 10'], ['ABS_MT_POSITION_X 11']]);
    expect([kernel, daemon].map(({ device }) => device.axes.ABS_MT_POSITION_X!.resolution)).toEqual([0, 5]);
  });
});
