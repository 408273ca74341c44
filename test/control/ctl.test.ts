import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { executable, scratch, touchlay } from '../support/cli.js';
import { cases } from '../support/slow.js';
import { eventually, rawClient, runCtl, served } from './served.js';

const OK = { status: 0, stdout: '', stderr: '' };

function start(...args) {
  const child = spawn(process.execPath, args);
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

describe('on a panel that works', () => {
  test('status succeeds, and fails with the reason once the adapter is unplugged', async () => {
    const { kiosk, ctl } = await served();
    kiosk.tap(10, 10).wait(5000);
    const { status, stdout } = await ctl('status');
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/^state +running\n.*idle +5 s\nframes +2\n/s),
    ]);
    kiosk.unplug(60_000).wait(3000);
    const dead = await ctl('status', '--json');
    expect([dead.status, JSON.parse(dead.stdout)]).toEqual([
      1,
      expect.objectContaining({ state: 'waiting', fault: expect.stringMatching(/adapter/) }),
    ]);
  });

  test('each verb does its part', async () => {
    const { kiosk, ctl, status } = await served();
    for (const [words, wanted] of [
      ['sleep', { display: 'off' }],
      ['brightness 20%', { display: 'off' }],
      ['wake', { display: 'on' }],
      ['lock 1m30s', { locked: true }],
      ['hold 2m --why motion', { holds: [{ why: 'motion', secondsLeft: 120 }] }],
      ['reload', { locked: true, holds: [{ why: 'motion' }] }],
      ['unlock', { locked: false }],
    ]) {
      expect([words, await ctl(...words.split(' '))]).toEqual([words, OK]);
      expect(await status()).toMatchObject(wanted);
    }
    expect(kiosk.light.level).toBe(51);
  });

  test('a refusal gives its cause and its cure', async () => {
    const { kiosk, ctl } = await served();
    kiosk.hardware.displays.lights = [];
    expect(await ctl('sleep')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/no backlight\n.*HDMI/),
    });
  });

  test("hold passes on its command's words and status", async () => {
    const { ctl } = await served();
    const held = await ctl('hold', '--', 'sh', '-c', 'echo "$0"; exit 7', '--json\n');
    expect(held).toEqual({ status: 7, stdout: '--json\n\n', stderr: '' });
    expect(await ctl('hold', '--', 'no-such-program')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot run no-such-program/),
    });
  });
});

test.each([
  ['', /no verb is given/],
  ['dance', /no verb "dance"/],
  ['lock', /touchlay ctl lock TIME/],
  ['lock forever', /"forever" is no time/],
  ['hold 25h', /no time of up to a day/],
  ['hold --', /no command after --/],
  ['brightness 0', /from 1 to 100/],
  ['wake now', /write it as "touchlay ctl wake"/],
  ['wake --touches', /only for events/],
  ['wake --jsno', /Did you mean --json/],
  ['wake --panel a', /both --panel and --socket/],
])('ctl %s is wrong usage', (words, message) => {
  const args = ['ctl', '--socket', join(scratch(), 'none'), ...words.split(' ').filter(Boolean)];
  expect(touchlay(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

describe('run --control', () => {
  // No machine has this bus, so these tests touch no hardware.
  const settings = (more = '') => `dtoverlay=ft5406${more}\nbus=999999\n`;

  async function daemon(folder = scratch({ 'a.conf': settings() }), ...nodeFlags) {
    const [file, path] = [join(folder, 'a.conf'), join(folder, 'control')];
    const child = start(...nodeFlags, executable, 'run', '--settings', file, '--control', path);
    let log = '';
    child.stderr.on('data', (text) => (log += text));
    await eventually(() => expect(log).toMatch(/adapter-absent/));
    return { child, folder, file, path, log: () => log };
  }

  test('a refused reload fails with its cause, which the status shows until it is mended', async () => {
    const { file, path } = await daemon();
    const reloadError = async () => JSON.parse((await runCtl(path, 'status', '--json')).stdout).reloadError;
    writeFileSync(file, settings(',idle=banana'));
    expect(await runCtl(path, 'reload')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/a\.conf:1.*"banana".*\n.*idle=5m/),
    });
    expect(await reloadError()).toMatch(/"banana"/);
    writeFileSync(file, settings(',idle=5m'));
    expect([await runCtl(path, 'reload'), await reloadError()]).toEqual([OK, null]);
  });

  test("the socket is its owner's alone, replaces only a dead one, and goes at the end", async () => {
    const { child, folder, file, path } = await daemon();
    expect(statSync(path).mode & 0o777).toBe(0o600);
    for (const taken of [path, file]) {
      const second = touchlay(['run', '--settings', file, '--control', taken]);
      expect(second).toMatchObject({ status: 1, stderr: expect.stringMatching(/Something else is there/) });
    }
    expect(readFileSync(file, 'utf8')).toBe(settings());

    // A hold comes back after a restart, and events end.
    start(executable, 'ctl', '--socket', path, 'hold', '--', 'cat');
    const events = start(executable, 'ctl', '--socket', path, 'events');
    const isHeld = async () => expect((await runCtl(path, 'status')).stdout).toMatch(/^hold +cat$/m);
    await Promise.all([eventually(isHeld), once(events.stdout, 'data')]);
    child.kill('SIGKILL');
    expect(await once(events, 'exit')).toEqual([1, null]);
    expect((await runCtl(path, 'wake')).stderr).toMatch(/no touchlay is listening/);
    const next = await daemon(folder);
    await eventually(isHeld);
    next.child.kill();
    expect([await once(next.child, 'exit'), existsSync(path)]).toEqual([[0, null], false]);
  });

  test('random bytes and calls neither crash it nor make it grow', async () => {
    const gauge = `process.on('SIGUSR2', () => { gc(); gc(); const { heapUsed, arrayBuffers } = process.memoryUsage();
      require('fs').writeSync(1, heapUsed + arrayBuffers + '\\n'); })`;
    const folder = scratch({ 'a.conf': settings(), 'gauge.cjs': gauge });
    // Compiled code would pass for growth.
    const flags = ['--expose-gc', '--no-opt', '--no-flush-bytecode', '--require', join(folder, 'gauge.cjs')];
    const { child, path, log } = await daemon(folder, ...flags);
    const gauges = createInterface(child.stdout)[Symbol.asyncIterator]();

    const names = 'GetStatus Unlock Hold Lock Subscribe'.split(' ').map((name) => `touchlay.Panel.${name}`);
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.double(),
      fc.nat(100),
      fc.string({ unit: 'binary' }),
    );
    const key = fc.constantFrom('seconds', 'why', 'touches', 'interface', '__proto__');
    const call = fc.record(
      {
        method: fc.oneof(
          { arbitrary: fc.constantFrom(...names, 'org.varlink.service.GetInterfaceDescription'), weight: 8 },
          value,
        ),
        parameters: fc.oneof({ arbitrary: fc.dictionary(key, value, { maxKeys: 1 }), weight: 8 }, value),
        more: fc.boolean(),
        oneway: fc.oneof(fc.constant(false), value),
      },
      { requiredKeys: ['method'] },
    );
    const piece = fc.oneof(
      { arbitrary: call.map((one) => `${JSON.stringify(one)}\0`), weight: 12 },
      fc.uint8Array({ maxLength: 40 }),
      fc.nat(9000).map((length) => `${'['.repeat(length)}\0`),
    );
    const visit = fc.tuple(fc.array(piece, { maxLength: 5 }), fc.constantFrom('end', 'destroy'));
    const seed = Number(process.env.SEED ?? 31);

    async function round(number, count) {
      const visits = fc.sample(visit, { seed: seed + number, numRuns: count });
      while (visits.length > 0) {
        await Promise.all(
          visits.splice(0, 8).map(async ([pieces, leave]) => {
            const { socket, closed } = await rawClient(path);
            for (const one of pieces) socket.write(one);
            socket[leave]();
            await closed;
          }),
        );
      }
      expect(await runCtl(path, 'unlock')).toEqual(OK);
      child.kill('SIGUSR2');
      return {
        bytes: Number((await gauges.next()).value),
        files: readdirSync(`/proc/${child.pid}/fd`).length,
      };
    }
    const count = cases(2500);
    const [warm, last] = [await round(0, 500), await round(1, count)];
    // One connection that stayed would take several kilobytes.
    expect(last.bytes - warm.bytes).toBeLessThan(150_000);
    expect([last.files, child.exitCode, log()]).toEqual([
      warm.files,
      null,
      expect.not.stringMatching(/"error"/),
    ]);
  });
});
