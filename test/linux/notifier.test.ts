import { expect, test } from 'vitest';
import { createNotifier } from '../../src/linux/index.js';
import { Machine } from './machine.js';

test('outside systemd it makes no system call', () => {
  const machine = new Machine();
  const notifier = createNotifier({ WATCHDOG_USEC: '1000000' }, machine.host);
  notifier.ready('running');
  expect([notifier.watchdogIntervalMs, machine.descriptors.size]).toEqual([undefined, 0]);
});

test('messages share one socket, and a status cannot add fields', () => {
  const machine = new Machine();
  const notifier = createNotifier({ NOTIFY_SOCKET: '/run/n' }, machine.host);
  notifier.ready('up');
  notifier.status('name\nSTOPPING=1');
  notifier.watchdog();
  notifier.stopping();
  const messages = ['READY=1\nSTATUS=up', 'STATUS=name STOPPING=1', 'WATCHDOG=1', 'STOPPING=1'];
  expect(machine.writes).toEqual(messages.map((message) => `\x01\0/run/n ${message}`));
  expect(machine.descriptors.size).toBe(1);
});

test('an abstract address is not padded', () => {
  const machine = new Machine();
  createNotifier({ NOTIFY_SOCKET: '@n' }, machine.host).reloading();
  expect(machine.writes[0]!.replace(/\d+$/, 'N')).toBe('\x01\0\0n RELOADING=1\nMONOTONIC_USEC=N');
});

test.each([
  [{ WATCHDOG_USEC: '20000000' }, 10_000],
  [{ WATCHDOG_USEC: '20000000', WATCHDOG_PID: String(process.pid) }, 10_000],
  [{ WATCHDOG_USEC: '20000000', WATCHDOG_PID: String(process.pid + 1) }, undefined],
  [{ WATCHDOG_USEC: 'soon' }, undefined],
])('the watchdog interval for %o is %s', (env, intervalMs) => {
  const { host } = new Machine();
  expect(createNotifier({ NOTIFY_SOCKET: '/run/n', ...env }, host).watchdogIntervalMs).toBe(intervalMs);
});
