// Someone who runs `setup` on a simulated Pi: its header, its service, and a hand that does as the output says.
import fs, { readdirSync, readFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { vi } from 'vitest';
import { acceptPanel, inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { withHardware } from '../../src/cli/service/borrow.js';
import { createUi } from '../../src/cli/terminal/ui.js';
import { parseAssignment } from '../../src/config/settings.js';
import { Daemon } from '../../src/index.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { cancellation } from '../../src/setup/ui.js';
import { setUp } from '../../src/setup/wizard/wizard.js';
import { SimulatedKernelDevice } from '../../src/simulation/kernel-device.js';
import { replaceParts } from '../../src/world/hardware.js';
import { unpackEvents } from '../../src/world/input.js';
import { addUsbNode } from '../linux/usb-node.js';
import { projectRoot, scratch } from '../support/cli.js';
import { bundled, collectLog, spell } from '../support/panels.js';
import { mounted, SimulatedPi } from './simulated-pi.js';

export const installed = readFileSync(join(projectRoot, 'config/default.conf'), 'utf8');
export const flags = { input: 0x4, output: 0x8, used: 0x5 };
const corners = { 'top left': [0, 0], 'top right': [1, 0], 'bottom right': [1, 1], 'bottom left': [0, 1] };

/** Watches Node's own file functions for the length of `work`. A watcher that gives a value stands in for the call. */
export async function watchingFiles(watchers: Record<string, (...args) => unknown>, work) {
  const spies = Object.entries(watchers).map(([name, watcher]) => {
    const real = fs[name];
    return vi.spyOn(fs, name).mockImplementation((...args) => watcher(...args) ?? real(...args));
  });
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  }
}

export class SetupUser {
  readonly pi: SimulatedPi;
  readonly folder = scratch({ 'default.conf': installed });
  readonly file = join(this.folder, 'default.conf');
  readonly machine;
  readonly logged = collectLog();

  /** The lines that the chip's INT pin is on, and whether it can rise only with a pull-up of ours. */
  wired: number[];
  isOpenDrain = false;
  /** The kernel's flags for the lines that are not free inputs. */
  readonly lineFlags = new Map<number, number>();
  /** The milliseconds between the edges of lines that move by themselves. */
  readonly decoys = new Map<number, number>();
  readonly requests: { offset: number; direction: string; bias?: string }[] = [];
  readonly held = new Set<number>();

  orientation = '';
  /** From a place of the picture to that of the unturned panel. */
  toGlass = (across: number, down: number) => [across, down];
  tapPeriodMs = 700;
  /** False leaves the panel alone. */
  obeys = true;
  onOutput: ((text: string) => void) | undefined;
  output = '';
  readonly asked: string[] = [];
  /** The service, and the frames that it has given the desktop. */
  daemon: Daemon | undefined;
  readonly frames: string[] = [];

  readonly #devices: SimulatedKernelDevice[] = [];
  readonly #listeners = new Map<number, (timeMs: number) => void>();
  #source: SimulatedKernelDevice | undefined;
  #serial = 0;
  #isTapping = false;
  #finger: object | undefined;

  /** `panel` is the bundled overlay that describes the chip, or else a kernel's touchscreen. */
  constructor(panel: string | object, options = {}) {
    const isChip = typeof panel === 'string';
    this.pi = new SimulatedPi(isChip ? panel : 'ft5406', options, isChip && '1-1');
    const { machine, hardware, inspector, clock } = this.pi;
    if (isChip) addUsbNode(machine);
    else this.#source = this.plug(panel);
    this.wired = isChip ? [bundled(panel).interrupt?.line.offset ?? -1] : [];
    machine.handlers.set(
      0xc100b405,
      (info) => info.writeUInt32LE(this.lineFlags.get(info.readUInt32LE(64)) ?? flags.input, 72) && 0,
    );
    const present = () => this.#devices.filter(({ listing }) => listing);
    const inputDevices = () => ({
      list: () => present().map(({ listing }) => listing),
      resolve: (path) => path,
      open: ({ path }) =>
        present()
          .find(({ listing }) => listing.path === path)
          .open(),
    });
    const parts = { inputDevices, openLine: this.#openLine, createInput: this.#createInput };
    this.machine = { inspector, clock, hardware: replaceParts(hardware, parts) };
  }

  get files(): Record<string, string> {
    const names = readdirSync(this.folder);
    return Object.fromEntries(names.map((name) => [name, readFileSync(join(this.folder, name), 'utf8')]));
  }

  get warnings(): string {
    return this.logged.entries.flatMap(({ level, message }) => (level === 'info' ? [] : message)).join('\n');
  }

  get panel() {
    const settings = resolveSettings(undefined, [], { settings: this.file });
    return acceptPanel(inspectConfigured(settings), collectLog().log);
  }

  plug(description: object) {
    const device = new SimulatedKernelDevice(description, this.pi.clock);
    device.plug(this.#serial++);
    this.#devices.push(device);
    return device;
  }

  readonly service = {
    start: () => {
      this.service.stop();
      this.daemon = new Daemon({ ...this.machine, panel: this.panel });
      this.daemon.start();
    },
    stop: () => {
      this.daemon?.stop();
      this.daemon = undefined;
    },
  };

  /** The service as `setup` sees it. */
  readonly unit = {
    canStart: true,
    install: this.service.start,
    undo: this.service.stop,
    keep: () => {},
  };

  /** As a service that has lent its hardware takes it back. */
  async #borrow(work) {
    const wasRunning = this.daemon !== undefined;
    this.service.stop();
    await work().finally(() => wasRunning && !this.daemon && this.service.start());
  }

  /** `answers` are by a word of the question; the rest get Enter. With none it is `--yes`. */
  run(answers?: Record<string, boolean | string>, options = {}): Promise<void> {
    const {
      given = {},
      parameters = [],
      desktop,
      output,
      service,
      waitSeconds,
      ...more
    } = { service: this.unit, waitSeconds: answers && 30, ...options };
    const answerTo = ({ message }) => {
      this.asked.push(message);
      const answer = Object.entries(answers).find(([word]) => message.includes(word))?.[1];
      if (answer === '^C') throw cancellation();
      return answer;
    };
    const questioner = answers && {
      canAsk: true,
      confirm: async (question, initial) => answerTo(question) ?? initial,
      enter: async (question, parse, fallback) => parse(answerTo(question) ?? fallback),
      choose: async (question, choices) => {
        const wanted = answerTo(question);
        return (choices.find(({ answer }) => answer === wanted) ?? choices[0]).value;
      },
    };
    const ui = {
      ...createUi({ log: this.logged.log, waitSeconds, takesDefaults: true }),
      ...questioner,
      ...more,
    };
    const context = { ...this.machine, ui };
    const work = () =>
      withHardware(context, undefined, () =>
        setUp(context, new SettingsEditor(this.file), {
          given,
          parameters: parameters.map((one) => parseAssignment(one)),
          desktop,
          output,
          service,
        }),
      );
    this.output = '';
    this.asked.length = 0;
    const writeSync = (fd, bytes) => (fd === 1 ? this.#read(String(bytes)) && bytes.length : undefined);
    return watchingFiles({ writeSync }, () => this.pi.finish(this.#borrow(work))).finally(() => {
      this.#isTapping = false;
    });
  }

  /** At a place on the screen. Gives what the desktop gets for it. */
  tryTap(across: number, down: number): string {
    this.pi.clock.advance(1000);
    this.frames.length = 0;
    this.#tap(across, down);
    this.pi.clock.advance(1000);
    return this.frames[0];
  }

  #read(raw: string) {
    const text = stripVTControlCharacters(raw);
    this.output += text;
    this.onOutput?.(text);
    if (!this.obeys) return true;
    const corner = Object.entries(corners).find(([name]) => text.endsWith(name.padEnd(14)))?.[1];
    if (corner || /once more, to/.test(text)) this.#tap(...this.toGlass(...(corner ?? [0.5, 0.5])));
    if (/^ +taps /.test(text)) this.#keepTapping();
    if (/^ +(hold|drags) /.test(text)) this.#tap(0.5, 0.5, 8000, 3500);
    if (/Hold a finger/.test(text)) this.#tap(0.5, 0.5, 1500);
    if (/tap the panel anywhere/.test(text)) this.#keepTapping();
    if (/enough|INT: |corner|^ +hold /.test(text)) this.#isTapping = false;
    return true;
  }

  #keepTapping() {
    this.#isTapping = true;
    const again = (count: number) => {
      if (!this.#isTapping) return;
      this.#tap(0.1 + 0.02 * (count % 7), 0.3, 120, 0);
      this.pi.after(this.tapPeriodMs, () => again(count + 1));
    };
    // In step with a decoy of the same period.
    this.pi.after(this.tapPeriodMs - (this.pi.clock.now() % this.tapPeriodMs), () => again(0));
  }

  #tap(across: number, down: number, durationMs = 120, delayMs = 400) {
    const toChip = mounted(this.orientation, { x: [0, 799], y: [0, 479] });
    const finger = { id: 0, ...toChip(across, down), pressure: 2000, size: 0 };
    // There is one finger, so a new touch ends the one before it.
    const touch = (fingers) =>
      this.#finger === finger && (this.#source ?? this.pi.hardware.chip).touch(fingers);
    this.pi.after(delayMs, () => {
      this.#finger = finger;
    });
    for (let ms = 0; ms < durationMs; ms += 12) this.pi.after(delayMs + ms, () => touch([finger]));
    this.pi.after(delayMs + durationMs, () => touch([]));
  }

  readonly #createInput = (description) => {
    const device = this.plug(description);
    device.listing = { ...device.listing, isOurs: true };
    device.onUngrabbedFrame = (frame) => this.frames.push(spell(frame));
    return {
      write: (events, count) => device.send(unpackEvents(events, count - 1)),
      close: () => device.unplug(),
    };
  };

  /** The simulator shows INT on every line. Here only the wired ones have it. */
  readonly #openLine = (location, first) => {
    const { offset } = location;
    const { hardware, clock } = this.pi;
    const isWired = this.wired.includes(offset);
    const isLive = (mode) => isWired && (!this.isOpenDrain || mode.bias === 'pull-up');
    const passOn = (timeMs) => {
      for (const listener of [...this.#listeners.values()]) listener(timeMs);
    };
    let [mode, real] = [first, undefined];
    const decoy = clock.createTimer(() => {
      mode.onEdge?.(clock.now());
      toggle();
    });
    const period = this.decoys.get(offset);
    const toggle = () => period && decoy.setDeadline((Math.floor(clock.now() / period) + 1) * period);
    const configure = (next) => {
      mode = next;
      this.requests.push({ offset, direction: next.direction, bias: next.bias });
      this.#listeners.delete(offset);
      if (isLive(next) && next.onEdge) this.#listeners.set(offset, next.onEdge);
      const passed = next.onEdge ? { ...next, onEdge: passOn } : next;
      if (real) real.configure(passed);
      else if (isLive(next) || next.direction === 'output') real = hardware.openLine(location, passed);
    };
    configure(first);
    toggle();
    this.held.add(offset);
    return {
      name: `line ${offset}`,
      configure,
      level: () => real?.level() ?? Number(offset < 9 || mode.bias === 'pull-up'),
      close: () => {
        real?.close();
        decoy.cancel();
        this.#listeners.delete(offset);
        this.held.delete(offset);
      },
    };
  };
}
