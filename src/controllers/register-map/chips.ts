// The drivers of the chips that an overlay describes.
import type { PropertyRule } from '../../panel/binding.js';
import type { Driver } from '../controller.js';
import type { ChipLink } from '../link.js';
import { borrowDescription, type DescribedChip, findFault, rules } from './binding.js';
import { catalogue } from './catalogue.js';
import { RegisterMapController } from './controller.js';
import { Field } from './layout.js';

const anyChip: DescribedChip = {
  name: 'Register map',
  compatibles: ['touchlay,register-map'],
  sizeless: ['touchlay,register-map'],
  resetProperty: 'reset-gpios',
  addresses: [],
  overlay: 'tiny-usb-touch',
};

function isRecognized(
  link: ChipLink,
  { pointer, identity }: NonNullable<DescribedChip['recognition']>,
): boolean {
  const field = new Field('identity', {
    numbers: {},
    cells: {},
    strings: {},
    flags: {},
    children: {},
    ...identity,
  });
  return field.holdsIn(link.read(pointer, field.end));
}

function toDriver({ uses = [], ignores = [], hasModels: _, recognition, ...facts }: DescribedChip): Driver {
  const own: [string, PropertyRule][] = [
    ...uses.map((name): [string, PropertyRule] => [name, { type: name.endsWith('-gpios') ? 'gpio' : 'u32' }]),
    ...ignores.map((name): [string, PropertyRule] => [name, { type: 'any', ignored: true }]),
  ];
  return {
    ...facts,
    ...rules,
    properties: { ...rules.properties, ...Object.fromEntries(own) },
    validate: findFault,
    create: (link, panel) => new RegisterMapController(link, panel),
    ...(recognition && {
      recognize: (link) => (isRecognized(link, recognition) ? facts.compatibles[0] : undefined),
    }),
  };
}

export const describedDrivers: readonly Driver[] = [
  ...catalogue.map(
    (chip): Driver => ({
      ...toDriver(chip),
      // The description stands once, in the bundled overlay, and any other node borrows from it.
      complete(own, lend, compatible = '') {
        if (own.strings['touchlay,name'] && Object.keys(own.children).length > 0) return own;
        const parameters = chip.hasModels ? [`chip=${compatible.split(',')[1]}`] : [];
        return borrowDescription(own, lend(chip.overlay, parameters));
      },
    }),
  ),
  toDriver(anyChip),
];
