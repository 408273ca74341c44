/** A file for `goodix,config-name`: five fingers and a falling edge. A GT917S sums words, and a GT911 bytes. */
export function goodixConfig(id: string, width: number, height: number, version = 0x42): Uint8Array {
  const sumBytes = id === '911' ? 1 : 2;
  const file = Buffer.alloc(id === '911' ? 186 : 239, 0x33).fill(0, 0, 32);
  file.set([version, width & 0xff, width >> 8, height & 0xff, height >> 8, 5, 1]);
  const sumAt = file.length - 1 - sumBytes;
  let sum = 0;
  for (let at = 0; at < sumAt; at += sumBytes) sum += file.readUIntBE(at, sumBytes);
  file.writeUIntBE(-sum & (256 ** sumBytes - 1), sumAt, sumBytes);
  file[file.length - 1] = 1;
  return Uint8Array.from(file);
}
