// The chips that an overlay describes. All else about them is in register-map/, which loads on demand.
import type { Driver } from './controller.js';
import {
  borrowDescription,
  createDescribed,
  descriptionRules,
  validateDescription,
} from './register-map/entry.js';

type Facts = Omit<Driver, 'properties' | 'create'>;

function described(facts: Facts): Driver {
  return {
    ...facts,
    resetProperty: 'reset-gpios',
    get properties() {
      return descriptionRules().properties;
    },
    get children() {
      return descriptionRules().children;
    },
    validate: validateDescription,
    create: (link, panel) => createDescribed(facts.overlay, link, panel),
  };
}

/** Its description stands once, in its bundled overlay, and a vendor's node borrows it from there. */
function bundled(facts: Facts): Driver {
  return described({ ...facts, complete: (own, lend) => borrowDescription(own, () => lend(facts.overlay)) });
}

export const registerMap = described({
  name: 'Register map',
  compatibles: ['touchlay,register-map'],
  sizeless: ['touchlay,register-map'],
  addresses: [],
  overlay: 'tiny-usb-touch',
});

export const bundledDescriptions: readonly Driver[] = [
  bundled({
    name: 'Hynitron CST328',
    compatibles: ['hynitron,cst328'],
    addresses: [0x1a],
    overlay: 'cst328',
  }),
  bundled({
    name: 'Sitronix ST7123',
    compatibles: ['sitronix,st7123'],
    addresses: [0x55],
    overlay: 'st7123',
  }),
  bundled({
    name: 'Ilitek ILI2130 and relatives',
    compatibles: [2130, 2131, 2132, 2316, 2322, 2323, 2326, 2520, 2521].map((model) => `ilitek,ili${model}`),
    kernelModule: 'ilitek_ts_i2c',
    addresses: [0x41],
    overlay: 'ili2130',
  }),
];
