import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs, { writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { commands, tools } from '../../src/cli/catalog.js';
import { createLogger, formatRecord } from '../../src/cli/logger.js';
import { executable, scratch, touchlay } from '../support/cli.js';

// No machine has this bus, so these tests touch no hardware.
const ABSENT_BUS = 'bus=999999';

test.each(['SIGTERM', 'SIGINT'])(
  'it waits for its bus, reloads on SIGHUP, and ends on %s',
  async (signal) => {
    const file = join(scratch({ 'a.conf': `dtoverlay=ft5406\n${ABSENT_BUS}` }), 'a.conf');
    const child = spawn(process.execPath, [executable, 'run', '--settings', file]);
    onTestFinished(() => void child.kill('SIGKILL'));
    const lines = createInterface(child.stderr)[Symbol.asyncIterator]();
    const nextRecord = async () => JSON.parse((await lines.next()).value);
    expect(await nextRecord()).toMatchObject({ level: 'warn', code: 'adapter-absent' });

    writeFileSync(file, `dtoverlay=ft5406,sizex=1\n${ABSENT_BUS}`);
    child.kill('SIGHUP');
    expect((await nextRecord()).msg).toMatch(/^keeping the old configuration: .*X axis has no range/);

    writeFileSync(file, `dtoverlay=gt911\n${ABSENT_BUS}`);
    child.kill('SIGHUP');
    expect((await nextRecord()).msg).toMatch(/^reloading .*gt911.dts/);

    child.kill(signal);
    expect(await once(child, 'exit')).toEqual([0, null]);
  },
);

test.each([
  [['run'], 2, /no overlay is named/],
  [['rnu'], 2, /Did you mean run/],
  [['run', 'ft5406', '--bus', 'one'], 2, /Give usb, usb:PORT, a number, or a path/],
  [['run', 'ft5406', 'swapyx'], 78, /unknown parameter "swapyx"\n {2}Did you mean "swapxy"/],
  [['run', 'nothing'], 78, /no overlay nothing\n.*tiny-usb-touch/],
  [['run', '--settings', 'nothing.conf'], 78, /cannot read nothing.conf/],
])('%j exits with %i', (args, status, message) => {
  expect(touchlay(args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});

test.each([...Object.keys(commands), ...Object.keys(tools)])('the help of %s has an example', (name) => {
  const { status, stdout } = touchlay([name, '--help']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(new RegExp(`Examples?:\\s.*touchlay ${name}`, 's')),
  ]);
});

test.each([
  [['run', 'ft5406', 'swapyx']],
  [['run']],
  [['run', '--settings', 'nothing.conf']],
  [['run', '--settings', 'config/default.conf', 'ft5406']],
  [['run', '--settings', 'config/default.conf', 'sizex=1']],
])('%j means the same with a flag, which makes commander parse it', (args) => {
  const plain = touchlay(args);
  expect(plain.status).not.toBe(0);
  expect(touchlay([...args, '--log-level', 'info'])).toEqual(plain);
});

test('a log record is readable on a terminal, and has priorities under journald', () => {
  const record = { level: 'warn', msg: 'one\ntwo', hint: 'Do this.' };
  expect(formatRecord(record, 'terminal')).toBe('warning: one\ntwo\n  Do this.\n');
  expect(formatRecord(record, 'journal')).toBe('<4>one\n<4>two\n<4>  Do this.\n');
});

test('a copy of a logger logs, at the level that the original has now', () => {
  const write = vi.spyOn(fs, 'writeSync').mockReturnValue(0);
  syncBuiltinESMExports();
  onTestFinished(() => {
    write.mockRestore();
    syncBuiltinESMExports();
  });
  const log = createLogger('warn', 'terminal');
  const copy = { ...log };
  copy.info({}, 'quiet');
  log.setLevel('debug');
  for (const level of ['debug', 'info', 'warn', 'error']) copy[level]({}, 'a');
  expect(write.mock.calls.map(([, text]) => text)).toEqual(['a\n', 'a\n', 'warning: a\n', 'error: a\n']);
});
