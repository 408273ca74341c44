import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { VERBS } from '../../src/cli/ctl.js';
import { PANEL, PANEL_DESCRIPTION } from '../../src/control/protocol.js';
import { listCommands } from './commands.js';
import { listOverlays } from './overlays.js';
import { listTypes } from './types.js';

export const listFile = fileURLToPath(new URL('../../test/release/surface.txt', import.meta.url));

export function readList(): string[] {
  return readFileSync(listFile, 'utf8').split('\n').filter(Boolean);
}

/** The verbs of `ctl`, and each member of the socket's interface with each of its fields. */
function* listControl(): Generator<string> {
  for (const verb of Object.keys(VERBS)) yield `command touchlay ctl ${verb}`;
  for (const [, name, first, second] of PANEL_DESCRIPTION.matchAll(
    /^\w+ (\w+) ?\((.*?)\)(?: -> \((.*?)\))?/gms,
  )) {
    yield `varlink ${PANEL}.${name}`;
    for (const field of first!.match(/\w+: [^\s,]+/g) ?? []) yield `varlink ${PANEL}.${name}(${field})`;
    for (const field of second?.match(/\w+: [^\s,]+/g) ?? []) yield `varlink ${PANEL}.${name} -> ${field}`;
  }
}

/** All that a program can rely on in the built checkout at `root`, a line for each. */
export async function listSurface(root: string): Promise<string[]> {
  return [
    ...new Set([...listTypes(root), ...listCommands(root), ...listControl(), ...(await listOverlays(root))]),
  ].sort();
}
