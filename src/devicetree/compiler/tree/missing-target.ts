import { nearestName } from '../../nearest.js';
import { didYouMean } from '../diagnostics.js';
import type { SourceTree } from './source-tree.js';

/** Why a reference leads nowhere. */
export function describeMissingTarget(
  tree: SourceTree,
  reference: string,
  withHint = true,
): { message: string; hint?: string } {
  const message = `no node has the ${reference.includes('/') ? 'path' : 'label'} '${reference}'`;
  return { message, hint: withHint ? hintFor(tree, reference) : undefined };
}

function hintFor(tree: SourceTree, reference: string): string | undefined {
  if (!reference.includes('/')) {
    const fallback = tree.isPlugin
      ? "An overlay can use the base tree's labels only as <&label> and as '&label { ... };'."
      : "If the label belongs to a base tree, make this an overlay: put '/plugin/;' after '/dts-v1/;'.";
    return didYouMean(nearestName(reference, tree.labelNames)) ?? fallback;
  }
  const slash = reference.lastIndexOf('/');
  const name = reference.slice(slash + 1);
  const siblings =
    tree.resolve(reference.slice(0, slash + 1))?.children.filter(({ deleted }) => !deleted) ?? [];
  const nearest =
    siblings.find(({ baseName }) => baseName === name)?.name ??
    nearestName(
      name,
      siblings.map((node) => node.name),
    );
  return didYouMean(nearest && reference.slice(0, slash + 1) + nearest);
}
