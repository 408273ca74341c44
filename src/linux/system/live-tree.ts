// The device tree that the kernel booted with.
import type { NodeReference } from '../../world/index.js';
import type { Sysfs } from './sysfs.js';

const TREE = '/sys/firmware/devicetree/base';

export interface LiveNode {
  readonly path: string;
  /** Its names in `__symbols__`, by which an overlay can refer to it. */
  readonly labels: readonly string[];
}

export function formatReference(reference: NodeReference): string {
  return 'label' in reference ? `&${reference.label}` : `&{${reference.path}}`;
}

/** The path of the node that a sysfs device was made from. */
export function nodePathOf(sysfs: Sysfs, device: string): string | undefined {
  const target = sysfs.resolve(`${device}/of_node`);
  return target?.startsWith(TREE) ? target.slice(TREE.length) || '/' : undefined;
}

/** Of a node or a property. */
export function hasPath(sysfs: Sysfs, path: string): boolean {
  return sysfs.exists(TREE + path);
}

/** Their paths. The root's own path is empty here. */
export function listChildren(sysfs: Sysfs, path: string): string[] {
  return sysfs.folders(TREE + path).map((name) => `${path}/${name}`);
}

/** The names of the children are among them. */
export function listProperties(sysfs: Sysfs, path: string): string[] {
  return sysfs.list(TREE + path);
}

export function readNodeCells(sysfs: Sysfs, path: string, property: string): number[] {
  const bytes = sysfs.bytes(`${TREE}${path}/${property}`);
  return Array.from({ length: (bytes?.length ?? 0) >> 2 }, (_, index) => bytes!.readUInt32BE(4 * index));
}

export function readNodeCell(sysfs: Sysfs, path: string, property: string): number | undefined {
  return readNodeCells(sysfs, path, property)[0];
}

export function readNodeStrings(sysfs: Sysfs, path: string, property: string): string[] {
  return sysfs.text(`${TREE}${path}/${property}`)?.split('\0') ?? [];
}

/** Undefined for a machine that is no Raspberry Pi. */
export function boardKind(sysfs: Sysfs): 'pi' | 'compute-module' | undefined {
  const [board = ''] = readNodeStrings(sysfs, '', 'compatible');
  if (!board.startsWith('raspberrypi,')) return undefined;
  return board.includes('compute-module') ? 'compute-module' : 'pi';
}

export function describeNode(sysfs: Sysfs, path: string): LiveNode {
  const symbols = `${TREE}/__symbols__`;
  return { path, labels: sysfs.list(symbols).filter((label) => sysfs.text(`${symbols}/${label}`) === path) };
}

/** The full path of the node meant, if the tree has it. As in libfdt, unit addresses may be left out. */
export function resolveReference(sysfs: Sysfs, reference: NodeReference): string | undefined {
  if ('path' in reference) {
    const [alias, ...names] = reference.path.split('/');
    return descend(sysfs, alias ? resolveAlias(sysfs, alias) : '', names);
  }
  const labelled = resolveLabel(sysfs, reference.label);
  if (labelled !== undefined || !('place' in reference) || typeof reference.place !== 'string')
    return labelled;
  const [base = '', ...names] = reference.place.split('/');
  return descend(sysfs, resolveLabel(sysfs, base.slice(1)), names);
}

function descend(sysfs: Sysfs, from: string | undefined, names: readonly string[]): string | undefined {
  let path = from;
  for (const name of names.filter(Boolean)) {
    if (path === undefined) break;
    const children = sysfs.list(TREE + path);
    const child = children.includes(name) ? name : children.find((other) => other.startsWith(`${name}@`));
    path = child && `${path}/${child}`;
  }
  return path === '' ? '/' : path;
}

function resolveLabel(sysfs: Sysfs, label: string): string | undefined {
  return sysfs.text(`${TREE}/__symbols__/${label}`) ?? resolveAlias(sysfs, label);
}

/** A tree compiled without symbols usually still has aliases such as `i2c1`. */
function resolveAlias(sysfs: Sysfs, alias: string): string | undefined {
  return sysfs.text(`${TREE}/aliases/${alias}`);
}
