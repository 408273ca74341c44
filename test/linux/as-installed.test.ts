// The settings as installed name GPIO 27, which may be anybody's. The daemon runs here on a Pi's device tree.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspectConfigured } from '../../src/cli/configuration.js';
import { parseSettings } from '../../src/config/settings.js';
import { Daemon } from '../../src/index.js';
import { Errno } from '../../src/linux/system/system-calls.js';
import { packageFile } from '../../src/package-files.js';
import { VirtualClock } from '../../src/simulation/virtual-clock.js';
import { replaceParts } from '../../src/world/hardware.js';
import { collectLog } from '../support/panels.js';
import { Machine } from './machine.js';
import { boot, smallBoard } from './pi.js';

const [LINE_INFO, GET_LINE, I2C_SMBUS] = [0xc100b405, 0xc250b407, 0x0720];
const [USED, INPUT, OUTPUT] = [1, 4, 8];

function install(board = smallBoard(), lineFlags = INPUT) {
  const machine = new Machine();
  boot(machine, board);
  machine.usbAdapter(3, '1-1');
  machine.handlers.set(LINE_INFO, (info) => info.writeUInt32LE(lineFlags, 72) && 0);
  machine.handlers.set(I2C_SMBUS, () => -Errno.ENXIO);
  const { panel } = inspectConfigured(
    parseSettings(readFileSync(packageFile('config/default.conf'), 'utf8')),
  );
  const clock = new VirtualClock();
  const { entries, log } = collectLog();
  const hardware = replaceParts(machine.hardware, { createInput: () => ({ write() {}, close() {} }) });
  const daemon = new Daemon({ panel, hardware, clock, log });
  const requests = () => machine.ioctls.filter((call) => call.startsWith(GET_LINE.toString(16))).length;
  daemon.start();
  clock.advance(5000);
  const whileSilent = requests();
  machine.handlers.delete(I2C_SMBUS);
  clock.advance(1500);
  daemon.stop();
  return { requests: [whileSilent, requests()], said: entries.map(({ message }) => message).join('\n') };
}

test('the line is requested only once a chip has answered', () => {
  expect(install()).toEqual({ requests: [0, 1], said: expect.stringMatching(/is running: .*line 27/) });
});

test.each([
  [
    'a display has it',
    smallBoard('&gpio { dpi: dpi { brcm,pins = <26 27>; }; }; / { dpi { pinctrl-0 = <&dpi>; }; };'),
    INPUT,
  ],
  ['it is an output', smallBoard(), OUTPUT],
  ['a program holds it', smallBoard(), USED | INPUT],
])('it is never requested if %s, and the chip is polled', (_, board, flags) => {
  expect(install(board, flags)).toEqual({
    requests: [0, 0],
    said: expect.stringMatching(/is running: .*polled/),
  });
});
