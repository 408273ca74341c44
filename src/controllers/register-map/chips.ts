// The chips that an overlay describes. Each bundled one is its overlay, and one record here.
import type { Driver } from '../controller.js';
import { borrowDescription, findFault, rules } from './binding.js';
import { type Quirks, RegisterMapController } from './controller.js';

type DescribedChip = Omit<Driver, 'properties' | 'create'> & { readonly quirks: Quirks };

/** The input devices are named as the kernel's drivers name them, where there is one. */
const bundledChips: readonly DescribedChip[] = [
  {
    name: 'Hynitron CST328',
    compatibles: ['hynitron,cst328'],
    addresses: [0x1a],
    overlay: 'cst328',
    quirks: { deviceName: 'Hynitron CST328 Touchscreen' },
  },
  {
    name: 'Sitronix ST7123',
    compatibles: ['sitronix,st7123'],
    addresses: [0x55],
    overlay: 'st7123',
    quirks: {
      deviceName: 'Sitronix ST7123 Touchscreen',
      usualId: { register: 0x00f4, value: 0x83 },
      defaultSize: { 'size-x': 720, 'size-y': 1560 },
      checksum: { register: 0x00f0, mask: 0x10, seed: 0x5a, add: (sum, byte) => rotateLeft(sum + byte) },
      resetRequestMask: 0x80,
      minContactSize: 1,
    },
  },
  {
    name: 'Ilitek ILI2130 and relatives',
    compatibles: [2130, 2131, 2132, 2316, 2322, 2323, 2326, 2520, 2521].map((model) => `ilitek,ili${model}`),
    kernelModule: 'ilitek_ts_i2c',
    addresses: [0x41],
    overlay: 'ili2130',
    quirks: { deviceName: 'ilitek_ts', sendsFurtherPackets: true },
  },
];

const anyChip: DescribedChip = {
  name: 'Register map',
  compatibles: ['touchlay,register-map'],
  sizeless: ['touchlay,register-map'],
  addresses: [],
  overlay: 'tiny-usb-touch',
  quirks: { deviceName: 'touchlay touchscreen' },
};

function rotateLeft(byte: number): number {
  return ((byte << 1) | ((byte >> 7) & 1)) & 0xff;
}

function toDriver({ quirks, ...facts }: DescribedChip): Driver {
  return {
    ...facts,
    ...rules,
    resetProperty: 'reset-gpios',
    validate: findFault,
    create: (link, panel) => new RegisterMapController(link, panel, quirks),
  };
}

export const describedDrivers: readonly Driver[] = [
  ...bundledChips.map(
    (chip): Driver => ({
      ...toDriver(chip),
      // The description stands once, in the bundled overlay. A node that places no field borrows it.
      complete: (own, lend) =>
        Object.keys(own.children).length > 0 ? own : borrowDescription(own, lend(chip.overlay)),
    }),
  ),
  toDriver(anyChip),
];

export function quirksOf(compatible: string): Quirks {
  return (bundledChips.find(({ compatibles }) => compatibles.includes(compatible)) ?? anyChip).quirks;
}
