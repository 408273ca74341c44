import type { SourceNode } from '../tree/nodes.js';
import { isValidPhandle } from '../tree/phandles.js';
import { requireUnitAddress } from './buses.js';
import { type CheckContext, eachDeviceOn, optional, warning } from './check.js';
import { findProvider } from './providers.js';

function isEndpoint(node: SourceNode): boolean {
  return node.baseName === 'endpoint' || node.property('remote-endpoint') !== undefined;
}

/** Marks each node that holds an endpoint as a port, and the node that groups ports. */
function graphNodes({ tree, buses, fail }: CheckContext): void {
  for (const node of tree.nodes) {
    const endpoint = node.children.find(isEndpoint);
    if (!endpoint) continue;
    const { parent } = node;
    if (!parent) {
      fail(endpoint, 'an endpoint belongs in a port, not in the root node');
      continue;
    }
    buses.set(node, 'graph-port');
    if (!buses.has(parent) && (parent.name === 'ports' || node.property('reg')))
      buses.set(parent, 'graph-ports');
  }
}

function checkNumbering(node: SourceNode, context: CheckContext): void {
  const reg = node.property('reg');
  if (!reg) return;
  if (reg.byteLength !== 4) {
    context.fail(reg, 'the value must be one cell');
    return;
  }
  requireUnitAddress(node, reg.cell(0).toString(16), context);
  if (node.parent?.property('#address-cells')?.cell(0) !== 1)
    context.fail(node, 'its parent needs #address-cells = <1>');
  if (node.parent?.property('#size-cells')?.cell(0) !== 0)
    context.fail(node, 'its parent needs #size-cells = <0>');
}

function graphPorts(context: CheckContext): void {
  for (const [port, bus] of context.buses) {
    if (bus !== 'graph-port') continue;
    checkNumbering(port, context);
    // An overlay's ports may be named __overlay__.
    if (!context.tree.isPlugin && port.baseName !== 'port')
      context.fail(port, "a node with endpoints must be named 'port'");
  }
}

function remoteOf(endpoint: SourceNode, context: CheckContext): SourceNode | undefined {
  const link = endpoint.property('remote-endpoint');
  return link && isValidPhandle(link.cell(0)) ? findProvider(link, 0, context) : undefined;
}

function graphEndpoint(endpoint: SourceNode, context: CheckContext): void {
  checkNumbering(endpoint, context);
  if (context.tree.isPlugin) return;
  if (endpoint.baseName !== 'endpoint') context.fail(endpoint, "a node in a port must be named 'endpoint'");
  const remote = remoteOf(endpoint, context);
  if (remote && remoteOf(remote, context) !== endpoint)
    context.fail(endpoint, `${remote.path} does not link back to it`);
}

function graphChildAddress({ buses, fail }: CheckContext): void {
  for (const [node, bus] of buses) {
    if (!bus.startsWith('graph') || node.children.length !== 1 || !node.property('#address-cells')) continue;
    if (!node.children[0]!.property('reg')?.cell(0))
      fail(node, 'a single child at 0 needs no #address-cells or #size-cells');
  }
}

export const graphChecks = [
  warning('graph_nodes', graphNodes),
  warning('graph_port', graphPorts, 'graph_nodes'),
  warning('graph_endpoint', eachDeviceOn('graph-port', graphEndpoint), 'graph_nodes'),
  // dtc 1.8 dropped this one, but makefiles still name it.
  optional('graph_child_address', graphChildAddress, 'graph_nodes'),
];
