import { nearestName } from '../nearest.js';
import { FdtError } from './error.js';
import { type AddressRange, asBuffer, baseName, type Property } from './format.js';
import { NamedList, type Placement } from './named-list.js';
import { checkName } from './string-table.js';
import { decodeStrings, encodeInteger, encodeValue, type PropertyValue } from './values.js';

const MAX_ADDRESS_CELLS = 4;

/** A NOTFOUND error that offers the nearest of the names that do exist. */
export function notFound(message: string, name: string, candidates: Iterable<string>): FdtError {
  const nearest = nearestName(name, candidates);
  return new FdtError('NOTFOUND', message, nearest === undefined ? undefined : `Did you mean "${nearest}"?`);
}

/**
 * A node of a `DeviceTree`. A `find` method gives undefined where its `get` twin throws NOTFOUND.
 * A `read` method gives undefined for an absent property, and throws BADVALUE for one of another shape.
 */
export class DeviceNode {
  private ownName: string;
  private ownParent: DeviceNode | undefined;
  private readonly ownChildren = new NamedList<DeviceNode>();
  private readonly ownProperties = new NamedList<Property>();

  /** @internal Nodes come from `DeviceTree` and `addChild`. */
  constructor(name: string, parent?: DeviceNode) {
    this.ownName = name;
    this.ownParent = parent;
  }

  /** With its unit address; empty for the root. */
  get name(): string {
    return this.ownName;
  }

  get baseName(): string {
    return baseName(this.name);
  }

  /** The text after `@`. */
  get unitAddress(): string | undefined {
    return this.name.includes('@') ? this.name.slice(this.baseName.length + 1) : undefined;
  }

  get parent(): DeviceNode | undefined {
    return this.ownParent;
  }

  get children(): readonly DeviceNode[] {
    return this.ownChildren.items;
  }

  get properties(): readonly Property[] {
    return this.ownProperties.items;
  }

  get path(): string {
    let path = '';
    for (let node: DeviceNode = this; node.parent; node = node.parent) path = `/${node.name}${path}`;
    return path || '/';
  }

  get depth(): number {
    let depth = 0;
    for (let node = this.parent; node; node = node.parent) depth++;
    return depth;
  }

  /** From `phandle` or `linux,phandle`; undefined without a valid one. */
  get phandle(): number | undefined {
    for (const name of ['phandle', 'linux,phandle']) {
      if (this.findProperty(name)?.value.length !== 4) continue;
      const phandle = this.readU32(name);
      return phandle === 0 || phandle === 0xffffffff ? undefined : phandle;
    }
    return undefined;
  }

  /** The cells in a child's address: 2 unless `#address-cells` says otherwise. */
  get addressCells(): number {
    return this.cellCount('#address-cells', 2, 1);
  }

  /** The cells in a child's size: 1 unless `#size-cells` says otherwise. */
  get sizeCells(): number {
    return this.cellCount('#size-cells', 1, 0);
  }

  /** This node and all below it, parents first. */
  *walk(): Generator<DeviceNode, void> {
    const pending: DeviceNode[] = [this];
    for (let node = pending.pop(); node; node = pending.pop()) {
      yield node;
      for (let i = node.children.length - 1; i >= 0; i--) pending.push(node.children[i]!);
    }
  }

  /** The child of that name. Failing that, a name with no unit address finds the first that has one. */
  findChild(name: string): DeviceNode | undefined {
    return this.ownChildren.find(name) ?? this.ownChildren.findByBaseName(name);
  }

  getChild(name: string): DeviceNode {
    const child = this.findChild(name);
    if (child) return child;
    throw notFound(
      `${this.path} has no node "${name}"`,
      name,
      this.children.map((c) => c.name),
    );
  }

  findProperty(name: string): Property | undefined {
    return this.ownProperties.find(name);
  }

  getProperty(name: string): Property {
    const property = this.findProperty(name);
    if (property) return property;
    throw notFound(
      `${this.path} has no property "${name}"`,
      name,
      this.properties.map((p) => p.name),
    );
  }

  hasProperty(name: string): boolean {
    return this.findProperty(name) !== undefined;
  }

  isCompatible(compatible: string): boolean {
    const value = this.findProperty('compatible')?.value;
    return (value && decodeStrings(value)?.includes(compatible)) ?? false;
  }

  readU32(name: string): number | undefined {
    return this.sized(name, 4)?.readUInt32BE();
  }

  readI32(name: string): number | undefined {
    return this.sized(name, 4)?.readInt32BE();
  }

  readU64(name: string): bigint | undefined {
    return this.sized(name, 8)?.readBigUInt64BE();
  }

  readI64(name: string): bigint | undefined {
    return this.sized(name, 8)?.readBigInt64BE();
  }

  readCells(name: string): number[] | undefined {
    const value = this.findProperty(name)?.value;
    if (!value) return undefined;
    if (value.length % 4 !== 0) throw this.badValue(name, `holds ${value.length} bytes, not whole cells`);
    const bytes = asBuffer(value);
    return Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32BE(index * 4));
  }

  /** The first string of the property. */
  readString(name: string): string | undefined {
    const strings = this.readStrings(name);
    if (strings?.length === 0) throw this.badValue(name, 'is empty, not a string');
    return strings?.[0];
  }

  readStrings(name: string): string[] | undefined {
    const value = this.findProperty(name)?.value;
    const strings = value && decodeStrings(value);
    if (value && !strings) throw this.badValue(name, 'is not a string');
    return strings;
  }

  /** Pairs such as those of `reg`, in the parent's address and size cells. */
  readAddressRanges(name: string): AddressRange[] | undefined {
    const cells = this.readCells(name);
    if (!cells) return undefined;
    const { addressCells, sizeCells } = this.parent ?? this;
    const stride = addressCells + sizeCells;
    if (cells.length % stride !== 0) throw this.badValue(name, `does not hold entries of ${stride} cells`);
    const join = (start: number, count: number): bigint =>
      cells.slice(start, start + count).reduce((high, cell) => (high << 32n) | BigInt(cell), 0n);
    return Array.from({ length: cells.length / stride }, (_, index) => ({
      address: join(index * stride, addressCells),
      size: join(index * stride + addressCells, sizeCells),
    }));
  }

  /** Replaces the property's value, or creates it. */
  setProperty(name: string, value: PropertyValue = [], placement: Placement = 'last'): this {
    checkName(name);
    this.ownProperties.put({ name, value: encodeValue(value) }, placement);
    return this;
  }

  /** Adds to the end of the property's value, or creates it. */
  appendProperty(name: string, value: PropertyValue): this {
    return this.setProperty(name, [this.findProperty(name)?.value ?? [], value]);
  }

  appendAddressRange(name: string, { address, size }: AddressRange): this {
    const { addressCells, sizeCells } = this.parent ?? this;
    return this.appendProperty(name, [
      encodeInteger(address, addressCells * 4),
      encodeInteger(size, sizeCells * 4),
    ]);
  }

  renameProperty(name: string, newName: string): this {
    checkName(newName);
    const property = this.getProperty(name);
    if (newName !== name && this.hasProperty(newName)) {
      throw new FdtError('EXISTS', `${this.path} already has a property "${newName}"`);
    }
    this.ownProperties.replace(property, { name: newName, value: property.value });
    return this;
  }

  /** Says whether the property was there. */
  deleteProperty(name: string): boolean {
    const property = this.findProperty(name);
    if (property) this.ownProperties.replace(property);
    return property !== undefined;
  }

  addChild(name: string, placement: Placement = 'last'): DeviceNode {
    this.checkChildName(name);
    return this.adoptChild(name, placement);
  }

  rename(name: string): this {
    if (!this.parent) throw new FdtError('BADPATH', 'the root node cannot be renamed');
    if (name !== this.name) this.parent.checkChildName(name);
    this.ownName = name;
    this.parent.ownChildren.replace(this, this);
    return this;
  }

  /** Takes this node, and all below it, out of the tree. */
  remove(): void {
    if (!this.parent) throw new FdtError('BADPATH', 'the root node cannot be removed');
    this.parent.ownChildren.replace(this);
    this.ownParent = undefined;
  }

  /** @internal Unchecked, since a blob may repeat a name and must still be shown as it is. */
  adoptChild(name: string, placement: Placement = 'last'): DeviceNode {
    const child = new DeviceNode(name, this);
    this.ownChildren.add(child, placement);
    return child;
  }

  /** @internal Unchecked, and keeps the value's memory. */
  adoptProperty(name: string, value: Uint8Array): void {
    this.ownProperties.add({ name, value }, 'last');
  }

  private checkChildName(name: string): void {
    checkName(name);
    if (name === '' || name.includes('/')) throw new FdtError('BADPATH', `"${name}" cannot be a node's name`);
    if (this.ownChildren.find(name)) {
      throw new FdtError('EXISTS', `${this.path} already has a node "${name}"`);
    }
  }

  private cellCount(name: string, fallback: number, least: number): number {
    const value = this.findProperty(name)?.value;
    if (!value) return fallback;
    const count = value.length === 4 ? asBuffer(value).readUInt32BE() : -1;
    if (count >= least && count <= MAX_ADDRESS_CELLS) return count;
    throw new FdtError(
      'BADNCELLS',
      `${this.path}: ${name} must be one cell, from ${least} to ${MAX_ADDRESS_CELLS}`,
    );
  }

  private sized(name: string, byteCount: number): Buffer | undefined {
    const value = this.findProperty(name)?.value;
    if (value && value.length !== byteCount) {
      throw this.badValue(name, `holds ${value.length} bytes, not one ${byteCount * 8}-bit number`);
    }
    return value && asBuffer(value);
  }

  private badValue(name: string, fault: string): FdtError {
    return new FdtError('BADVALUE', `${this.path}: ${name} ${fault}`);
  }
}
