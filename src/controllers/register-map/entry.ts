// The one way into this folder for the daemon, which loads it only for a described chip.
import type { Binding, NodeSettings, SettingsFault } from '../../panel/binding.js';
import type { Panel } from '../../panel/panel.js';
import type { Controller } from '../controller.js';
import type { ChipLink } from '../link.js';
import { rules, withDescription } from './binding.js';
import { RegisterMapController } from './controller.js';
import { Ili2130Controller } from './ili2130.js';
import { St7123Controller } from './st7123.js';
import { findFault } from './validation.js';

export function descriptionRules(): Pick<Binding, 'properties' | 'children'> {
  return rules;
}

export function validateDescription(settings: NodeSettings): SettingsFault | undefined {
  return findFault(settings);
}

/** A node that places no field of its own takes the description that `lend` gives. */
export function borrowDescription(own: NodeSettings, lend: () => NodeSettings): NodeSettings {
  return Object.keys(own.children).length > 0 ? own : withDescription(own, lend());
}

/** The devices are named as the kernel's drivers name them, where there is one. */
export function createDescribed(overlay: string, link: ChipLink, panel: Panel): Controller {
  switch (overlay) {
    case 'cst328':
      return new RegisterMapController(link, panel, 'Hynitron CST328 Touchscreen');
    case 'st7123':
      return new St7123Controller(link, panel, 'Sitronix ST7123 Touchscreen');
    case 'ili2130':
      return new Ili2130Controller(link, panel, 'ilitek_ts');
    default:
      return new RegisterMapController(link, panel, 'touchlay touchscreen');
  }
}
