// Real touches, recorded from the kernel's driver on a real panel, must come back as they were.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseEvemu } from '../../src/recording/evemu.js';
import { publicData } from '../support/cli.js';
import { useGuest } from './fixtures.js';
import { codeName } from './rig/evdev.js';
import { Setup } from './rig/index.js';

const folder = join(publicData, 'evemu');
const files = existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith('.events')) : [];
const setup = new Setup('ft5406 interrupt=5 sizex=1280 sizey=768', { variant: 'm09' });

function recordedFrames(text: string): string[][] {
  const frames: string[][] = [[]];
  for (const [, type, code, value] of text.matchAll(/^E: \S+ (\w+) (\w+) (-?\d+)/gm)) {
    const name = codeName(Number.parseInt(type!, 16), Number.parseInt(code!, 16));
    if (name === 'SYN_REPORT') frames.push([]);
    else frames.at(-1)!.push(`${name} ${Number(value)}`);
  }
  return frames.slice(0, -1);
}

/** All that a reader knows after each frame. Tracking ids count from the first, which is arbitrary. */
function states(frames: string[][]): Record<string, number>[] {
  const state: Record<string, number> = {};
  let slot = 0;
  let firstId: number | undefined;
  return frames.map((events) => {
    for (const [name = '', text] of events.map((event) => event.split(' '))) {
      let value = Number(text);
      if (name === 'ABS_MT_TRACKING_ID' && value >= 0) {
        firstId ??= value;
        value -= firstId;
      }
      if (name === 'ABS_MT_SLOT') slot = value;
      else state[name.startsWith('ABS_MT') ? `${name} ${slot}` : name] = value;
    }
    return { ...state };
  });
}

if (files.length === 0) {
  test.skip(`needs evemu recordings in ${folder}`, () => {});
} else {
  describe('a recording played on a FocalTech chip', () => {
    const guest = useGuest();
    beforeAll(async () => void (await guest().plug()));

    test.each(files)('gives back every frame of %s', async (file) => {
      const text = readFileSync(join(folder, file), 'utf8');
      const chip = await setup.attachChip(guest());
      await setup.startDaemon(guest());
      const reader = await guest().openInput();
      expect((await guest().describeInput(reader.device)).name).toBe(/^N: (.*)/m.exec(text)![1]);

      const frames: string[][] = [];
      for (const step of parseEvemu(text).steps) {
        if (step.kind !== 'touch') continue;
        chip.touch(step.fingers);
        frames.push(await reader.next());
      }
      expect(states(frames)).toEqual(states(recordedFrames(text)));
    });
  });
}
