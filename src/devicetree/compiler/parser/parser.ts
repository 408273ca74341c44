import { CompileError, type Diagnostic, isError } from '../diagnostics.js';
import type { FileFinder } from '../file-finder.js';
import { limits } from '../limits.js';
import { AMPERSAND, CLOSE_BRACE, EQUALS, OPEN_BRACE, SLASH } from '../text/characters.js';
import type { ExpandedSource, Span } from '../text/expanded-source.js';
import {
  cellProperty,
  type Label,
  makeMarker,
  SourceNode,
  SourceProperty,
  stringProperty,
} from '../tree/nodes.js';
import { UNRESOLVED_PHANDLE } from '../tree/phandles.js';
import { describeMissingTarget, SourceTree } from '../tree/source-tree.js';
import { IntegerParser } from './integers.js';
import { Scanner } from './scanner.js';
import { ValueParser } from './values.js';

const EMPTY_VALUE = new Uint8Array(0);

/** Reads the statements of a source and applies each to the tree as it comes, since later ones refer to it. */
export class Parser {
  private readonly tree = new SourceTree();
  private readonly scanner: Scanner;
  private readonly integers: IntegerParser;
  private readonly values: ValueParser;
  private hasRoot = false;
  private fragments = 0;

  constructor(
    source: ExpandedSource,
    finder: FileFinder,
    hintForName: (name: string) => string,
    private readonly diagnostics: Diagnostic[],
  ) {
    this.scanner = new Scanner(source, diagnostics);
    this.integers = new IntegerParser(this.scanner, hintForName);
    this.values = new ValueParser(this.scanner, this.integers, finder);
  }

  parse(): SourceTree {
    const { scanner, tree } = this;
    this.headers();
    while (scanner.peek() >= 0) {
      try {
        this.topLevelStatement();
      } catch (error) {
        scanner.recover(error);
        if (scanner.accept(CLOSE_BRACE)) break;
      }
    }
    if (this.diagnostics.some(isError)) throw new CompileError(this.diagnostics);
    if (!this.hasRoot) scanner.unexpected("the root node, '/ { ... };'");
    const firstCpu = tree.findByPath('/cpus', tree.root)?.children[0]?.property('reg');
    if (firstCpu?.byteLength === 4 && !firstCpu.deleted) tree.bootCpu = firstCpu.cell(0);
    tree.prune();
    return tree;
  }

  private headers(): void {
    const { scanner, tree } = this;
    try {
      if (!scanner.acceptKeyword('/dts-v1/')) {
        scanner.unexpected(
          "'/dts-v1/;'",
          "Begin the source with '/dts-v1/;', and an overlay with '/dts-v1/; /plugin/;'.",
        );
      }
      tree.isPlugin = this.restOfHeader();
      while (scanner.acceptKeyword('/dts-v1/')) {
        const span = scanner.since(scanner.offset - '/dts-v1/'.length);
        if (this.restOfHeader() !== tree.isPlugin) {
          scanner.report("either every '/dts-v1/;' must be followed by '/plugin/;', or none", span);
        }
      }
    } catch {
      throw new CompileError(this.diagnostics);
    }
  }

  /** Gives whether the header declares an overlay. */
  private restOfHeader(): boolean {
    this.scanner.endStatement();
    if (!this.scanner.acceptKeyword('/plugin/')) return false;
    this.scanner.endStatement();
    return true;
  }

  private topLevelStatement(): void {
    const { scanner, tree } = this;
    const labels = scanner.labels();
    const code = scanner.peek();
    const start = scanner.offset;
    if (code === AMPERSAND) this.amendment(labels);
    else if (scanner.acceptKeyword('/memreserve/')) this.reservation(labels, start);
    else if (labels.length > 0)
      scanner.unexpected("'&label' or '/memreserve/' after a label outside any node");
    else if (scanner.acceptKeyword('/delete-node/')) tree.delete(this.statementTarget());
    else if (scanner.acceptKeyword('/omit-if-no-ref/')) this.statementTarget().omitIfUnreferenced = true;
    else if (code === SLASH && !/[a-z]/.test(scanner.text[start + 1] ?? '')) this.rootDefinition();
    else scanner.unexpected("'/ {' or '&label {'", this.strayHint(code));
  }

  private strayHint(code: number): string {
    if (code === CLOSE_BRACE) return "There is one '};' too many, here or further up.";
    if (code === SLASH) return "'/dts-v1/;' and '/plugin/;' must come before everything else.";
    return "Properties and nodes belong inside a node. Is there a '};' too many above?";
  }

  private reservation(labels: readonly Label[], start: number): void {
    const { scanner } = this;
    if (this.hasRoot) scanner.fail('/memreserve/ must come before the first node', scanner.since(start));
    const address = BigInt(this.integers.primary('an address'));
    const size = BigInt(this.integers.primary('a size'));
    scanner.endStatement();
    this.tree.reservations.push({ address, size, labels });
  }

  private rootDefinition(): void {
    const { scanner, tree } = this;
    const start = scanner.offset++;
    const root = this.block('', scanner.since(start), 0);
    if (this.hasRoot) tree.merge(tree.root, root);
    else tree.setRoot(root);
    this.hasRoot = true;
  }

  private find(reference: string): SourceNode | undefined {
    return this.hasRoot ? this.tree.resolve(reference) : undefined;
  }

  private reportMissing(reference: string, span: Span): void {
    // The node may have been in a statement that was skipped after an error.
    if (this.scanner.hasSkipped) return;
    const { message, hint } = describeMissingTarget(this.tree, reference);
    this.scanner.report(message, span, hint);
  }

  /** The node in `/delete-node/ &label;` or `/omit-if-no-ref/ &label;`. */
  private statementTarget(): SourceNode {
    const { scanner } = this;
    if (scanner.peek() !== AMPERSAND) scanner.unexpected("'&label' or '&{/path}'");
    const start = scanner.offset;
    const reference = scanner.reference();
    const target = this.find(reference);
    if (!target) this.reportMissing(reference, scanner.since(start));
    scanner.endStatement();
    return target ?? new SourceNode('');
  }

  /** `&label { ... };` */
  private amendment(labels: readonly Label[]): void {
    const { scanner, tree } = this;
    const start = scanner.offset;
    const reference = scanner.reference();
    const span = scanner.since(start);
    if (labels.length > 1) scanner.report('only one label can stand before a reference', labels[1]!);
    // In an overlay, a path always means the base tree, and so does a label that is not defined yet.
    const mayBeFragment = tree.isPlugin && labels.length === 0;
    const isPath = scanner.text[start + 1] === '{';
    const isRelative = isPath && !reference.startsWith('/');
    const target = mayBeFragment && isPath ? undefined : this.find(reference);
    const body = this.block('__overlay__', span, depthOf(target) ?? 2);
    if (tree.isPlugin && isRelative) {
      scanner.report(
        'an overlay cannot aim at a path that starts from a label',
        span,
        "Use '&label' or a full path.",
      );
    } else if (target) {
      tree.addLabels(target, labels);
      tree.merge(target, body);
    } else if (mayBeFragment) this.addFragment(reference, span, body);
    else this.reportMissing(reference, span);
  }

  private addFragment(reference: string, span: Span, body: SourceNode): void {
    const fragment = new SourceNode(`fragment@${this.fragments++}`);
    const isPath = reference.startsWith('/');
    const target = isPath
      ? stringProperty('target-path', reference)
      : cellProperty('target', UNRESOLVED_PHANDLE);
    if (!isPath) target.markers = [...target.markers, makeMarker('phandle', 0, reference, span)];
    target.start = span.start;
    target.end = span.end;
    fragment.nameSpan = span;
    fragment.definitions = [{ start: span.start, end: this.scanner.offset }];
    fragment.addProperty(target);
    fragment.addChild(body);
    this.tree.attach(this.tree.root, fragment);
    this.hasRoot = true;
  }

  /** `{ ... };` as a new node. */
  private block(name: string, nameSpan: Span, depth: number): SourceNode {
    const { scanner } = this;
    if (depth > limits.nodeDepth)
      scanner.abort(`nodes are nested more than ${limits.nodeDepth} deep`, nameSpan);
    scanner.expect('{');
    const start = scanner.offset - 1;
    const node = new SourceNode(name);
    node.nameSpan = nameSpan;
    while (!scanner.accept(CLOSE_BRACE)) {
      if (scanner.peek() < 0) {
        scanner.abort(
          'this node is never closed',
          nameSpan,
          "A '};' is missing, here or in a node inside it.",
        );
      }
      try {
        this.member(node, depth);
      } catch (error) {
        scanner.recover(error);
      }
    }
    scanner.endStatement();
    node.definitions = [scanner.since(start)];
    // An array that has grown holds room for 17 entries, and most nodes have a handful.
    node.properties = node.properties.slice();
    if (node.children.length > 0) node.children = node.children.slice();
    return node;
  }

  /** One statement inside a node. */
  private member(node: SourceNode, depth: number): void {
    const { scanner } = this;
    let labels = scanner.labels();
    let omit = false;
    while (scanner.acceptKeyword('/omit-if-no-ref/')) {
      omit = true;
      labels = scanner.labels(labels);
    }
    const start = scanner.offset;
    if (scanner.peek() === AMPERSAND) {
      scanner.unexpected(
        "a property, a node or '}'",
        "'&label { ... };' belongs outside all nodes. Is a '};' missing above?",
      );
    }
    const deletesNode = scanner.acceptKeyword('/delete-node/');
    const deletesProperty = !deletesNode && !omit && scanner.acceptKeyword('/delete-property/');
    const name = scanner.name(deletesNode || deletesProperty ? 'a name' : "a property, a node or '}'");
    const nameEnd = scanner.offset;

    if (deletesNode || omit || (!deletesProperty && scanner.peek() === OPEN_BRACE)) {
      const nameSpan = { start, end: nameEnd };
      const child = deletesNode ? this.deletedNode(name, nameSpan) : this.block(name, nameSpan, depth + 1);
      child.labels = labels;
      child.omitIfUnreferenced = omit;
      node.addChild(child);
      return;
    }

    const hasValue = !deletesProperty && scanner.accept(EQUALS);
    const property = hasValue ? this.values.property(name) : new SourceProperty(name, EMPTY_VALUE);
    scanner.endStatement(hasValue ? "',' or ';'" : "'=', '{' or ';'");
    property.labels = labels;
    property.deleted = deletesProperty;
    property.start = start;
    property.end = scanner.offset;
    node.addProperty(property);
    if (node.children.length > 0) {
      const hint = `Move it above the node '${node.children[0]!.name}'.`;
      scanner.report('properties must come before the nodes in a block', property, hint);
    }
  }

  private deletedNode(name: string, nameSpan: Span): SourceNode {
    this.scanner.endStatement();
    const node = new SourceNode(name);
    node.nameSpan = nameSpan;
    node.deleted = true;
    return node;
  }
}

function depthOf(node: SourceNode | undefined): number | undefined {
  return node && (depthOf(node.parent) ?? -1) + 1;
}
