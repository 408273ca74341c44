import type { SourceNode } from '../tree/nodes.js';
import { type Check, type CheckContext, eachNode, warning } from './check.js';
import { requireString } from './types.js';

function eachNodeNamed(name: string, visit: (node: SourceNode, context: CheckContext) => void): Check['run'] {
  return eachNode((node, context) => {
    if (node.name === name) visit(node, context);
  });
}

function obsoleteInterruptController({ tree, fail }: CheckContext): void {
  const property = tree.root.child('chosen')?.property('interrupt-controller');
  if (property) fail(property, 'this property is obsolete in /chosen');
}

function chosenIsRoot(chosen: SourceNode, { tree, fail }: CheckContext): void {
  if (chosen.parent !== tree.root) fail(chosen, "'chosen' belongs directly in the root node");
}

function bootArguments(chosen: SourceNode, context: CheckContext): void {
  const property = chosen.property('bootargs');
  if (property) requireString(property, context);
}

function stdoutPath(chosen: SourceNode, context: CheckContext): void {
  const property = chosen.property('stdout-path') ?? chosen.property('linux,stdout-path');
  if (!property) return;
  if (property.name !== 'stdout-path')
    context.fail(property, 'this name is obsolete', "Name it 'stdout-path'.");
  requireString(property, context);
}

function aliasPaths(aliases: SourceNode, { tree, fail }: CheckContext): void {
  for (const alias of aliases.properties) {
    if (alias.name === 'phandle' || alias.name === 'linux,phandle') continue;
    const [path] = alias.strings;
    // An overlay's aliases may lead into the base tree.
    if (!tree.isPlugin && (path === undefined || !tree.findByPath(path, tree.root))) {
      fail(
        alias,
        'the value is not the path of a node',
        `Write ${alias.name} = &label; to have the path filled in.`,
      );
    } else if (/[^a-z\d-]/.test(alias.name))
      fail(alias, "an alias may have only lower-case letters, digits and '-'");
  }
}

export const chosenChecks = [
  warning('obsolete_chosen_interrupt_controller', obsoleteInterruptController),
  warning('chosen_node_is_root', eachNodeNamed('chosen', chosenIsRoot)),
  warning('chosen_node_bootargs', eachNodeNamed('chosen', bootArguments)),
  warning('chosen_node_stdout_path', eachNodeNamed('chosen', stdoutPath)),
];

export const aliasChecks = [warning('alias_paths', eachNodeNamed('aliases', aliasPaths))];
