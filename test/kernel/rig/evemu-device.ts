// An input device in the guest that does as it is told. evemu-device makes it, through uinput.
import { formatEvemuHeader } from '../../../src/recording/evemu.js';
import { events } from '../../support/devices.js';
import { InputReader } from './evdev.js';
import type { Guest } from './guest.js';
import type { GuestProcess } from './shell.js';

export class EvemuDevice {
  /** `description` is a device, or evemu's text for one. */
  static async plug(guest: Guest, description: object | string): Promise<EvemuDevice> {
    const text = typeof description === 'string' ? description : formatEvemuHeader(description);
    await guest.writeFile('/tmp/evemu.desc', text.replace(/^(E:|#(?! EVEMU)).*\n/gm, ''));
    const maker = guest.spawn('evemu-device /tmp/evemu.desc');
    const [, path] = await maker.waitForOutput(/(\/dev\/input\/event\d+)\n/);
    return new EvemuDevice(guest, maker, path!);
  }

  private constructor(
    private readonly guest: Guest,
    private readonly maker: GuestProcess,
    readonly path: string,
  ) {}

  /** Frames such as `ID 5, X 10`, all in one write. */
  async send(...frames: string[]): Promise<void> {
    const all = frames.flatMap((frame) => [...events(frame), { type: 0, code: 0, value: 0 }]);
    const words = all.flatMap(({ type, code, value }) => [0, 0, 0, 0, type | (code << 16), value]);
    const encoded = Buffer.from(Int32Array.from(words).buffer).toString('base64');
    await this.guest.sh(
      `echo ${encoded} | base64 -d >/dev/.frames && dd if=/dev/.frames of=${this.path} bs=${4 * words.length}`,
    );
  }

  read(): Promise<InputReader> {
    return InputReader.open(this.guest.shells, this.path);
  }

  async unplug(): Promise<void> {
    await this.maker.stop('KILL');
  }
}

/** Waits for touchlay's copy of a device, and gives its path. */
export function findCopy(guest: Guest): Promise<string> {
  return guest.until(`phys=$(grep -lx touchlay /sys/devices/virtual/input/*/phys | tail -n 1 | grep .) &&
    set -- \${phys%/*}/event* && ls /dev/input/\${1##*/}`);
}

export async function readCopy(guest: Guest): Promise<InputReader> {
  return InputReader.open(guest.shells, await findCopy(guest));
}
