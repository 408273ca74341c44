// The kernel's drivers ask for every status. Leaving some out must change no event.
import { expect, test } from 'vitest';
import { Comparison, seed } from './parity/comparison.js';
import { randomGesture } from './parity/gestures.js';
import { type BusMessage, waitFor } from './rig/index.js';

const comparison = new Comparison();
const wholePanel = { minX: 0, maxX: 799, minY: 0, maxY: 479 };
const isGoodixAcknowledgement = ({ bytes }: BusMessage) => String(bytes) === '129,78,0';

for (const [index, { overlay, contacts, firmware }] of (
  [
    { overlay: 'ft5406', contacts: 5, firmware: 'rp2040-interface' },
    { overlay: 'ft5406 chip=ft6236 invx swapxy', contacts: 2, firmware: 'avr' },
    { overlay: 'gt911 speed=400000', contacts: 5, firmware: 'avr' },
    { overlay: 'st1232', contacts: 2, firmware: 'pico-usb' },
  ] as const
).entries()) {
  const compare = comparison.trial(`${overlay} direct`);
  test(`${overlay} on ${firmware} gives the kernel's events with fewer transfers`, async () => {
    const transfersPerMessage = { kernel: 0, daemon: 0 };
    const { kernel, daemon } = await compare(async (stage) => {
      const { adapter } = stage;
      adapter.flash(firmware);
      const [transfers, messages] = [adapter.transfers, adapter.messages.length];
      for (const scan of randomGesture(seed + index, 80, contacts, wholePanel)) {
        const seen = adapter.messages.length;
        await stage.touch(scan);
        if (!overlay.startsWith('gt911')) continue;
        await waitFor(adapter, 'the acknowledgement', () =>
          adapter.messages.slice(seen).some(isGoodixAcknowledgement),
        );
      }
      transfersPerMessage[stage.driver] =
        (adapter.transfers - transfers) / (adapter.messages.length - messages);
    });
    expect(daemon).toEqual(kernel);
    expect(transfersPerMessage.daemon).toBeLessThan(0.95 * transfersPerMessage.kernel);
  });
}
