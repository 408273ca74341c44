import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test, vi } from 'vitest';
import { whileStopped } from '../../src/cli/service/pause.js';
import { projectRoot, scratch } from '../support/cli.js';

const unit = 'touchlay@default.service';
const stopAndStart = `stop -- ${unit}\nstart -- ${unit}\n`;

/** Puts a systemctl on the path that only takes notes. Gives the way to read them. */
function fakeSystemctl(more = '') {
  const folder = scratch({ calls: '', systemctl: `#!/bin/sh\necho "$*" >>"\${0%/*}/calls"\n${more}` });
  chmodSync(join(folder, 'systemctl'), 0o755);
  vi.stubEnv('PATH', folder);
  const root = vi.spyOn(process, 'getuid').mockReturnValue(0);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    root.mockRestore();
  });
  return () => readFileSync(join(folder, 'calls'), 'utf8');
}

test('the service is stopped for the length of the work, even if that fails', async () => {
  const calls = fakeSystemctl();
  const work = async () => Promise.reject(new Error(calls()));
  await expect(whileStopped([unit], work)).rejects.toMatchObject({ message: `stop -- ${unit}\n` });
  expect(calls()).toBe(stopAndStart);
});

test('a service that cannot be stopped ends the command', async () => {
  fakeSystemctl('echo Access denied >&2; exit 1');
  const work = vi.fn();
  await expect(whileStopped([unit], work)).rejects.toThrow(`cannot stop ${unit}: Access denied`);
  expect(work).not.toHaveBeenCalled();
});

test('it starts again after any signal to the whole process group, SIGKILL too', async () => {
  const contents = `require('./src/cli/service/pause.ts').whileStopped(['${unit}'], () => new Promise(() => console.log('at work')))`;
  const outfile = join(scratch(), 'command.cjs');
  buildSync({
    stdin: { contents, resolveDir: projectRoot },
    bundle: true,
    platform: 'node',
    outfile,
    external: ['koffi'],
    logLevel: 'silent',
  });
  for (const signal of ['SIGINT', 'SIGHUP', 'SIGKILL']) {
    const calls = fakeSystemctl();
    const command = spawn(process.execPath, [outfile], { detached: true });
    await once(command.stdout, 'data');
    expect(calls()).toBe(`stop -- ${unit}\n`);
    process.kill(-command.pid, signal);
    await vi.waitFor(() => expect(calls()).toBe(stopAndStart), 20_000);
  }
});
