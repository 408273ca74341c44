// Seeded random register maps, made of the parts that real chips are made of.
import fc from 'fast-check';
import { panelWith, size } from './panels.js';

export function dice(seed: number) {
  let [state] = fc.sample(fc.noBias(fc.integer({ min: 1 })), { seed, numRuns: 1 });
  const fraction = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  const between = (low: number, high: number) => low + Math.floor(fraction() * (high - low + 1));
  const pick = <Item>(...items: Item[]) => items[between(0, items.length - 1)];
  return { fraction, between, pick, oneIn: (times: number) => between(1, times) === 1 };
}

/** Some bits of a byte: the lowest, and how many. */
const bits = (offset: number, shift = 0, count = 8) =>
  `touchlay,offset = <${offset}>; touchlay,mask = <${(2 ** count - 1) << shift}>; touchlay,shift = <${shift}>;`;
const word = (offset: number, count: number, order = '', shift = 0) =>
  `${bits(offset, shift, count)} touchlay,width = <2>; ${order}`;
const split = (high: string, low: string) => `${high} low { ${low} };`;
const LE = 'little-endian;';

/** Ways to pack two coordinates from byte `o`. `spare` has the high nibbles that are left free. */
const packings = [
  (o) => ({ bytes: 2, bits: 8, pair: [bits(o), bits(o + 1)], spare: [] }),
  (o) => ({ bytes: 4, bits: 14, pair: [word(o, 16), word(o + 2, 16)], spare: [] }),
  (o) => ({ bytes: 4, bits: 14, pair: [word(o, 16, LE), word(o + 2, 16, LE)], spare: [] }),
  (o) => ({ bytes: 4, bits: 12, pair: [word(o, 12), word(o + 2, 12)], spare: [o, o + 2] }),
  (o) => ({ bytes: 4, bits: 12, pair: [word(o, 12, LE), word(o + 2, 12, LE)], spare: [o + 1, o + 3] }),
  (o) => ({ bytes: 4, bits: 12, pair: [word(o, 12, '', 4), word(o + 2, 12, '', 4)], spare: [] }),
  (o) => ({
    bytes: 3,
    bits: 12,
    pair: [split(bits(o, 4, 4), bits(o + 1)), split(bits(o, 0, 4), bits(o + 2))],
    spare: [],
  }),
  (o) => ({
    bytes: 3,
    bits: 12,
    pair: [split(bits(o), bits(o + 2, 4, 4)), split(bits(o + 1), bits(o + 2, 0, 4))],
    spare: [],
  }),
  (o) => ({
    bytes: 3,
    bits: 10,
    pair: [split(bits(o), bits(o + 2, 0, 2)), split(bits(o + 1), bits(o + 2, 2, 2))],
    spare: [o + 2],
  }),
];

function randomRecord({ between, pick, oneIn }, has: { state: boolean; id: boolean; size: boolean }) {
  let length = between(0, 1);
  const leading = length === 1 ? [0] : [];
  const packing = pick(...packings)(length);
  length += packing.bytes;
  const nibbles = [...leading, ...packing.spare];
  const takeNibble = () => nibbles.shift() ?? length++;

  const [x, y] = oneIn(4) ? packing.pair.reverse() : packing.pair;
  const fields = [`x { ${x} };`, `y { ${y} };`];
  if (has.state) {
    const at = takeNibble();
    const state = pick(
      bits(at, between(4, 7), 1),
      `${bits(at, between(4, 7), 1)} touchlay,touching-values = <0>;`,
      `${bits(at, 6, 2)} touchlay,touching-values = <0 2>;`,
      `${bits(at, 5, 3)} touchlay,touching-values = <${between(1, 7)}>;`,
      `${bits(at, pick(4, 6), 2)} touchlay,touching-values = <${pick('1 2', '2 1', '1 3', '3 2')}>;`,
      `${bits(at, 4, 4)} touchlay,touching-values = <${pick('1 2', '4 1', '6 7', '1 2 4')}>;`,
    );
    fields.push(`state { ${state} };`);
  }
  if (has.id) fields.push(`id { ${bits(takeNibble(), 4, 4)} };`);
  if (oneIn(2)) fields.push(`pressure { ${bits(length++)} };`);
  if (has.size && oneIn(2)) fields.push(`size { ${bits(length++)} };`);
  return { fields: fields.join('\n'), length: length + between(0, 2), coordinateBits: packing.bits };
}

/** `isPlain` leaves out what cannot be learnt without writing: set-up, request, acknowledgement, 16-bit addresses. */
export function randomDescription(seed: number, isPlain = false) {
  const random = dice(seed);
  const { between, pick, oneIn } = random;
  const fingers = pick(1, 2, 2, 3, 5, 5, 10);
  const marks = fingers === 1 ? 'state' : pick('state', 'count', 'state and count');
  const naming =
    fingers === 1 ? 'position' : pick('id', 'id', 'anonymous', marks === 'state' ? 'position' : 'id');
  const record = randomRecord(random, { state: marks !== 'count', id: naming === 'id', size: fingers > 1 });
  const side = () =>
    between(256, pick(Math.min(1300, 2 ** record.coordinateBits), 2 ** record.coordinateBits));
  const [width, height] = [side(), side()];

  const parts: string[] = [];
  const isHeaderFirst = fingers > 1 && !oneIn(4);
  const headerLength = between(2, 4);
  const header = isHeaderFirst ? 0 : fingers * record.length;
  const length = fingers * record.length + headerLength;
  if (marks.endsWith('count')) parts.push(`count { ${bits(header, pick(0, 0, 3), 4)} };`);
  if (oneIn(3)) parts.push(`valid { ${bits(header + 1)} touchlay,values = <${between(1, 254)}>; };`);
  if (fingers === 1) {
    parts.push(record.fields);
  } else {
    const offsets = Array.from(
      { length: fingers },
      (_, i) => (isHeaderFirst ? headerLength : 0) + i * record.length,
    );
    const firstId = naming === 'id' && oneIn(3) ? 'touchlay,first-id = <1>;' : '';
    const ids = naming === 'anonymous' ? 'touchlay,anonymous;' : firstId;
    parts.push(`records { touchlay,offsets = <${offsets.join(' ')}>; ${ids}\n${record.fields} };`);
  }

  const addressBytes = isPlain ? pick(0, 1, 1, 1) : pick(0, 1, 2);
  const register = [0, between(0, 90), between(0x100, 0xf000)][addressBytes];
  const addressOf = (at: number) => [[], [at], [at >> 8, at & 0xff]][addressBytes].join(' ');
  const properties = [`touchlay,register-width = <${addressBytes}>; touchlay,length = <${length}>;`];
  if (addressBytes > 0) properties.push(`touchlay,register = <${register}>;`);
  if (!isPlain && addressBytes > 0 && oneIn(2)) {
    parts.push(`ready { ${bits(header, 7, 1)} };`);
    properties.push(`touchlay,acknowledge = <${addressOf(register + header)} 0>;`);
  }
  if (!isPlain && oneIn(3)) properties.push(`touchlay,request = <${addressOf(0xf8)} 0xa5 0x5a 0>;`);
  if (!isPlain && oneIn(2)) {
    const query = addressBytes === 0 ? 'touchlay,write = <0x21>;' : 'touchlay,register = <0xf0>;';
    const check = addressBytes > 0 && oneIn(2) ? 'touchlay,health-check;' : '';
    parts.push(
      `setup-1 { touchlay,write = <${addressOf(0xfa)} 1>; touchlay,wait-ms = <${between(0, 20)}>; };`,
      `setup-2 { ${query} touchlay,length = <6>; ${check} identity { ${bits(0)} touchlay,values = <0x5a>; };
        size-x { ${word(2, 16, LE)} }; size-y { ${word(4, 16)} }; };`,
    );
  }
  const body = [size(width, height), ...properties, ...parts].join('\n');
  return { body, fingers, width, height, panel: panelWith('touchlay,register-map', body) };
}
