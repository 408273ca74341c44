// The library's exports, and every type that can be reached from them, from the built declarations.
import { join } from 'node:path';
import ts from 'typescript';

const entryPoints = { touchlay: 'dist/index.d.ts', 'touchlay/devicetree': 'dist/devicetree/index.d.ts' };
const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;
const NAMED = ts.SymbolFlags.Class | ts.SymbolFlags.Interface | ts.SymbolFlags.TypeAlias;

/**
 * One entry for each member, parameter and alternative of a union, so that what only adds to a type
 * adds entries, and what would break a program takes one away.
 */
class TypeLister {
  readonly entries: string[] = [];
  private readonly seen = new Set<ts.Symbol>();

  constructor(
    private readonly checker: ts.TypeChecker,
    private readonly root: string,
  ) {}

  listModule(name: string, file: ts.SourceFile): void {
    const { checker } = this;
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(file)!)) {
      const symbol = this.resolve(exported);
      const isValue =
        symbol.flags & ts.SymbolFlags.Value &&
        !exported.declarations!.some(ts.isTypeOnlyImportOrExportDeclaration);
      this.entries.push(`export ${name} ${isValue ? 'value' : 'type'} ${exported.name}`);
      if (isValue)
        this.listType(
          symbol.flags & ts.SymbolFlags.Class ? `class ${symbol.name}` : symbol.name,
          checker.getTypeOfSymbol(symbol),
          true,
        );
      this.listSymbol(symbol);
    }
  }

  private resolve(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  private isOurs(node: ts.Node | undefined): boolean {
    return node?.getSourceFile().fileName.startsWith(join(this.root, 'dist')) ?? false;
  }

  private listSymbol(symbol: ts.Symbol): void {
    if (this.seen.has(symbol) || !this.isOurs(symbol.declarations?.[0])) return;
    this.seen.add(symbol);
    if (symbol.flags & NAMED) this.listType(symbol.name, this.checker.getDeclaredTypeOfSymbol(symbol), true);
    for (const declaration of symbol.declarations!) this.followReferences(declaration);
  }

  private followReferences(node: ts.Node): void {
    if (ts.getCombinedModifierFlags(node as ts.Declaration) & HIDDEN) return;
    const name = ts.isTypeReferenceNode(node)
      ? node.typeName
      : ts.isExpressionWithTypeArguments(node)
        ? node.expression
        : undefined;
    const symbol = name && this.checker.getSymbolAtLocation(name);
    if (symbol) this.listSymbol(this.resolve(symbol));
    node.forEachChild((child) => this.followReferences(child));
  }

  private spell(type: ts.Type): string {
    const flags = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;
    return this.checker.typeToString(type, undefined, flags);
  }

  /** Without the `undefined` of an optional one, which the entry for what is needed covers. */
  private statedType(symbol: ts.Symbol): ts.Type {
    const type = this.checker.getTypeOfSymbol(symbol);
    const declaration = symbol.valueDeclaration as ts.ParameterDeclaration | undefined;
    if (!declaration?.questionToken) return type;
    return ts.isFunctionLike(declaration)
      ? type.getNonNullableType()
      : this.checker.getTypeFromTypeNode(declaration.type!);
  }

  private listType(place: string, type: ts.Type, opens = false): void {
    if (type.isUnion() && !(type.flags & ts.TypeFlags.Boolean) && (opens || !type.aliasSymbol)) {
      for (const one of type.types) this.listAlternative(place, one);
    } else if (this.isOurObject(type) && (opens || this.isAnonymous(type))) {
      this.listMembers(place, type);
    } else {
      this.entries.push(`type ${place}: ${this.spell(type)}`);
    }
  }

  /** Objects in a union are known by their first member. */
  private listAlternative(place: string, type: ts.Type): void {
    const [tag] = this.isOurObject(type) && this.isAnonymous(type) ? type.getProperties() : [];
    if (!tag) {
      this.listType(place, type);
      return;
    }
    const values = this.checker.getTypeOfSymbol(tag);
    for (const value of values.isUnion() ? values.types : [values]) {
      this.listMembers(`${place}{${tag.name}: ${this.spell(value)}}`, type, tag);
    }
  }

  private isOurObject(type: ts.Type): boolean {
    if (type.isIntersection()) return type.types.every((part) => this.isOurObject(part));
    return !!(type.flags & ts.TypeFlags.Object) && this.isOurs(type.symbol?.declarations?.[0]);
  }

  private isAnonymous(type: ts.Type): boolean {
    return !type.aliasSymbol && !(type.symbol?.flags & NAMED);
  }

  private listMembers(place: string, type: ts.Type, tag?: ts.Symbol): void {
    const members = type
      .getProperties()
      .filter(
        ({ name, declarations: [first] = [] }) =>
          this.isOurs(first) && !(ts.getCombinedModifierFlags(first!) & HIDDEN) && !name.startsWith('#'),
      );
    for (const member of members) {
      if (member !== tag) this.listType(`${place}.${member.name}`, this.statedType(member));
    }
    // A program may make such an object itself, so a member that it must have cannot be added.
    if (!(type.symbol?.flags & ts.SymbolFlags.Class) && members.length > 0) {
      const needed = members.filter(({ flags }) => !(flags & ts.SymbolFlags.Optional));
      this.entries.push(
        `type ${place} needs: ${
          needed
            .map(({ name }) => name)
            .sort()
            .join(' ') || 'nothing'
        }`,
      );
    }
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      const isOptional = ({ valueDeclaration: one }: ts.Symbol): boolean =>
        this.checker.isOptionalParameter(one as ts.ParameterDeclaration);
      this.entries.push(
        `type ${place}() needs: ${signature.parameters.filter((one) => !isOptional(one)).length}`,
      );
      for (const [index, parameter] of signature.parameters.entries()) {
        this.listType(`${place}(${index + 1})`, this.statedType(parameter));
      }
      this.listType(`${place}()`, signature.getReturnType());
    }
  }
}

export function listTypes(root: string): string[] {
  const paths = Object.values(entryPoints).map((path) => join(root, path));
  const program = ts.createProgram(paths, {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    typeRoots: [join(root, 'node_modules/@types')],
    types: ['node'],
  });
  const lister = new TypeLister(program.getTypeChecker(), root);
  for (const [index, name] of Object.keys(entryPoints).entries()) {
    lister.listModule(name, program.getSourceFile(paths[index]!)!);
  }
  return lister.entries;
}
