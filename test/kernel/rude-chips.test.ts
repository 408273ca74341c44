import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { useGuest } from './fixtures.js';
import { Setup, waitFor } from './rig/index.js';

const activeLow = new Setup(fileURLToPath(new URL('reset-active-low.dts', import.meta.url)));
const guest = useGuest({ files: { [activeLow.text]: activeLow.blob } });

const pressAt = (x: number) => expect.arrayContaining(['BTN_TOUCH 1', `ABS_X ${x}`]);
const lift = expect.arrayContaining(['BTN_TOUCH 0']);
const warnings = (output: string) => output.split('\n').filter((line) => line.startsWith('warning:'));

test('a chip that dozes, and has no reset line, gives 40 taps of 40', async () => {
  // The chip's clock is ours, so that it need not be waited for to fall asleep.
  let nowMs = 0;
  const setup = new Setup('cst816s interrupt=5', { variant: 'asleep', now: () => nowMs });
  const { adapter } = guest();
  const chip = await setup.attachChip(guest());
  await guest().plug();
  const daemon = guest().spawn(`touchlay run ${setup.text}`);
  await daemon.waitForOutput(/no answer from address 0x15/);
  chip.touch([{ id: 0, x: 1, y: 20 }]);
  await daemon.waitForOutput(/ is running: /);
  const reader = await guest().openInput();
  // The press may be older than the reader, or still on its way.
  chip.touch([{ id: 0, x: 2, y: 20 }]);
  await waitFor(reader, 'the move', () => reader.frames.some(({ events }) => events.includes('ABS_X 2')));
  chip.touch([]);
  await waitFor(reader, 'the lift', () => reader.frames.some(({ events }) => events.includes('BTN_TOUCH 0')));

  const before = reader.frames.length;
  for (let x = 100; x < 140; x++) {
    nowMs += 5000;
    expect(chip.read(1)).toBeUndefined();
    // Now and then, the health check meets the sleeping chip first.
    const seen = adapter.messages.length;
    const isRefused = () => adapter.messages.slice(seen).some(({ acknowledged }) => !acknowledged);
    if (x % 10 === 0) await waitFor(adapter, 'a refused transfer', isRefused);
    for (const fingers of [[{ id: 0, x, y: 20 }], []]) {
      const count = reader.frames.length;
      chip.touch(fingers);
      await waitFor(reader, `a frame of tap ${x}`, () => reader.frames.length > count);
    }
  }
  const taps = Array.from({ length: 40 }, (_, index) => [pressAt(100 + index), lift]);
  expect(reader.frames.slice(before).map(({ events }) => events)).toEqual(taps.flat());
  expect(warnings(daemon.output)).toEqual([expect.stringContaining('no answer from address 0x15')]);
  expect(daemon.output).toContain('taken to be asleep');
});

test.each([
  ['ft5406 interrupt=5', 'rubbish'],
  ['ft5406 poll', 'rubbish'],
  ['ft5406 interrupt=5', 'leftovers'],
  ['ft5406 poll', 'leftovers'],
])('%s with %s at the start gives no event until it is touched', async (text, variant) => {
  const setup = new Setup(text, { variant });
  const { adapter } = guest();
  const chip = await setup.attachChip(guest());
  const daemon = await setup.startDaemon(guest());
  const reader = await guest().openInput();
  const seen = adapter.messages.length;
  const isHealthCheck = ({ bytes }) => String(bytes) === String(0xa8);
  await waitFor(adapter, 'a health check', () => adapter.messages.slice(seen).some(isHealthCheck));

  // Had a ghost come before the reader did, this would be a move and no press.
  chip.touch([{ id: 0, x: 300, y: 20 }]);
  expect(await reader.next()).toEqual(
    expect.arrayContaining(['ABS_MT_TRACKING_ID 0', 'BTN_TOUCH 1', 'ABS_X 300']),
  );
  chip.touch([]);
  expect(await reader.next()).toEqual(lift);
  expect(warnings(daemon.output)).toEqual([]);
});

test('a Goodix that waits for INT to be held low is started, through a line that was reporting edges', async () => {
  const setup = new Setup('gt911 interrupt=5', { variant: 'needs-int' });
  const chip = await setup.attachChip(guest());
  await setup.startDaemon(guest());
  const reader = await guest().openInput();
  chip.touch([{ id: 0, x: 300, y: 20 }]);
  expect(await reader.next()).toEqual(pressAt(300));
});

test('a Goodix reset line that is flagged active low ends as an input', async () => {
  const chip = await activeLow.attachChip(guest());
  await activeLow.startDaemon(guest());
  const reader = await guest().openInput();
  chip.touch([{ id: 0, x: 300, y: 20 }]);
  expect(await reader.next()).toEqual(pressAt(300));
  expect(guest().pins[6]!.output).toBeUndefined();
});
