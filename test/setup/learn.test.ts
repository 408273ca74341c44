import { describe, expect, test } from 'vitest';
import { RegisterLayout } from '../../src/controllers/register-map/layout.js';
import { findOverlaps } from '../../src/setup/layout-drawing.js';
import { checks, requests } from '../../src/setup/learn/traces.js';
import { dice, randomDescription } from '../support/descriptions.js';
import { bundled, panelWith, size } from '../support/panels.js';
import { UnknownChip } from './unknown-chip.js';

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
      const unknown = new UnknownChip(bundled(command), seed, variant);
      const { learnt, refusal, text } = await unknown.learn();
      expect(refusal, unknown.said.join('\n')).toBeUndefined();
      expect([...unknown.writeLengths]).toEqual([1]);
      expect(new RegisterLayout(learnt.settings).records, text).toHaveLength(fingers);
      expect(unknown.errorOf(learnt), text).toBeLessThan(0.01);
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
  const unknown = new UnknownChip(bundled(command), 1, variant);
  const { learnt, refusal, text } = await unknown.learn();
  expect(refusal, unknown.said.join('\n')).toBeUndefined();
  expect(unknown.errorOf(learnt), text).toBeLessThan(0.01);
});

async function learnWell(unknown: UnknownChip, ...how) {
  const { learnt, refusal, text } = await unknown.learn(...how);
  expect(refusal, unknown.said.join('\n')).toBeUndefined();
  expect(unknown.errorOf(learnt), text).toBeLessThan(0.01);
  return learnt;
}

/** A state, then two words. */
const fiveBytes = (address: string, state = '') =>
  panelWith(
    'touchlay,register-map',
    `${size(1000, 600)} ${address} touchlay,length = <5>; state { touchlay,offset = <0>; ${state} };
    x { touchlay,offset = <1>; touchlay,width = <2>; }; y { touchlay,offset = <3>; touchlay,width = <2>; };`,
  );

describe('a state of 1 for new, 2 for moved and 3 for lifted, in a record that stays', () => {
  function unknownChip(newScans: number, seed = 1) {
    const unknown = new UnknownChip(
      fiveBytes('touchlay,register = <0>;', 'touchlay,touching-values = <1 2>;'),
      seed,
    );
    let scans = 0;
    unknown.afterScan = (fingers) => {
      scans = fingers.length > 0 ? scans + 1 : 0;
      unknown.hardware.chip.load([0], [scans === 0 ? 3 : scans <= newScans ? 1 : 2]);
    };
    return unknown;
  }

  test.each([1, 8])('is learnt whole, when a touch is new for %i scans', async (newScans) => {
    const { settings } = await learnWell(unknownChip(newScans));
    expect(settings.children.state.cells['touchlay,touching-values']).toEqual([1, 2]);
  });

  test('is refused by the last taps, if the first ones did not show it', async () => {
    const unknown = unknownChip(1);
    const follow = unknown.hand.follow.bind(unknown.hand);
    unknown.hand.follow = (message) => follow(message.startsWith(requests.taps) ? requests.lifted : message);
    expect((await unknown.learn()).refusal?.message).toMatch(/loses quick taps/);
  });
});

describe('a record with an id', () => {
  const words =
    'x { touchlay,offset = <1>; touchlay,width = <2>; }; y { touchlay,offset = <3>; touchlay,width = <2>; };';
  const chipWith = (fields: string, count = '') =>
    panelWith(
      'touchlay,register-map',
      `${size(1000, 600)} touchlay,register = <0>; touchlay,length = <11>; ${count}
      records { touchlay,offsets = <1 6>; ${fields} ${words} };`,
    );

  test("has a state with none of the id's bits, which would lose a second finger's first frame", async () => {
    const unknown = new UnknownChip(
      chipWith('state { touchlay,offset = <0>; touchlay,mask = <3>; touchlay,touching-values = <1 2>; };'),
    );
    const scans = [0, 0];
    unknown.afterScan = (fingers) => {
      for (const id of [0, 1]) {
        scans[id] = fingers.some((finger) => finger.id === id) ? scans[id] + 1 : 0;
        unknown.hardware.chip.load([1 + 5 * id], [(id << 2) | [3, 1, 2][Math.min(scans[id], 2)]]);
      }
    };
    const { state } = (await learnWell(unknown)).settings.children.records.children;
    expect([state.numbers['touchlay,mask'], state.cells['touchlay,touching-values']]).toEqual([3, [1, 2]]);
  });

  test('that counts up with each touch is told by distance', async () => {
    const unknown = new UnknownChip(
      chipWith('id { touchlay,offset = <0>; touchlay,mask = <0x0f>; };', 'count { touchlay,offset = <0>; };'),
    );
    const numbers = new Map<number, number>();
    let touches = 0;
    unknown.afterScan = (fingers) => {
      for (const id of numbers.keys()) if (!fingers.some((finger) => finger.id === id)) numbers.delete(id);
      for (const [record, { id }] of fingers.slice(0, 2).entries()) {
        if (!numbers.has(id)) numbers.set(id, touches++ % 16);
        unknown.hardware.chip.load([1 + 5 * record], [numbers.get(id)]);
      }
    };
    const { learnt, refusal } = await unknown.learn();
    expect([refusal, learnt?.settings.children.records.flags]).toEqual([
      undefined,
      { 'touchlay,anonymous': true },
    ]);
  });
});

test.each([
  ['nothing', (frame, at) => frame[at] ?? 0],
  ['ones', (frame, at) => frame[at] ?? 0xff],
  ['the frame again', (frame, at) => frame[at % 5]],
])('a chip that ignores the address, and sends %s after five bytes, is read with none', async (_, byteOf) => {
  const unknown = new UnknownChip(fiveBytes('touchlay,register-width = <0>;'));
  const { chip } = unknown.hardware;
  const read = chip.read.bind(chip);
  chip.read = (length) => {
    const frame = read(5);
    return Uint8Array.from({ length }, (_, at) => byteOf(frame, at));
  };
  const { numbers } = (await learnWell(unknown)).settings;
  expect([numbers['touchlay,register-width'], numbers['touchlay,register']]).toEqual([0, undefined]);
  expect(unknown.said[0]).toMatch(/ignores the register address/);
});

describe('a user who presses Enter too soon is asked again at once, and the chip is learnt', () => {
  test.each([
    ['before the slide', requests.topRight, false, 0],
    ['and then slides', requests.bottomRight, true, 0],
    ['halfway', requests.back, true, 1000],
    ['before the finger is down', requests.topLeft, false, 0],
    ['before lifting', requests.lifted, false, 0],
    ['before the last slide', checks.diagonal, false, 0],
    ['before the taps', checks.lastTaps, false, 0],
  ])('%s', async (_, request, starts, waitMs) => {
    const unknown = new UnknownChip(bundled('ft5406'));
    const follow = unknown.hand.follow.bind(unknown.hand);
    const times = () => unknown.asked.filter((message) => message.startsWith(request)).length;
    unknown.hand.follow = (message) => {
      if (!message.startsWith(request) || times() > 1) return follow(message);
      if (starts) follow(message);
      return waitMs;
    };
    await learnWell(unknown);
    const first = unknown.asked.findIndex((message) => message.startsWith(request));
    expect(unknown.asked[first]).toMatch(/press Enter/i);
    expect(unknown.asked[first + 1]).toBe(unknown.asked[first]);
    expect(unknown.asked).toHaveLength(Object.keys({ ...requests, ...checks }).length + 1);
  });
});

describe('learning', () => {
  test('says what it found, and the error', async () => {
    const unknown = new UnknownChip(bundled('ft5406'));
    await learnWell(unknown);
    expect(unknown.said.join('\n')).toMatch(
      /^X: 0x03 bits 1:0 and 0x04, from \d+ to 7\d\d\nY: 0x05 bit 0 and 0x06.*\nRecords: 5, the others 6, 12, 18, 24 bytes on\n.*State: 0x03 bit 6\nId: 0x05 bits 7:4\nQuick taps: (\d+) of \1 [^\n]*\nA second finger's taps: (\d+) of \2 [^\n]*\nReplayed \d+ new frames through the node: 0 had.*\nError: 0\.\d% from/s,
    );
  });

  test('needs no terminal, and takes a size that fits', async () => {
    const { touch } = await learnWell(
      new UnknownChip(bundled('ft5406')),
      { size: { x: 800, y: 4000 } },
      false,
    );
    expect(touch.x.size).toBe(800);
    expect(touch.y.size).toBeLessThan(490);
  });

  test('turns a panel that is mounted the wrong way round', async () => {
    const unknown = new UnknownChip(bundled('st1232'));
    const sense = unknown.sense.bind(unknown);
    unknown.sense = (fingers) => sense(fingers.map((one) => ({ ...one, x: 1 - one.y, y: one.x })));
    const { touch } = await learnWell(unknown);
    expect([touch.x.inverted, touch.y.inverted]).toEqual([false, true]);
  });

  test('finds numbers in two parts, and a header between the records, at a 16-bit address', async () => {
    const unknown = new UnknownChip(bundled('cst328 sizex=240 sizey=320'));
    const learnt = await learnWell(unknown, { registerWidth: 2, from: 0xd000, length: 32 });
    expect(learnt.settings.children.records.cells['touchlay,offsets']).toEqual([0, 7, 12, 17, 22]);
    expect([...unknown.writeLengths]).toEqual([2]);
  });

  test('reads a chip that takes no address without any write', async () => {
    const unknown = new UnknownChip(bundled('ili2130 sizex=16384 sizey=9600'));
    await learnWell(unknown, { registerWidth: 0 });
    expect([...unknown.writeLengths]).toEqual([]);
  });

  test('does not take Y and a smooth pressure for the next record', async () => {
    const byte = (name, offset) => `${name} { touchlay,offset = <${offset}>; };`;
    const fields = ['id', 'x', 'y', 'pressure'].map(byte).join(' ');
    const body = `${size(256, 256)} touchlay,register = <7>; touchlay,length = <21>; ${byte('count', 20)}
      records { touchlay,offsets = <0 4 8 12 16>; ${fields} };`;
    const unknown = new UnknownChip(panelWith('touchlay,register-map', body));
    const sense = unknown.sense.bind(unknown);
    const shaky = (one) => ({ ...one, x: one.x + (one.id && (Math.round(one.y * 1e4) % 3) / 200) });
    unknown.sense = (fingers) => sense(unknown.said.length > 0 ? fingers : fingers.map(shaky));
    const { settings } = await learnWell(unknown);
    expect(settings.children.records.cells['touchlay,offsets']).toEqual([0, 4, 8, 12, 16]);
  });

  test('passes over rubbish from before the first touch, and tells of it', async () => {
    const unknown = new UnknownChip(bundled('cst816s'));
    unknown.hardware.chip.load([0x01], [0, 1, 0x80, 0x64, 0, 0x64]);
    await learnWell(unknown);
    expect(unknown.said.at(-1)).toMatch(/before the first touch/);
  });
});

describe('learning refuses', () => {
  const refusalOf = async (unknown: UnknownChip, options?) => {
    const { refusal, text } = await unknown.learn(options);
    expect(text).toBeUndefined();
    return `${refusal.message} ${refusal.hint}`;
  };

  test.each([
    [{}, 1],
    [{ registerWidth: 2, from: 0x8140, length: 64 }, 2],
  ])('a chip that waits for an acknowledgement, and sends it none (%j)', async (options, longestWrite) => {
    const unknown = new UnknownChip(bundled('gt911'));
    expect(await refusalOf(unknown, options)).toMatch(
      /do not follow the finger.*may want an acknowledgement/,
    );
    expect([...unknown.writeLengths]).toEqual([longestWrite]);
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
      const unknown = new UnknownChip(panelWith('touchlay,register-map', words), seed);
      unknown.toChip = (share, length) => encode(Math.round(share * (length - 1)));
      expect(await refusalOf(unknown)).toMatch(/cannot tell the layout.*nothing was written/);
    }
  });

  test('a chip that never says that the finger is up, and tells what it did find', async () => {
    const unknown = new UnknownChip(bundled('tiny-usb-touch'));
    unknown.afterScan = () => unknown.hardware.chip.load([0x12], [0]);
    expect(await refusalOf(unknown)).toMatch(/whether a finger is down/);
    expect(unknown.said.join()).toMatch(/X: 0x13.*Y: 0x14/);
  });

  test.each([
    ['goes to the wrong corner', requests.bottomRight, requests.bottomLeft],
    ['lifts on the way', requests.topRight, requests.lifted],
    ['does not lift in the end', requests.lifted, requests.many],
  ])('a user who %s', async (_, asked, done) => {
    const unknown = new UnknownChip(bundled('ft5406'));
    const follow = unknown.hand.follow.bind(unknown.hand);
    unknown.hand.follow = (message) => follow(message.startsWith(asked) ? done : message);
    expect(await refusalOf(unknown)).toMatch(/cannot tell the layout/);
  });

  test('to take a chip for a single-touch one because the second finger lay still', async () => {
    const unknown = new UnknownChip(bundled('ft5406'));
    const sense = unknown.sense.bind(unknown);
    unknown.sense = (fingers) =>
      sense(fingers.map((one) => (one.id ? { ...one, x: one.id / 5, y: 0.6 } : one)));
    expect(await refusalOf(unknown)).toMatch(/more fingers than were seen to circle/);
  });

  test('a node that works only when read from another register', async () => {
    const unknown = new UnknownChip(bundled('tiny-usb-touch'));
    const { chip } = unknown.hardware;
    const read = chip.read.bind(chip);
    chip.read = (length) => (length > 3 ? read(length) : new Uint8Array(length));
    expect(await refusalOf(unknown)).toMatch(/shows a finger when there is none/);
  });

  test('registers beyond the address, a silent chip and a pulled plug, each in its own words', async () => {
    expect(await refusalOf(new UnknownChip(bundled('ft5406')), { from: 0x8140 })).toMatch(/do not fit/);
    const silent = new UnknownChip(bundled('ft5406'));
    silent.hardware.adapter.silentUntilMs = 1e9;
    expect(await refusalOf(silent)).toMatch(/does not answer a read of 256 bytes/);
    const pulled = new UnknownChip(bundled('ft5406'));
    pulled.afterScan = () => pulled.hardware.adapter.unplug(1e9);
    expect(await refusalOf(pulled)).toMatch(/was unplugged/);
  });
});

/**
 * A touch begins with a state of its own and may have further ones. A record that is out of use is filled, or
 * stays with a code for a lift. A register counts by itself.
 */
function makeRude(unknown: UnknownChip, seed: number) {
  const { pick, oneIn, between } = dice(seed + 2000);
  const { chip } = unknown.hardware;
  const { register, addressBytes, length, records, header, hasTable } = new RegisterLayout(
    unknown.panel.settings,
  );
  const fill = pick(undefined, 0x00, 0xff);
  const counts = oneIn(2);
  const newScans = pick(1, 1, 8);
  const { state } = records[0];
  const codes = state?.values && Array.from({ length: state.max + 1 }, (_, code) => code);
  const liftCode = codes && pick(...codes.filter((code) => !state.accepts(code)));
  const ages = new Map<number, number>();
  const everUsed = new Set<number>();
  let scans = 0;
  unknown.afterScan = (fingers) => {
    const ids = fingers.map(({ id }) => id).sort((a, b) => a - b);
    for (let id = 0; id < 5; id++) ages.set(id, ids.includes(id) ? (ages.get(id) ?? 0) + 1 : 0);
    if (addressBytes > 0) chip.write(Uint8Array.of(register));
    const frame = chip.read(length);
    const filled = new Uint8Array(length).fill(fill);
    const setState = ({ offset, mask, shift }, code) => {
      frame[offset] = (frame[offset] & ~mask) | (code << shift);
    };
    for (const [index, record] of records.entries()) {
      const isCounted = !header.count || index < header.count.readFrom(frame);
      if (isCounted && (record.state?.holdsIn(frame) ?? true)) {
        everUsed.add(index);
        const [first, ...later] = record.state?.values ?? [];
        const isNew = ages.get(ids.shift()) <= newScans;
        if (later.length > 0) setState(record.state, isNew ? first : later.at(between(0, 9) ? 0 : -1));
      } else if (
        fill !== undefined &&
        hasTable &&
        (header.count ? !isCounted : !record.state.holdsIn(filled))
      ) {
        const fields = Object.values(record).flatMap((field) => [field, field?.low]);
        for (const { at } of fields.flatMap((field) => field?.parts ?? [])) frame[at] = fill;
      } else if (liftCode !== undefined && everUsed.has(index)) {
        setState(record.state, liftCode);
      }
    }
    chip.load([register], counts ? [...frame, scans++ & 0xff] : frame);
  };
}

async function learnRandomLayouts(first: number, runs: number) {
  const refused = [];
  const wrong = [];
  let askedTwice = 0;
  for (let seed = first; seed < first + runs; seed++) {
    const { panel, body } = randomDescription(seed, true);
    const unknown = new UnknownChip(panel, seed);
    makeRude(unknown, seed);
    const { learnt, refusal, text } = await unknown.learn();
    const story = () => [`seed ${seed}`, body, ...unknown.said, refusal?.message ?? text].join('\n');
    if (new Set(unknown.asked).size < unknown.asked.length) askedTwice++;
    if (refusal) refused.push(story());
    else if (unknown.errorOf(learnt) >= 0.01) wrong.push(story());
  }
  if (process.env.LAYOUTS)
    console.log(
      `${runs} layouts: ${refused.length} refused, ${wrong.length} wrong, ${askedTwice} asked twice`,
    );
  expect(wrong.length, wrong[0]).toBe(0);
  expect(askedTwice).toBeLessThanOrEqual(runs / 10);
  expect(refused.length, refused[0]).toBeLessThanOrEqual(runs / 10);
}

test('a few random layouts are learnt', () => learnRandomLayouts(90, 4));

test('of random layouts nine in ten are learnt, and none wrongly', async () => {
  await learnRandomLayouts(Number(process.env.SEED ?? 0), Number(process.env.LAYOUTS ?? 30));
}, 1_200_000);
