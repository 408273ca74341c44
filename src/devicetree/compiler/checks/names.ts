import type { Label, Marker, SourceNode, SourceProperty } from '../tree/nodes.js';
import { type Check, type CheckContext, eachNode, eachProperty, error, optional, warning } from './check.js';
import { requireString } from './types.js';

const MERGE_HINT = 'Join the two. Definitions merge only when they are in separate top-level blocks.';

function duplicateNodeNames(context: CheckContext): void {
  for (const node of context.tree.nodes) {
    if (node.parent && node.parent.child(node.name) !== node) {
      context.fail(node, 'a node of this name is already defined in the same block', MERGE_HINT);
    }
  }
  for (const node of context.tree.prematureDeletions) {
    context.fail(
      node,
      'the node is deleted in the block that first defines it',
      'Delete it in a later top-level block.',
    );
  }
}

function duplicatePropertyNames(node: SourceNode, { fail }: CheckContext): void {
  for (const property of node.properties) {
    if (node.property(property.name) !== property) {
      fail(
        property,
        'a property of this name is already defined in the same block',
        'Remove one of the two.',
      );
    }
  }
}

function nodeCharacters(forbidden: RegExp, part: 'name' | 'baseName', verdict: string): Check['run'] {
  return eachNode((node, { fail }) => {
    const character = forbidden.exec(node[part])?.[0];
    if (character) fail(node, `'${character}' is ${verdict} in a node's name`);
  });
}

function propertyCharacters(
  findForbidden: (name: string) => string | undefined,
  verdict: string,
): Check['run'] {
  return eachProperty(
    (name) => findForbidden(name) !== undefined,
    (property, { fail }) =>
      fail(property, `'${findForbidden(property.name)}' is ${verdict} in a property's name`),
  );
}

/** A `#` may open the name, or the part after a vendor's prefix. */
function discouragedCharacter(name: string): string | undefined {
  return name === 'device_type' ? undefined : /[^a-zA-Z\d,#-]|(?<=[^,])#/.exec(name)?.[0];
}

/** Old blobs repeat each node's name in a property. It says nothing new, so it is dropped. */
function nameProperties(context: CheckContext): void {
  const properties = context.tree.properties.get('name') ?? [];
  for (const property of properties) {
    const { baseName } = property.node;
    if (property.strings[0] === baseName) property.deleted = true;
    else
      context.fail(
        property,
        `the value must be the node's name, "${baseName}"`,
        'Remove the property; it is obsolete.',
      );
  }
  if (properties.length > 0) context.tree.prune();
}

function duplicateLabels({ tree, fail }: CheckContext): void {
  const owners = new Map<string, SourceNode | SourceProperty>();
  const claim = (label: Label | Marker, owner: SourceNode | SourceProperty): void => {
    const first = owners.get(label.name);
    if (!first) {
      owners.set(label.name, owner);
      return;
    }
    const place = 'node' in first ? `${first.node.path}:${first.name}` : first.path;
    fail(owner, `the label '${label.name}' is already on ${place}`, 'Rename one of the two.', label);
  };
  for (const node of tree.nodes) for (const label of node.labels) claim(label, node);
  for (const property of tree.linkedProperties) {
    for (const label of property.labels) claim(label, property);
    for (const marker of property.markers) if (marker.kind === 'label') claim(marker, property);
  }
}

export const nameChecks = [
  error('duplicate_node_names', duplicateNodeNames),
  error('duplicate_property_names', eachNode(duplicatePropertyNames)),
  error('node_name_chars', nodeCharacters(/[^\w,.+@-]/, 'name', 'not allowed')),
  error(
    'node_name_format',
    eachNode((node, { fail }) => {
      if (node.unitAddress.includes('@')) fail(node, "the name has more than one '@'");
    }),
    'node_name_chars',
  ),
  error(
    'node_name_not_empty',
    eachNode((node, { fail }) => {
      if (node.parent && node.baseName === '') fail(node, 'the node has no name before its unit address');
    }),
    'node_name_chars',
  ),
  error(
    'property_name_chars',
    propertyCharacters((name) => /[^\w,.+*#?-]/.exec(name)?.[0], 'not allowed'),
  ),
  error('name_is_string', eachProperty('name', requireString)),
  error('name_properties', nameProperties, 'name_is_string'),
  warning(
    'node_name_vs_property_name',
    eachNode((node, { fail }) => {
      if (node.parent?.property(node.name)) fail(node, 'its parent has a property of the same name');
    }),
    'node_name_chars',
  ),
  error('duplicate_label', duplicateLabels),
];

export const strictNameChecks = [
  optional('property_name_chars_strict', propertyCharacters(discouragedCharacter, 'discouraged')),
  optional('node_name_chars_strict', nodeCharacters(/[^a-zA-Z\d,-]/, 'baseName', 'discouraged')),
];
