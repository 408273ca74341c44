// A maXTouch's memory begins with a table of its objects, which says where everything else is.
import { TouchlayError } from '../../errors.js';

/** Family, variant, version, build, the size of the matrix, and last the number of objects. */
export const ID_LENGTH = 7;
const ENTRY_LENGTH = 6;
const CHECKSUM_LENGTH = 3;
/** The report id of no message. */
export const NO_MESSAGE = 0xff;

/** Atmel calls each type of object by its number, as in T5. */
export const ObjectType = {
  messages: 5,
  commands: 6,
  power: 7,
  touchT9: 9,
  messageCount: 44,
  touchT100: 100,
} as const;

export interface ChipObject {
  readonly type: number;
  readonly address: number;
  readonly size: number;
  /** The report ids of its first instance. */
  readonly firstId: number;
  readonly ids: number;
}

export interface ObjectTable {
  readonly messages: ChipObject;
  readonly commands: ChipObject;
  readonly power: ChipObject;
  /** Its ids are those of the fingers alone. */
  readonly touch: ChipObject;
  /** T44, a count of the waiting messages, is the byte before T5. */
  readonly hasCount: boolean;
  readonly lastId: number;
}

/** At most 1,540 bytes, since the number of objects is one byte. */
export function blockLength(id: Uint8Array): number {
  return ID_LENGTH + ENTRY_LENGTH * id[ID_LENGTH - 1]! + CHECKSUM_LENGTH;
}

export function checksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) {
    sum = (sum << 1) ^ bytes[at]! ^ ((bytes[at + 1] ?? 0) << 8);
    if (sum & 0x100_0000) sum ^= 0x180_001b;
  }
  return sum;
}

/** A block of zeros has the sum 0 too. */
export function isIntact(block: Buffer): boolean {
  const end = block.length - CHECKSUM_LENGTH;
  const sum = block.length === blockLength(block) ? block.readUIntLE(end, CHECKSUM_LENGTH) : 0;
  return sum !== 0 && sum === checksum(block.subarray(0, end));
}

function badTable(
  cause: string,
  hint = "Check that it is a touchscreen's controller, and has its firmware.",
): TouchlayError {
  return new TouchlayError('chip-unexpected', `the maXTouch's object table ${cause}`, hint);
}

export function parseObjectTable(block: Buffer): ObjectTable {
  if (!isIntact(block))
    throw badTable(
      'fails its checksum',
      'Check that the chip is a maXTouch. If it is, shorten the I2C wires.',
    );
  const objects = new Map<number, ChipObject>();
  let firstId = 1;
  for (let at = ID_LENGTH; at < block.length - CHECKSUM_LENGTH; at += ENTRY_LENGTH) {
    const [type, address, size, ids] = [
      block[at]!,
      block.readUInt16LE(at + 1),
      block[at + 3]! + 1,
      block[at + 5]!,
    ];
    objects.set(type, { type, address, size, firstId, ids });
    firstId += ids * (block[at + 4]! + 1);
  }
  if (firstId > NO_MESSAGE) throw badTable(`has ${firstId - 1} report ids, and may have ${NO_MESSAGE - 1}`);

  const need = (type: number, minSize: number): ChipObject => {
    const object = objects.get(type);
    if (!object) throw badTable(`has no T${type}${type === ObjectType.touchT9 ? ' or T100' : ''}`);
    if (object.size < minSize) throw badTable(`gives T${type} ${object.size} bytes, and it needs ${minSize}`);
    if (object.address + object.size > 0x10000) throw badTable(`puts T${type} beyond the end of the memory`);
    return object;
  };
  const messages = need(ObjectType.messages, 8);
  const isT100 = objects.has(ObjectType.touchT100);
  const touch = isT100 ? need(ObjectType.touchT100, 26) : need(ObjectType.touchT9, 22);
  // T100's first two ids tell of the screen as a whole.
  const skipped = isT100 ? 2 : 0;
  if (touch.ids <= skipped) throw badTable(`gives T${touch.type} no fingers`);
  return {
    messages,
    commands: need(ObjectType.commands, 4),
    power: need(ObjectType.power, 2),
    touch: { ...touch, firstId: touch.firstId + skipped, ids: touch.ids - skipped },
    hasCount: objects.get(ObjectType.messageCount)?.address === messages.address - 1,
    lastId: firstId - 1,
  };
}
