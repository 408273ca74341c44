import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { allocate, Errno, loadAddon, nativeSystemCalls } from '../../src/linux/system/system-calls.js';
import { scratch } from '../support/cli.js';
import { failureOf } from './machine.js';

test('a missing add-on is named with its cure', () => {
  expect(failureOf(() => loadAddon('./no-such-add-on', 'Install it.'))).toMatchObject({
    code: 'backend-missing',
    message: 'cannot load the package ./no-such-add-on: it is not installed',
    hint: 'Install it.',
  });
});

describe.runIf(process.platform === 'linux')('on this kernel', () => {
  const FIONREAD = 0x541b;

  test('a failure is its negative errno', () => {
    const calls = nativeSystemCalls();
    expect(calls.open(`${scratch()}/absent`)).toBe(-Errno.ENOENT);
    expect(calls.ioctlValue(-1, FIONREAD, 0)).toBe(-Errno.EBADF);
  });

  test('a pipe is watched on the event loop, queried and drained', async () => {
    const calls = nativeSystemCalls();
    const path = `${scratch()}/pipe`;
    execFileSync('mkfifo', [path]);
    const fd = calls.open(path);
    const broken = await new Promise((resolve) => {
      const stop = calls.watch(fd, (state) => {
        stop();
        resolve(state);
      });
      calls.write(fd, Buffer.from('edge'), 3);
    });
    const buffer = allocate(4);
    expect([broken, calls.ioctl(fd, FIONREAD, buffer), buffer[0]]).toEqual([false, 0, 3]);
    expect([calls.read(fd, buffer, 4), buffer.toString('latin1', 0, 3)]).toEqual([3, 'edg']);
    expect(calls.read(fd, buffer, 4)).toBe(-Errno.EAGAIN);
    calls.close(fd);
  });
});
