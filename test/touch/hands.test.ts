// What the filters must preserve under a quick hand. The random runs hold every mix of options to the same rules.
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { formatStatus, loadPanel, replay } from '../../src/index.js';
import { openRecording } from '../../src/recording/recording-file.js';
import { SimulatedKiosk, sources } from '../kiosk/simulated-kiosk.js';
import { device, events, slotAxes } from '../support/devices.js';
import { bundled, play, pressesIn, spell } from '../support/panels.js';
import { Hand } from '../support/quick-hand.js';

function run(panel, recording) {
  const buttons = [];
  const { frames, status } = replay(panel, recording, { onButtons: (frame) => buttons.push(spell(frame)) });
  const presses = pressesIn(frames);
  const lines = frames.map(spell);
  return {
    presses,
    lines,
    starts: presses.map(({ at }) => at[0]),
    touches: lines.join().match(/_ID \d/g)?.length ?? 0,
    clicks: buttons.filter((line) => line === 'BTN_RIGHT 1').length,
    status: formatStatus(status),
  };
}

function playCase(file: string, overlay: string, ...parameters: string[]) {
  const recording = openRecording(fileURLToPath(new URL(`cases/${file}`, import.meta.url)));
  return run(loadPanel(overlay, parameters), recording.original?.() ?? recording);
}

const onGlass = (parameters: string[], steps: string) =>
  play(loadPanel('evdev', ['sizex=800', 'sizey=480', ...parameters]), steps.replaceAll('; ', '\n'));
const starts = ({ presses }) => presses.map(({ at }) => at[0]);

test.each([
  ['two-taps.touch', ['bridge=30'], ['100,200', '600,200'], 0],
  ['two-taps.touch', ['bridge=60', 'settle=20'], ['100,200', '600,200'], 0],
  ['tap-then-hold.touch', ['long-press=700', 'bridge=30'], ['400,200'], 1],
  ['fling-then-tap.touch', ['bridge=60'], ['100,240', '760,330'], 0],
  ['swipe-through-mask.touch', ['mask=40 0 60 100', 'settle=20'], ['325,240'], 0],
  ['debounce.touch', ['debounce=20'], ['100,200', '600,200'], 0],
  ['debounce.touch', ['debounce=200'], ['100,200', '600,200'], 0],
  ['menu-tap.touch', ['long-press=700'], ['440,230'], 1],
  ['menu-tap.touch', ['long-press=700', 'bridge=180'], ['440,230'], 1],
  ['palm.txt', ['max-size=30'], ['200,100'], 0],
  ['palm.txt', ['max-size=30', 'fingers=1'], ['200,100'], 0],
])('%s with %j presses at %j', (file, parameters, places, clicks) => {
  expect(playCase(file, 'evdev', ...parameters)).toMatchObject({
    starts: places,
    touches: places.length,
    clicks,
  });
});

test('max-pressure keeps only the firm samples, where a high value is a light touch', () => {
  expect(playCase('falling-pressure.txt', 'evdev', 'max-pressure=1000').presses.map(({ at }) => at)).toEqual([
    ['2100,2050', '2101,2050', '2102,2050'],
  ]);
});

describe('on a polled chip', () => {
  const presses = (file) => playCase(file, 'ft5406', 'sizex=800', 'sizey=480', 'poll').presses;

  test('a still finger that wakes it stays down', () => {
    const [{ fromMs, toMs }] = presses('still-finger.touch');
    expect(toMs - fromMs).toBeCloseTo(4000, -2);
  });

  test('the rubbish of its own reset presses nothing', () => {
    expect(presses('self-reset.touch').map(({ at }) => at)).toEqual([['200,200']]);
  });

  test('a finger that was there at the first look is not remembered as rubbish', () => {
    for (const move of ['', '50 touch 0:11,20\n']) {
      const steps = `start touch 0:10,20\n${move}100 touch\n500 touch 0:10,20\n600 touch`;
      expect(starts(play('ft5406 poll', steps)).at(-1)).toBe('10,20');
    }
  });
});

test.each(['evdev', 'ft5406', 'gt911'])('1,000 keys at eight a second are 1,000 presses on %s', (source) => {
  const { steps, strokes, timeMs } = new Hand(1).type(1000);
  const { lines, presses } = run(bundled(`${source} sizex=800 sizey=480 settle=20 bridge=40`), { steps });
  expect(timeMs / 1000).toBeCloseTo(125, -1);
  expect(lines.filter((line) => line.includes('BTN_TOUCH 1'))).toHaveLength(1000);
  expect(presses.map(({ at }) => at)).toEqual(strokes.map(({ samples: [{ x, y }] }) => [`${x},${y}`]));
});

describe('bridge', () => {
  test('gives a contact that returns between two lost ones to the nearer', () => {
    const steps = '0 touch 0:100,100 1:130,100; 50 touch; 60 touch 0:PLACE,100; 200 touch';
    const slotThatMoves = (x) => onGlass(['bridge=30'], steps.replace('PLACE', x)).lines[1];
    expect([slotThatMoves(110), slotThatMoves(120)]).toEqual([
      'SLOT 0, POSITION_X 110, X 110',
      'POSITION_X 120',
    ]);
  });

  test('does not join a stroke that only passes the place of a lift', () => {
    const swipe = [340, 370, 400, 430, 460].map((x, at) => `${90 + 10 * at} touch 0:${x},200`).join('; ');
    expect(
      onGlass(['bridge=60', 'settle=30'], `0 touch 0:400,200; 80 touch; ${swipe}; 140 touch`).presses,
    ).toHaveLength(2);
  });

  test('does not make a long press of a tap', () => {
    expect(starts(onGlass(['bridge=200', 'long-press=300'], '0 touch 0:10,20; 150 touch; 900 end'))).toEqual([
      '10,20',
    ]);
  });
});

test.each([
  ['a stroke that leaves it at once', '0 touch 0:30,200; 10 touch 0:60,200; 20 touch 0:90,200', []],
  ['a bad first sample in it', '0 touch 0:0,200; 10 touch 0:400,200', ['400,200']],
  ['a bad first sample outside it', '0 touch 0:400,200; 10 touch 0:10,200', []],
])('with settle, a mask goes by where a contact began: %s', (_, steps, places) => {
  expect(starts(onGlass(['mask=0 0 5 100', 'settle=20'], `${steps}; 100 touch`))).toEqual(places);
});

test('a finger that bounces after its long press does not tap the menu', () => {
  const steps =
    '0 touch 0:400,200; 800 touch; 820 touch 0:402,201; 830 touch; 840 touch 0:500,260; 920 touch';
  expect(starts(onGlass(['long-press=700'], steps))).toEqual(['500,260']);
});

describe("on a kernel's device", () => {
  const frames = (parameters: string, ...texts: string[]) =>
    run(bundled(`evdev ${parameters}`), {
      device: device('Glass', { ...slotAxes, MAJOR: 255, TOOL: 2 }),
      steps: texts.map((text, at) => ({ timeMs: 100 + 300 * at, kind: 'events', events: events(text) })),
    });

  test("a finger that takes another's slot is one touch, however often it is repeated", () => {
    expect(frames('median=3', 'ID 1, X 10, Y 10', 'ID 2, X 500', 'ID -1').touches).toBe(2);
  });

  test('a contact that its driver calls a palm stays dropped until it lifts, and only with max-size', () => {
    const steps = ['ID 1, X 10, Y 10, TOOL 2', 'X 50, TOOL 0', 'ID -1', 'ID 2, X 90', 'ID -1'];
    expect(frames('max-size=30', ...steps)).toMatchObject({
      starts: ['90,10'],
      status: expect.stringContaining('1 dropped by max-size'),
    });
    expect(frames('settle=1', ...steps).starts).toEqual(['10,10', '90,10']);
  });

  test('a touch that turns out a palm is called one before it lifts, so that libinput cancels it', () => {
    const { lines, presses } = frames('max-size=30', 'ID 1, X 10, Y 10', 'TOOL 2', 'X 50', 'ID -1');
    expect(lines.slice(1)).toEqual(['TOOL_TYPE 2', 'TRACKING_ID -1, BTN_TOUCH 0']);
    expect(presses).toMatchObject([{ fromMs: 100, toMs: 400 }]);
  });
});

test('max-size lifts a contact that grows, on a chip too', () => {
  const steps = '0 touch 0:100,100,,30\n50 touch 0:100,100,,31\n90 touch 0:110,100,,9\n200 touch';
  expect(play('gt911 max-size=30', steps).presses).toEqual([{ fromMs: 0, toMs: 50, at: ['100,100'] }]);
});

test('a bounce is looked for at the latest long press, however soon that came after another', () => {
  const kiosk = onGlass(
    ['long-press=10'],
    '0 touch 0:60,200; 80 touch; 100 touch 0:500,200; 190 touch; 200 touch 0:60,200; 205 touch',
  );
  expect(starts(kiosk)).toEqual(['60,200']);
});

describe.each(sources)('through a reload on %s', (source) => {
  const restarts = source === 'evdev' ? [] : ['whole-frames', 'whole-frames invx'];
  const changes = ['idle=60', 'invx', 'rotate=180 median=3', ...restarts];

  test.each(changes)('that adds %s, a drop of water that was lifted stays so, until it moves', (more) => {
    const kiosk = new SimulatedKiosk('max-hold=30', source).touch([10, 20]).wait(31_000);
    expect(kiosk.take()).toEqual(['10,20', 'up']);
    kiosk.reload(`max-hold=30 ${more}`);
    expect(kiosk.wait(500).touch([11, 20]).wait(5000).take()).toEqual([]);
    expect(kiosk.touch([200, 20]).take()).toHaveLength(1);
  });

  test.each(changes)('that adds %s, a tap that is held back comes out once', (more) => {
    const kiosk = new SimulatedKiosk('bridge=30 long-press=700', source).tap(10, 20);
    kiosk.reload(`bridge=30 long-press=700 ${more}`);
    expect(kiosk.wait(2000).take()).toEqual(['10,20', 'up']);
  });

  test.each([
    ['fingers=1', (kiosk) => kiosk.touch([300, 300]).touch([300, 300], [10, 20]).touch(undefined, [10, 20])],
    ['long-press=300', (kiosk) => kiosk.touch(undefined, [10, 20]).wait(400)],
    ['idle=1', (kiosk) => kiosk.wait(2000).touch(undefined, [10, 20])],
  ])('that takes %s away, what it kept out stays out until it lifts', (option, act) => {
    for (const next of ['', 'invx']) {
      const kiosk = act(new SimulatedKiosk(option, source));
      kiosk.take();
      kiosk.reload(next);
      expect(kiosk.wait(500).touch(undefined, [90, 20]).touch().take()).toEqual([]);
      expect(kiosk.wait(300).tap(10, 20).take()).toHaveLength(2);
    }
  });

  test('that adds the first filter, a swallowed finger stays so', () => {
    const kiosk = new SimulatedKiosk('long-press=300', source).touch([10, 20]).wait(400);
    kiosk.take();
    kiosk.reload('settle=100');
    expect(kiosk.wait(500).touch([90, 20]).touch().take()).toEqual([]);
  });

  const options = ['', 'settle=20 bridge=40', 'long-press=600', 'double-tap=300 idle=60', 'debounce=30'];
  test.each(options)('from "%s" to any filters, a finger that is down is one touch', (from) => {
    for (const to of options.filter((one) => one !== from)) {
      const kiosk = new SimulatedKiosk(from, source).touch([10, 20]).wait(50);
      kiosk.reload(to);
      expect(kiosk.wait(50).touch([90, 20]).touch().wait(100).take(), to).toEqual(['10,20', '90,20', 'up']);
    }
  });
});
