// Where two of the daemon's features meet.
import { describe, expect, test } from 'vitest';
import { Daemon, formatStatus, SimulatedHardware, TouchlayError } from '../../src/index.js';
import { replaceParts } from '../../src/world/hardware.js';
import { SimulatedKiosk, sources } from '../kiosk/simulated-kiosk.js';
import { bundled, collectLog, panelWith, play, size } from '../support/panels.js';

describe.each([
  ['gt911', 'variant still\n'],
  ['ft5406', ''],
  ['evdev', ''],
])('a finger that rests on %s, which then sends nothing,', (source, header) => {
  test('presses once the debounce is over', () => {
    const steps = '100 touch 0:100,100\n180 touch\n200 touch 0:300,300\n2000 touch';
    const { presses } = play(`${source} debounce=30`, header + steps);
    expect(presses.map(({ at }) => at)).toEqual([['100,100'], ['300,300']]);
    expect(presses[1].fromMs).toBeLessThanOrEqual(250);
  });

  test.each(['median=5', 'smoothing=5000'])('is caught up with under %s', (filter) => {
    const drag = [100, 200, 300, 400].map((x, i) => `${100 + 10 * i} touch 0:${x},100\n`).join('');
    const { presses } = play(`${source} ${filter}`, `${header}${drag}2000 touch`);
    expect(presses[0].at.at(-1)).toBe('400,100');
  });
});

test('a tap under which the adapter hangs is no long press', () => {
  const kiosk = new SimulatedKiosk('long-press=400').touch([10, 20]);
  kiosk.hardware.adapter.hungUntilMs = kiosk.clock.now() + 2500;
  expect(kiosk.touch().wait(5000).take()).toEqual([]);
});

describe('a reload', () => {
  const errors = ({ log }) => log.entries.filter(({ level }) => level === 'error').map(({ code }) => code);

  test.each(['invx', 'invx median=3 idle=60', 'invx sizey=400', 'invx whole-frames'])(
    'with %s applies while the chip dozes',
    (parameters) => {
      const kiosk = new SimulatedKiosk('', 'ft5406', 'dozes').wait(10_000);
      kiosk.reload(parameters);
      expect(kiosk.wait(3000).touch([10, 20]).wait(200).touch().take()).toEqual(['789,20', 'up']);
      expect(errors(kiosk)).toEqual([]);
    },
  );

  test.each(['invx', 'invx poll', 'invx reset=6'])(
    'with %s applies though a transfer fails',
    (parameters) => {
      const kiosk = new SimulatedKiosk('');
      kiosk.hardware.adapter.failuresLeft = 1;
      kiosk.reload(parameters);
      expect(kiosk.wait(4000).tap(10, 20).wait(50).take()).toEqual(['789,20', 'up']);
      expect(errors(kiosk)).toEqual([]);
    },
  );

  test('of touch settings alone makes no transfer, and keeps the grab', () => {
    const [chip, evdev] = sources.map((source) => new SimulatedKiosk('', source).wait(100));
    const { transfers } = chip.hardware.adapter;
    chip.reload('swapxy debounce=20 long-press=500');
    expect(chip.hardware.adapter.transfers).toBe(transfers);

    evdev.touch([10, 20]).reload('invx');
    expect(evdev.touch([11, 20]).touch().take()).toEqual(['10,20', 'up', '789,20', '788,20', 'up']);
  });

  test.each(['gt911 reset=6', 'cst328 reset=6'])('that gives %s a size does not reset it', (source) => {
    const kiosk = new SimulatedKiosk('', source).wait(100);
    const { transfers } = kiosk.hardware.adapter;
    for (const parameters of ['sizex=300', 'sizex=400 rotate=90']) kiosk.reload(parameters);
    expect([kiosk.daemon.state, kiosk.hardware.adapter.transfers]).toEqual(['running', transfers]);
  });

  test.each(['sizex=300', 'sizey=300'])('that takes %s away asks the chip for its size again', (size) => {
    const kiosk = new SimulatedKiosk(size, 'gt911 reset=6').wait(100);
    kiosk.reload('');
    expect(kiosk.daemon.state).toBe('probing');
  });

  test.each(sources)('that changes nothing leaves a finger on %s down, and the light on', (source) => {
    const kiosk = new SimulatedKiosk('idle=2', source).touch([10, 20]);
    kiosk.reload();
    expect([kiosk.wait(5000).isLit, kiosk.touch().take()]).toEqual([true, ['10,20', 'up']]);
  });

  test('that takes long-press away ends the swallowing, though double-tap stays', () => {
    const kiosk = new SimulatedKiosk('long-press=200 double-tap=100').touch([10, 20]).wait(300);
    kiosk.reload('double-tap=100');
    kiosk.touch().wait(120).take();
    expect(kiosk.touch([100, 150]).wait(50).take()).toEqual(['100,150']);
  });

  test('that follows one that is still probing goes back to what last ran', () => {
    const kiosk = new SimulatedKiosk('invy');
    kiosk.reload('invx reset=6 addr=0x39');
    expect(kiosk.daemon.state).toBe('probing');
    kiosk.reload('swapxy reset=6 addr=0x3a');
    expect(kiosk.wait(3000).tap(10, 20).take()).toEqual(['10,459', 'up']);
    expect(errors(kiosk)).toEqual(['chip-silent']);
  });

  test('whose fault shows only when the adapter is back is undone then', () => {
    const kiosk = new SimulatedKiosk('invy', 'gt911').unplug(500).wait(10);
    kiosk.reload('minx=5000');
    expect(kiosk.wait(3000).tap(10, 20).take()).toEqual(['10,459', 'up']);
    expect(errors(kiosk)).toEqual(['bad-overlay']);
  });
});

test('the light stays on until the touches of a kernel device are heard', () => {
  const kiosk = new SimulatedKiosk('idle=5', 'evdev');
  kiosk.daemon.stop();
  kiosk.touch([10, 20]).start();
  expect(kiosk.wait(60_000).isLit).toBe(true);
  expect(formatStatus(kiosk.daemon.status)).toMatch(/^running \(silent for 60 s, not hearing touches\)/);
  expect([kiosk.touch().wait(4900).isLit, kiosk.wait(200).isLit]).toEqual([true, false]);
  expect(formatStatus(kiosk.daemon.status)).toMatch(/^running:/);
});

test.each([
  ['a move', '', ({ chip }) => chip.touch([{ id: 0, x: 11, y: 20 }])],
  ['a forced lift', '', ({ adapter }) => adapter.unplug(500)],
  ['a right click', 'long-press=300', () => {}],
])('a write to the input device that fails at %s stops the daemon in order', (_, parameters, act) => {
  const panel = bundled(`ft5406 ${parameters}`.trim());
  const simulated = new SimulatedHardware(panel);
  const { chip, clock, adapter, inputs, heldLines } = simulated;
  const failure = new TouchlayError('system', 'cannot write to /dev/uinput');
  let isBroken = false;
  const createInput = (description) => {
    const sink = simulated.createInput(description);
    const write = (...frame) => {
      if (isBroken) throw failure;
      sink.write(...frame);
    };
    return { write, close: () => sink.close() };
  };
  const fatal = [];
  const observer = { onFatal: (error) => fatal.push(error) };
  const hardware = replaceParts(simulated, { createInput });
  const daemon = new Daemon({ panel, hardware, clock, observer, log: collectLog().log });
  daemon.start();
  clock.advance(500);
  chip.touch([{ id: 0, x: 10, y: 20 }]);
  clock.advance(10);
  isBroken = true;
  act(simulated);
  clock.advance(400);
  expect([fatal, daemon.state, adapter.openDescriptors, heldLines.size]).toEqual([
    [failure],
    'stopped',
    0,
    0,
  ]);
  expect(inputs.filter(({ isOpen }) => isOpen)).toEqual([]);
});

describe('the health check', () => {
  const places = ({ presses }) => presses.map(({ at }) => at);
  const tap = (timeMs: number) => `${timeMs} touch 0:100,200\n${timeMs + 240} touch\n${timeMs + 2000} end`;

  test('is made again at once when it fails', () => {
    const steps = `variant needs-int\n656 fail 2\n663 reset\n${tap(3000)}`;
    expect(places(play('gt911', steps))).toEqual([['100,200']]);
  });

  test('finds a Goodix whose start pulse was cut short by noise that looked like a frame', () => {
    const kiosk = new SimulatedKiosk('poll', 'gt911', 'needs-int');
    kiosk.daemon.stop();
    kiosk.hardware.chip.restart();
    kiosk.start();
    kiosk.hardware.adapter.junkReadsLeft = 3;
    expect(kiosk.wait(3000).touch([10, 20]).wait(50).take()).toEqual(['10,20']);
  });

  test('finds a converter whose transfers all fail, though its pen line spares the other reads', () => {
    const kiosk = new SimulatedKiosk('', 'tsc2007');
    kiosk.hardware.adapter.failuresLeft = 1000;
    expect(kiosk.wait(3000).daemon.state).toBe('recovering');
  });

  test('waits until a tap that is held back has gone out', () => {
    const steps = `variant dozes\n16 reset\n${tap(3874)}`;
    expect(places(play('cst816s bridge=487 long-press=890', steps))).toEqual([['100,200']]);
  });

  test.each([
    ['only pulses', 'pulses\n100 stuck high 500\n200 touch 4:700,160\n300 touch'],
    [
      'fell silent with its line held',
      'asleep\n1240 stuck low 2210\n2290 touch 4:700,160\n2291 silent 5698\n2292 touch',
    ],
  ])('keeps an old frame out of the next touch, on a Goodix that %s', (_, steps) => {
    expect(places(play('gt911 reset=6', `variant ${steps}\n${tap(11_000)}`))).toEqual([['100,200']]);
  });
});

describe('the first frame of a Goodix that has dozed', () => {
  const presses = (quirks: string, steps: string) =>
    play('gt911', `variant dozes+${quirks}\n${steps}`).presses.map(({ fromMs, at }) => [fromMs, ...at]);

  test('gives way to a newer one, since it may be of a tap whose edges were lost', () => {
    const steps = '0 stuck low 64\n0 touch 0:5,5\n1 touch\n3200 touch 0:100,200\n3300 touch';
    expect(presses('slow-pulses', steps)).toEqual([[3205, '100,200']]);
  });

  test('stands if the chip says no more of a still finger', () => {
    expect(presses('still', '3200 touch 0:100,200\n3300 touch')).toEqual([[3225, '100,200']]);
  });

  test('stands if the lift is next', () => {
    expect(presses('still', '3200 touch 0:100,200\n3208 touch')).toEqual([[3210, '100,200']]);
  });
});

test('noise that was dropped does not count as a touch that woke the chip', () => {
  const steps = 'start touch 5:20,558\n1043 junk 2\n1044 touch\n14873 touch 0:177,131\n16233 touch';
  expect(play('cst816s', `variant garbled\n${steps}`).presses.map(({ at }) => at)).toEqual([['177,131']]);
});

test('a finger that lands during a slow first read is backed by its edge', () => {
  const panel = bundled('ft5406');
  const frames = [];
  const simulated = new SimulatedHardware(panel, { onFrame: (frame) => frames.push(frame) });
  const { chip, clock } = simulated;
  const landsAtMs = clock.now() + 200;
  const onRead = () => {
    if (clock.now() >= landsAtMs) return;
    clock.block(landsAtMs - clock.now());
    chip.touch([{ id: 0, x: 10, y: 20 }]);
  };
  new Daemon({ panel, hardware: simulated, clock, observer: { onRead } }).start();
  clock.advance(400);
  expect(frames).toHaveLength(1);
});

test('a read that starts over, and finds the chip blank by then, is no fault', () => {
  const field = (name, offset, mask = 0xff) =>
    `${name} { touchlay,offset = <${offset}>; touchlay,mask = <${mask}>; };`;
  const panel = panelWith(
    'touchlay,register-map',
    `${size(256, 256)} touchlay,poll; touchlay,register = <0>; touchlay,length = <10>; ${field('count', 0, 0x0f)}
    records { touchlay,offsets = <2 6>; ${field('x', 0)} ${field('y', 1)} };`,
  );
  const prepare = ({ chip }) => {
    const read = chip.read.bind(chip);
    chip.read = (length) => (length > 6 ? read(length).fill(0xff) : read(length));
  };
  const run = play(panel, '50 touch 0:101,150\n100 touch 0:101,150 1:20,20\n110 touch\n500 end', { prepare });
  expect(run.presses.map(({ at }) => at)).toEqual([['101,150']]);
  expect(run.warnings).toEqual([]);
});

test('a line that is found asserted twice, with edges between, is not stuck', () => {
  const steps = '1 touch 0:101,150\n101 touch\n101 touch 0:899,0\n1097 touch\n1097 touch\n3000 end';
  const { warnings } = play('ili251x reset=6', `variant tears\n${steps}`);
  expect(warnings.map(({ code }) => code)).toEqual(['junk-contact']);
});

test.each(['ili2130', 'ili251x', 'tiny-usb-touch'])(
  'a still finger on %s stays down though a health check overtakes its edge',
  (source) => {
    const kiosk = new SimulatedKiosk('', source, 'pulses');
    const { chip, clock } = kiosk.hardware;
    const read = chip.read.bind(chip);
    kiosk.wait(100);
    // The finger lands while the next check is on the bus.
    chip.read = (length) => {
      chip.read = read;
      chip.touch([{ id: 0, x: 10, y: 20 }]);
      return read(length);
    };
    while (chip.read !== read) clock.fireNext();
    expect(kiosk.wait(3000).take()).toEqual(['10,20']);
    expect(kiosk.touch().wait(50).take()).toEqual(['up']);
  },
);
