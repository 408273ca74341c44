import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FingerWatch } from '../../src/cli/monitor/finger-watch.js';
import { drawFingers } from '../../src/cli/monitor/fingers.js';
import { describeChanges, RegisterWatch, suggestProperties } from '../../src/cli/monitor/registers.js';
import { inspectOverlay } from '../../src/config/overlay.js';
import { decompile } from '../../src/devicetree/index.js';
import { formatRecording, parsePanel, parseRecording } from '../../src/index.js';
import { LivePanel, withLivePanel } from '../../src/setup/live-panel.js';
import { bundled, everyChip } from '../support/panels.js';
import { SimulatedPi } from './simulated-pi.js';

async function watching(pi: SimulatedPi, command: string) {
  const watch = new FingerWatch();
  const live = new LivePanel(pi, bundled(command), { onFrame: (frame) => watch.addFrame(frame) });
  await pi.finish(live.start());
  const draw = (size) =>
    drawFingers({ ...live, watch, status: live.daemon.status, nowMs: pi.clock.now(), message: '' }, size);
  return { watch, draw };
}

const runBriefly = (pi: SimulatedPi, command: string) =>
  pi.finish(withLivePanel(pi, bundled(command), {}, async () => {}));

test('a live panel presses nothing on the desktop, and its fingers are drawn where they are', async () => {
  const pi = new SimulatedPi('ft5406');
  const { draw } = await watching(pi, 'ft5406');
  for (const x of [0, 60]) {
    pi.hardware.chip.touch([
      { id: 0, x, y: 0 },
      { id: 3, x: 799, y: 479 },
    ]);
    pi.clock.advance(20);
  }
  expect(pi.hardware.inputs).toEqual([]);
  expect(draw({ columns: 16, rows: 24 }).slice(1, 8)).toEqual([
    '┌─────────────┐',
    '│0            │',
    '│             │',
    '│             │',
    '│            3│',
    '└─────────────┘',
    '0: 60,0  3: 799,479',
  ]);
  fc.assert(
    fc.property(fc.integer({ min: 7, max: 200 }), fc.integer({ min: 3, max: 300 }), (rows, columns) => {
      const lines = draw({ rows, columns });
      return lines.length <= rows && lines[1].length <= columns;
    }),
  );
});

test('a silent chip ends a live command at once, with no promise of another attempt', async () => {
  const pi = new SimulatedPi('gt911');
  const entries = () => [...pi.ui.entries, ...pi.ui.warnings];
  await expect(runBriefly(pi, 'ft5406')).rejects.toMatchObject({
    message: expect.stringContaining('no answer from address 0x38'),
    hint: expect.stringContaining('touchlay doctor'),
  });
  expect([entries(), pi.hardware.heldLines.size, pi.clock.nextDeadlineMs]).toEqual([
    [],
    0,
    Number.POSITIVE_INFINITY,
  ]);
});

test.each(['ft5406', 'gt911 reset=6'])(
  'a transfer that fails as %s starts ends no live command',
  async (command) => {
    const pi = new SimulatedPi(command);
    pi.hardware.adapter.failuresLeft = 2;
    const { watch } = await watching(pi, command);
    pi.hardware.chip.touch([{ id: 0, x: 10, y: 20 }]);
    pi.clock.advance(50);
    expect(watch.fingers).toMatchObject([{ x: 10, y: 20 }]);
  },
);

test('a live command refuses a bus that another touchlay has, but not one that i2cdump has', async () => {
  const pi = new SimulatedPi('ft5406');
  pi.process(99999997, 'i2cdump 3 0x50', 'ssh.service', ['/dev/i2c-3']);
  await runBriefly(pi, 'ft5406 poll');
  expect(pi.ui.warnings).toEqual([]);
  pi.process(99999998, 'node /usr/bin/touchlay run ft5406', 'ssh.service', ['/dev/i2c-3']);
  await expect(runBriefly(pi, 'ft5406 poll')).rejects.toThrow(
    'another touchlay (process 99999998) is using /dev/i2c-3',
  );
});

test('the report rate is that of the latest second of touch', () => {
  const watch = new FingerWatch();
  expect(watch.reportsPerSecond).toBeUndefined();
  for (const timeMs of [0, 5, 10, 5000, 5020, 5040]) watch.addReport(timeMs);
  expect(watch.reportsPerSecond).toBe(50);
});

test('the bytes that follow a finger are told from a counter', () => {
  const watch = new RegisterWatch(0x10, 6);
  for (let tick = 0; tick < 100; tick++) {
    const finger = tick < 60 ? [1, 0, 0] : [0, tick, 200 - tick];
    watch.update(Uint8Array.of(tick, 7, ...finger, 0), tick * 30);
  }
  expect(
    describeChanges(watch)
      .slice(1)
      .map((row) => row.split(/ {2,}/)),
  ).toEqual([
    ['0x10', '00', '00–63', 'changes by itself'],
    ['0x12', '0', '01', '00–01', 'a state, a count or a high byte'],
    ['0x13', '1', '00', '00–63', 'a coordinate or a pressure'],
    ['0x14', '2', '00', '00–8c', 'a coordinate or a pressure'],
  ]);
  expect(suggestProperties(watch, 1).slice(2)).toEqual([
    '  touchlay,register = <0x12>;',
    '  touchlay,length = <3>;',
  ]);
});

test.each([
  ...everyChip.map(({ command }) => command),
  'ft5406 i2c1',
  'gt911 hub-port=1 port=3',
  'ft5406 device-name="a\\"é</svg>',
])('a recording carries %s whole', (command) => {
  const [name, ...parameters] = command.split(' ');
  const { tree, panel } = inspectOverlay(name, parameters);
  const { overlay } = parseRecording(formatRecording({ overlay: decompile(tree), steps: [] }));
  expect(parsePanel(overlay)).toEqual(panel);
});
