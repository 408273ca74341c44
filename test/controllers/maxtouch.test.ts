import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { checksum, parseObjectTable } from '../../src/controllers/maxtouch/object-table.js';
import { TouchlayError } from '../../src/errors.js';
import { play } from '../support/panels.js';

const bytes = (hex: string) => Buffer.from(hex.replace(/\s/g, ''), 'hex');
/** Raw replies from the model's queue, which is at 0x200 with its count and at 0x201 without. */
const queue = (address: string, replies: string) =>
  `10 registers ${address}: ${replies}\n10 interrupt\n60 end`;

/** The writes of data that the chip gets, apart from the requests to report all. */
function withWrites(prepare = (_chip) => {}) {
  const writes: string[] = [];
  const watch = ({ chip }) => {
    prepare(chip);
    const write = chip.write.bind(chip);
    chip.write = (data) => {
      const hex = Buffer.from(data).toString('hex');
      if (data.length > 2 && hex !== '130201') writes.push(hex);
      return write(data);
    };
  };
  return { writes, ...play('maxtouch', '0 touch 0:10,20\n50 touch', { prepare: watch }) };
}

describe('messages by hand', () => {
  test.each([
    [
      't100',
      '0002',
      '01 07 90 2301 4500 30 08 00 00',
      'SLOT 1, TRACKING_ID 0, POSITION_X 291, POSITION_Y 69, PRESSURE 48, TOUCH_MAJOR 8, BTN',
    ],
    ['t100', '0002', '01 06 a0 2301 4500 30 00 00 00', 'TOUCH_MAJOR 1, TOOL_TYPE 1'],
    ['t100', '0002', '01 06 e0 2301 4500 30 50 00 00', 'TOUCH_MAJOR 80, TOOL_TYPE 2'],
    [
      't9',
      '0002',
      '01 04 c0 12 34 48 05 00 00 00 00',
      'POSITION_X 73, POSITION_Y 210, PRESSURE 1, TOUCH_MAJOR 5',
    ],
  ])('%s (%#)', (variant, address, reply, events) => {
    expect(
      play('maxtouch', queue(address, reply.replace(/(\w\w)(\w\w)/g, '$1 $2')), { chip: { variant } })
        .lines[0],
    ).toContain(events);
  });

  test('a finger that hovers is no touch', () => {
    expect(play('maxtouch', queue('0002', '01 06 c0 23 01 45 00 00 00 00 00')).lines).toEqual([]);
  });

  test('a T9 message with both a lift and a landing is two touches', () => {
    const message = (status: string) => `04 ${status} 12 34 48 05 00 00 00 00`;
    const steps = queue('0002', `02 ${message('c0')} 01 ${message('e0')}`);
    expect(play('maxtouch', steps, { chip: { variant: 't9' } }).presses).toHaveLength(2);
  });
});

test('a tap whose two messages wait together is not lost', () => {
  expect(play('maxtouch', '10 touch 0:10,20\n10 touch').presses).toMatchObject([{ at: ['10,20'] }]);
});

test('a tap that lands just as the idle chip is checked is not lost', () => {
  expect(play('maxtouch', '2500 touch 0:10,20\n2600 touch').presses).toHaveLength(1);
  expect(
    play('maxtouch reset=6', '0 touch 0:0,0\n6083 touch\n8800 touch 0:10,20\n8900 touch').presses,
  ).toHaveLength(2);
});

test('the messages of ten fingers take two reads', () => {
  const lengths = [];
  const prepare = ({ chip, clock }) => {
    const read = chip.read.bind(chip);
    chip.read = (length) => {
      if (clock.now() > 500) lengths.push(length);
      return read(length);
    };
  };
  const fingers = Array.from({ length: 10 }, (_, id) => `${id}:${10 + id},20`).join(' ');
  expect(play('maxtouch', `1000 touch ${fingers}\n1050 end`, { prepare }).presses[0].at).toHaveLength(10);
  expect(lengths).toEqual([11, 91]);
});

test('a finger at rest stays down, though the chip says nothing of it unasked', () => {
  expect(play('maxtouch', '10 touch 0:10,20\n9000 touch').presses).toMatchObject([
    { fromMs: 10, toMs: 9000 },
  ]);
});

test.each(['maxtouch', 'maxtouch poll'])(
  'with %s, a lift that vanishes is made up for within a second',
  (panel) => {
    const prepare = ({ chip }) => {
      const post = chip.post.bind(chip);
      chip.post = (message) => (message[0] === 6 && message[1] === 0 ? undefined : post(message));
    };
    const { lines, times } = play(panel, '10 touch 0:10,20 1:50,50\n100 touch 1:50,50\n3000 touch', {
      prepare,
    });
    expect(lines[1]).toContain('SLOT 0, TRACKING_ID -1');
    expect(times[1]).toBeLessThan(1100);
    expect(times[2]).toBeGreaterThanOrEqual(3000);
  },
);

describe('the set-up', () => {
  test('writes nothing to a chip that is awake', () => {
    expect(withWrites()).toMatchObject({ writes: [], presses: [{ at: ['10,20'] }] });
  });

  test('resets a chip that the kernel has left asleep', () => {
    const result = withWrites((chip) => chip.write(bytes('2002 0000')));
    expect(result).toMatchObject({ writes: ['100201'], presses: [{ at: ['10,20'] }] });
  });

  test('gives scan periods to one that has none stored', () => {
    const result = withWrites((chip) => chip.loadPermanently([0x20, 0x02], bytes('0000')));
    expect(result).toMatchObject({ writes: ['100201', '20026414'], presses: [{ at: ['10,20'] }] });
  });

  test('drops the taps that were waiting, and finds a finger that is down', () => {
    const { presses } = play('maxtouch', 'start touch 0:10,20\nstart touch\nstart touch 1:30,40\n100 touch');
    expect(presses).toMatchObject([{ at: ['30,40'], toMs: 100 }]);
  });

  test('warns of a chip without its configuration', () => {
    expect(play('maxtouch', 'start registers 3002: 00').warnings[0].message).toContain('has T100 turned off');
  });
});

describe('the object table', () => {
  const seal = (entries: Uint8Array) => {
    const block = Buffer.from([0x80, 1, 0x20, 0xab, 16, 14, entries.length / 6, ...entries, 0, 0, 0]);
    block.writeUIntLE(checksum(block.subarray(0, -3)), block.length - 3, 3);
    return block;
  };
  const [T5, T6, T7, T9] = ['05 f200 08 00 00', '06 fb00 05 00 01', '07 0901 02 00 00', '09 1401 1f 00 0a'];

  test.each([
    [`${T6} ${T7} ${T9}`, 'has no T5'],
    [`${T5} ${T6} ${T7}`, 'has no T9 or T100'],
    [`05 f200 02 00 00 ${T6} ${T7} ${T9}`, 'gives T5 3 bytes'],
    [`${T5} ${T6} ${T7} 09 f0ff 1f 00 0a`, 'puts T9 beyond the end'],
    [`${T5} ${T6} ${T7} 64 1401 3f 00 02`, 'gives T100 no fingers'],
    [`${T5} ${T6} ${T7} 09 1401 1f ff ff`, 'has 65281 report ids'],
  ])('is refused with its cause (%#)', (entries, cause) => {
    expect(() => parseObjectTable(seal(bytes(entries)))).toThrow(cause);
  });

  test('fails its checksum if it is blank, or any bit of it is wrong', () => {
    const block = seal(bytes(T5 + T6 + T7 + T9));
    expect(parseObjectTable(block).touch).toMatchObject({ address: 0x114, firstId: 2, ids: 10 });
    for (let bit = 0; bit < 8 * block.length; bit++) {
      const spoilt = block.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
      expect(() => parseObjectTable(spoilt)).toThrow('fails its checksum');
    }
    expect(() => parseObjectTable(Buffer.alloc(10))).toThrow('fails its checksum');
  });

  const edits = fc.array(fc.tuple(fc.nat(29), fc.nat(255)), { maxLength: 4 });
  const tables = edits.map((changes) => {
    const entries = bytes(`2c f100 00 00 00 ${T5} ${T6} ${T7} ${T9}`);
    for (const [at, value] of changes) entries[at] = value;
    return seal(entries);
  });

  test('is usable or refused, whatever it holds', () => {
    fc.assert(
      fc.property(
        fc.oneof(
          tables,
          fc.uint8Array().map((any) => Buffer.from(any)),
        ),
        (block) => {
          try {
            const { touch, lastId } = parseObjectTable(block);
            return touch.ids > 0 && touch.firstId + touch.ids - 1 <= lastId && lastId < 0xff;
          } catch (error) {
            return error instanceof TouchlayError;
          }
        },
      ),
      { numRuns: 2000 },
    );
  });

  test('never hangs the daemon, nor stops it', () => {
    fc.assert(
      fc.property(tables, (block) => {
        const prepare = ({ chip }) => chip.loadPermanently([0, 0], block);
        expect(play('maxtouch', '0 junk 20\n0 interrupt\n300 end', { prepare }).status.state).not.toBe(
          'stopped',
        );
      }),
      { numRuns: 40 },
    );
  });
});

test('a tap that waited in a dozing chip does not lead the next, though the line tells of no backlog', () => {
  const lost = '0 stuck high 2\n0 touch 0:5,5\n1 touch';
  const next = '3122 touch 0:100,200\n3132 touch 0:100,200\n3362 touch';
  const { presses } = play('maxtouch', `variant t100-bare+dozes+pulses\n${lost}\n${next}`);
  expect(presses.map(({ at }) => at)).toEqual([['100,200']]);
});
