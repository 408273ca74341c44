// Desktops and programs find the device by these, so they may never change. Names are in test/touch.
import { expect, test } from 'vitest';
import { play } from '../support/panels.js';

test.each([
  ['tiny-usb-touch', 0, 0, 0],
  ['ft5406', 0, 0, 0],
  ['gt911', 0x0416, 911, 0x1060],
  ['st1232', 0, 0, 0],
  ['tsc2007', 0, 0, 0],
  ['ns2009', 0, 0, 0],
  ['ili251x', 0, 0, 0],
  ['cst816s', 0, 0, 0],
])('%s is on the I2C bus with vendor %i, product %i and version %i', (overlay, vendor, product, version) => {
  const { device } = play(overlay, '0 end');
  expect(device.id).toEqual({ bustype: 0x18, vendor, product, version });
  // A late adapter has another bus number, which must not show anywhere.
  expect(play(overlay, 'start unplug 1000\n3000 end').device).toEqual(device);
});
