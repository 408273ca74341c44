import { existsSync } from 'node:fs';
import { join, parse } from 'node:path';
import { FdtError } from '../devicetree/fdt/error.js';
import type { DeviceTree } from '../devicetree/fdt/tree.js';
import { applyPiOverlay } from '../devicetree/overlay/apply-pi.js';
import { ParameterError, unknownParameter } from '../devicetree/overlay/parameter-syntax.js';
import { applyParameter, parameterNames } from '../devicetree/overlay/parameters.js';
import { writeFileAtomically, writeStdout } from '../files.js';
import { splitAssignment, usageError } from './shared/options.js';
import { readTree, report, tell } from './shared/tool.js';

type MappedOverlay =
  | { readonly path: string; readonly parameters: readonly string[]; readonly warning?: string }
  | { readonly refusal: string };

/** The family of Pi, as overlay_map.dtb names it. All before the Pi 4 are one. */
function platformOf(base: DeviceTree): string | undefined {
  return (base.root.readStrings('compatible') ?? [])
    .map((compatible) => compatible.slice(compatible.indexOf(',') + 1))
    .map((chip) => (/^bcm(2708|2709|2710|2836|2837)$/.test(chip) ? 'bcm2835' : chip))
    .find((chip) => ['bcm2835', 'bcm2711', 'bcm2712'].includes(chip));
}

/** Follows the overlay_map.dtb beside an overlay, which names its variant for each family of Pi. */
function mapOverlay(path: string, base: DeviceTree): MappedOverlay {
  const { dir, name } = parse(path);
  const mapPath = join(dir, 'overlay_map.dtb');
  const platform = existsSync(mapPath) ? platformOf(base) : undefined;
  const entry = platform && readTree(mapPath).root.findChild(name);
  const variant = entry ? entry.readStrings(platform) : [];
  const renamed = entry && !variant ? entry.readString('renamed') : undefined;

  if (entry && !variant && !renamed) {
    const advice = entry.readString('deprecated');
    const fault = advice ? `is deprecated: ${advice}` : `is not supported on the '${platform}' platform`;
    return { refusal: `overlay '${name}' ${fault}` };
  }
  const replacement = variant?.[0] || renamed;
  if (!replacement) {
    const usual = join(dir, `${name}.dtbo`);
    return { path: existsSync(path) || !existsSync(usual) ? path : usual, parameters: [] };
  }
  const [newName, ...parameters] = replacement.split(',');
  const warning = renamed && `overlay '${name}' has been renamed '${renamed}'`;
  return { path: join(dir, `${newName}.dtbo`), parameters, warning };
}

const HELP = `Usage: touchlay dtmerge [-d] BASE OUTPUT OVERLAY [NAME[=VALUE]]...
       touchlay dtmerge [-d] BASE OUTPUT - [NAME[=VALUE]]...

Apply a Raspberry Pi overlay and its parameters to a blob, as dtoverlay= in config.txt does.
With - for the overlay, set the base's own parameters, as dtparam= does.

Options:
  -d          say what is being done
  -h, --help  print this help

Example:
  touchlay dtmerge bcm2711-rpi-4-b.dtb merged.dtb overlays/goodix.dtbo interrupt=27
`;

/** The original exits with libfdt's error numbers, some of them negated. */
const Status = { usage: 1, notFound: 1, refused: 254, file: 255 } as const;
const mergeStatuses: Partial<Record<FdtError['code'], number>> = { BADPATH: 5, BADPHANDLE: 11 };
const parameterStatuses: Record<ParameterError['reason'], number> = {
  'no-target': 1,
  'bad-number': 13,
  'bad-text': 15,
  'bad-switch': 15,
  'bad-declaration': 245,
  'no-match': 245,
  unknown: 255,
};

/** The names that the firmware adds to a base tree which does not say which bus is on the header. */
const busSynonyms = [
  ['i2c_arm', 'i2c0'],
  ['i2c_vc', 'i2c1'],
  ['i2c_baudrate', 'i2c0_baudrate'],
  ['i2c_arm_baudrate', 'i2c0_baudrate'],
  ['i2c_vc_baudrate', 'i2c1_baudrate'],
] as const;

function addBusSynonyms(base: DeviceTree): void {
  if (base.findNode('/aliases')?.hasProperty('i2c')) return;
  for (const path of ['/aliases', '/__symbols__', '/__overrides__']) {
    const table = base.findNode(path);
    for (const [synonym, name] of busSynonyms) {
      const value = table?.findProperty(name)?.value;
      if (value) table?.setProperty(synonym, value, 'first');
    }
  }
}

function say(line: string): void {
  tell(`dtmerge: ${line}`);
}

/** Each parameter goes to the first tree that declares it. */
function setParameters(trees: readonly DeviceTree[], assignments: readonly string[], debug: boolean): void {
  for (const assignment of assignments) {
    const [name, value] = splitAssignment(assignment);
    const tree = trees.find((candidate) => parameterNames(candidate).includes(name));
    if (!tree) throw unknownParameter(name, trees.flatMap(parameterNames), parameterNames(trees[0]!));
    if (debug) say(`setting ${assignment} in the ${tree === trees.at(-1) ? 'base' : 'overlay'}`);
    for (const warning of applyParameter(tree, name, value)) say(`warning: ${warning}`);
  }
}

function merge(operands: readonly string[], debug: boolean): number {
  const [basePath = '', outputPath = '', overlayPath = '', ...assignments] = operands;
  let tree = readTree(basePath);
  addBusSynonyms(tree);
  if (overlayPath === '-') {
    setParameters([tree], assignments, debug);
  } else {
    const mapped = mapOverlay(overlayPath, tree);
    if ('refusal' in mapped) {
      say(mapped.refusal);
      return Status.refused;
    }
    if (mapped.warning) say(`warning: ${mapped.warning}`);
    if (debug) say(`loading ${mapped.path}`);
    const overlay = readTree(mapped.path);
    setParameters([overlay, tree], [...mapped.parameters, ...assignments], debug);
    tree = applyPiOverlay(tree, overlay);
  }
  const blob = tree.toBlob();
  writeFileAtomically(outputPath, blob);
  if (debug) say(`wrote ${blob.length} bytes to ${outputPath}`);
  return 0;
}

function statusOf(error: unknown): number {
  if (error instanceof ParameterError) return parameterStatuses[error.reason];
  if (error instanceof FdtError) return mergeStatuses[error.code] ?? Status.notFound;
  return Status.file;
}

export function main(args: string[]): number {
  const operands = [...args];
  let debug = false;
  for (; operands[0] === '-d' || operands[0] === '--debug'; operands.shift()) debug = true;
  const [first = ''] = operands;
  if (first === '-h' || first === '--help') {
    writeStdout(HELP);
    return first === '-h' ? Status.usage : 0;
  }
  if (first.startsWith('-') || operands.length < 3) {
    const fault = first.startsWith('-') ? `unknown option ${first}` : 'give a base, an output and an overlay';
    report(usageError(fault), 'dtmerge');
    return Status.usage;
  }
  try {
    return merge(operands, debug);
  } catch (error) {
    report(error, 'dtmerge');
    return statusOf(error);
  }
}
