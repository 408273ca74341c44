// The host's tools, and the cache of everything that they fetch and build.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { chmod } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const projectRoot = fileURLToPath(new URL('../../..', import.meta.url));
export const cacheRoot = join(projectRoot, '.cache/rig');

const debianPackageOf: Record<string, string> = {
  'aarch64-linux-gnu-g++': 'g++-aarch64-linux-gnu',
  'apt-cache': 'apt',
  'apt-get': 'apt',
  'dpkg-deb': 'dpkg',
  dtc: 'device-tree-compiler',
  'qemu-system-aarch64': 'qemu-system-arm',
  setpriv: 'util-linux',
  xz: 'xz-utils',
};

export function requireTool(tool: string): void {
  if (process.env.PATH?.split(delimiter).some((folder) => existsSync(join(folder, tool)))) return;
  throw new Error(
    `The rig needs ${tool}, which is not installed. On Debian: apt-get install ${debianPackageOf[tool] ?? tool}`,
  );
}

/** Gives the tool's standard output. It does not block, since a running guest needs its adapter answered. */
export async function runTool(
  tool: string,
  args: readonly string[],
  options: { cwd?: string; input?: string | Uint8Array } = {},
): Promise<Buffer> {
  requireTool(tool);
  const child = spawn(tool, args, { cwd: options.cwd });
  // A tool that exits without reading its input is judged by its status.
  child.stdin.on('error', () => {}).end(options.input);
  const [stdout, stderr, [status]] = await Promise.all([
    child.stdout.toArray(),
    child.stderr.toArray(),
    once(child, 'close'),
  ]);
  if (status !== 0) throw new Error(`${tool} ${args.join(' ')} failed:\n${Buffer.concat(stderr)}`);
  return Buffer.concat(stdout);
}

const building = new Map<string, Promise<string>>();

/**
 * A folder that `build` fills once for each value of `inputs`. It appears whole or not at all,
 * so an interrupted or concurrent run does no harm.
 */
export function cached(
  name: string,
  inputs: unknown,
  build: (folder: string) => Promise<unknown>,
): Promise<string> {
  const digest = createHash('sha256').update(JSON.stringify(inputs)).digest('hex');
  const folder = join(cacheRoot, `${name}-${digest.slice(0, 12)}`);
  if (!building.has(folder)) building.set(folder, buildIfMissing(folder, build));
  return building.get(folder)!;
}

async function buildIfMissing(folder: string, build: (folder: string) => Promise<unknown>): Promise<string> {
  if (existsSync(folder)) return folder;
  mkdirSync(cacheRoot, { recursive: true });
  const draft = mkdtempSync(join(cacheRoot, 'draft-'));
  try {
    await chmod(draft, 0o755);
    await build(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
