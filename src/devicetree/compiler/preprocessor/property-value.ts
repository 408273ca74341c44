import { nearestName } from '../../nearest.js';
import { didYouMean } from '../diagnostics.js';
import type { Fail } from '../file-finder.js';
import { quote } from './tokens.js';

/** The source that FreeBSD's `$NAME` stands for. */
export function propertyValue(name: string, properties: ReadonlyMap<string, string>, fail: Fail): string {
  const value =
    properties.get(name) ??
    fail(
      `'$${name}' has no value`,
      didYouMean(nearestName(name, properties.keys())) ?? `Give it one with -P ${name}=VALUE.`,
    );
  if (value === '') return '[]';
  return /^\s*[\d"<[&/(]/.test(value) ? value : quote(value);
}
