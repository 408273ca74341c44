// Makes the catalogue of described chips, and the manual's table of all chips, from the bundled overlays.
// Each overlay states its facts as "Name: value" lines in its first comment.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bundledOverlays, inspectOverlay, loadPanel } from '../src/config/overlay.js';
import { drivers } from '../src/controllers/drivers.js';
import type { DescribedChip } from '../src/controllers/register-map/binding.js';
import { RegisterLayout } from '../src/controllers/register-map/layout.js';
import { table } from './options.js';

const pathOf = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));
const sourceOf = (overlay: string): string => readFileSync(pathOf(`overlays/${overlay}.dts`), 'utf8');

function factsOf(overlay: string): Record<string, string | undefined> {
  const [, facts = ''] = /\n \*\n( \* (?:Family|Fingers):.*?)\n \*\//s.exec(sourceOf(overlay)) ?? [];
  const lines = [...facts.replaceAll('\n *   ', ' ').matchAll(/^ \* (.*?): (.*)/gm)];
  return Object.fromEntries(lines.map(([, name, value]) => [name, value]));
}

function statedFacts(overlay: string): DescribedChip {
  const facts = factsOf(overlay);
  const compatibles = facts.Compatibles!.split(' ');
  return {
    name: facts.Family!,
    overlay,
    compatibles,
    addresses: facts.Addresses!.split(' ').map(Number),
    kernelModule: facts['Kernel driver'],
    kernelIgnoresAxes: 'Kernel ignores axes' in facts || undefined,
    uses: facts.Uses?.split(' '),
    ignores: facts.Ignores?.split(' '),
    hasModels: (compatibles.length > 1 && /\bchip = /.test(sourceOf(overlay))) || undefined,
  };
}

/** Adds what the description itself says. That can be read only once the chip is in the catalogue. */
function describe(overlay: string): DescribedChip {
  const chip = statedFacts(overlay);
  const known = drivers.find((driver) => driver.overlay === overlay);
  const { panel } = inspectOverlay(pathOf(`overlays/${overlay}.dts`));
  if (!known || !panel) return chip;

  const { pins, settings, touch } = panel;
  const layout = new RegisterLayout(settings);
  const wired = loadWithReset(overlay);
  const identity = settings.children.recognition?.children.identity;
  const isGuessed = touch.x.size !== undefined || /Set sizex/.test(sourceOf(overlay).split('*/')[0]!);
  return {
    ...chip,
    resetProperty: wired.find((pin) => !(pin in pins)),
    sizeless: isGuessed ? chip.compatibles : undefined,
    pointerBytes: 'Takes commands' in factsOf(overlay) ? undefined : layout.addressBytes || undefined,
    recognition: identity && {
      pointer: [...layout.pointerTo(layout.recognition!.register)],
      identity: { numbers: identity.numbers, cells: identity.cells, flags: identity.flags },
    },
  };
}

/** The pins that the overlay has with the parameter `reset`. */
function loadWithReset(overlay: string): string[] {
  try {
    return Object.keys(loadPanel(pathOf(`overlays/${overlay}.dts`), ['reset=6']).pins);
  } catch {
    return [];
  }
}

/** The first families keep their places, since `drivers` is public. */
const FIRST = ['cst328', 'st7123', 'ili2130'];

export function describedChips(): DescribedChip[] {
  const overlays = new Set([...FIRST, ...bundledOverlays().sort()]);
  return JSON.parse(JSON.stringify([...overlays].filter((name) => factsOf(name).Family).map(describe)));
}

function catalogueSource(): string {
  const rows = describedChips().map((chip) => `  ${JSON.stringify(chip)},\n`);
  return `// "npm run chips" writes this from the bundled overlays, which would take too long to compile at each start.
import type { DescribedChip } from './binding.js';

// biome-ignore format: one line for each overlay
export const catalogue: readonly DescribedChip[] = [
${rows.join('')}];
`;
}

const MANUAL = pathOf('docs/reference/chips.md');

/** The manual's page as it is, and as it should be. */
export function manualPage(): { text: string; fresh: string } {
  const text = readFileSync(MANUAL, 'utf8');
  const rows = drivers.map(({ name, overlay }) => {
    const { Fingers = '', 'Checked against': checks = '' } = factsOf(overlay);
    return [name, `\`${overlay}\``, Fingers, checks];
  });
  const described = describedChips().map(
    ({ overlay, compatibles }) => `- \`${overlay}\`: ${compatibles.map((name) => `\`${name}\``).join(', ')}`,
  );
  const fill = (page: string, name: string, lines: string[]): string =>
    page.replace(
      new RegExp(`(?<=<!-- Begin ${name}.*\n)[^]*?(?=<!-- End ${name})`),
      () => `\n${lines.join('\n')}\n\n`,
    );
  const families = table([['Family', 'Bundled overlay', 'Fingers', 'Checked against'], ...rows]);
  return { text, fresh: fill(fill(text, 'chips', families), 'compatibles', described) };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const path = pathOf('src/controllers/register-map/catalogue.ts');
  const source = catalogueSource();
  const isSettled = source === readFileSync(path, 'utf8');
  writeFileSync(path, source);
  // The drivers come from the catalogue, so a new one takes another run.
  if (isSettled) writeFileSync(MANUAL, manualPage().fresh);
  else execFileSync(process.execPath, [...process.execArgv, process.argv[1]], { stdio: 'inherit' });
}
