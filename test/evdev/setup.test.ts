import { describe, expect, test } from 'vitest';
import { inspectOverlay } from '../../src/config/overlay.js';
import { parsePanel } from '../../src/index.js';
import { fitCorners } from '../../src/setup/calibration/fit.js';
import { CornerTouches } from '../../src/setup/calibration/touches.js';
import { diagnose } from '../../src/setup/doctor/doctor.js';
import {
  describePassedOver,
  listAbsoluteMice,
  listKernelTouchscreens,
  writeEvdevOverlay,
} from '../../src/setup/evdev/offer.js';
import { LivePanel } from '../../src/setup/live-panel.js';
import { mounted, orientations, SimulatedPi, touching } from '../setup/simulated-pi.js';
import { absoluteMouse, ads7846, events, keyboard, monitor, noisyPress } from '../support/devices.js';
import { EvdevHost } from './evdev-host.js';

/** A Pi's files, with a kernel device for its touchscreen. */
function piWith(description) {
  const host = new EvdevHost(description);
  const pi = Object.assign(new SimulatedPi('ft5406'), {
    hardware: host.hardware,
    clock: host.hardware.clock,
  });
  const write = (source?, name?) => writeEvdevOverlay(pi, source, name);
  return { host, pi, write };
}

describe('init', () => {
  test('offers touchscreens alone, each by what tells it from the others', () => {
    const { host, pi } = piWith(monitor);
    for (const description of [keyboard, monitor, ads7846]) host.add(description);
    pi.machine.file('/dev/input/event2');
    pi.machine.link('/dev/input/by-path/usb-1-event', '../event2');
    expect(listKernelTouchscreens(pi).map(({ source, hint }) => [source, hint])).toEqual([
      ['/dev/input/event0', '/dev/input/event0, on USB, multitouch'],
      ['/dev/input/by-path/usb-1-event', '/dev/input/event2, on USB, multitouch'],
      ['ADS7846 Touchscreen', '/dev/input/event3, on SPI, one finger'],
    ]);
  });

  test('offers an absolute mouse apart, and writes its name into the overlay', () => {
    const { pi, write } = piWith(absoluteMouse);
    expect([listKernelTouchscreens(pi), listAbsoluteMice(pi)]).toMatchObject([[], [{ source: 'Tablet' }]]);
    expect(describePassedOver(pi)).toContain('"Tablet" (/dev/input/event0), an absolute mouse');
    expect(() => write()).toThrow('there is no touchscreen');
    expect(parsePanel(write('/dev/input/event0')).evdev).toEqual({ source: 'Tablet' });
  });

  test("writes a device's name as text, in the place of a number that may change", () => {
    const name = 'A "B" */ \\ };';
    const { write } = piWith({ ...monitor, name });
    expect(parsePanel(write('/dev/input/event0', 'Till'))).toMatchObject({
      evdev: { source: name },
      touch: { deviceName: 'Till' },
    });
    expect(parsePanel(write()).evdev).toEqual({ source: undefined });
  });

  test.each(orientations)(
    'and calibration bring a noisy ADS7846 mounted "%s" within 1%',
    async (orientation) => {
      const { host, pi, write } = piWith(ads7846);
      const toPanel = mounted(orientation, { x: [310, 3790], y: [420, 3650] });
      const panel = parsePanel(write());
      let touches = [];
      const corners = new CornerTouches(4095, {
        onAsk() {},
        onAccept() {},
        onRefuse: (_, reason) => expect.unreachable(reason),
        onComplete: (all) => (touches = all),
      });
      const observer = { onScan: (scan) => corners.add(scan) };
      const live = new LivePanel(pi, panel, { observer });
      const { daemon } = live;
      await pi.finish(live.start());
      for (const [across, down] of [
        [0, 0],
        [1, 0],
        [1, 1],
        [0, 1],
      ])
        host.send(...noisyPress(toPanel(across, down)));
      daemon.stop();
      expect([host.frames, host.originalFrames]).toEqual([[], []]);

      const full = { min: 0, max: 4095 };
      host.start({
        ...panel,
        touch: { ...panel.touch, ...fitCorners(touches, { range: { x: full, y: full } }) },
      });
      for (const target of [
        [0.1, 0.9],
        [0.5, 0.5],
        [0.95, 0.2],
      ]) {
        host.frames.length = 0;
        host.send(...noisyPress(toPanel(...target)));
        for (const [axis, { min, max }] of host.copy.axes.slice(0, 2).entries()) {
          const values = host.frames.flatMap((frame) =>
            frame.events.filter(({ type, code }) => type === 3 && code === axis),
          );
          expect(values.length).toBeGreaterThan(0);
          for (const { value } of values)
            expect(Math.abs((value - min) / (max - min) - target[axis])).toBeLessThan(0.01);
        }
      }
    },
  );
});

describe('doctor', () => {
  async function examine({ pi }, command = 'evdev', ui = pi.ui) {
    const results = await pi.finish(diagnose({ ...pi, ui }, () => inspectOverlay(command)));
    return results.slice(2, 7).map(({ step, status, detail }) => `${step} ${status}: ${detail}`);
  }

  test('walks from the device to a touch, and lets go of it', async () => {
    const machine = piWith(monitor);
    const announce = () => machine.pi.after(50, () => machine.host.device.send(events('ID 1, X 5, Y 6')));
    expect(await examine(machine, 'evdev', touching(1000, announce))).toEqual([
      'source pass: "USB Monitor": /dev/input/event0, on USB, multitouch',
      'permissions pass: /dev/input/event0, /dev/uinput can be opened',
      'service pass: no other touchlay is using it',
      'grab pass: its touches can be kept from other readers',
      'touch pass: a touch at 5,6, where the range is 0..799 by 0..479',
    ]);
    expect([machine.host.device.isGrabbed, machine.host.originalFrames]).toEqual([false, []]);
  });

  test.each([
    [/^source fail: there is no touchscreen/, ({ host }) => host.device.unplug()],
    [
      /^service fail: the service touchlay@a.service/,
      ({ pi }) => pi.process(99999997, 'node', 'touchlay@a.service', ['/dev/input/event0']),
    ],
    [/^grab fail: another program/, ({ host }) => host.device.open().grab()],
    [/^touch fail: .* no touch in 1 s/, () => {}],
  ])('names one fault: %s', async (finding, spoil) => {
    const machine = piWith(monitor);
    spoil(machine);
    const results = await examine(
      machine,
      'evdev',
      touching(1000, () => {}),
    );
    expect(results.filter((line) => /^\w+ (fail|warn)/.test(line))).toEqual([expect.stringMatching(finding)]);
  });

  test('warns of a finger that never lifts', async () => {
    const machine = piWith(monitor);
    machine.host.send('ID 1');
    expect((await examine(machine))[3]).toMatch(/^grab warn: it reports a finger/);
  });
});
