import { describe, expect, test } from 'vitest';
import { RegisterLayout } from '../../src/controllers/register-map/layout.js';
import { findOverlaps } from '../../src/setup/layout-drawing.js';
import { requests } from '../../src/setup/learn/traces.js';
import { dice, randomDescription } from '../support/descriptions.js';
import { bundled, panelWith, size } from '../support/panels.js';
import { Classroom } from './classroom.js';

describe('a chip is learnt within 1%, with nothing but register addresses', () => {
  test.each([
    ['tiny-usb-touch', undefined, 1],
    ['ft5406', 'generic', 5],
    ['ft5406', 'm09', 5],
    ['ft5406', 'm12', 5],
    ['ft5406 chip=ft5726', 'evervision', 5],
    ['ft5406 chip=ft6236 sizex=240 sizey=320', 'generic', 2],
    ['st1232', undefined, 2],
    ['st1232 chip=st1633', undefined, 5],
    ['cst816s', undefined, 1],
  ])('%s %s', async (command, variant, fingers) => {
    for (const seed of [1, 2]) {
      const room = new Classroom(bundled(command), seed, variant);
      const { learnt, refusal, text } = await room.learn();
      expect(refusal, room.said.join('\n')).toBeUndefined();
      expect([...room.writeLengths]).toEqual([1]);
      expect(new RegisterLayout(learnt.settings).records, text).toHaveLength(fingers);
      expect(room.errorOf(learnt), text).toBeLessThan(0.01);
      expect(findOverlaps(learnt)).toEqual([]);
    }
  });
});

test.each([
  ['ft5406', 'generic+rubbish'],
  ['ft5406', 'generic+counts-lifts'],
  ['ft5406', 'generic+tears'],
  ['ft5406 chip=ft6236', 'ft6206+zero-records'],
  ['cst816s', 'asleep'],
  ['cst816s', 'idle-ff'],
  ['st1232', 'leftovers'],
])('%s is learnt though it is rude: %s', async (command, variant) => {
  const room = new Classroom(bundled(command), 1, variant);
  const { learnt, refusal, text } = await room.learn();
  expect(refusal, room.said.join('\n')).toBeUndefined();
  expect(room.errorOf(learnt), text).toBeLessThan(0.01);
});

describe('learning', () => {
  const learnWell = async (room: Classroom, ...how) => {
    const { learnt, refusal, text } = await room.learn(...how);
    expect(refusal, room.said.join('\n')).toBeUndefined();
    expect(room.errorOf(learnt), text).toBeLessThan(0.01);
    return learnt;
  };

  test('says what it found, and the error', async () => {
    const room = new Classroom(bundled('ft5406'));
    await learnWell(room);
    expect(room.said.join('\n')).toMatch(
      /^X: 0x03 bits 1:0 and 0x04, from \d+ to 7\d\d\nY: 0x05 bit 0 and 0x06.*\nRecords: 5, the others 6, 12, 18, 24 bytes on\n.*State: 0x03 bit 6\nId: 0x05 bits 7:4\nReplayed \d+ new frames through the node: 0 had.*\nError: 0\.\d% from/s,
    );
  });

  test('needs no terminal, and takes a size that fits', async () => {
    const { touch } = await learnWell(new Classroom(bundled('ft5406')), { size: { x: 800, y: 4000 } }, false);
    expect(touch.x.size).toBe(800);
    expect(touch.y.size).toBeLessThan(490);
  });

  test('turns a panel that is mounted the wrong way round', async () => {
    const room = new Classroom(bundled('st1232'));
    const sense = room.sense.bind(room);
    room.sense = (fingers) => sense(fingers.map((one) => ({ ...one, x: 1 - one.y, y: one.x })));
    const { touch } = await learnWell(room);
    expect([touch.x.inverted, touch.y.inverted]).toEqual([false, true]);
  });

  test('finds numbers in two parts, and a header between the records, at a 16-bit address', async () => {
    const room = new Classroom(bundled('cst328 sizex=240 sizey=320'));
    const learnt = await learnWell(room, { registerWidth: 2, from: 0xd000, length: 32 });
    expect(learnt.settings.children.records.cells['touchlay,offsets']).toEqual([0, 7, 12, 17, 22]);
    expect([...room.writeLengths]).toEqual([2]);
  });

  test('reads a chip that takes no address without any write', async () => {
    const room = new Classroom(bundled('ili2130 sizex=16384 sizey=9600'));
    await learnWell(room, { registerWidth: 0 });
    expect([...room.writeLengths]).toEqual([]);
  });

  test('does not take Y and a smooth pressure for the next record', async () => {
    const byte = (name, offset) => `${name} { touchlay,offset = <${offset}>; };`;
    const fields = ['id', 'x', 'y', 'pressure'].map(byte).join(' ');
    const body = `${size(256, 256)} touchlay,register = <7>; touchlay,length = <21>; ${byte('count', 20)}
      records { touchlay,offsets = <0 4 8 12 16>; ${fields} };`;
    const room = new Classroom(panelWith('touchlay,register-map', body));
    const sense = room.sense.bind(room);
    const shaky = (one) => ({ ...one, x: one.x + (one.id && (Math.round(one.y * 1e4) % 3) / 200) });
    room.sense = (fingers) => sense(room.said.length > 0 ? fingers : fingers.map(shaky));
    const { settings } = await learnWell(room);
    expect(settings.children.records.cells['touchlay,offsets']).toEqual([0, 4, 8, 12, 16]);
  });

  test('passes over rubbish from before the first touch, and tells of it', async () => {
    const room = new Classroom(bundled('cst816s'));
    room.hardware.chip.load([0x01], [0, 1, 0x80, 0x64, 0, 0x64]);
    await learnWell(room);
    expect(room.said.at(-1)).toMatch(/before the first touch/);
  });
});

describe('learning refuses', () => {
  const refusalOf = async (room: Classroom, options?) => {
    const { refusal, text } = await room.learn(options);
    expect(text).toBeUndefined();
    return `${refusal.message} ${refusal.hint}`;
  };

  test.each([
    [{}, 1],
    [{ registerWidth: 2, from: 0x8140, length: 64 }, 2],
  ])('a chip that waits for an acknowledgement, and sends it none (%j)', async (options, longestWrite) => {
    const room = new Classroom(bundled('gt911'));
    expect(await refusalOf(room, options)).toMatch(/do not follow the finger.*may want an acknowledgement/);
    expect([...room.writeLengths]).toEqual([longestWrite]);
  });

  const words = `${size(1000, 600)} touchlay,register = <0>; touchlay,length = <5>; state { touchlay,offset = <0>; };
    x { touchlay,offset = <1>; touchlay,width = <2>; }; y { touchlay,offset = <3>; touchlay,width = <2>; };`;
  test.each([
    ['decimal digits', (value) => Number.parseInt(String(value), 16)],
    ['a Gray code', (value) => value ^ (value >> 1)],
    ['a sign and a magnitude', (value) => (value < 300 ? 0x8000 | (300 - value) : value - 300)],
    ['three places', (value) => ((value & 0x300) << 2) | ((value & 0xf) << 4) | ((value >> 4) & 0xf)],
    ['too few steps', (value) => value >> 5],
  ])('coordinates in %s, which no node can say', async (_, encode) => {
    for (const seed of [1, 2]) {
      const room = new Classroom(panelWith('touchlay,register-map', words), seed);
      room.toChip = (share, length) => encode(Math.round(share * (length - 1)));
      expect(await refusalOf(room)).toMatch(/cannot tell the layout.*nothing was written/);
    }
  });

  test('a chip that never says that the finger is up, and tells what it did find', async () => {
    const room = new Classroom(bundled('tiny-usb-touch'));
    room.afterScan = () => room.hardware.chip.load([0x12], [0]);
    expect(await refusalOf(room)).toMatch(/whether a finger is down/);
    expect(room.said.join()).toMatch(/X: 0x13.*Y: 0x14/);
  });

  test.each([
    ['goes to the wrong corner', requests.bottomRight, requests.bottomLeft],
    ['lifts on the way', requests.topRight, requests.lifted],
    ['does not lift in the end', requests.lifted, requests.many],
  ])('a user who %s', async (_, asked, done) => {
    const room = new Classroom(bundled('ft5406'));
    const follow = room.hand.follow.bind(room.hand);
    room.hand.follow = (message) => follow(message.startsWith(asked) ? done : message);
    expect(await refusalOf(room)).toMatch(/cannot tell the layout/);
  });

  test('to take a chip for a single-touch one because the second finger lay still', async () => {
    const room = new Classroom(bundled('ft5406'));
    const sense = room.sense.bind(room);
    room.sense = (fingers) => sense(fingers.map((one) => (one.id ? { ...one, x: one.id / 5, y: 0.6 } : one)));
    expect(await refusalOf(room)).toMatch(/more fingers than were seen to circle/);
  });

  test('a node that works only when read from another register', async () => {
    const room = new Classroom(bundled('tiny-usb-touch'));
    const { chip } = room.hardware;
    const read = chip.read.bind(chip);
    chip.read = (length) => (length > 3 ? read(length) : new Uint8Array(length));
    expect(await refusalOf(room)).toMatch(/shows a finger when there is none/);
  });

  test('registers beyond the address, a silent chip and a pulled plug, each in its own words', async () => {
    expect(await refusalOf(new Classroom(bundled('ft5406')), { from: 0x8140 })).toMatch(/do not fit/);
    const silent = new Classroom(bundled('ft5406'));
    silent.hardware.adapter.silentUntilMs = 1e9;
    expect(await refusalOf(silent)).toMatch(/does not answer a read of 256 bytes/);
    const pulled = new Classroom(bundled('ft5406'));
    pulled.afterScan = () => pulled.hardware.adapter.unplug(1e9);
    expect(await refusalOf(pulled)).toMatch(/was unplugged/);
  });
});

/** Unused records are filled, and a register counts by itself. */
function makeRude(room: Classroom, seed: number) {
  const { pick, oneIn } = dice(seed + 2000);
  const { chip } = room.hardware;
  const { register, length, records, header, hasTable } = new RegisterLayout(room.panel.settings);
  const fill = pick(undefined, 0x00, 0xff);
  const counts = oneIn(2);
  let scans = 0;
  room.afterScan = () => {
    if (counts) chip.load([register + length], [scans++ & 0xff]);
    if (fill === undefined || !hasTable) return;
    chip.write(Uint8Array.of(register));
    const frame = chip.read(length);
    const filled = new Uint8Array(length).fill(fill);
    for (const [index, record] of records.entries()) {
      const isUnused = header.count
        ? index >= header.count.readFrom(frame)
        : !record.state.holdsIn(frame) && !record.state.holdsIn(filled);
      const bytes = Object.values(record).flatMap((field) => [
        ...(field?.parts ?? []),
        ...(field?.low?.parts ?? []),
      ]);
      if (isUnused) for (const { at } of bytes) chip.load([register + at], [fill]);
    }
  };
}

test('of random layouts nine in ten are learnt, and none wrongly', async () => {
  const first = Number(process.env.SEED ?? 0);
  const runs = Number(process.env.LAYOUTS ?? 30);
  const refused = [];
  const wrong = [];
  for (let seed = first; seed < first + runs; seed++) {
    const { panel, body } = randomDescription(seed, true);
    const room = new Classroom(panel, seed);
    makeRude(room, seed);
    const { learnt, refusal, text } = await room.learn();
    const story = () => [`seed ${seed}`, body, ...room.said, refusal?.message ?? text].join('\n');
    if (refusal) refused.push(story());
    else if (room.errorOf(learnt) >= 0.01) wrong.push(story());
  }
  if (process.env.LAYOUTS) console.log(`${runs} layouts: ${refused.length} refused, ${wrong.length} wrong`);
  expect(wrong.length, wrong[0]).toBe(0);
  expect(refused.length, refused[0]).toBeLessThanOrEqual(runs / 10);
}, 600_000);
