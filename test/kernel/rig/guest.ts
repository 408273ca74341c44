import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Panel } from '../../../src/panel/panel.js';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import type { UsbId } from '../../../src/world/index.js';
import { Adapter } from './adapter.js';
import { boardTree, usbController, withOverlay } from './board.js';
import { type Architecture, debianLayer } from './debian.js';
import { describeInput, type InputDescription, InputReader } from './evdev.js';
import { attachGpio, type GpioPin } from './gpio.js';
import { type Files, initScript, writeInitramfs, writeLayer } from './initramfs.js';
import { debianKernel, moduleLayer } from './kernel.js';
import { nodeLayer, packageLayer } from './node.js';
import { Qemu } from './qemu.js';
import { type GuestProcess, quote, Shells } from './shell.js';
import { poll } from './wait.js';
import { wireChip } from './wiring.js';

const SHELLS = 10;
export const daemonModules = ['xhci-pci', 'i2c-tiny-usb', 'i2c-dev', 'evdev', 'uinput'];
export const driverModules = ['i2c-mux-pinctrl', 'edt-ft5x06', 'goodix_ts', 'st1232', 'tsc2007'];
const diskModules = ['virtio_blk', 'crc32c_generic', 'ext4'];

export interface BootOptions {
  /** Compiled overlays, applied to the board's tree as a Pi's firmware would, before the kernel sees it. */
  readonly overlays?: readonly Uint8Array[];
  /** In place of `boardTree()`. */
  readonly tree?: Uint8Array;
  /** Adapters on ports 1 to this number, at most 15, all unplugged at first. The default is 1. */
  readonly adapters?: number;
  /** Loaded at boot: `daemonModules` by default. Those and `driverModules` are always there for modprobe. */
  readonly modules?: readonly string[];
  /** The Node that runs the packed package, arm64 by default. False leaves both out. */
  readonly node?: Architecture | false;
  /** More folders to lay over the root, such as a `debianLayer`. */
  readonly layers?: readonly string[];
  /** By absolute path in the guest. */
  readonly files?: Files;
  /** An ext4 image whose /sbin/init takes over. Commands then run inside it. The file is not changed. */
  readonly rootImage?: string;
  /** Lets the guest change `rootImage` after all, for a later boot. */
  readonly keepsChanges?: boolean;
  /** How many commands can run at once: 10 by default, and 15 at most. */
  readonly shells?: number;
  /** 2 by default. */
  readonly cores?: 1 | 2;
  readonly kernelArguments?: readonly string[];
  readonly qemuArguments?: readonly string[];
}

/** Fetches and builds, or finds in the cache, the folders that make up the guest's first root. */
export async function guestLayers({
  node = 'arm64',
  modules = [],
  rootImage,
}: BootOptions): Promise<string[]> {
  const available = new Set([...daemonModules, ...driverModules, ...modules]);
  const layers = await Promise.all([
    debianLayer('arm64', ['busybox-static', 'evemu-tools']),
    moduleLayer([...available, ...(rootImage ? diskModules : [])]),
    node && !rootImage ? nodeLayer(node) : [],
    node && !rootImage ? packageLayer(node) : [],
  ]);
  return layers.flat();
}

/** A running kernel, and the hardware around it. */
export class Guest {
  static async boot(options: BootOptions = {}): Promise<Guest> {
    const folder = mkdtempSync(join(tmpdir(), 'touchlay-rig-'));
    const qemu = new Qemu(folder);
    try {
      await addBootFiles(qemu, folder, options);
      const shells = attachShells(qemu, options.shells ?? SHELLS);
      const adapters = attachAdapters(qemu, options.adapters ?? 1);
      const pins = attachGpio(qemu);
      qemu.add(...(options.qemuArguments ?? []));
      const up = async () => {
        const guest = new Guest(qemu, await shells, await adapters, await pins);
        await guest.sh('true');
        return guest;
      };
      return await Promise.race([up(), qemu.start()]);
    } catch (cause) {
      await qemu.stop();
      throw new Error(`The guest did not boot: ${(cause as Error).message}\n${qemu.log}`, { cause });
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  private constructor(
    private readonly qemu: Qemu,
    readonly shells: Shells,
    readonly adapters: readonly Adapter[],
    /** Lines 0 to 7 of `&gpio`. */
    readonly pins: readonly GpioPin[],
  ) {}

  get adapter(): Adapter {
    return this.adapters[0]!;
  }

  get console(): string {
    return this.qemu.log;
  }

  /** Runs shell text to its end, whatever its status. */
  run(script: string): ReturnType<Shells['run']> {
    return this.shells.run(script);
  }

  /** Runs shell text that must succeed, and gives its trimmed output. */
  async sh(script: string): Promise<string> {
    const { status, stdout, stderr } = await this.run(script);
    if (status !== 0) throw new Error(`Status ${status} in the guest from: ${script}\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** Repeats shell text until it succeeds, and gives its trimmed output. */
  until(script: string): Promise<string> {
    return poll(script, async () => {
      const { status, stdout } = await this.run(script);
      return status === 0 && stdout.trim();
    });
  }

  /** Starts one program in the background. */
  spawn(command: string): GuestProcess {
    return this.shells.start(`exec ${command}`);
  }

  /** For small files. Give large ones to `boot`. */
  async writeFile(path: string, content: string | Uint8Array): Promise<void> {
    const encoded = Buffer.from(content).toString('base64');
    await this.sh(`mkdir -p ${quote(dirname(path))} && echo ${encoded} | base64 -d >${quote(path)}`);
  }

  /** Makes this the only chip behind the adapter, with its interrupt and reset on the panel's lines. */
  async attach(chip: SimulatedChip, panel: Panel, adapter = this.adapter): Promise<void> {
    adapter.chips = [chip];
    await wireChip(chip, panel, this.pins);
  }

  /** Plugs the adapter in and waits for its bus. Gives N of /dev/i2c-N. */
  async plug(adapter = this.adapter, id?: UsbId): Promise<number> {
    adapter.plug(id);
    const path = await this.until(`ls -d /sys/bus/usb/devices/1-${adapter.port}:1.0/i2c-*`);
    return Number(/\d+$/.exec(path)![0]);
  }

  /** Waits until the kernel has let go of the adapter, which it cannot while anything holds its bus. */
  async unplug(adapter = this.adapter): Promise<void> {
    adapter.unplug();
    await this.until(`test ! -e /sys/bus/usb/devices/1-${adapter.port}`);
  }

  /** Waits for an input device made through uinput, or by a kernel driver on an I2C bus. Gives its path. */
  async findInput(maker: 'uinput' | 'kernel' = 'uinput'): Promise<string> {
    // A chip with several functions has a device for each.
    const parents =
      maker === 'uinput' ? '/sys/devices/virtual' : '/sys/bus/i2c/devices/* /sys/bus/i2c/devices/*/*-ts';
    const events = parents.replace(/\S+/g, '$&/input/input*/event*');
    // So has a HID device, and its touchscreen's properties are 2, INPUT_PROP_DIRECT.
    const hid = `$(grep -lx 2 /sys/bus/i2c/devices/*/0018:*/input/input*/properties 2>/dev/null | sed 's/properties/event*/')`;
    return this.until(
      `set -- $(ls -d ${events} ${maker === 'kernel' ? hid : ''} 2>/dev/null); set -- /dev/input/\${1##*/}; [ -c "$1" ] && echo $1`,
    );
  }

  async openInput(maker?: 'uinput' | 'kernel'): Promise<InputReader> {
    return InputReader.open(this.shells, await this.findInput(maker));
  }

  /** hid-multitouch lifts all fingers after 100 ms without a report, and an emulator may stall for longer. */
  async keepHidFingers(): Promise<void> {
    const file = await this.until('ls /sys/bus/hid/devices/*/quirks');
    // The file does not show the bit for confidence, which writing it would otherwise clear.
    await this.sh(`q=$(cat ${file}); [ $((q & 0x10000)) = 0 ] || echo $((q & ~0x10000 | 0x80)) >${file}`);
  }

  describeInput(device: string): Promise<InputDescription> {
    return describeInput(this.shells, device);
  }

  stop(): Promise<void> {
    return this.qemu.stop();
  }
}

async function addBootFiles(qemu: Qemu, folder: string, options: BootOptions): Promise<void> {
  const { modules = daemonModules, overlays = [], rootImage, cores = 2, shells = SHELLS } = options;
  const [kernel, layers, board] = await Promise.all([debianKernel(), guestLayers(options), boardTree()]);

  const init = initScript(modules, rootImage !== undefined);
  const own = writeLayer(join(folder, 'files'), { init, ...options.files });
  await writeInitramfs(join(folder, 'initramfs'), [...layers, ...(options.layers ?? []), own]);

  const tree = join(folder, 'tree.dtb');
  writeFileSync(tree, overlays.reduce(withOverlay, options.tree ?? board));

  const commandLine = [
    ...['console=ttyAMA0', 'quiet', 'panic=-1', `shells=${shells}`, `nr_cpus=${cores}`],
    // These only save time under emulation.
    ...['mitigations=off', 'nokaslr', 'norandmaps', 'cryptomgr.notests', 'init_on_alloc=0', 'audit=0'],
    ...(options.kernelArguments ?? []),
  ];
  qemu.add('-kernel', kernel.image, '-initrd', join(folder, 'initramfs'), '-dtb', tree);
  qemu.add('-smp', String(cores), '-append', commandLine.join(' '));
  const writes = options.keepsChanges ? 'cache=unsafe' : 'snapshot=on';
  if (rootImage) qemu.add('-drive', `file=${rootImage},format=raw,if=virtio,${writes}`);
}

async function attachShells(qemu: Qemu, count: number): Promise<Shells> {
  qemu.add('-device', 'virtio-serial-pci,addr=3,max_ports=16');
  const sockets = Array.from({ length: count }, (_, index) => {
    qemu.add('-device', `virtserialport,chardev=shell${index}`);
    return qemu.socket(`shell${index}`);
  });
  return new Shells(await Promise.all(sockets));
}

function attachAdapters(qemu: Qemu, count: number): Promise<Adapter[]> {
  qemu.add(...usbController);
  const attach = async (port: number) => {
    qemu.add('-device', `usb-redir,chardev=usb${port},port=${port}`);
    return new Adapter(await qemu.socket(`usb${port}`), port);
  };
  return Promise.all(Array.from({ length: count }, (_, index) => attach(index + 1)));
}
