// Real touchscreens' reports, from github.com/bentiss/hid-devices, through our driver and through the kernel's.
// HID_DEVICES names that repository's folder events/expected_evemu, beside which they lie.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { writeField } from '../../src/controllers/hid/descriptor.js';
import { planFor } from '../../src/controllers/hid/plan.js';
import { playReports } from '../support/hid.js';
import { cached, debianKernel, Guest } from './rig/index.js';

const folder = process.env.HID_DEVICES && join(process.env.HID_DEVICES, '..');
const player = readFileSync(new URL('guest/uhid-player.cjs', import.meta.url), 'utf8');

/** Each recording that does not give the kernel's contacts, and why. */
const differences: Record<string, string> = {
  'win7/3m_0596_0506': 'MT_QUIRK_TOUCH_SIZE_SCALING halves its sizes',
  'win7/flatfrog_25b5_0002': 'MT_CLS_FLATFROG gives it 40 contacts, whatever it says',
  'win7/n-trig_1b96_0001': 'hid-ntrig drives it',
  'win7/n-trig_1b96_0007': 'hid-ntrig drives it',
  'win7/nexio_1870_0100': 'MT_QUIRK_CONTACT_CNT_ACCURATE skips a lift that its count leaves out',
  'win7/pixart_093a_8002': 'MT_QUIRK_SLOT_IS_CONTACTNUMBER and MT_QUIRK_VALID_IS_INRANGE',
  'win8/advanced-silicon_2149_270b':
    'it is silent under a finger for 0.9 s, and MT_QUIRK_STICKY_FINGERS is off here',
  'win8/elan_04f3_300b': 'it is a touchpad',
  'singletouch/posiflex_0d3a_a000': 'it is a mouse, for hid-generic',
};

function readRecording(name: string) {
  const text = readFileSync(join(folder, name), 'utf8');
  const hex = (bytes: string) => bytes.replace(/\s/g, '');
  const lines = [...text.matchAll(/^E: ([\d.]+) \d+ (.*)/gm)];
  return {
    name,
    descriptor: hex(/^R: \d+ (.*)/m.exec(text)[1]),
    id: /^I: (.*)/m
      .exec(text)[1]
      .split(' ')
      .map((word) => Number.parseInt(word, 16)),
    times: lines.map(([, seconds]) => 1000 * (Number(seconds) - Number(lines[0][1]))),
    reports: lines.map(([, , bytes]) => hex(bytes)),
  };
}

function planOf({ descriptor }) {
  try {
    return planFor(Buffer.from(descriptor, 'hex'));
  } catch (error) {
    return { refusal: error.message };
  }
}

/** The recordings lack the features. The simulated chip says that it has ten contacts, so the kernel is told the same. */
function maximumOf(recording) {
  const { id, length, field } = planOf(recording).contactMaximum ?? {};
  if (!field) return undefined;
  const reply = Buffer.alloc(length).fill(id, 0, 1);
  writeField(reply, 0, field, 10);
  return { id, reply: reply.toString('hex') };
}

async function playToKernel(recordings) {
  const input = JSON.stringify(recordings.map(({ times, ...one }) => ({ ...one, maximum: maximumOf(one) })));
  const cache = await cached('uhid', [(await debianKernel()).release, player, input], async (into) => {
    const guest = await Guest.boot({
      cores: 1,
      modules: ['evdev', 'uhid', 'hid-generic', 'hid-multitouch'],
      files: { '/player.cjs': player, '/recordings.json': input },
    });
    try {
      const running = guest.spawn('node /player.cjs /recordings.json /events.gz');
      for (const { name } of recordings) await running.waitForOutput(new RegExp(`^${name}`, 'm'));
      expect(await running.exited()).toBe(0);
      writeFileSync(join(into, 'events.gz'), await guest.sh('base64 /events.gz'), 'base64');
    } finally {
      await guest.stop();
    }
  });
  return JSON.parse(gunzipSync(readFileSync(join(cache, 'events.gz'))).toString());
}

const [SLOT, TRACKING_ID, DISTANCE] = [0x2f, 0x39, 0x3b];
/** Position, pressure, the two sizes, and the tool, by which a palm is known. */
const COMPARED = [0x35, 0x36, 0x3a, 0x30, 0x31, 0x37];

/** After each frame that changes them, the contacts that touch, each with its number in the order of landing. */
function statesOf(events: Iterable<{ type: number; code: number; value: number }>, axes) {
  const slots = new Map<number, Record<number | string, number>>();
  const states = [''];
  let [selected, landings] = [0, 0];
  const isTouching = (slot) => slot[TRACKING_ID] >= 0 && !slot[DISTANCE];
  const spell = (slot) =>
    `#${slot.landing} ${axes.map(({ code, min, max }) => Math.min(Math.max(slot[code] ?? 0, min), max))}`;
  for (const { type, code, value } of events) {
    if (type === 3 && code === SLOT) selected = value;
    else if (type === 3) {
      if (!slots.has(selected)) slots.set(selected, {});
      slots.get(selected)[code] = value;
      if (code === TRACKING_ID || (code === DISTANCE && value)) slots.get(selected).landing = 0;
    } else if (type === 0) {
      const touching = [...slots.values()]
        .filter(isTouching)
        .sort((a, b) => a[0x35] - b[0x35] || a[0x36] - b[0x36]);
      for (const slot of touching) slot.landing ||= ++landings;
      const state = touching.map(spell).sort().join(' ');
      if (state !== states.at(-1)) states.push(state);
    }
  }
  return states;
}

function* unpack(base64: string) {
  const bytes = Buffer.from(base64, 'base64');
  for (let at = 0; at < bytes.length; at += 12)
    yield { type: bytes.readInt32LE(at), code: bytes.readInt32LE(at + 4), value: bytes.readInt32LE(at + 8) };
}

/** How the two differ, if they do. */
function compare(recording, { description, events, quirks }) {
  const { refusal } = planOf(recording);
  if (refusal) return { difference: refusal };
  if (!description) return { difference: 'hid-multitouch makes no touchscreen of it' };
  // The kernel gives some vendors' devices a fuzz, which here is the overlay's business.
  const fuzz = (code: string) => new RegExp(`^A: ${code} \\S+ \\S+ (\\d+)`, 'm').exec(description)[1];
  const reports = recording.reports.map((hex, i) => ({
    timeMs: recording.times[i],
    bytes: Buffer.from(hex, 'hex'),
  }));
  const { device, frames } = playReports(
    recording.descriptor,
    reports,
    `fuzzx=${fuzz('35')} fuzzy=${fuzz('36')}`,
  );
  const axes = COMPARED.filter((code) => description.includes(`\nA: ${code.toString(16)} `)).flatMap(
    (code) => device.axes.find((axis) => axis.code === code) ?? [],
  );
  const expected = statesOf(unpack(events), axes);
  const actual = statesOf(
    frames.flatMap((frame) => frame.events),
    axes,
  );
  // The daemon lifts what is down when the recording ends.
  if (expected.at(-1) !== '') expected.push('');
  const at = [...expected, undefined].findIndex((state, index) => state !== actual[index]);
  if (at < 0 && expected.length > 1) return { frames: expected.length - 1 };
  const context = `${at} of ${expected.length}/${actual.length}, with quirks 0x${quirks.toString(16)}`;
  return {
    difference: `frame ${context}: "${expected[at - 1]}" then "${actual[at]}", not "${expected[at]}"`,
  };
}

test.skipIf(!folder)(
  "real touchscreens give the kernel's contacts in every frame",
  { timeout: 1_800_000 },
  async () => {
    const recordings = readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((name) => /^(multitouch\/win|pen_touch|singletouch).*\.hid$/.test(name))
      .sort()
      .map(readRecording);
    const kernel = await playToKernel(recordings);
    const totals = { recordings: recordings.length, same: 0, frames: 0 };
    for (const [index, recording] of recordings.entries()) {
      const { difference, frames } = compare(recording, kernel[index]);
      const name = recording.name.replace(/^multitouch\/|\.hid$/g, '');
      if (difference) console.log(`${name}: ${difference}\n  ${differences[name] ?? 'UNEXPLAINED'}`);
      expect.soft(!!difference, name).toBe(name in differences);
      totals.same += difference ? 0 : 1;
      totals.frames += frames ?? 0;
    }
    console.log(totals);
    expect(totals.same).toBeGreaterThanOrEqual(80);
  },
);
