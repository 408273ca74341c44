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

export function readNodeCell(sysfs: Sysfs, path: string, property: string): number | undefined {
  const bytes = sysfs.bytes(`${TREE}${path}/${property}`);
  return bytes && bytes.length >= 4 ? bytes.readUInt32BE(0) : undefined;
}

export function describeNode(sysfs: Sysfs, path: string): LiveNode {
  const symbols = `${TREE}/__symbols__`;
  return { path, labels: sysfs.list(symbols).filter((label) => sysfs.text(`${symbols}/${label}`) === path) };
}

/** The full path of the node meant, if the tree has it. As in libfdt, unit addresses may be left out. */
export function resolveReference(sysfs: Sysfs, reference: NodeReference): string | undefined {
  if ('label' in reference) {
    return sysfs.text(`${TREE}/__symbols__/${reference.label}`) ?? resolveAlias(sysfs, reference.label);
  }
  const [alias, ...names] = reference.path.split('/');
  let path = alias ? resolveAlias(sysfs, alias) : '';
  for (const name of names.filter(Boolean)) {
    if (path === undefined) break;
    const children = sysfs.list(TREE + path);
    const child = children.includes(name) ? name : children.find((other) => other.startsWith(`${name}@`));
    path = child && `${path}/${child}`;
  }
  return path === '' ? '/' : path;
}

/** A tree compiled without symbols usually still has aliases such as `i2c1`. */
function resolveAlias(sysfs: Sysfs, alias: string): string | undefined {
  return sysfs.text(`${TREE}/aliases/${alias}`);
}
