// Which of an overlay's nodes is the touchscreen, or why none is.

import { isDeepStrictEqual } from 'node:util';
import { type DeviceNode, type DeviceTree, nearestName } from '../devicetree/index.js';
import { type Binding, evdevBinding } from './binding.js';
import { type MergedNode, MergedOverlay, type Problem } from './merged-node.js';

/**
 * The kernel also binds an I2C node whose first compatible, less its vendor, is in a driver's id table.
 * Each id stands here with the compatible of the same chip.
 */
const compatiblesById = new Map([
  ['edt-ft5x06', 'edt,edt-ft5406'],
  ['edt-ft5506', 'edt,edt-ft5506'],
  ['ev-ft5726', 'evervision,ev-ft5726'],
  ['ft5452', 'focaltech,ft5452'],
  ['ft6236', 'focaltech,ft6236'],
  ['ft8201', 'focaltech,ft8201'],
  ['ft8719', 'focaltech,ft8719'],
  ['st1232-ts', 'sitronix,st1232'],
  ['st1633-ts', 'sitronix,st1633'],
  ['tsc2007', 'ti,tsc2007'],
  ['ili210x', 'ilitek,ili210x'],
  ['ili2117', 'ilitek,ili2117'],
  ['ili2120', 'ilitek,ili2120'],
  ['ili251x', 'ilitek,ili251x'],
]);

/** Names in vendors' kernels for a whole family, which mainline does not bind. */
const vendorNames = new Map([
  ['edt,edt-ft5x06', 'edt,edt-ft5406'],
  ['focaltech,fts', 'edt,edt-ft5406'],
  ['focaltech,fts_ts', 'edt,edt-ft5406'],
  ['goodix,gt9xx', 'goodix,gt911'],
]);

/** Whether touchlay knows the node only by a name from a vendor's kernel, which mainline would not bind. */
export function hasOnlyVendorName({ compatibles }: MergedNode, compatible: string): boolean {
  const isBound = compatibles.some((name) => name.toLowerCase() === compatible);
  return !isBound && !compatiblesById.has(withoutVendor(compatibles[0] ?? ''));
}

interface Match {
  readonly node: MergedNode;
  readonly binding: Binding;
  /** As the binding lists it, which may not be as the node has it. */
  readonly compatible: string;
}

function withoutVendor(compatible: string): string {
  return compatible.slice(compatible.indexOf(',') + 1);
}

/** The binding that the kernel's rules give a node, or else a vendor's. Like the kernel, it takes a compatible in any case. */
function matchNode(node: MergedNode, bindings: readonly Binding[]): Match | undefined {
  const { compatibles } = node;
  const byId = compatiblesById.get(withoutVendor(compatibles[0] ?? '')) ?? [];
  const names = compatibles.map((name) => name.toLowerCase());
  const byVendorName = names.flatMap((name) => vendorNames.get(name) ?? []);
  for (const compatible of names.concat(byId, byVendorName)) {
    const binding = bindings.find((one) => one.compatibles.includes(compatible));
    if (binding) return { node, binding, compatible };
  }
  return undefined;
}

function digitsOf(compatible: string): string {
  return [...new Set(compatible.match(/\d/g))].sort().join('');
}

/**
 * The known compatible that this one is probably meant to be. A model with another number is another
 * chip, often with another protocol, so only doubled and exchanged digits pass for a misspelling.
 */
function guessCompatible(compatible: string, known: readonly string[]): string | undefined {
  const words = withoutVendor(compatible).toLowerCase().split(/[-_]/);
  return (
    known.find((name) => /\d/.test(name) && words.includes(name.split(/[,-]/).at(-1)!)) ??
    nearestName(
      compatible,
      known.filter((name) => digitsOf(name) === digitsOf(compatible)),
    )
  );
}

/** The known compatible that begins most like this one, if only one family has such letters and first digit. */
function nearestModel(compatible: string, families: readonly Binding[]): string | undefined {
  const modelOf = (name: string): string =>
    withoutVendor(name)
      .toLowerCase()
      .replace(/^(edt|ev)-/, '');
  const model = modelOf(compatible);
  const [series] = /^[a-z]{2,}\d/.exec(model) ?? [];
  const isKin = (name: string): boolean => !!series && modelOf(name).startsWith(series);
  const [family, other] = families.filter(({ compatibles }) => compatibles.some(isKin));
  const shared = (name: string): number =>
    [...`${model} `].findIndex((sign, at) => sign !== modelOf(name)[at]);
  return other ? undefined : family?.compatibles.filter(isKin).sort((a, b) => shared(b) - shared(a))[0];
}

export interface Touchscreen extends Match {
  /** The same chip, declared again at its other addresses. */
  readonly twins: readonly MergedNode[];
  /** Other touchscreens, which are left out although nothing chose among them. */
  readonly rivals: readonly MergedNode[];
}

/** The nodes that are dormant or disabled. Taken before the parameters, it tells what they switched on. */
export function sleepingNodes(tree: DeviceTree): Set<DeviceNode> {
  const sleeping = new Set<DeviceNode>();
  for (const node of tree.nodes()) {
    const status = Buffer.from(node.findProperty('status')?.value ?? Buffer.from('ok')).toString();
    if (!status.startsWith('ok') || node.path.includes('/__dormant__')) sleeping.add(node);
  }
  return sleeping;
}

/** Some chips have one compatible for both buses. */
function isOnSpi(node: MergedNode): boolean {
  return [node, node.parent].some((one) => one?.sourceOf('spi-max-frequency'));
}

function matchNodes(nodes: readonly MergedNode[], chips: readonly Binding[]): Match[] {
  const bindings = [...chips, evdevBinding];
  // Some chips have their touch block as a child, which has no address.
  const isBlock = ({ node, binding }: Match): boolean =>
    !!node.parent && matchNode(node.parent, bindings)?.binding === binding;
  return nodes
    .flatMap((node) => matchNode(node, bindings) ?? [])
    .filter((one) => !isOnSpi(one.node) && !isBlock(one));
}

/** An overlay that cannot know a chip's address declares it at each, on one bus and with the same lines. */
function isTwin({ node, compatible }: Match, other: Match): boolean {
  const linesOf = (one: MergedNode): unknown =>
    Object.fromEntries(
      one.propertyNames
        .filter((name) => /^interrupt|gpios?$/.test(name))
        .map((name) => [name, one.cells(name)]),
    );
  return (
    other.compatible === compatible &&
    other.node.parent === node.parent &&
    other.node.cells('reg')?.length === 1 &&
    isDeepStrictEqual(linesOf(node), linesOf(other.node))
  );
}

/** Takes the node that a parameter switched on, else the first that a binding names outright. */
export function findTouchscreen(
  tree: DeviceTree,
  chips: readonly Binding[],
  sleeping: ReadonlySet<DeviceNode> = new Set(),
): Touchscreen | undefined {
  const enabled = matchNodes(new MergedOverlay(tree).nodes(), chips).filter(({ node }) => node.isEnabled);
  const woken = enabled.filter(({ node }) =>
    sleeping.has(node.sourceOf('status') ?? node.sourceOf('compatible')!),
  );
  const candidates = woken.length > 0 ? woken : enabled;
  const chosen =
    candidates.find(({ node, compatible }) => node.compatibles.includes(compatible)) ?? candidates[0];
  if (!chosen) return undefined;
  const others = candidates.filter((other) => other !== chosen);
  return {
    ...chosen,
    twins: others.filter((other) => isTwin(chosen, other)).map(({ node }) => node),
    rivals: others.filter((other) => !isTwin(chosen, other)).map(({ node }) => node),
  };
}

/** The node that is probably meant as the touchscreen: by its name and properties, else the last unknown chip. */
function findSuspect(nodes: readonly MergedNode[]): MergedNode | undefined {
  const unexplained = nodes.filter(
    ({ compatibles: [compatible = ''], propertyNames }) =>
      !/^usb|backlight|regulator|panel|mux/.test(compatible) &&
      !propertyNames.some((name) => /^(gpio-controller|backlight|rotation)$/.test(name)),
  );
  const likely = unexplained.filter(
    ({ name, compatibles: [compatible = ''], propertyNames }) =>
      /^(touch|(ts|c?tp)\b)/.test(name) ||
      /touch|[-,](ts$|(ft|gt|cst|gsl|tsc)\d|ili2)/.test(compatible) ||
      propertyNames.some((property) => /^(touchscreen-|touchlay,)/.test(property)),
  );
  return (
    likely.find((node) => node.sourceOf('compatible')) ??
    likely.find((node) => node.sourceOf('reg')) ??
    unexplained.findLast((node) => node.sourceOf('compatible') && node.sourceOf('reg'))
  );
}

/** Why `findTouchscreen` found none. */
export function explainAbsence(tree: DeviceTree, chips: readonly Binding[]): Problem {
  const nodes = new MergedOverlay(tree).nodes();
  const disabled = matchNodes(nodes, chips)[0]?.node;
  if (disabled)
    return disabled.problem('error', 'status', `${disabled.name} is disabled`, 'Set its status to "okay".');

  const suspect = findSuspect(nodes);
  if (!suspect) {
    const hint = 'Start from a bundled overlay, or let touchlay init write one.';
    return { severity: 'error', message: 'the overlay describes no touchscreen', hint };
  }
  const known = [...chips, evdevBinding].flatMap(({ compatibles }) => compatibles);
  const list = `The known ones are: ${known.join(' ')}`;
  const [compatible] = suspect.compatibles;
  if (compatible === undefined)
    return suspect.problem('error', 'compatible', `${suspect.name} has no compatible string`, list);
  const candidates = isOnSpi(suspect) ? [] : known;
  const guess = guessCompatible(compatible, candidates);
  const nearest = nearestModel(compatible, isOnSpi(suspect) ? [] : chips);
  const kin = nearest ? `The nearest known one is "${nearest}", which may speak another protocol. ` : '';
  const hint = guess
    ? `Did you mean "${guess}"? ${list}`
    : `${kin}docs/reference/chips.md lists the supported chips. If the kernel drives this one, keep its overlay in config.txt and give touchlay the overlay evdev.`;
  return suspect.problem('error', 'compatible', `unknown compatible "${compatible}"`, hint);
}
