// Copies the table of options to the files that list them, between their markers.
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import {
  MAX_COORDINATE,
  type Option,
  optionGroups,
  options,
  overrideTarget,
  usageOf,
} from '../src/panel/options.js';
import { describeLimits } from '../src/panel/properties.js';

const groups: [string, Option[]][] = Object.entries(optionGroups);

/** A sentence, or none where any sensible value will do. */
function limitsOf(option: Option): string[] {
  const isLimited = option.oneOf ?? (option.max ?? MAX_COORDINATE) < MAX_COORDINATE;
  return isLimited ? [`The value is ${describeLimits(option.property, option)}.`] : [];
}

/** Padded as the formatter would pad it. */
export function table(rows: readonly string[][]): string[] {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return [rows[0]!, widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(
    (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`,
  );
}

function manual(): string[] {
  const cellsOf = (option: Option): string[] => [
    option.parameter ? `\`${usageOf(option)}\`` : '',
    `\`${option.property}\``,
    [option.sentence, ...limitsOf(option)].join(' '),
  ];
  return groups.flatMap(([heading, rows]) => [
    '',
    `### ${heading}`,
    '',
    ...table([['Parameter', 'Property', 'Effect'], ...rows.map(cellsOf)]),
  ]);
}

function manPage(): string[] {
  const lines = groups.flatMap(([heading, rows]) => [
    `.SS ${heading}`,
    ...rows.flatMap((option) => {
      if (!option.parameter) return [];
      const [name, value] = usageOf(option).split('=');
      const usage = value ? `\\fB${name}=\\fP\\fI${value.toLowerCase()}\\fP` : `\\fB${name}\\fP`;
      return ['.TP', usage, option.sentence, ...limitsOf(option)];
    }),
  ]);
  return lines.map((line) => line.replaceAll('-', '\\-'));
}

/** The firmware and dtmerge know only the parameters that an overlay declares. */
function overrides(): string[] {
  return options.flatMap(({ parameter, needs }) =>
    parameter && !needs?.some((need) => need === 'evdev' || need === 'driver')
      ? `\t\t${parameter} = <&touchscreen>, "${overrideTarget(parameter)}";`
      : [],
  );
}

const listings = {
  'docs/reference/settings.md': () => [...manual(), ''],
  'man/touchlay.1': manPage,
  'overlays/common.dtsi': overrides,
};

/** Each file with its text, and the text that it should have. */
export function listedFiles(): { path: string; text: string; fresh: string }[] {
  return Object.entries(listings).map(([name, list]) => {
    const path = fileURLToPath(new URL(`../${name}`, import.meta.url));
    const text = readFileSync(path, 'utf8');
    const [, before, after] = /^([\s\S]*Begin options.*\n)[\s\S]*?^(.*End options[\s\S]*)/m.exec(text) ?? [];
    if (!before) throw new Error(`${name} has lost its markers, "Begin options" and "End options"`);
    return { path, text, fresh: `${before}${list().join('\n')}\n${after}` };
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const { path, fresh } of listedFiles()) writeFileSync(path, fresh);
