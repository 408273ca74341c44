// Input devices with the capabilities of real ones, and a reader of their events that shares no code with src/.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicData } from './cli.js';

// biome-ignore format: a table
const numbers = {
  MT_REPORT: [0, 2], BACK: [1, 158], LEFT: [1, 0x110], FINGER: [1, 0x145], TOUCH: [1, 0x14a],
  ABS_X: [3, 0], ABS_Y: [3, 1], ABS_PRESSURE: [3, 0x18], MISC: [3, 0x28], SLOT: [3, 0x2f], MAJOR: [3, 0x30],
  MINOR: [3, 0x31], ORIENTATION: [3, 0x34], X: [3, 0x35], Y: [3, 0x36], TOOL: [3, 0x37], ID: [3, 0x39],
  PRESSURE: [3, 0x3a], CLOCK: [4, 5],
};

/** From such as `ID 5, X 10, MT_REPORT`. */
export function events(text: string) {
  return (text.match(/\w+( -?\d+)?/g) ?? []).map((event) => {
    const [name, value = 0] = event.split(' ');
    const [type, code] = numbers[name];
    return { type, code, value: Number(value) };
  });
}

/** Each axis is its maximum, or `[min, max, fuzz, resolution]`. */
export function device(
  name: string,
  axes: object,
  { keys = [0x14a], properties = [1], bustype = 3, ...rest } = {},
) {
  return {
    name,
    id: { bustype, vendor: 0x1234, product: 0x5678, version: 0x100 },
    properties,
    keys,
    axes: Object.entries(axes)
      .map(([axis, range]) => {
        const [min, max, fuzz = 0, resolution = 0] = Array.isArray(range) ? range : [0, range];
        return { code: numbers[axis][1], min, max, fuzz, resolution };
      })
      .sort((a, b) => a.code - b.code),
    ...rest,
  };
}

export const slotAxes = { ABS_X: 799, ABS_Y: 479, SLOT: 9, X: 799, Y: 479, ID: 65535 };
export const monitor = device('USB Monitor', slotAxes);
export const ads7846 = device(
  'ADS7846 Touchscreen',
  { ABS_X: 4095, ABS_Y: 4095, ABS_PRESSURE: 255 },
  { properties: [], bustype: 0x1c },
);
export const keyboard = device(
  'Keyboard',
  {},
  { properties: [], keys: Array.from({ length: 88 }, (_, at) => at + 1) },
);
export const touchpad = device('Touchpad', slotAxes, { properties: [0, 2], keys: [0x110, 0x145, 0x14a] });
/** As a virtual machine has it. */
export const absoluteMouse = device(
  'Tablet',
  { ABS_X: 32767, ABS_Y: 32767 },
  { properties: [], keys: [0x110, 0x111] },
);
/** A USB panel that presses a mouse button. */
export const buttonPanel = device('Button Panel', { ABS_X: 2047, ABS_Y: 2047 }, { keys: [0x110] });
export const pressurePanel = device(
  'Pressure Panel',
  { ABS_X: 4095, ABS_Y: 4095, ABS_PRESSURE: 255 },
  { properties: [], keys: [] },
);

/** Noise of a few counts on a resistive panel's samples, and a spike in the middle. */
export function noisyPress({ x, y }, length = 15): string[] {
  const samples = Array.from({ length }, (_, at) => {
    const spike = at === 6 ? 400 : 0;
    const [across, down] = [((at * 7) % 25) - 12, ((at * 11) % 25) - 12];
    return `TOUCH 1, ABS_X ${x + across + spike}, ABS_Y ${y + down - spike / 2}, ABS_PRESSURE ${120 + at}`;
  });
  return [...samples, 'TOUCH 0, ABS_PRESSURE 0'];
}

/** The frames of an evemu text, each without its SYN_REPORT. */
export function evemuFrames(text: string) {
  const frames = [[]];
  for (const [, type, code, value] of text.matchAll(/^E: \S+ (\w+) (\w+) (-?\d+)/gm)) {
    if (type === '0000' && code === '0000') frames.push([]);
    else
      frames
        .at(-1)
        .push({ type: Number.parseInt(type, 16), code: Number.parseInt(code, 16), value: Number(value) });
  }
  return frames.slice(0, -1);
}

/** The contacts after each frame that changes them, each with the multitouch axes that are not 0. */
export function contactsOf(frames) {
  const slots = [];
  const states = [];
  let selected = 0;
  const hasPackets = frames.some((frame) => frame.some(({ type, code }) => type === 0 && code === 2));
  for (const frame of frames) {
    if (hasPackets) [slots.length, selected] = [0, 0];
    for (const { type, code, value } of frame) {
      if (type === 0 && code === 2 && slots[selected]) slots[selected++].ID = 0;
      if (type !== 3 || code < 0x2f) continue;
      const name = Object.keys(numbers).find((key) => numbers[key].join() === `3,${code}`) ?? code;
      if (code === 0x2f) selected = value;
      else slots[selected] = { ID: -1, ...slots[selected], [name]: value };
    }
    const state = slots.flatMap(({ ID, X = 0, Y = 0, ...axes }, slot) =>
      ID < 0 ? [] : { slot, X, Y, ...Object.fromEntries(Object.entries(axes).filter(([, value]) => value)) },
    );
    if (JSON.stringify(state) !== JSON.stringify(states.at(-1) ?? [])) states.push(state);
  }
  return states;
}

/** For a device without slots, whose contacts have no numbers to compare. */
export function withoutSlots(states) {
  const sorted = states.map((state) =>
    state.map(({ slot, ...rest }) => rest).sort((a, b) => a.X - b.X || a.Y - b.Y),
  );
  return sorted.filter((state, at) => JSON.stringify(state) !== JSON.stringify(sorted[at - 1]));
}

/** The real recordings, each with its device's description. */
export const realRecordings = ['evemu', 'evemu-other']
  .map((name) => join(publicData, name))
  .filter(existsSync)
  .flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.endsWith('.events'))
      .map((name) => {
        const description = join(folder, `${name.split('.')[0]}.desc`);
        const own = readFileSync(join(folder, name), 'utf8');
        return { name, own, text: (existsSync(description) ? readFileSync(description, 'utf8') : '') + own };
      }),
  );
