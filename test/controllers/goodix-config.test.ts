import { describe, expect, test } from 'vitest';
import { saveConfig } from '../../src/controllers/goodix-config.js';
import { ChipLink } from '../../src/controllers/link.js';
import { SimulatedHardware } from '../../src/index.js';
import { goodixConfig } from '../support/goodix-config.js';
import { bundled, play } from '../support/panels.js';

describe.each(['911', '917S'])("a GT%s's configuration", (variant) => {
  const register = variant === '911' ? [0x80, 0x47] : [0x80, 0x50];
  const file = goodixConfig(variant, 1024, 600);
  const unfresh = Uint8Array.of(...file.subarray(0, -1), 0);

  function start(command: string, contents?: Uint8Array, held?: Uint8Array, maxReadLength?: number) {
    const writes: Uint8Array[] = [];
    const prepare = ({ chip }) => {
      const write = chip.write.bind(chip);
      if (held) chip.loadPermanently(register, held);
      chip.write = (bytes) => {
        if (bytes.length > 3) writes.push(bytes);
        return write(bytes);
      };
    };
    const files = contents ? { 'goodix/panel.bin': contents } : {};
    const { device, warnings } = play(command, '0 end', { prepare, files, chip: { variant }, maxReadLength });
    return {
      writes: writes.length,
      width: device.axes[0].max + 1,
      said: warnings.map(({ message }) => message).join(),
    };
  }

  test('is written from the file that the overlay names, in pieces if the adapter needs them', () => {
    expect(start('gt911 config=panel.bin', file)).toEqual({ writes: 1, width: 1024, said: '' });
    expect(start('gt911 config=panel.bin', file, undefined, 64)).toMatchObject({ width: 1024, said: '' });
  });

  test('is not written unasked, nor if the chip has it already', () => {
    expect(start('gt911', file)).toEqual({ writes: 0, width: 800, said: '' });
    expect(start('gt911 config=panel.bin', file, unfresh)).toEqual({ writes: 0, width: 1024, said: '' });
    expect(start('gt911 config=panel.bin', goodixConfig(variant, 1024, 600, 0), unfresh).writes).toBe(0);
  });

  test.each([
    ['is missing', undefined],
    ['has a wrong checksum', file.map((byte, at) => byte + Number(at === 20))],
    ['has 100 bytes', file.subarray(0, 100)],
    ['does not end in 1', unfresh],
    ['is empty', goodixConfig(variant, 0, 0)],
  ])('is not written from a file that %s', (fault, contents) => {
    expect(start('gt911 config=panel.bin', contents)).toEqual({
      writes: 0,
      width: 800,
      said: expect.stringContaining(`/lib/firmware/goodix/panel.bin ${fault}`),
    });
  });

  test('is saved as such a file, unless its checksum is wrong', () => {
    const hardware = new SimulatedHardware(bundled('gt911'), { chip: { variant } });
    const save = () => Uint8Array.from(saveConfig(new ChipLink(hardware.openBus(), 0x5d), variant));
    expect(save).toThrow(/wrong checksum/);
    hardware.chip.load(register, unfresh);
    expect(save()).toEqual(file);
  });
});
