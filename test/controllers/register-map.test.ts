import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { inspectOverlayContents, requirePanel } from '../../src/config/overlay.js';
import { Reading } from '../../src/controllers/controller.js';
import { driverFor } from '../../src/controllers/drivers.js';
import { ChipLink } from '../../src/controllers/link.js';
import { rules } from '../../src/controllers/register-map/binding.js';
import { Daemon, formatRecording, parseRecording, replay, SimulatedHardware } from '../../src/index.js';
import { Capture } from '../../src/recording/capture.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { drawLayout, findOverlaps } from '../../src/setup/layout-drawing.js';
import { dice, randomDescription } from '../support/descriptions.js';
import { ft5406Map, gt911Map } from '../support/known-maps.js';
import { bundled, overlay, panelWith, play, size, spell } from '../support/panels.js';

const MAP = 'touchlay,register-map';
const map = (body: string) => panelWith(MAP, body);

/** A description's driver on the model of a real chip, with each transfer noted. */
function drive(body: string, real) {
  const hardware = new SimulatedHardware(typeof real === 'string' ? bundled(real) : real);
  const { chip } = hardware;
  const bus = hardware.openBus();
  const transfers = [];
  const noting = {
    ...bus,
    write: (address, bytes) =>
      transfers.push(`W ${Buffer.from(bytes).toString('hex')}`) && bus.write(address, bytes),
    read: (...call) => transfers.push(`R ${call[4]}`) && bus.read(...call),
  };
  const controller = driverFor(MAP).create(new ChipLink(noting, chip.address), map(body));
  const steps = controller.start();
  let step = steps.next();
  while (!step.done) step = steps.next();
  const scan = new Reading();
  const read = (cause = 'interrupt') => {
    scan.clear();
    transfers.length = 0;
    const result = controller.read(scan, cause);
    controller.acknowledge();
    return [result, scan.touches().length, ...transfers].join(', ');
  };
  return { chip, controller, read, reading: scan, profile: step.value };
}

const fingers = (count: number) => Array.from({ length: count }, (_, id) => ({ id, x: 10 + id, y: 20 }));

describe('a table', () => {
  test('is read only as far as it is in use, and afresh when that grows', () => {
    const { chip, read } = drive(ft5406Map, 'ft5406');
    const reads = [1, 3, 3, 1, 1, 0].map((count) => {
      chip.touch(fingers(count));
      return read();
    });
    expect(reads).toEqual([
      'scan, 1, R 5',
      'scan, 3, R 5, R 17',
      'scan, 3, R 17',
      'scan, 1, R 17',
      'scan, 1, R 5',
      'scan, 0, R 5',
    ]);
  });

  test('is read whole if the overlay asks', () => {
    expect(drive(`touchlay,whole-frames; ${ft5406Map}`, 'ft5406').read()).toBe('scan, 0, R 31');
  });

  test('may have fewer records than the chip has fingers, if it says so', () => {
    const short = (more) => {
      const { chip, read, profile } = drive(ft5406Map.replace(' 13 19 25>;', `>; ${more}`), 'ft5406');
      chip.touch(fingers(3));
      return [profile.slots, read()];
    };
    expect(short('')).toEqual([2, 'junk, 0, R 5']);
    expect(short('touchlay,contacts = <5>;')).toEqual([5, 'scan, 2, R 5, R 11']);
  });

  test('of anonymous records leaves a finger its slot when they close up', () => {
    const panel = map(ft5406Map.replace(/id \{.*/, '').replace('25>;', '25>; touchlay,anonymous;'));
    const { lines } = play(panel, '0 touch 0:10,10 1:400,400\n9 touch 1:401,400\n10 end');
    expect(lines[1]).toBe('POSITION_X 401, SLOT 0, TRACKING_ID -1, X 401, Y 400');
  });
});

describe('a chip that marks its frames as ready', () => {
  test('is acknowledged after such a frame only, and read again while one is late', () => {
    const { chip, read, reading } = drive(gt911Map, 'gt911');
    expect([read(), reading.followUpMs]).toEqual(['nothing, 0, R 8', 2]);
    chip.touch(fingers(1));
    expect([read('poll'), reading.followUpMs]).toEqual(['scan, 1, R 8, W 814e00', undefined]);
  });

  test('loses the frame that waited for the daemon to start', () => {
    expect(play(map(gt911Map), 'start registers 814e: 81 00 05 00 05 00\n500 end').lines).toEqual([]);
  });
});

describe('a chip that must be asked', () => {
  const request = 'b5aba55a00000008000000';
  const asksFirst = `${size(640, 172)} touchlay,register-width = <0>; touchlay,length = <8>;
    touchlay,request = <0xb5 0xab 0xa5 0x5a 0 0 0 8 0 0 0>;
    state { touchlay,offset = <0>; touchlay,width = <2>; touchlay,touching-values = <1 2>; };
    x { touchlay,offset = <2>; touchlay,width = <2>; touchlay,mask = <0xfff>; };
    y { touchlay,offset = <4>; touchlay,width = <2>; touchlay,mask = <0xfff>; };`;

  test('gets the request before each frame, and its model shows no finger without it', () => {
    const { chip, read } = drive(asksFirst, map(asksFirst));
    chip.touch(fingers(1));
    expect(chip.read(8)).toEqual(new Uint8Array(8));
    expect([read(), read()]).toEqual(Array(2).fill(`scan, 1, W ${request}, R 8`));
  });

  test('gets it again when a table is read afresh', () => {
    const body = `touchlay,request = <0xf0 1>; ${ft5406Map}`;
    const { chip, read } = drive(body, map(body));
    chip.touch(fingers(3));
    expect(read()).toBe('scan, 3, W f001, R 5, W f001, R 17');
  });

  test('is replayed from bytes, and check shows the request', () => {
    const steps = `10 registers ${request}: 00 01 01 2c 00 64 00 00\n10 interrupt\n20 end`;
    expect(play(map(asksFirst), steps).lines[0]).toMatch(/X 300, Y 100/);
    expect(drawLayout(map(asksFirst))[0]).toMatch(/^Before each frame.*: b5 ab a5 5a 00 00 00 08 00 00 00$/);
  });
});

test('ids count from touchlay,first-id, and one below it has no slot', () => {
  const panel = map(ft5406Map.replace('25>;', '25>; touchlay,first-id = <1>;'));
  const withId = (id) => play(panel, `10 registers 02: 01 80 64 ${id}0 32\n10 interrupt\n20 end`).lines[0];
  expect([1, 5, 0, 6].map(withId)).toEqual([
    expect.stringMatching(/^TRACKING_ID 0, POSITION_X 100/),
    expect.stringMatching(/^SLOT 4, TRACKING_ID 0/),
    undefined,
    undefined,
  ]);
  expect(drawLayout(panel).join()).toContain('id from 1');
});

describe('the set-up', () => {
  test('takes the size and the fingers from the chip', () => {
    expect(drive(gt911Map, 'gt911 sizex=1024 sizey=600').profile).toMatchObject({
      slots: 5,
      x: { max: 1023 },
      y: { max: 599 },
    });
  });

  test('warns of a chip that states no size', () => {
    expect(play(map(gt911Map), 'start registers 8048: ff ff 00 00\n0 end').warnings[0].message).toMatch(
      /does not tell its size/,
    );
  });

  test('refuses another chip, and notices when its own has changed', () => {
    expect(() => drive(gt911Map.replace('0x393131', '0x393238'), 'gt911')).toThrow(
      /setup-1\/identity is 0x393131/,
    );
    const { chip, controller } = drive(gt911Map, 'gt911');
    expect(controller.isHealthy()).toBe(true);
    chip.load([0x81, 0x40], [0]);
    expect(controller.isHealthy()).toBe(false);
  });

  test('goes by the numbers of its steps, after a reset of the stated length', () => {
    const steps = [10, 2, 1].map(
      (n) => `setup-${n} { touchlay,write = <0xf0 ${n}>; touchlay,wait-ms = <${n}>; };`,
    );
    const panel = map(
      `touchlay,reset-hold-ms = <7>; touchlay,reset-wait-ms = <90>; ${ft5406Map} ${steps.join('')}`,
    );
    const done = [];
    const bus = { maxReadLength: 99, write: (_, bytes) => done.push([...bytes]), read: () => {} };
    const wiring = { pin: () => ({ set: (isAsserted) => done.push(isAsserted) }) };
    for (const waitMs of driverFor(MAP)
      .create(new ChipLink(bus, 0x38, wiring), panel)
      .start())
      done.push(waitMs);
    expect(done).toEqual([true, 7, false, 90, [0xf0, 1], 1, [0xf0, 2], 2, [0xf0, 10], 10]);
  });
});

describe('any description', () => {
  const panels = [
    ...Array.from({ length: 40 }, (_, seed) => ({ seed, ...randomDescription(seed) })),
    ...['cst328', 'st7123', 'ili2130'].map((body) => ({
      seed: 1,
      body,
      panel: bundled(body),
      fingers: 5,
      width: 800,
      height: 480,
    })),
  ];

  test('gives back the fingers on its model, and a capture of that replays to the same events', () => {
    for (const { seed, body, panel, fingers: most, width, height } of panels) {
      const { between, oneIn } = dice(seed);
      const live = [];
      const state = new FingerState();
      const onFrame = (frame) => {
        live.push(spell(frame));
        for (const event of frame.events) state.apply(event);
      };
      const hardware = new SimulatedHardware(panel, { onFrame });
      const { clock, chip } = hardware;
      const capture = new Capture(hardware, clock);
      const daemon = new Daemon({ panel, clock, hardware: capture.hardware, observer: capture.observer });
      daemon.start();
      clock.advance(500);
      const places = (list) => list.map(({ x, y }) => `${x},${y}`).sort();
      for (let scan = 0; scan < 12; scan++) {
        const down = fingers(most).flatMap(({ id }) =>
          oneIn(2) ? [] : { id, x: between(1, width - 1), y: between(1, height - 1) },
        );
        chip.touch(down);
        clock.advance(40);
        expect(places(state.fingers), body).toEqual(places(down));
      }
      const recording = parseRecording(formatRecording(capture.recording()));
      daemon.stop();
      expect(replay(panel, recording).frames.map(spell), body).toEqual(live);
      expect(findOverlaps(panel), body).toEqual([]);
    }
  });
});

describe('the drawing', () => {
  test('has each byte, its register and its bits', () => {
    const lines = drawLayout(bundled('cst328'));
    expect(lines.slice(0, 9).map((line) => line.trim().replace(/ {2,}/g, ' | '))).toEqual([
      'Byte | Register | 76543210',
      '0 | 0xd000 | iiiisss. | record 0: ready unless 0xab, id, state if 3',
      '1 | 0xd001 | xxxxxxxx | record 0: x 11:4',
      '2 | 0xd002 | yyyyyyyy | record 0: y 11:4',
      '3 | 0xd003 | xxxxyyyy | record 0: x 3:0, y 3:0',
      '4 | 0xd004 | pppppppp | record 0: pressure',
      '5 | 0xd005 | ....cccc | count',
      '6 | 0xd006 | vvvvvvvv | valid if 0xab',
      '7 | 0xd007 | iiiisss. | record 1: id, state if 3',
    ]);
    expect(lines).toHaveLength(28);
    expect(drawLayout(bundled('ili2130')).at(-3).trim()).toBe('51-60  ........');
    expect(drawLayout(bundled('ft5406'))).toEqual([]);
  });

  test('marks an overlap, which is named once for all records', () => {
    const panel = map(ft5406Map.replace(' touchlay,mask = <0xfff>;', ''));
    expect(drawLayout(panel)[2]).toContain('!!xxxxxx');
    expect(findOverlaps(panel)).toMatchObject([
      { child: 'records/x', message: 'x of record 0 overlaps state of record 0 in byte 1, mask 0xc0' },
    ]);
    expect(findOverlaps(map(ft5406Map.replace('<1 7', '<1 4')))[0].message).toMatch(
      /of record 1 overlaps y of record 0/,
    );
  });
});

describe('a bad description is explained at its line', () => {
  const field = (name, more = '') => `${name} { touchlay,offset = <0>; ${more} };`;
  const step = (body) => `${ft5406Map}\nsetup-1 { ${body} };`;
  test.each([
    [ft5406Map.replace('<31>', '<28>'), /y of record 4 ends at byte 29, but only 28 are read.*\| \ty \{/s],
    [ft5406Map.replace(/touchlay,length.*/, ''), /has no touchlay,length/],
    [ft5406Map.replace(/\ty \{.*/, ''), /records has no node named y/],
    [ft5406Map.replace(/(count|state) \{.*/g, ''), /nothing says which records are in use/],
    [ft5406Map.replace('<1 7', '<7 1'), /each above the last/],
    [ft5406Map.replace(/<1 7.*>/, '<>'), /must be 1 to 16 numbers/],
    [ft5406Map.replace('25>;', '25>; touchlay,anonymous;'), /not anonymous/],
    [ft5406Map.replace('<0 2>', '<0 0x80>'), /state of record 0 is at most 3, so it is never 128/],
    [
      ft5406Map.replace('<0xfff>;', '<0xfff>; low { touchlay,offset = <40>; };'),
      /low part of x of record 0 ends at byte 42/,
    ],
    [
      ft5406Map.replace('<0xfff>;', '<0xfff>; low { touchlay,offset = <0>; touchlay,width = <3>; };'),
      /more than 32 bits/,
    ],
    [
      ft5406Map + field('ready', 'touchlay,mask = <0x80>; touchlay,values = <1>;'),
      /only the bits 0x80, so it is never 1/,
    ],
    [ft5406Map + field('x'), /x is outside records/],
    [
      ft5406Map + field('queue', 'touchlay,stride = <6>; valid { touchlay,offset = <40>; };'),
      /queue\/valid ends at byte 41, but only 31 are read/,
    ],
    [
      ft5406Map + field('checksum', field('enabled', 'touchlay,register = <9>; touchlay,mask = <0x100>;')),
      /no bits are left of checksum\/enabled/,
    ],
    [ft5406Map + field('valid', 'touchlay,values = <1>; touchlay,except-values = <2>;'), /has both/],
    [`touchlay,second-acknowledge = <0 0>; ${ft5406Map}`, /but no first/],
    [`touchlay,request; ${ft5406Map}`, /touchlay,request has no bytes/],
    [ft5406Map.replace('25>;', '25>; touchlay,first-id = <16>;'), /id is at most 15, so it is never 16/],
    [ft5406Map.replace(/id \{.*/, '').replace('25>;', '25>; touchlay,first-id = <1>;'), /have no id/],
    [`touchlay,acknowledge; ${ft5406Map}`, /touchlay,acknowledge has no bytes/],
    [`touchlay,acknowledge = <0x814e 0>; ${ft5406Map}`, /cannot be 33102/],
    [
      `${size(9, 9)} touchlay,length = <1>; ${['state', 'x', 'y', 'count'].map((name) => field(name)).join('')}`,
      /no records to count/,
    ],
    [step(field('identity')), /setup-1 has no touchlay,length/],
    [step('touchlay,register = <0x100>; touchlay,length = <1>;'), /0x100 does not fit/],
    [
      step(`touchlay,length = <1>; ${field('size-x', 'touchlay,width = <2>;')}`),
      /setup-1's size-x ends at byte 2/,
    ],
    [step('touchlay,health-check;'), /a health check needs/],
  ])('%#', (body, explanation) => {
    expect(() => requirePanel(inspectOverlayContents(overlay(MAP, body), 'panel.dts'))).toThrow(explanation);
    expect(() => map(body)).toThrow(/^overlay:\d+:\d+: /);
  });
});

describe('the manual', () => {
  const page = readFileSync(new URL('../../docs/reference/register-map.md', import.meta.url), 'utf8');
  const blocks = (kind) =>
    [...page.matchAll(new RegExp(`^\`\`\`${kind}\\n(.*?)\\n\`\`\``, 'gms'))].map(([, text]) => text);

  test('names every property and every node', () => {
    const namesIn = ({ properties, children = {} }) => [
      ...Object.keys(properties),
      ...Object.entries(children).flatMap(([name, child]) => [name, ...namesIn(child)]),
    ];
    const names = namesIn(rules).filter((name) => !/^(phandle|(setup|part|after|value)-\d+)$/.test(name));
    expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
  });

  test("draws its example as check does, and has the GT911 that is held against the kernel's driver", () => {
    expect(blocks('text')).toEqual([drawLayout(map(blocks('dts')[0])).join('\n')]);
    expect(blocks('dts').at(-1)).toBe(gt911Map.trim());
  });
});
