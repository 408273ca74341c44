import { describe, expect, test } from 'vitest';
import { Errno } from '../../src/linux/system/system-calls.js';
import { examineDirect, offerDirect, suggestDirect } from '../../src/setup/direct/advice.js';
import { tuneSpeed } from '../../src/setup/direct/tune.js';
import { anyUsb } from '../linux/machine.js';
import { addUsbNode, usbNode } from '../linux/usb-node.js';
import { bundled } from '../support/panels.js';
import { answering, SimulatedPi } from './simulated-pi.js';

function setUp(overlay: string, options = {}) {
  const pi = new SimulatedPi(overlay, { timed: true, ...options });
  addUsbNode(pi.machine);
  const [panel, adapter] = [bundled(overlay), pi.inspector.findAdapter(anyUsb)];
  const tune = () => pi.finish(tuneSpeed(pi, panel, adapter));
  return { pi, panel, adapter, tune };
}

const rivals = {
  'a kernel driver': ({ pi, adapter }) =>
    pi.machine.link(`${adapter.sysfsPath}/3-0068/driver`, '/sys/bus/i2c/drivers/rtc-ds1307'),
  'another program': ({ pi }) => pi.process(70, 'python3 sensor.py', 'sensor.service', ['/dev/i2c-3']),
  'a closed node': ({ pi }) => pi.machine.openErrors.set(usbNode, Errno.EACCES),
};

describe('init', () => {
  const offer = ({ pi, adapter }, canAsk: boolean, answers = {}) =>
    offerDirect({ ...pi, ui: answering(answers, canAsk) }, adapter);

  test('asks whether the panel is alone', async () => {
    expect(await offer(setUp('ft5406'), true, { '--direct': 'yes' })).toBe(true);
    expect(await offer(setUp('ft5406'), true, { '--direct': 'no' })).toBe(false);
  });

  test('leaves it off when nobody can be asked', async () => {
    expect(await offer(setUp('ft5406'), false)).toBe(false);
  });

  test.each(Object.keys(rivals))('does not ask beside %s', async (rival) => {
    const scene = setUp('ft5406');
    rivals[rival](scene);
    expect(await offer(scene, true)).toBe(false);
  });
});

describe('doctor', () => {
  test('suggests direct until it is used', () => {
    const { pi, panel, adapter } = setUp('ft5406');
    pi.process(71, 'node /usr/bin/touchlay doctor', 'ssh.service', ['/dev/i2c-3']);
    expect(suggestDirect(pi, panel, adapter)).toContain('add the parameter direct');
    expect(examineDirect(pi, panel, adapter)).toBeUndefined();

    const direct = bundled('ft5406 direct speed=200000');
    expect(suggestDirect(pi, direct, adapter)).toBeUndefined();
    expect(examineDirect(pi, direct, adapter)).toEqual({
      status: 'pass',
      message: expect.stringContaining('200000'),
    });
    expect(pi.machine.descriptors.size).toBe(0);
  });

  test.each([
    ['a kernel driver', 'rtc-ds1307'],
    ['another program', 'process 70 (python3 sensor.py)'],
    ['a closed node', usbNode],
  ])('beside %s, it warns and does not suggest', (rival, named) => {
    const scene = setUp('ft5406');
    rivals[rival](scene);
    expect(suggestDirect(scene.pi, scene.panel, scene.adapter)).toBeUndefined();
    expect(examineDirect(scene.pi, bundled('ft5406 direct'), scene.adapter)).toMatchObject({
      status: 'warn',
      message: expect.stringContaining(named),
    });
  });
});

describe('tuning', () => {
  test.each(['ft5406', 'gt911', 'st1232', 'ili251x', 'cst816s', 'tsc2007'])(
    'recommends a step below the limit of a %s, and leaves the adapter as it was',
    async (overlay) => {
      const { pi, tune } = setUp(overlay, { maxSpeedHz: 220_000 });
      const { status, message, hint } = await tune();
      expect([status, hint]).toEqual(['pass', expect.stringContaining('direct and speed=125000,')]);
      expect(message).toMatch(/200 kHz: no error.*\n250 kHz: errors$/);
      expect(pi.hardware.adapter.openDescriptors).toBe(0);
    },
  );

  test.each([
    [undefined, 'pass', 'the parameter speed=250000'],
    [100_000, 'warn', 'speed=50000'],
    [30_000, 'fail', 'Shorten the I2C wires'],
  ])('wires that are good to %s Hz: %s', async (maxSpeedHz, status, hint) => {
    expect(await setUp('gt911 direct', { maxSpeedHz }).tune()).toMatchObject({
      status,
      hint: expect.stringContaining(hint),
    });
  });

  test('stores nothing in the chip at a speed that is on trial', async () => {
    const { pi, tune } = setUp('gt911');
    await tune();
    expect(pi.writes.filter((bytes) => bytes.length > 2)).toEqual([[0x81, 0x4e, 0]]);
  });

  test('notices a firmware that ignores the speed', async () => {
    const { hint } = await setUp('ft5406', { firmware: 'pico-usb' }).tune();
    expect(hint).toContain('ignores the speed');
  });

  test('does not blame the speed for a finger', async () => {
    const { pi, tune } = setUp('tiny-usb-touch');
    const { chip } = pi.hardware;
    chip.load([0x12], [1, 40, 50]);
    pi.after(4000, () => chip.touch([{ id: 0, x: 9, y: 9 }]));
    expect(await tune()).toMatchObject({ status: 'warn', hint: expect.stringContaining('was touched') });
  });

  test.each([
    ['ft5406', 'dozes'],
    ['cst816s', 'dozes'],
    ['gt911 reset=6', 'dozes'],
    ['st1232', 'asleep'],
  ])('does not blame the wires of a %s with the quirk %s', async (overlay, variant) => {
    const { pi, tune } = setUp(overlay, { chip: { variant } });
    expect(await tune()).toMatchObject({ status: 'warn', hint: expect.stringContaining('sleeps when idle') });
    expect([pi.hardware.adapter.openDescriptors, pi.hardware.heldLines.size]).toEqual([0, 0]);
  });

  test('recommends nothing where no read can be checked', async () => {
    const { pi, tune } = setUp('tiny-usb-touch');
    pi.hardware.chip.load([0x12], [0xff, 0, 0]);
    expect(await tune()).toMatchObject({ status: 'warn', message: expect.stringContaining('no register') });
  });

  test('says why it cannot be done', async () => {
    const scene = setUp('ft5406');
    rivals['a kernel driver'](scene);
    expect(await scene.tune()).toMatchObject({
      status: 'fail',
      message: expect.stringContaining('rtc-ds1307'),
    });
  });
});
