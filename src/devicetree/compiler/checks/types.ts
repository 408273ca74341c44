import type { SourceProperty } from '../tree/nodes.js';
import { type Check, type CheckContext, eachProperty } from './check.js';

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
  return { name, level: 'warning', run: eachProperty(property, requireCell) };
}

export function typeChecks(): Check[] {
  return [
    isCellCheck('address_cells_is_cell', '#address-cells'),
    isCellCheck('size_cells_is_cell', '#size-cells'),
    ...['device_type', 'model', 'status', 'label'].map(
      (property): Check => ({
        name: `${property}_is_string`,
        level: 'warning',
        run: eachProperty(property, requireString),
      }),
    ),
    {
      name: 'compatible_is_string_list',
      level: 'warning',
      run: eachProperty('compatible', requireStringList),
    },
    {
      name: 'names_is_string_list',
      level: 'warning',
      run: eachProperty((name) => name.endsWith('-names'), requireStringList),
    },
  ];
}
