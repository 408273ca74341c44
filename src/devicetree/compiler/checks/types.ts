import type { SourceProperty } from '../tree/nodes.js';
import { type Check, type CheckContext, eachProperty, warning } from './check.js';

export function requireString(property: SourceProperty, { fail }: CheckContext): void {
  const { value } = property;
  if (value.length === 0 || value.indexOf(0) !== value.length - 1) {
    fail(property, 'the value must be one string', `Write ${property.name} = "...";`);
  }
}

function requireStringList(property: SourceProperty, { fail }: CheckContext): void {
  if ((property.value.at(-1) ?? 0) !== 0) {
    fail(property, 'the value must be a list of strings', `Write ${property.name} = "...", "...";`);
  }
}

function requireCell(property: SourceProperty, { fail }: CheckContext): void {
  if (property.byteLength !== 4)
    fail(property, 'the value must be one cell', `Write ${property.name} = <N>;`);
}

export function isCellCheck(name: string, property: string): Check {
  return warning(name, eachProperty(property, requireCell));
}

export const typeChecks = [
  isCellCheck('address_cells_is_cell', '#address-cells'),
  isCellCheck('size_cells_is_cell', '#size-cells'),
  ...['device_type', 'model', 'status', 'label'].map((property) =>
    warning(`${property}_is_string`, eachProperty(property, requireString)),
  ),
  warning('compatible_is_string_list', eachProperty('compatible', requireStringList)),
  warning(
    'names_is_string_list',
    eachProperty((name) => name.endsWith('-names'), requireStringList),
  ),
];
