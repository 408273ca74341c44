import { describe, expect, test } from 'vitest';
import { Daemon, formatStatus, SimulatedHardware, TouchlayError } from '../../src/index.js';
import { bundled, collectLog, panelWith, play, size, spell } from '../support/panels.js';

const press = 'BTN_TOUCH 1, X 10, Y 20';
const release = 'BTN_TOUCH 0';
const codes = (entries) => entries.map(({ code }) => code);

/** A daemon on simulated hardware, to be driven by hand. */
function pi(panel = bundled('tiny-usb-touch')) {
  const [lines, events] = [[], []];
  const hardware = new SimulatedHardware(panel, { onFrame: (frame) => lines.push(spell(frame)) });
  const { entries, log } = collectLog();
  const observer = {
    onStateChange: (state) => events.push(state),
    onSettled: () => events.push('settled'),
    onFatal: (error) => events.push(error),
  };
  const daemon = new Daemon({ panel, hardware, clock: hardware.clock, log, observer });
  const touch = (...fingers) => {
    hardware.chip.touch(fingers);
    hardware.clock.advance(10);
  };
  return { ...hardware, hardware, daemon, lines, events, entries, touch };
}

describe('the adapter', () => {
  test('is waited for when it is 5 s late, with one message and a count', () => {
    const { lines, log } = play('tiny-usb-touch', 'start unplug 5000\n6100 touch 0:10,20\n6200 touch');
    expect(lines).toEqual([press, release]);
    expect(log.map(({ message }) => message)).toEqual([
      'no USB I2C adapter is plugged in',
      expect.stringContaining('is running: simulated i2c-4'),
      expect.stringMatching(/^\d+ times in all: no USB I2C adapter/),
    ]);
  });

  test('unplugged in mid-drag: the finger lifts, the bus closes at once, and the device stays', () => {
    const { daemon, adapter, clock, lines, inputs, touch, entries } = pi();
    daemon.start();
    touch({ id: 0, x: 10, y: 20 });
    adapter.unplug(clock.now() + 4000);
    clock.advance(0);
    expect([lines, adapter.openDescriptors, daemon.state]).toEqual([[press, release], 0, 'waiting']);
    expect(formatStatus(daemon.status)).toBe(
      'waiting (simulated i2c-3 was unplugged): 1 frames, 1 errors, latency 0.0 ms',
    );

    touch();
    clock.advance(5100);
    touch({ id: 0, x: 11, y: 20 });
    expect(lines.at(-1)).toBe('BTN_TOUCH 1, X 11');
    expect(inputs).toHaveLength(1);
    expect(entries.at(-1).message).toContain('i2c-4');
  });

  test('that comes back has its chip, which lost power with it, set up again at once', () => {
    const panel = panelWith('edt,edt-ft5406', `${size(800, 480)} threshold = <77>;`);
    const { hardware, warnings } = play(panel, '10 unplug 300\n20 reset\n1000 end');
    hardware.chip.write(Uint8Array.of(0x80));
    expect([hardware.chip.read(1)[0], codes(warnings)]).toEqual([77, ['adapter-absent']]);
  });

  test('that keeps dropping off gets a hint about pull-ups', () => {
    const hints = (count) => {
      const steps = Array.from({ length: count }, (_, i) => `${i * 2000} unplug 300`).join('\n');
      return play('ft5406', steps).warnings.filter(({ hint }) => hint.includes('pull-up'));
    };
    expect([hints(2).length, hints(5).length]).toEqual([0, 1]);
  });

  test('that hangs costs one timeout before the finger lifts', () => {
    const { lines, times } = play('ft5406', '0 touch 0:10,20\n10 hang 9000\n20 touch 0:11,20\n30 touch');
    expect([lines.at(-1), times.at(-1)]).toEqual(['TRACKING_ID -1, BTN_TOUCH 0', 2020]);
  });

  test('that hangs still leaves a heartbeat between its timeouts', () => {
    for (const name of ['ft5406', 'gt911', 'st1232', 'tsc2007', 'ili251x', 'cst816s']) {
      const panel = bundled(name);
      const hardware = new SimulatedHardware(panel);
      const beats = [0];
      const { clock } = hardware;
      hardware.adapter.hungUntilMs = 60_000;
      new Daemon({
        panel,
        hardware,
        clock,
        observer: { onHeartbeat: () => beats.push(clock.now()) },
      }).start();
      clock.advance(70_000);
      expect(Math.max(...beats.slice(1).map((ms, i) => ms - beats[i])), name).toBeLessThan(4500);
    }
  });

  test('with a length limit gets long reads in pieces', () => {
    const map = `${size(256, 256)} touchlay,register = <0>; touchlay,length = <240>;
      state { touchlay,offset = <0>; }; x { touchlay,offset = <203>; touchlay,width = <2>; }; y { touchlay,offset = <239>; };`;
    const { lines, status } = play(panelWith('touchlay,register-map', map), '0 touch 0:10,20\n9 touch', {
      maxReadLength: 204,
    });
    expect([lines, status.statistics.errors]).toEqual([[press, release], 0]);
  });

  test('too limited for a chip whose frame cannot be split is blamed', () => {
    const { warnings } = play('ili251x chip=ili2117', '0 end', { maxReadLength: 32 });
    expect(warnings[0].message).toMatch(/reads at most 32 bytes at once, and this chip sends 43/);
  });
});

describe('the chip', () => {
  test('silent at start is named, and tried until it answers', () => {
    const { lines, warnings } = play('tiny-usb-touch', 'start silent 4000\n5100 touch 0:10,20\n5200 touch');
    expect(lines).toEqual([press, release]);
    expect(warnings).toMatchObject([
      { code: 'chip-silent', message: expect.stringContaining('no answer from address 0x38') },
    ]);
  });

  test('failing one read in mid-drag does not break the touch', () => {
    const { lines, times } = play('tiny-usb-touch', '0 touch 0:10,20\n20 fail 1\n20 touch 0:11,20\n60 touch');
    expect([lines, times]).toEqual([
      [press, 'X 11', release],
      [0, 30, 60],
    ]);
  });

  test('failing a thousand lifts the finger, backs off, and is summed up', () => {
    const steps =
      '0 touch 0:10,20\n20 fail 1000\n20 touch 0:11,20\n40 touch\n1010000 touch 0:12,20\n1010010 touch';
    const { lines, times, log, status } = play('tiny-usb-touch', steps);
    expect(lines).toEqual([press, release, 'BTN_TOUCH 1, X 12', release]);
    expect(times[1]).toBe(40);
    expect(status.statistics.errors).toBe(1000);
    expect(log.filter(({ count }) => count).map(({ count }) => count)).toEqual([3, 997]);
    expect(log.length).toBeLessThanOrEqual(6);
  });

  test('failing every read at once for ten seconds is tried about once a second', () => {
    const { hardware } = play('tiny-usb-touch poll', '0 silent 10000\n10000 end');
    const atStart = play('tiny-usb-touch poll', '0 end').hardware.adapter.transfers;
    expect(hardware.adapter.transfers - atStart).toBeLessThan(18);
  });

  test('that resets itself is tuned again within 3 s', () => {
    const { hardware, warnings } = play(
      panelWith('edt,edt-ft5406', `${size(800, 480)} threshold = <77>;`),
      '10 reset\n3010 end',
    );
    hardware.chip.write(Uint8Array.of(0x80));
    expect([...hardware.chip.read(1)]).toEqual([77]);
    expect(warnings[0].message).toBe('the chip has lost its set-up');
  });

  test('that garbles its identity at first does not get a garbled device', () => {
    for (let count = 1; count < 12; count++) {
      const { device } = play('gt911', `start junk ${count}`);
      expect([device.id.product, device.axes[0].max]).toEqual([911, 799]);
    }
  });

  test('that comes back as another leaves the device as it was, until a reload', () => {
    const panel = bundled('gt911');
    const { daemon, adapter, chip, clock, inputs, entries } = pi(panel);
    daemon.start();
    clock.advance(500);
    adapter.unplug(clock.now() + 100);
    chip.loadPermanently([0x81, 0x40], Buffer.from('9271'));
    clock.advance(2000);
    expect([daemon.state, inputs.length]).toEqual(['running', 1]);
    expect(codes(entries)).toContain('chip-changed');
    daemon.reload(panel);
    clock.advance(500);
    expect(inputs.map(({ description }) => description.id.product)).toEqual([911, 9271]);
  });

  test('that a kernel driver owns is left alone', () => {
    const { daemon, adapter, events, inputs, heldLines } = pi();
    adapter.ownedAddresses.add(0x38);
    daemon.start();
    expect(events.at(-1)).toMatchObject({ code: 'address-busy', exitStatus: 78 });
    expect([adapter.transfers, adapter.openDescriptors, inputs.length, heldLines.size]).toEqual([0, 0, 0, 0]);
  });
});

describe('the life cycle', () => {
  test('settles after the first attempt, also when that fails', () => {
    const { daemon, adapter, clock, events } = pi();
    adapter.unplug(30);
    daemon.start();
    clock.advance(100);
    daemon.stop();
    expect(events).toEqual(['waiting', 'settled', 'probing', 'running', 'stopped']);
  });

  test('a denied device is fatal at start, and waited out after a replug', () => {
    const denied = () => {
      throw new TouchlayError('permission-denied', 'denied');
    };
    const first = pi();
    first.hardware.openBus = denied;
    first.daemon.start();
    expect(first.events.at(-1)).toMatchObject({ code: 'permission-denied', exitStatus: 1 });

    const later = pi();
    later.daemon.start();
    later.adapter.unplug(0);
    later.hardware.openBus = denied;
    later.clock.advance(500);
    delete later.hardware.openBus;
    later.clock.advance(1000);
    expect(later.daemon.state).toBe('running');
  });

  test('stopping lifts the fingers, and keeps the device until readers have seen it', () => {
    const { daemon, clock, lines, inputs, touch } = pi();
    daemon.start();
    touch({ id: 0, x: 10, y: 20 });
    daemon.stop(100);
    expect([lines, inputs[0].isOpen]).toEqual([[press, release], true]);
    clock.advance(100);
    expect([inputs[0].isOpen, clock.nextDeadlineMs]).toEqual([false, Number.POSITIVE_INFINITY]);
  });

  test('a reload keeps the device if its description stays, and replaces it if not', () => {
    const { daemon, lines, inputs, touch } = pi();
    daemon.start();
    daemon.reload(bundled('tiny-usb-touch invx'));
    touch({ id: 0, x: 10, y: 20 });
    expect([lines, inputs.length]).toEqual([['BTN_TOUCH 1, X 245, Y 20'], 1]);
    daemon.reload(bundled('tiny-usb-touch sizex=100'));
    expect(lines[1]).toBe(release);
    expect(inputs.map(({ isOpen }) => isOpen)).toEqual([false, true]);
  });

  test.each([
    ['addr=0x39', 'chip-silent'],
    ['addr=0x3a', 'address-busy'],
    ['interrupt=3', 'line-busy'],
  ])('a reload with %s is reported, and the running configuration stays', (parameter, code) => {
    const { daemon, hardware, adapter, lines, inputs, touch, entries, events } = pi();
    adapter.ownedAddresses.add(0x3a);
    hardware.openLine({ controller: { label: 'gpio' }, offset: 3 }, { direction: 'input', bias: 'as-is' });
    daemon.start();
    daemon.reload(bundled(`tiny-usb-touch invx ${parameter}`));
    touch({ id: 0, x: 10, y: 20 });
    expect([lines, inputs.length]).toEqual([[press], 1]);
    expect(codes(entries.filter(({ level }) => level === 'error'))).toEqual([code]);
    expect(events.filter((event) => event === 'settled')).toHaveLength(2);
  });

  test('a reload while the adapter is away takes effect when it is back', () => {
    const { daemon, adapter, clock, lines, touch } = pi();
    adapter.unplug(500);
    daemon.start();
    daemon.reload(bundled('tiny-usb-touch invx'));
    clock.advance(2000);
    touch({ id: 0, x: 10, y: 20 });
    expect(lines).toEqual(['BTN_TOUCH 1, X 245, Y 20']);
  });
});
