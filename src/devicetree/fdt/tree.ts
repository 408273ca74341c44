import { FdtError } from './error.js';
import { hex, isLegacy, type Reservation } from './format.js';
import { readHeader } from './header.js';
import { DeviceNode, notFound } from './node.js';
import { readReservations, readStructure } from './reader.js';
import { decodeStrings, encodeValue, type PropertyValue, sameBytes } from './values.js';
import { type BlobOptions, writeBlob } from './writer.js';

export const MAX_PHANDLE = 0xfffffffe;

/**
 * A device tree in memory, to search and edit. `new DeviceTree()` is an empty one.
 * A `find` method gives undefined where its `get` twin throws NOTFOUND.
 */
export class DeviceTree {
  readonly root = new DeviceNode('');
  readonly reservations: Reservation[] = [];
  bootCpu = 0;

  /** Validates all of a blob and reads it. The tree shares no memory with it. */
  static parse(blob: Uint8Array): DeviceTree {
    const header = readHeader(blob);
    const bytes = new Uint8Array(blob.subarray(0, header.totalBytes));
    const tree = new DeviceTree();
    tree.bootCpu = header.bootCpu ?? 0;
    for (const reservation of readReservations(bytes, header)) tree.reservations.push(reservation);

    let current: DeviceNode | undefined;
    readStructure(bytes, header, {
      beginNode(name): void {
        const ownName = isLegacy(header.version) ? name.slice(name.lastIndexOf('/') + 1) : name;
        current = current ? current.adoptChild(ownName) : tree.root;
      },
      endNode(): void {
        current = current?.parent;
      },
      property(name, value): void {
        current?.adoptProperty(name, value);
      },
    });
    return tree;
  }

  /** Packed and of version 17, unless the options say otherwise. */
  toBlob(options: BlobOptions = {}): Uint8Array {
    const { bootCpu = this.bootCpu, reservations = this.reservations } = options;
    return writeBlob(this.root, { ...options, bootCpu, reservations });
  }

  clone(): DeviceTree {
    const copy = new DeviceTree();
    copy.bootCpu = this.bootCpu;
    for (const reservation of this.reservations) copy.reservations.push({ ...reservation });
    const twins = new Map<DeviceNode | undefined, DeviceNode>();
    for (const node of this.nodes()) {
      const twin = twins.get(node.parent)?.adoptChild(node.name) ?? copy.root;
      for (const { name, value } of node.properties) twin.adoptProperty(name, new Uint8Array(value));
      twins.set(node, twin);
    }
    return copy;
  }

  /** Every node, parents first. */
  nodes(): Generator<DeviceNode, void> {
    return this.root.walk();
  }

  /** The path is absolute or starts with an alias, and may leave out unit addresses. */
  findNode(path: string): DeviceNode | undefined {
    const [alias, ...names] = path.split('/');
    let node = path.startsWith('/') ? this.root : this.named('aliases', alias ?? '');
    for (const name of names) if (name !== '') node = node?.findChild(name);
    return node;
  }

  getNode(path: string): DeviceNode {
    const [alias = '', ...names] = path.split('/');
    const start = path.startsWith('/') ? this.root : this.named('aliases', alias);
    if (!start) throw new FdtError('BADPATH', `"${path}" starts with neither / nor an alias`);
    return names.reduce((node, name) => (name === '' ? node : node.getChild(name)), start);
  }

  /** Needs the `__symbols__` node that `dtc -@` writes. */
  findByLabel(label: string): DeviceNode | undefined {
    return this.named('__symbols__', label);
  }

  getByLabel(label: string): DeviceNode {
    const node = this.findByLabel(label);
    if (node) return node;
    const labels = this.root.findChild('__symbols__')?.properties.map(({ name }) => name) ?? [];
    throw notFound(`no node has the label "${label}"`, label, labels);
  }

  findByPhandle(phandle: number): DeviceNode | undefined {
    for (const node of this.nodes()) if (node.phandle === phandle) return node;
    return undefined;
  }

  getByPhandle(phandle: number): DeviceNode {
    if (!(phandle >= 1 && phandle <= MAX_PHANDLE)) {
      throw new FdtError('BADPHANDLE', `${hex(phandle)} is not a valid phandle`);
    }
    const node = this.findByPhandle(phandle);
    if (node) return node;
    throw new FdtError('NOTFOUND', `no node has the phandle ${hex(phandle)}`);
  }

  allCompatible(compatible: string): DeviceNode[] {
    return [...this.nodes()].filter((node) => node.isCompatible(compatible));
  }

  /** The nodes that have this property, and this value in it if one is given. */
  allWithProperty(name: string, value?: PropertyValue): DeviceNode[] {
    const wanted = value === undefined ? undefined : encodeValue(value);
    return [...this.nodes()].filter((node) => {
      const property = node.findProperty(name);
      return property !== undefined && (!wanted || sameBytes(property.value, wanted));
    });
  }

  /** The highest phandle in use, or 0. */
  maxPhandle(): number {
    let highest = 0;
    for (const node of this.nodes()) highest = Math.max(highest, node.phandle ?? 0);
    return highest;
  }

  /** The node's phandle, after giving it the next free one if it had none. */
  ensurePhandle(node: DeviceNode): number {
    if (node.phandle !== undefined) return node.phandle;
    const phandle = this.maxPhandle() + 1;
    if (phandle > MAX_PHANDLE) throw new FdtError('NOPHANDLES', `no phandle is left for ${node.path}`);
    node.setProperty('phandle', phandle);
    return phandle;
  }

  /** Follows an entry of a table of paths. An alias must be absolute, so aliases cannot loop. */
  private named(table: 'aliases' | '__symbols__', name: string): DeviceNode | undefined {
    const value = this.root.findChild(table)?.findProperty(name)?.value;
    const path = value && decodeStrings(value, 'latin1')?.[0];
    return path && (path.startsWith('/') || table !== 'aliases') ? this.findNode(path) : undefined;
  }
}
