// What users stored with a release must give the same events in every later one. Each folder here holds
// files as that release wrote them, and beside each the events that it gave. Never regenerate them.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test, vi } from 'vitest';
import { resolveSettings } from '../../src/cli/configuration.js';
import { runProgram } from '../../src/cli/program.js';
import { formatAssignment } from '../../src/config/settings.js';
import * as files from '../../src/files.js';

const here = fileURLToPath(new URL('.', import.meta.url));
const stored = readdirSync(here, { recursive: true }).flatMap(
  (path) => /(.*)\.events$/.exec(path)?.[1] ?? [],
);

/** A capture plays itself. An overlay, or the one that settings name, plays the folder's strokes. */
function replayArguments(path: string) {
  const strokes = join(path, '../strokes.touch');
  if (path.endsWith('.touch')) return [path];
  if (!path.endsWith('.conf')) return [path, strokes];
  const { overlay, parameters } = resolveSettings(undefined, [], { settings: path });
  return [overlay, strokes, ...parameters.map(formatAssignment)];
}

/** Results that were wrong, each with what is right. */
const corrections = {
  // Under debounce=30, a press came 50 ms late. The repeats that smooth the finger count from the press.
  '864a32b/capture-resting-filters.touch': (events) =>
    events
      .replaceAll('E: 0.210000', 'E: 0.180000')
      .replace(/1180|1583|1778/g, (x) => ({ 1180: 1293, 1583: 1601, 1778: 1776 })[x])
      .replace(
        /(E: 0\.530000.*\n){2}/,
        (frame) => frame.replace('1800', '1799') + frame.replaceAll('0.53', '0.58'),
      ),
};

test('every stored file has its events', () => {
  const paths = readdirSync(here, { recursive: true }).filter((path) =>
    /\.(dts|dtbo|conf|touch)$/.test(path),
  );
  expect(paths.filter((path) => !path.endsWith('/strokes.touch')).sort()).toEqual([...stored].sort());
  expect(stored.length).toBeGreaterThanOrEqual(70);
});

test.each(stored)('%s gives the events that it gave', async (name) => {
  const path = join(here, name);
  const stdout = vi.spyOn(files, 'writeStdout').mockImplementation(() => {});
  await runProgram(['replay', ...replayArguments(path), '--format', 'evemu']);
  expect(process.exitCode ?? 0).toBe(0);
  const events = readFileSync(`${path}.events`, 'utf8');
  expect(stdout.mock.calls.join('')).toBe(corrections[name]?.(events) ?? events);
});
