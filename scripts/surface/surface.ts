import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { listCommands } from './commands.js';
import { listOverlays } from './overlays.js';
import { listTypes } from './types.js';

export const listFile = fileURLToPath(new URL('../../test/release/surface.txt', import.meta.url));

export function readList(): string[] {
  return readFileSync(listFile, 'utf8').split('\n').filter(Boolean);
}

/** All that a program can rely on in the built checkout at `root`, a line for each. */
export async function listSurface(root: string): Promise<string[]> {
  return [...new Set([...listTypes(root), ...listCommands(root), ...(await listOverlays(root))])].sort();
}
