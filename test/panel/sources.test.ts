import { expect, test } from 'vitest';
import { inspectOverlay, inspectOverlayContents } from '../../src/config/overlay.js';

const evdev = (body: string) =>
  inspectOverlayContents(`/dts-v1/; /plugin/; &{/} { ts { compatible = "touchlay,evdev"; ${body} }; };`, 'a');

test("a kernel driver's device needs no bus, address or line", () => {
  const { panel, diagnostics } = evdev('touchlay,source = "Goodix"; touchscreen-inverted-x;');
  expect(diagnostics).toEqual([]);
  expect(panel).toMatchObject({ evdev: { source: 'Goodix' }, pins: {}, touch: { x: { inverted: true } } });
  expect(evdev('').panel.evdev).toEqual({});
});

test("a chip's properties mean nothing to it", () => {
  const { panel, diagnostics } = evdev('interrupts = <4 2>; touchlay,poll;');
  expect(diagnostics.map(({ severity }) => severity)).toEqual(['warning', 'warning']);
  expect(panel.interrupt).toBeUndefined();
});

test.each([
  ['speed=400000', 'direct', /does nothing without touchlay,direct-usb/],
  ['dim=30', 'idle=60', /does nothing by itself/],
  ['long-press=1', 'long-press=600', /right click of ordinary taps/],
])('%s gives a warning, which %s cures', (odd, cure, message) => {
  expect(inspectOverlay('ft5406', [odd]).diagnostics).toMatchObject([
    { message: expect.stringMatching(message) },
  ]);
  expect(inspectOverlay('ft5406', [odd, cure]).diagnostics).toEqual([]);
});
