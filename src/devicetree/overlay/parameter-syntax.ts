import { FdtError, type FdtErrorCode } from '../fdt/error.js';
import { asBuffer, hex, type Property } from '../fdt/format.js';
import type { DeviceNode } from '../fdt/node.js';
import { parseCInteger } from '../fdt/values.js';
import { nearestName } from '../nearest.js';
import type { ReferenceTable } from './references.js';

const codes = {
  unknown: 'NOTFOUND',
  'no-target': 'NOTFOUND',
  'bad-declaration': 'BADOVERLAY',
  'bad-switch': 'BADOVERLAY',
  'bad-number': 'BADVALUE',
  'bad-text': 'BADVALUE',
  'no-match': 'BADVALUE',
} as const satisfies Record<string, FdtErrorCode>;

/** Tells the causes apart more finely than libfdt's names, as dtmerge's exit status does. */
export class ParameterError extends FdtError {
  constructor(
    readonly reason: keyof typeof codes,
    message: string,
    hint: string,
  ) {
    super(codes[reason], message, hint);
  }
}

/** Offers the nearest of the known names, or else lists some. */
export function unknownParameter(name: string, known: readonly string[], listed = known): ParameterError {
  const nearest = nearestName(name, known);
  const list = listed.length > 0 ? `The parameters are: ${listed.join(', ')}.` : 'There are no parameters.';
  return new ParameterError(
    'unknown',
    `unknown parameter "${name}"`,
    nearest ? `Did you mean "${nearest}"?` : list,
  );
}

/** Keeps a mistyped offset from growing a property without bound. */
const MAX_BYTE_OFFSET = 1 << 20;

/** A cell within a parameter's declaration. */
export interface CellLiteral {
  readonly cell: number;
  /** Present if the cell is a phandle; its label is undefined for a node of the overlay itself. */
  readonly reference?: { readonly label: string | undefined };
}

/** Without a key an entry matches any input, and without a value it gives the input itself. */
export interface LookupEntry {
  readonly key: string | undefined;
  readonly value: string | CellLiteral | undefined;
}

/** A property that a parameter writes. */
export interface PropertyTarget {
  readonly kind: 'string' | 'integer' | 'boolean' | 'inverted-boolean' | 'bytes';
  readonly node: DeviceNode;
  readonly property: string;
  /** Where an integer goes, and its width; both 0 for the other kinds. */
  readonly byteOffset: number;
  readonly byteCount: number;
  /** Written in place of the user's value. */
  readonly literal?: string | CellLiteral;
  /** Translates the user's value. */
  readonly lookup?: readonly LookupEntry[];
}

/** A fragment that a parameter switches: `+N`, `-N`, `=N` or `!N`. */
export interface SwitchTarget {
  readonly kind: 'switch';
  readonly fragment: DeviceNode;
  readonly on: 'always' | 'never' | 'if-true' | 'if-false';
}

export type ParameterTarget = PropertyTarget | SwitchTarget;

const integerBytes: Partial<Record<string, number>> = { '.': 1, ';': 2, ':': 4, '#': 8 };
const kinds: Partial<Record<string, PropertyTarget['kind']>> = {
  '?': 'boolean',
  '!': 'inverted-boolean',
  '[': 'bytes',
};
const switches: Partial<Record<string, SwitchTarget['on']>> = {
  '+': 'always',
  '-': 'never',
  '=': 'if-true',
  '!': 'if-false',
};

/** Reads one property of `__overrides__`: phandles, each followed by a string that may have cells within it. */
export class DeclarationParser {
  private readonly bytes: Buffer;
  private offset = 0;

  constructor(
    private readonly references: ReferenceTable,
    private readonly overrides: DeviceNode,
    private readonly declaration: Property,
  ) {
    this.bytes = asBuffer(declaration.value);
  }

  parse(): ParameterTarget[] {
    const targets: ParameterTarget[] = [];
    while (!this.atEnd()) {
      const phandle = this.cell();
      if (this.peek() === '\0') throw this.malformed('names no property');
      if (phandle.cell === 0 && !phandle.reference)
        for (const target of this.switches()) targets.push(target);
      else targets.push(this.property(this.node(phandle)));
    }
    return targets;
  }

  private node({ cell, reference }: CellLiteral): DeviceNode {
    const label = reference?.label;
    if (label !== undefined) {
      throw new ParameterError(
        'no-target',
        `parameter "${this.declaration.name}" is aimed at &${label}, which is outside the overlay`,
        `Parameters act before the merge. Add a fragment for &${label}, put a label on its __overlay__ node, and aim at that.`,
      );
    }
    const node = this.references.ownerOf(cell);
    if (node) return node;
    throw this.missing(`phandle ${hex(cell)}`);
  }

  private switches(): SwitchTarget[] {
    const targets: SwitchTarget[] = [];
    for (const operation of this.rest().split(/(?=[-+=!])/)) {
      const on = switches[operation.charAt(0)];
      const number = parseCInteger(operation.slice(1) || '0');
      if (!on || number === undefined)
        throw this.malformed(`has "${operation}" in place of +N, -N, =N or !N`, 'bad-switch');
      const { root } = this.references.overlay;
      const fragment = root.findChild(`fragment@${number}`) ?? root.findChild(`fragment-${number}`);
      if (!fragment) throw this.missing(`fragment ${number}`);
      targets.push({ kind: 'switch', fragment, on });
    }
    return targets;
  }

  private property(node: DeviceNode): PropertyTarget {
    const property = this.until('.;:#?![={');
    const form = this.until('={');
    const byteCount = integerBytes[form.charAt(0)] ?? 0;
    const byteOffset = byteCount > 0 ? Number.parseInt(form.slice(1), 10) || 0 : 0;
    if (property === '') throw this.malformed('names no property');
    if (byteOffset < 0 || byteOffset > MAX_BYTE_OFFSET) {
      throw this.malformed(`has the offset ${byteOffset}, outside 0 to ${MAX_BYTE_OFFSET}`);
    }
    const kind = byteCount > 0 ? 'integer' : (kinds[form.charAt(0)] ?? 'string');
    const target: PropertyTarget = { kind, node, property, byteOffset, byteCount };

    if (this.accept('{')) return { ...target, lookup: this.lookup() };
    if (this.accept('=')) return { ...target, literal: this.literal(kind) };
    this.rest();
    return target;
  }

  private literal(kind: PropertyTarget['kind']): string | CellLiteral {
    const text = this.rest();
    if (text !== '') return text;
    if (kind !== 'string' && kind !== 'bytes') return this.cell();
    return kind === 'string' && !this.atEnd() ? this.rest() : '';
  }

  private lookup(): LookupEntry[] {
    const entries: LookupEntry[] = [];
    // A table that ends the declaration with a cell may leave out its brace.
    while (!this.atEnd() && !this.accept('}')) {
      const key = this.until('=,}') || undefined;
      if (!this.accept('=')) {
        entries.push({ key, value: undefined });
      } else if (this.accept('\0')) {
        entries.push({ key, value: this.cell() });
        continue;
      } else {
        entries.push({ key, value: this.lookupText() });
      }
      if (this.peek() === '\0') throw this.malformed('has a lookup table with no closing }');
      this.accept(',');
    }
    if (!this.atEnd() && this.rest() !== '') throw this.malformed('has text after its lookup table');
    return entries;
  }

  private lookupText(): string {
    if (!this.accept("'")) return this.until(',}');
    const text = this.until("'");
    if (!this.accept("'")) throw this.malformed('has a quote with no end');
    return text;
  }

  private cell(): CellLiteral {
    if (this.offset + 4 > this.bytes.length) throw this.malformed('ends where a cell should be');
    const cell = this.bytes.readUInt32BE(this.offset);
    const reference = this.references.within(this.overrides, this.declaration.name)?.get(this.offset);
    this.offset += 4;
    return reference ? { cell, reference: { label: reference.label } } : { cell };
  }

  /** The text up to one of these characters, or to the end of the string. */
  private until(stops: string): string {
    const start = this.offset;
    while (this.peek() !== '\0' && !stops.includes(this.peek())) this.offset++;
    return this.bytes.toString('utf8', start, this.offset);
  }

  /** The rest of the string; steps over its terminator. */
  private rest(): string {
    const text = this.until('');
    this.offset++;
    return text;
  }

  private accept(character: string): boolean {
    const found = this.peek() === character;
    if (found) this.offset++;
    return found;
  }

  private peek(): string {
    if (this.atEnd()) throw this.malformed('ends where a string should be');
    return String.fromCharCode(this.bytes[this.offset]!);
  }

  private atEnd(): boolean {
    return this.offset >= this.bytes.length;
  }

  private malformed(fault: string, reason: ParameterError['reason'] = 'bad-declaration'): Error {
    return new ParameterError(
      reason,
      `the declaration of parameter "${this.declaration.name}" ${fault}`,
      'Correct its line in __overrides__.',
    );
  }

  private missing(what: string): Error {
    return new ParameterError(
      'no-target',
      `parameter "${this.declaration.name}" is aimed at ${what}, which does not exist`,
      'Correct its line in __overrides__.',
    );
  }
}
