// Runs one script against the kernel's driver and then against the daemon, with the same overlay.
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'vitest';
import type { SimulatedChip } from '../../../src/simulation/chips/chip.js';
import type { Finger } from '../../../src/touch/scan.js';
import { orientations as allOrientations } from '../../setup/simulated-pi.js';
import { sampled, useGuest } from '../fixtures.js';
import {
  type Adapter,
  type BootOptions,
  boardWithMuxes,
  daemonModules,
  driverModules,
  type Guest,
  type InputDescription,
  type InputReader,
  Setup,
  type SetupOptions,
  waitFor,
} from '../rig/index.js';

export const seed = Number(process.env.SEED ?? 2712);
export const orientations = sampled(allOrientations);

const muxDriver = '/sys/bus/platform/drivers/i2c-mux-pinctrl';

/** After this long without an interrupt, the daemon reads a held finger again. */
const recheckMs = 100;

/** A chip with a driver on it, which may be either. */
export class Stage {
  /** Whether a scan's frame came so long after the scan before it that a recheck may have fetched it. */
  hasStalled = false;
  #touchedAtMs = Number.POSITIVE_INFINITY;

  constructor(
    readonly driver: 'kernel' | 'daemon',
    readonly guest: Guest,
    readonly chip: SimulatedChip,
    readonly adapter: Adapter,
    readonly reader: InputReader,
  ) {}

  /** One scan, whose registers `spoil` may alter before anyone reads them. Waits for its frame. */
  async touch(fingers: readonly Finger[], keys?: number, spoil?: () => void): Promise<void> {
    const { chip, reader } = this;
    const [before, previousMs] = [reader.frames.length, this.#touchedAtMs];
    this.#touchedAtMs = performance.now();
    chip.touch(fingers, keys);
    // Just a pulse: scans follow closer here than on any chip, and a line still low would prompt a recheck.
    chip.interrupt.release();
    spoil?.();
    const goal = () => `a frame for ${JSON.stringify(fingers)}, after [${reader.frames.at(-1)?.events}]`;
    await waitFor(reader, goal, () => reader.frames.length > before);
    this.hasStalled ||= performance.now() - previousMs >= recheckMs;
  }
}

export type Script = (stage: Stage) => Promise<void>;

export interface Outcome {
  readonly device: InputDescription;
  readonly frames: string[][];
}

/**
 * The kernel takes overlays only at boot. So each trial gets an adapter and a mux of its own, and a
 * file's trials, at most 15, share one guest.
 */
export class Comparison {
  readonly #setups: Setup[] = [];
  readonly #daemonSetups: Setup[] = [];
  readonly #guest = useGuest(async () => ({
    tree: await boardWithMuxes(this.#setups.map(({ blob }) => blob)),
    adapters: this.#setups.length,
    node: this.#daemonSetups.length > 0 ? undefined : false,
    modules: [...daemonModules, ...driverModules, ...this.extras.modules],
    // An overlay that is not a bundled one must be at the same path in the guest.
    files: Object.fromEntries([
      ...Object.entries(this.extras.files ?? {}),
      ...this.#daemonSetups
        .filter(({ text }) => text.startsWith('/'))
        .map(({ text, blob }) => [text.split(' ')[0], blob]),
    ]),
  }));

  /** The drivers to load beside the usual ones, and what they need. */
  constructor(
    private readonly extras: { modules: readonly string[]; files?: BootOptions['files'] } = { modules: [] },
  ) {}

  /** As `trial`, with the kernel's driver alone. */
  kernelTrial(overlay: string, options?: SetupOptions): (script: Script) => Promise<Outcome> {
    const port = this.#setups.length + 1;
    const setup = new Setup(`${overlay} port=${port}`, options);
    this.#setups.push(setup);
    return (script) => withKernel(this.#guest(), this.#guest().adapters[port - 1]!, setup, script);
  }

  /**
   * Call this while tests are being declared, and the function that it gives within one. With
   * `daemonOverlay`, the daemon is told something else about the same chip.
   */
  trial(
    overlay: string,
    chipOptions?: SetupOptions,
    daemonOverlay = overlay,
  ): (script: Script) => Promise<Record<'kernel' | 'daemon', Outcome>> {
    const port = this.#setups.length + 1;
    const [setup, daemonSetup] = [overlay, daemonOverlay].map(
      (text) =>
        new Setup(
          `${text.split(/ +/).join(' ').trim()}${/interrupt=/.test(text) ? '' : ' interrupt=5'} port=${port}`,
          chipOptions,
        ),
    );
    this.#setups.push(setup);
    this.#daemonSetups.push(daemonSetup);
    return async (script) => {
      const guest = this.#guest();
      const adapter = guest.adapters[port - 1]!;
      const hasFuzz = Boolean(setup.panel.touch.x.fuzz || setup.panel.touch.y.fuzz);
      for (let runsLeft = 3; ; runsLeft--) {
        let hasStalled = false;
        const watched: Script = async (stage) => {
          await script(stage);
          hasStalled ||= stage.hasStalled;
        };
        const kernel = await withKernel(guest, adapter, setup, watched);
        const daemon = await withDaemon(guest, adapter, setup, daemonSetup, watched);
        // On a busy host a recheck can meet a scan ahead of its interrupt, which then has it read again.
        // Fuzz moves with each sample, so the two drivers have had different input.
        const isVoid = hasFuzz && hasStalled && !isDeepStrictEqual(kernel.frames, daemon.frames);
        if (!isVoid || runsLeft === 0) return { kernel, daemon };
      }
    };
  }
}

async function withKernel(guest: Guest, adapter: Adapter, setup: Setup, script: Script): Promise<Outcome> {
  const mux = `mux${adapter.port}`;
  const chip = await setup.attachChip(guest, adapter);
  if (adapter.transfers === 0) await guest.plug(adapter, setup.options?.usbId);
  else await guest.sh(`echo ${mux} >${muxDriver}/bind`);
  try {
    const reader = await guest.openInput('kernel');
    // One driver registers its device before it asks for its interrupt.
    await guest.until('grep pl061 /proc/interrupts');
    const { device, frames } = await observe(new Stage('kernel', guest, chip, adapter, reader), script);
    // Where the kernel's device has no phys, the daemon marks its own.
    return { device: { ...device, phys: device.phys || 'touchlay' }, frames };
  } finally {
    await guest.sh(`echo ${mux} >${muxDriver}/unbind`);
  }
}

/** The earlier trials' adapters stay plugged in, so the daemon must find its own by the port. */
async function withDaemon(
  guest: Guest,
  adapter: Adapter,
  setup: Setup,
  daemonSetup: Setup,
  script: Script,
): Promise<Outcome> {
  const chip = await setup.attachChip(guest, adapter);
  const daemon = await daemonSetup.startDaemon(guest);
  const outcome = await observe(new Stage('daemon', guest, chip, adapter, await guest.openInput()), script);
  expect(await daemon.stop()).toBe(0);
  return outcome;
}

async function observe(stage: Stage, script: Script): Promise<Outcome> {
  const device = await stage.guest.describeInput(stage.reader.device);
  await script(stage);
  await stage.reader.close();
  return { device, frames: stage.reader.frames.map(({ events }) => events) };
}

/** Fuzz, a minimum or both, in a different mix for each orientation. */
export function variedRanges(index: number): { parameters: string; minX: number; minY: number } {
  const [minX, minY] = [index % 3 === 0 ? 0 : 100, index % 4 === 0 ? 0 : 37];
  const fuzz = index % 3 === 1 ? '' : `fuzzx=${8 - (index % 2)} fuzzy=${index % 5}`;
  return { parameters: `minx=${minX} miny=${minY} ${fuzz}`, minX, minY };
}
