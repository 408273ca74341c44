// The drivers of the chips that an overlay describes.
import type { NodeSettings, PropertyRule } from '../../panel/binding.js';
import type { Driver } from '../controller.js';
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

const NO_SETTINGS: NodeSettings = { numbers: {}, cells: {}, strings: {}, flags: {}, children: {} };

function toDriver({ uses = [], ignores = [], hasModels: _, recognition, ...facts }: DescribedChip): Driver {
  const properties: Record<string, PropertyRule> = { ...rules.properties };
  for (const name of uses) properties[name] = { type: name.endsWith('-gpios') ? 'gpio' : 'u32' };
  for (const name of ignores) properties[name] = { type: 'any', ignored: true };
  return {
    ...facts,
    ...rules,
    properties,
    validate: findFault,
    create: (link, panel) => new RegisterMapController(link, panel),
    ...(recognition && {
      recognize(link) {
        const identity = new Field('identity', { ...NO_SETTINGS, ...recognition.identity });
        return identity.holdsIn(link.read(recognition.pointer, identity.end))
          ? facts.compatibles[0]
          : undefined;
      },
    }),
  };
}

/** A bundled chip is described once, in its overlay. Any other node of its compatible borrows from that. */
function toBundledDriver(chip: DescribedChip): Driver {
  return {
    ...toDriver(chip),
    complete(own, lend, compatible = '') {
      // A name and fields make a whole description, as in the bundled overlay itself.
      if (own.strings['touchlay,name'] && Object.keys(own.children).length > 0) return own;
      const parameters = chip.hasModels ? [`chip=${compatible.split(',')[1]}`] : [];
      return borrowDescription(own, lend(chip.overlay, parameters));
    },
  };
}

export const describedDrivers: readonly Driver[] = [...catalogue.map(toBundledDriver), toDriver(anyChip)];
