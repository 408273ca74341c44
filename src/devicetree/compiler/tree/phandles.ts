import { cellProperty, type SourceNode } from './nodes.js';

/** Which properties carry a new phandle: `phandle`, `linux,phandle`, or both. */
export type PhandleFormat = 'epapr' | 'legacy' | 'both';

/** What stands in an overlay's blob for a phandle of the base tree. */
export const UNRESOLVED_PHANDLE = 0xffffffff;

export function isValidPhandle(cell: number): boolean {
  return cell !== 0 && cell !== UNRESOLVED_PHANDLE;
}

/** Hands out the lowest free phandles, in the order in which nodes are first referred to. */
export class Phandles {
  private readonly owners = new Map<number, SourceNode>();
  private next = 1;

  constructor(private readonly format: PhandleFormat) {}

  ownerOf(phandle: number): SourceNode | undefined {
    const owner = this.owners.get(phandle);
    return owner?.deleted ? undefined : owner;
  }

  claim(node: SourceNode, phandle: number): void {
    node.phandle = phandle;
    this.owners.set(phandle, node);
  }

  ensure(node: SourceNode): number {
    if (node.phandle !== 0) return node.phandle;
    while (this.ownerOf(this.next)) this.next++;
    this.claim(node, this.next);
    if (this.format !== 'epapr') this.addProperty(node, 'linux,phandle');
    if (this.format !== 'legacy') this.addProperty(node, 'phandle');
    return node.phandle;
  }

  private addProperty(node: SourceNode, name: string): void {
    if (!node.property(name)) node.addProperty(cellProperty(name, node.phandle));
  }
}
