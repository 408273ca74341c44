// The input devices, as /sys shows them.
import { MSC_TIMESTAMP } from '../../touch/codes.js';
import type { InputListing } from '../../world/index.js';
import { OWN_PHYS } from '../../world/input.js';
import type { Host } from '../system/host.js';

const FOLDER = '/sys/class/input';
/** Our Goodix and CST816S devices have this in common with the kernel's, which are never virtual. */
const INHERITED_PHYS = 'input/ts';

/** A mask is hex words, the highest first, each as wide as a long of the process that reads it. */
function readBits({ sysfs, calls }: Host, path: string): number[] {
  const words = (sysfs.text(path)?.match(/[\da-f]+/g) ?? []).reverse();
  return words.flatMap((word, index) =>
    [...BigInt(`0x${word}`).toString(2)]
      .reverse()
      .flatMap((digit, bit) => (digit === '1' ? index * calls.pointerSize * 8 + bit : [])),
  );
}

/** `node` is a name such as `event2`. */
export function readListing(host: Host, node: string): InputListing | undefined {
  const { sysfs } = host;
  const folder = sysfs.resolve(`${FOLDER}/${node}/device`);
  if (folder === undefined) return undefined;
  const id = (part: string): number => sysfs.number(`${folder}/id/${part}`, 16) ?? 0;
  const capabilities = (kind: string): number[] => readBits(host, `${folder}/capabilities/${kind}`);
  const phys = sysfs.text(`${folder}/phys`);
  const listing = {
    path: `/dev/input/${node}`,
    serial: Number(/\d*$/.exec(folder)![0]),
    phys,
    id: { bustype: id('bustype'), vendor: id('vendor'), product: id('product'), version: id('version') },
    properties: readBits(host, `${folder}/properties`),
    keys: capabilities('key'),
    axisCodes: capabilities('abs'),
    hasClock: capabilities('msc').includes(MSC_TIMESTAMP),
    isRelative: capabilities('rel').length > 0,
    isOurs:
      folder.startsWith('/sys/devices/virtual/input/') && (phys === OWN_PHYS || phys === INHERITED_PHYS),
  };
  // Read last, so that a device that went meanwhile is not judged by half of its capabilities.
  const name = sysfs.text(`${folder}/name`);
  return name === undefined ? undefined : { name, ...listing };
}

export function listInputDevices(host: Host): InputListing[] {
  const nodes = host.sysfs.list(FOLDER).filter((name) => /^event\d+$/.test(name));
  return nodes.flatMap((node) => readListing(host, node) ?? []);
}
