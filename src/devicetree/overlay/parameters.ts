import { FdtError } from '../fdt/error.js';
import { asBuffer, baseName } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import type { DeviceTree } from '../fdt/tree.js';
import { encodeInteger } from '../fdt/values.js';
import { ACTIVE, DORMANT } from './fragments.js';
import {
  type CellLiteral,
  DeclarationParser,
  type ParameterTarget,
  type PropertyTarget,
  type SwitchTarget,
  unknownParameter,
} from './parameter-syntax.js';
import {
  bytesValue,
  integerValue,
  lookUp,
  statusValue,
  stringValue,
  switchValue,
} from './parameter-values.js';
import { badOverlay, ReferenceTable } from './references.js';

/** An entry of a Raspberry Pi `__overrides__` node. */
export interface Parameter {
  readonly name: string;
  readonly targets: readonly ParameterTarget[];
  /** Why the parameter cannot be used. It then has no targets; the other parameters still work. */
  readonly fault?: FdtError;
}

/** The parameters that an overlay, or a base tree, declares. */
export function listParameters(tree: DeviceTree): Parameter[] {
  const overrides = tree.root.findChild('__overrides__');
  if (!overrides) return [];
  const references = new ReferenceTable(tree);
  return overrides.properties.map((declaration) => {
    const { name } = declaration;
    try {
      return { name, targets: new DeclarationParser(references, overrides, declaration).parse() };
    } catch (fault) {
      if (!(fault instanceof FdtError)) throw fault;
      return { name, targets: [], fault };
    }
  });
}

export function parameterNames(tree: DeviceTree): string[] {
  return tree.root.findChild('__overrides__')?.properties.map(({ name }) => name) ?? [];
}

/**
 * Sets a parameter in an unapplied overlay, or in a base tree, as dtmerge does. A failure changes nothing.
 * Gives a warning for each value that dtmerge would silently cut short or take for 0.
 */
export function applyParameter(tree: DeviceTree, name: string, value: string | number = 'true'): string[] {
  // Any target can refuse the value, so rehearse on a copy.
  new Assignment(tree.clone(), name, String(value)).run();
  return new Assignment(tree, name, String(value)).run();
}

/** One `name=value` at work. It keeps the overlay's fixups and symbols true to the edits. */
class Assignment {
  private readonly references: ReferenceTable;
  private updateSymbols?: () => void;
  private readonly warnings = new Set<string>();

  constructor(
    private readonly tree: DeviceTree,
    private readonly name: string,
    private readonly value: string,
  ) {
    this.references = new ReferenceTable(tree);
  }

  run(): string[] {
    const { tree, name } = this;
    const overrides = tree.root.findChild('__overrides__');
    const declaration = overrides?.findProperty(name);
    if (!overrides || !declaration) throw unknownParameter(name, parameterNames(tree));

    for (const target of new DeclarationParser(this.references, overrides, declaration).parse()) {
      if (target.kind === 'switch') this.switchFragment(target);
      else this.write(target);
    }
    this.references.write();
    this.updateSymbols?.();
    return [...this.warnings];
  }

  private switchFragment({ fragment, on }: SwitchTarget): void {
    const active = on === 'always' || (on !== 'never' && switchValue(this.value) === (on === 'if-true'));
    const body = fragment.findChild(active ? DORMANT : ACTIVE);
    if (body) this.rename(body, active ? ACTIVE : DORMANT);
  }

  private write(target: PropertyTarget): void {
    const { kind, node, property, literal, lookup } = target;
    const source = literal ?? (lookup ? lookUp(this.name, lookup, this.value) : this.value);
    if (typeof source !== 'string' && source.reference && target.byteCount < 4) {
      throw badOverlay(`parameter "${this.name}" puts a phandle into ${property}, which is not a cell`);
    }
    const text =
      typeof source === 'string' ? source : String(kind === 'string' ? source.cell | 0 : source.cell);

    if (kind === 'string') {
      this.writeString(node, property, text);
    } else if (kind === 'integer') {
      this.writeInteger(target, text, typeof source === 'string' ? undefined : source.reference);
    } else if (kind === 'bytes') {
      this.replace(node, property, bytesValue(this.name, text));
    } else {
      const present = (integerValue(this.name, text) !== 0n) === (kind === 'boolean');
      this.replace(node, property, present ? new Uint8Array() : undefined);
    }
  }

  private writeString(node: DeviceNode, property: string, text: string): void {
    const bytes = stringValue(this.name, property === 'status' ? statusValue(text) : text);
    const string = Buffer.concat([bytes, Buffer.of(0)]);
    if (property === 'name') this.rename(node, bytes.toString('latin1'));
    else this.replace(node, property, property === 'bootargs' ? extendBootArguments(node, string) : string);
  }

  private writeInteger(target: PropertyTarget, text: string, reference: CellLiteral['reference']): void {
    const { node, property, byteOffset, byteCount } = target;
    const number = integerValue(this.name, text);
    const kept = BigInt.asUintN(byteCount * 8, number);
    if (text === '') this.warn('has an empty value, which counts as 0');
    if (kept !== number && BigInt.asIntN(byteCount * 8, number) !== number) {
      this.warn(`has ${byteCount * 8} bits, so ${text} becomes ${kept}`);
    }

    const old = node.findProperty(property)?.value;
    const end = byteOffset + byteCount;
    if (property === 'reg' && byteOffset === 0 && node.unitAddress !== undefined) {
      this.rename(node, `${baseName(node.name)}@${BigInt.asUintN(32, number).toString(16)}`);
    }
    if (property === 'name' || (property === 'reg' && end > (old?.length ?? 0))) return;

    const bytes = new Uint8Array(Math.max(end, old?.length ?? 0));
    if (old) bytes.set(old);
    bytes.set(encodeInteger(kept, byteCount), byteOffset);
    node.setProperty(property, bytes, 'first');
    this.forgetReferences(node, property, byteOffset, end);
    if (reference) this.references.add({ node, property, byteOffset: end - 4, label: reference.label });
  }

  private replace(node: DeviceNode, property: string, value: Uint8Array | undefined): void {
    if (property === 'name') return;
    if (value) node.setProperty(property, value, 'first');
    else node.deleteProperty(property);
    this.forgetReferences(node, property, 0, Number.POSITIVE_INFINITY);
  }

  private forgetReferences(node: DeviceNode, property: string, start: number, end: number): void {
    for (const [byteOffset, reference] of this.references.within(node, property) ?? []) {
      if (byteOffset >= end || byteOffset + 4 <= start) continue;
      if (byteOffset < start || byteOffset + 4 > end) {
        throw badOverlay(
          `parameter "${this.name}" overwrites part of a phandle in ${property} of ${node.path}`,
        );
      }
      this.references.delete(reference);
    }
  }

  private rename(node: DeviceNode, name: string): void {
    this.updateSymbols ??= followSymbols(this.tree);
    node.rename(name);
  }

  private warn(text: string): void {
    this.warnings.add(`parameter "${this.name}" ${text}`);
  }
}

/** On a Pi, `bootargs` grows where any other property is replaced. */
export function extendBootArguments(node: DeviceNode, more: Uint8Array): Uint8Array {
  const old = node.findProperty('bootargs')?.value;
  return old?.[0] ? Buffer.concat([old.subarray(0, -1), Buffer.from(' '), more]) : more;
}

/** Notes the node that each label names. The result rewrites the paths of those that have been renamed since. */
function followSymbols({ root }: DeviceTree): () => void {
  const table = root.findChild('__symbols__');
  const symbols = (table?.properties ?? []).map(({ name: label, value }) => {
    const path = asBuffer(value).toString('latin1');
    // A path may lead further than the tree does; then its beginning follows.
    let node: DeviceNode = root;
    for (const name of path.startsWith('/') ? path.replace(/\0$/, '').slice(1).split('/') : []) {
      const child = node.findChild(name);
      if (child?.name !== name) break;
      node = child;
    }
    return { label, path, node, nodePath: node.path };
  });
  return () => {
    for (const { label, path, node, nodePath } of symbols) {
      if (node.path === nodePath) continue;
      table?.setProperty(label, Buffer.from(node.path + path.slice(nodePath.length), 'latin1'));
    }
  };
}
