// The evdev source on a real kernel: over its own drivers, and over devices that evemu makes.
import { describe, expect, test } from 'vitest';
import { formatEvemuHeader } from '../../src/recording/evemu.js';
import { mounted } from '../setup/simulated-pi.js';
import * as devices from '../support/devices.js';
import {
  contactsOf,
  evemuFrames,
  monitor,
  noisyPress,
  realRecordings,
  withoutSlots,
} from '../support/devices.js';
import { sampled, useGuest } from './fixtures.js';
import { seed } from './parity/comparison.js';
import { randomGesture } from './parity/gestures.js';
import { EvemuDevice, findCopy, readCopy } from './rig/evemu-device.js';
import { boardWithMuxes, daemonModules, driverModules, Setup, waitFor } from './rig/index.js';
import { corners } from './setup/user.js';

const drivers = [
  { driver: 'edt-ft5x06', overlay: 'ft5406', fingers: 5, maxX: 799, maxY: 479 },
  { driver: 'goodix', overlay: 'gt911 sizex=800 sizey=480', fingers: 5, maxX: 799, maxY: 479 },
  { driver: 'tsc2007', overlay: 'tsc2007', fingers: 1, maxX: 3800, maxY: 4095 },
].map((entry, at) => ({ ...entry, at, setup: new Setup(`${entry.overlay} interrupt=5 port=${at + 1}`) }));

const guest = useGuest(async () => ({
  tree: await boardWithMuxes(drivers.map(({ setup }) => setup.blob)),
  adapters: drivers.length,
  modules: [...daemonModules, ...driverModules],
  files: {
    ...Object.fromEntries(realRecordings.map(({ name, text }) => [`/recordings/${name}`, text])),
    '/nice': '#!/bin/sh\nrenice $1 -p $$; shift; exec "$@"\n',
  },
}));

async function run(command = 'evdev', prefix = '') {
  const daemon = guest().spawn(`${prefix} touchlay run ${command}`);
  await daemon.waitForOutput(/ is running: /);
  return daemon;
}

const press = 'ID 7, X 10, Y 20, TOUCH 1, ABS_X 10, ABS_Y 20';
const lift = 'ID -1, TOUCH 0';

/** All that a reader knows after each frame. Of a tracking id, only whether there is one. */
function states(frames) {
  const state = {};
  let slot = 0;
  return frames.map(({ events }) => {
    for (const [name, value] of events.map((event) => event.split(' '))) {
      if (name === 'ABS_MT_SLOT') slot = value;
      else
        state[name.startsWith('ABS_MT') ? `${name} ${slot}` : name] = name.endsWith('_ID')
          ? value >= 0
          : value;
    }
    return { ...state };
  });
}

test.each(drivers)(
  "over $driver, the copy's frames are the original's",
  async ({ setup, at, fingers, ...area }) => {
    const adapter = guest().adapters[at];
    const mux = (action: string) =>
      guest().sh(`echo mux${at + 1} >/sys/bus/platform/drivers/i2c-mux-pinctrl/${action}`);
    const scans = randomGesture(seed + at, 60, fingers, { minX: 300, minY: 0, ...area });

    /** On a device that the driver has just made, so that both runs begin alike. */
    async function play(isCopied: boolean) {
      const chip = await setup.attachChip(guest(), adapter);
      await (isCopied ? mux('bind') : guest().plug(adapter));
      try {
        const original = await guest().openInput('kernel');
        await guest().until('grep pl061 /proc/interrupts');
        const daemon = isCopied && (await run());
        const reader = isCopied ? await readCopy(guest()) : original;
        const device = await guest().describeInput(reader.device);
        for (const scan of scans) {
          // The TSC2007 is sampled all the time, so its pen moves only between one sample and the next.
          if (fingers === 1 && chip.interrupt.level === 0) await endOfSample(adapter);
          chip.touch(fingers === 1 ? scan.map((pen) => ({ ...pen, pressure: 2500 + 20 * pen.size })) : scan);
          if (fingers > 1) chip.interrupt.release();
          await reader.next();
        }
        if (daemon) expect([await daemon.stop(), original.frames]).toEqual([0, []]);
        return {
          device: { ...device, phys: '', properties: ['INPUT_PROP_DIRECT'] },
          states: states(reader.frames),
        };
      } finally {
        await mux('unbind');
      }
    }
    const original = await play(false);
    expect(original.states.length).toBeGreaterThan(50);
    expect(await play(true)).toEqual(original);
  },
);

/** Resolves within the read of Z2, before the driver can begin the next sample. */
function endOfSample(adapter) {
  return new Promise((resolve) => {
    adapter.on('message', function onMessage({ direction }) {
      if (direction !== 'read' || adapter.messages.at(-2)?.bytes[0] !== 0xf4) return;
      adapter.off('message', onMessage);
      resolve(undefined);
    });
  });
}

test.each(sampled(realRecordings))('$name comes out contact for contact, turned', async ({ name, text }) => {
  const evemu = await EvemuDevice.plug(guest(), text);
  // On the guest's one core, and by priority, each frame is passed on and written down before the next is played.
  const first = '/nice -20';
  await run('evdev invx swapxy', first);
  const recorder = guest().spawn(`${first} evemu-record ${await findCopy(guest())} >/tmp/copy.events`);
  await guest().until(`grep -q poll /proc/${await recorder.pid()}/wchan`);
  await guest().sh(`/nice 19 evemu-play ${evemu.path} </recordings/${name}`);

  const maxX = Number(/^A: 35 0 (\d+)/m.exec(text)[1]);
  const comparable = /^A: 2f/m.test(text) ? (all) => all : withoutSlots;
  const turned = contactsOf(evemuFrames(text)).map((state) =>
    state.map((one) => ({ ...one, X: one.Y, Y: maxX - one.X })),
  );
  const lifts = text.match(/^E: \S+ 0001 014a 0+\b/gm).length;
  await guest().until(`[ $(grep -c '0001 014a 0000' /tmp/copy.events) -ge ${lifts} ]`);
  await recorder.stop('INT');
  const copied = await guest().sh(`sed 's/#.*//' /tmp/copy.events; rm /tmp/copy.events`);
  expect(comparable(contactsOf(evemuFrames(copied)))).toEqual(comparable(turned));
});

describe('over a device of sixty slots', () => {
  const wide = devices.device(
    'Wide',
    { ...devices.slotAxes, SLOT: 59, MAJOR: 4000 },
    { keys: [158, 0x14a], hasClock: true },
  );

  test('timestamps are kept, and the state is recovered after the kernel has dropped events', async () => {
    const evemu = await EvemuDevice.plug(guest(), wide);
    const daemon = await run();
    const copy = await readCopy(guest());

    await daemon.signal('STOP');
    await evemu.send(`SLOT 40, ${press}, MAJOR 3000, BACK 1, CLOCK 8000`);
    const sentBeforeMs = 1000 * Number(await guest().sh('sleep 1; date +%s'));
    await daemon.signal('CONT');
    const first = await copy.nextFrame();
    expect(first.events).toEqual(
      expect.arrayContaining(['1:158 1', 'ABS_MT_SLOT 40', 'ABS_MT_TOUCH_MAJOR 3000', '4:5 8000']),
    );
    expect(first.stampMs).toBeLessThan(sentBeforeMs);

    await daemon.signal('STOP');
    await evemu.send('ID -1, BACK 0, SLOT 2, ID 8, Y 77');
    for (let burst = 0; burst < 12; burst++)
      await evemu.send(...Array.from({ length: 200 }, (_, at) => `X ${at + 1}`));
    await daemon.signal('CONT');
    expect(await copy.next()).toEqual(
      expect.arrayContaining([
        '1:158 0',
        'ABS_MT_POSITION_X 200',
        'ABS_MT_POSITION_Y 77',
        'ABS_MT_TRACKING_ID -1',
      ]),
    );
    await daemon.waitForOutput(/the kernel dropped events/);
    await evemu.send(lift);
    expect(await copy.next()).toEqual(['ABS_MT_SLOT 2', 'ABS_MT_TRACKING_ID -1', 'BTN_TOUCH 0']);
  });

  test('a capture replays to the events that the desktop got, even after a kill', async () => {
    const evemu = await EvemuDevice.plug(guest(), wide);
    const record = guest().spawn('touchlay record evdev invy median=3 --uinput -o /tmp/wide.touch');
    await record.waitForOutput(/Recording "Wide"/);
    const copy = await readCopy(guest());
    for (const frame of [press, 'X 300', 'SLOT 33, ID 8, X 5, Y 6, MAJOR 9', 'ID -1', `SLOT 0, ${lift}`])
      await evemu.send(frame);
    await waitFor(copy, 'the lift', () => copy.frames.at(-1)?.events.includes('BTN_TOUCH 0'));
    await guest().until('grep -q BTN_TOUCH=0 /tmp/wide.touch');
    await record.stop('KILL');

    const { status, stdout, stderr } = await guest().run('touchlay replay /tmp/wide.touch');
    const frames = stdout
      .slice(stdout.indexOf('Event: time'))
      .split(/SYN_REPORT.*\n/)
      .slice(0, -1);
    expect([status, stderr]).toEqual([0, '']);
    expect(
      frames.map((frame) =>
        [...frame.matchAll(/\((\w+)\), value (\S+)/g)].map(([, ...event]) => event.join(' ')),
      ),
    ).toEqual(copy.frames.map(({ events }) => events));
  });
});

test("a keyboard, a mouse, a touchpad and another touchlay's output are refused, and two touchscreens listed", async () => {
  const mouse = devices.device('Mouse', {}, { properties: [], keys: [0x110] });
  const refusal = async (source: string) => {
    const { status, stderr } = await guest().run(`touchlay run evdev ${source}`);
    return `${status} ${stderr}`;
  };
  for (const [description, name, kind] of [
    [devices.keyboard, 'Keyboard', 'keyboard'],
    [`${formatEvemuHeader(mouse)}B: 02 03 00 00 00 00 00 00 00\n`, 'Mouse', 'mouse'],
    [devices.touchpad, 'Touchpad', 'touchpad'],
  ]) {
    const evemu = await EvemuDevice.plug(guest(), description);
    expect(await refusal(`source=${name}`)).toMatch(
      new RegExp(`^78 .*${name}.* is a ${kind}, not a touchscreen`),
    );
    await evemu.unplug();
  }

  await EvemuDevice.plug(guest(), monitor);
  await run();
  expect(await refusal(`source=${await findCopy(guest())}`)).toMatch(/^78 .*is touchlay's own output/);
  expect(await refusal('')).toMatch(/^1 .*another program has taken/s);
  await EvemuDevice.plug(guest(), devices.ads7846);
  expect(await refusal('')).toMatch(
    /^1 .*several touchscreens: .{1,2}USB Monitor[^,]*, .{1,2}ADS7846 Touchscreen[^,]*\n/,
  );
});

test('a noisy ADS7846 goes through init, check, doctor, calibrate and monitor to within 1%', async () => {
  const evemu = await EvemuDevice.plug(guest(), devices.ads7846);
  const toPanel = mounted('invy swapxy', { x: [310, 3790], y: [420, 3650] });
  const original = await evemu.read();
  expect(await guest().sh('touchlay init /tmp/panel.dts --source')).toContain('ADS7846 Touchscreen');
  await guest().sh('touchlay check /tmp/panel.dts');
  expect(await guest().sh('touchlay doctor /tmp/panel.dts')).toMatch(
    /ok +source +"ADS7846.*ok +grab.*No step failed/s,
  );

  const calibrate = guest().spawn('touchlay calibrate /tmp/panel.dts --save');
  // A few frames at a time, since the kernel's queue for this device is short.
  const tap = async (across: number, down: number) => {
    const frames = noisyPress(toPanel(across, down));
    while (frames.length > 0) await evemu.send(...frames.splice(0, 4));
  };
  for (const [name, across, down] of corners) {
    await calibrate.waitForOutput(new RegExp(name));
    await tap(across, down);
  }
  expect(await calibrate.exited(), calibrate.output).toBe(0);

  const watcher = guest().spawn('touchlay monitor /tmp/panel.dts');
  await watcher.waitForOutput(/Watching "ADS7846/);
  await tap(0.5, 0.5);
  await watcher.waitForOutput(/0: \d+,\d+ p\d+.*no fingers/s);
  await watcher.stop();

  await run('/tmp/panel.dts');
  const copy = await readCopy(guest());
  const { axes, properties } = await guest().describeInput(copy.device);
  expect(properties).toEqual(['INPUT_PROP_DIRECT']);
  await tap(0.2, 0.9);
  await waitFor(copy, 'the lift', () => copy.frames.at(-1)?.events.includes('BTN_TOUCH 0'));
  for (const state of states(copy.frames)) {
    for (const [axis, target] of [
      ['ABS_X', 0.2],
      ['ABS_Y', 0.9],
    ]) {
      const { min, max } = axes[axis];
      expect(Math.abs((state[axis] - min) / (max - min) - target)).toBeLessThan(0.01);
    }
  }
  expect(original.frames).toEqual([]);
});
