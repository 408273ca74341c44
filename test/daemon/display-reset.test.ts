// The first official 7-inch display holds its touch chip in reset each time that the picture goes off or on.
import { describe, expect, test } from 'vitest';
import { Daemon, loadPanel, parsePanel, SimulatedHardware } from '../../src/index.js';
import { hasPiData, officialOverlayFile } from '../linux/pi.js';
import { collectLog, overlay, pressesIn, size } from '../support/panels.js';

const withRegulator = (body: string, interrupt: string) =>
  parsePanel(`${overlay('edt,edt-ft5506', `${size(800, 480)} ${body}`, interrupt)}
&i2c1 { display: regulator@45 { reg = <0x45>; gpio-controller; #gpio-cells = <2>; }; };`);
const wiring = 'vcc-supply = <&display>; reset-gpio = <&display 1 1>;';

describe.each([
  ['polled', () => withRegulator(wiring, '')],
  ['with an interrupt', () => withRegulator(wiring, 'interrupts = <4 2>;')],
  ...(hasPiData
    ? [['by the official overlay', () => loadPanel(officialOverlayFile('vc4-kms-dsi-7inch'))]]
    : []),
])('the 7-inch display, %s', (_, load) => {
  test.each([
    ['i2c-bcm2835', 'loses'],
    ['i2c-bcm2835', 'keeps'],
    ['i2c-designware', 'loses'],
    ['i2c-designware', 'keeps'],
  ])('on %s has touch within 3 s of each picture, if its chip %s its supply', (kind, supply) => {
    const [panel, frames] = [load(), []];
    const hardware = new SimulatedHardware(panel, { kind, onFrame: (frame) => frames.push(frame) });
    const { chip, clock, adapter } = hardware;
    const { entries, log } = collectLog();
    new Daemon({ panel, hardware, clock, log }).start();
    clock.advance(1000);

    const darkTimesMs = [50, 130, 400, 1000, 2400, 2600, 7000, 61_000, 600_000];
    for (const [index, darkMs] of darkTimesMs.entries()) {
      // Every other time, a finger is down when the picture goes.
      if (index % 2) chip.touch([{ id: 0, x: 5, y: 5 }]);
      clock.advance(50);
      chip.driveReset(0);
      chip.touch([]);
      if (supply === 'loses') adapter.silentUntilMs = clock.now() + darkMs;
      clock.advance(darkMs);
      chip.driveReset(0);
      clock.advance(3000);

      const before = pressesIn(frames).length;
      chip.touch([{ id: 0, x: 100, y: 200 }]);
      clock.advance(80);
      chip.touch([]);
      clock.advance(200);
      expect(pressesIn(frames).slice(before), `after ${darkMs} ms`).toMatchObject([
        { toMs: expect.any(Number) },
      ]);
    }
    expect(entries.find(({ code }) => code === 'chip-silent').hint).toContain('setup --source');
  });
});

test('a reset line of another chip than the supply leaves a silent chip to doze', () => {
  expect(
    withRegulator('vcc-supply = <&display>; reset-gpios = <&gpio 1 1>;', '').isResetByDisplay,
  ).toBeUndefined();
});
