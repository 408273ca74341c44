import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { projectRoot } from './paths.js';

export { projectRoot, publicData } from './paths.js';

export const executable = join(projectRoot, 'dist/touchlay.cjs');

/** Runs the built command to its end. */
export function touchlay(
  args: string[],
  options: { cwd?: string; input?: string | Uint8Array; env?: Record<string, string> } = {},
) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [executable, ...args], {
    cwd: options.cwd ?? projectRoot,
    input: options.input,
    env: { ...process.env, ...options.env },
    maxBuffer: 1 << 28,
    timeout: 60_000,
  });
  return { status, stdout: stdout.toString(), stderr: stderr.toString(), bytes: stdout };
}

/** A folder with these files in it, removed after the test. */
export function scratch(files: Record<string, string | Uint8Array> = {}, parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, 'touchlay-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
