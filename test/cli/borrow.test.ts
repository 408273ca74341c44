// The set-up commands beside a running service.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
import { monitorService } from '../../src/cli/monitor/fingers.js';
import { watchService, withHardware } from '../../src/cli/service/borrow.js';
import * as output from '../../src/cli/terminal/output.js';
import { inspectOverlay } from '../../src/config/overlay.js';
import { SystemClock } from '../../src/daemon/system-clock.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import { receivesTouch } from '../../src/setup/doctor/service-steps.js';
import { eventually, served } from '../control/served.js';
import { answering, SimulatedPi, touching } from '../setup/simulated-pi.js';
import { bundled } from '../support/panels.js';
import { projectRoot } from '../support/paths.js';

const settings = { file: '/etc/touchlay/default.conf' };

async function besideService(files = ['/dev/i2c-3'], parameters = '') {
  vi.spyOn(process, 'getuid').mockReturnValue(0);
  const [pi, service] = [new SimulatedPi('ft5406'), await served(parameters)];
  pi.process(99999998, 'node', 'touchlay@default.service', files);
  pi.machine.folder('/run/touchlay-control');
  symlinkSync(service.path, `${pi.machine.root}/run/touchlay-control/default`);
  return { pi, ...service };
}

describe('borrowing', () => {
  test.each([
    ['has the bus', ['/dev/i2c-3'], 'ft5406', undefined, true],
    ['is still looking for its panel', ['/dev/null'], 'ft5406', undefined, true],
    ['has another bus', ['/dev/i2c-4'], 'ft5406', undefined, false],
    ['may have any panel, if the user agrees', ['/dev/i2c-4'], undefined, 'yes', true],
    ['the user wants to keep', ['/dev/i2c-4'], undefined, 'no', false],
    ['nobody can be asked about', ['/dev/i2c-4'], undefined, undefined, false],
  ])('from a service that %s', async (_, files, overlay, answer, isLent) => {
    const { pi, kiosk } = await besideService(files);
    pi.ui = answering({ systemctl: answer }, !!answer, { limitQuestions: vi.fn() });
    const during = await withHardware(
      pi,
      overlay && bundled(overlay),
      async () => kiosk.hardware.adapter.openDescriptors,
    );
    expect(during).toBe(isLent ? 0 : 1);
    expect(pi.ui.limitQuestions).toHaveBeenCalledTimes(Number(isLent));
    await eventually(() => expect(kiosk.wait(100).daemon.state).toBe('running'));
  });

  test('a question that nobody answers, as after a dropped connection, ends the command', async () => {
    const script = `Object.assign(process.stdin, { isTTY: true, setRawMode() {} });
      Object.assign(process.stdout, { isTTY: true, hasColors: () => false });
      const ui = require('./src/cli/terminal/ui.ts').createUi({});
      ui.limitQuestions(50);
      ui.confirm({ message: 'Well?' }, true).catch((error) => process.exit(console.error(error.message) ?? error.exitStatus));`;
    const child = spawn(process.execPath, ['--require', 'tsx/cjs', '-e', script], { cwd: projectRoot });
    const [complaint, [status]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
    expect([status, complaint]).toEqual([130, expect.stringContaining('no answer came')]);
  });

  test('a second command is told who has the panel, and work that fails gives it back', async () => {
    const { pi, kiosk } = await besideService();
    const borrow = (work) => withHardware(pi, undefined, work, 'default');
    await expect(borrow(() => borrow(vi.fn()))).rejects.toThrow(/has borrowed the panel/);
    await eventually(() => expect(kiosk.wait(100).daemon.state).toBe('running'));
  });
});

describe('doctor', () => {
  async function examine({ pi, kiosk }, waitMs, onAsk) {
    const context = { ...pi, clock: new SystemClock(), ui: touching(waitMs, onAsk) };
    const service = await watchService(context, settings, false);
    const works = await receivesTouch(context, service).finally(() => service.close());
    const steps = works && (await diagnose(context, () => inspectOverlay('ft5406', []), { service }));
    expect([kiosk.daemon.state, pi.hardware.adapter.transfers]).toEqual(['running', 0]);
    return (
      steps && Object.fromEntries(steps.map(({ step, status, detail }) => [step, `${status}: ${detail}`]))
    );
  }

  test('passes a healthy service, and sends the chip nothing', async () => {
    const steps = await examine(await besideService());
    expect(steps.service).toBe('pass: touchlay@default is running: 0 frames, 0 errors');
    expect(Object.values(steps).filter((text) => /^(fail|warn)/.test(text))).toEqual([]);
  });

  test('takes its touch from the service, and examines the panel only if none comes', async () => {
    const beside = await besideService();
    expect(await examine(beside, 50, () => {})).toBe(false);
    const { interrupt } = await examine(beside, 30_000, () => beside.kiosk.tap(30, 20));
    expect(interrupt).toBe('pass: a touch at 30, 20 came out of the service');
  });

  test('warns of a lock, and asks for no touch', async () => {
    const beside = await besideService();
    await beside.client.call('Lock', { seconds: 9 });
    expect((await examine(beside, 30_000, () => expect.fail())).service).toMatch(/^warn: .* is locked/);
  });

  test('does not take the word of a service that has a fault, or other settings', async () => {
    const { pi, kiosk } = await besideService();
    expect(await watchService(pi, settings, true)).toBeUndefined();
    expect(await watchService(pi, { file: '/home/default.conf' }, false)).toBeUndefined();
    kiosk.unplug(60_000).wait(3000);
    expect(await watchService(pi, settings, false)).toBeUndefined();
  });
});

test("monitor shows the service's fingers and counters, and the desktop gets the touches too", async () => {
  const { pi, kiosk } = await besideService();
  const print = vi.spyOn(output, 'print').mockImplementation(() => {});
  const context = { ...pi, clock: new SystemClock() };
  const watching = monitorService(context, await watchService(context, settings, false), 60_000);
  expect(kiosk.tap(30, 20).take()).toEqual(['30,20', 'up']);
  await eventually(() => expect(print.mock.calls.join('\n')).toMatch(/0: 30,20\n.*no fingers/));
  pi.ui.cancel();
  await watching;
  expect(print.mock.lastCall[0]).toMatch(/2 frames +0 errors/);
});
