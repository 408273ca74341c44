// A daemon on the virtual clock, with a hand at the panel and an eye on the display.
import { Daemon } from '../../src/daemon/daemon.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { plainTouchscreen, SimulatedEvdevHardware } from '../../src/simulation/evdev-hardware.js';
import { SimulatedHardware } from '../../src/simulation/hardware.js';
import { SimulatedInput } from '../../src/simulation/input-core.js';
import { codeName, EV_KEY } from '../../src/touch/codes.js';
import { isTouchscreen } from '../../src/touch/device.js';
import { replaceParts } from '../../src/world/hardware.js';
import { bundled, collectLog } from '../support/panels.js';

/** A chip is read again and again under a resting finger. A kernel's device tells only of changes. */
export const sources = ['ft5406', 'evdev'] as const;

const panels = {};

export class SimulatedKiosk {
  readonly hardware;
  readonly clock;
  readonly light = new SimulatedBacklight('10-0045', 255, 200);
  readonly log;
  readonly devices: SimulatedInput[] = [];
  /** The fingers after each frame, as `10,20 30,40` or `up`, and the second device's keys. */
  readonly events: { text: string; timeMs: number }[] = [];
  /** The desktop turns its output on at any input. */
  desktopWakes = true;
  daemon: Daemon;
  onEvent = (_event) => {};

  #absentUntilMs = 0;
  readonly #replug;
  #taken = 0;
  #crashed?: () => void;

  constructor(
    public parameters: string,
    private readonly source: string = 'ft5406',
    variant?: string,
  ) {
    this.hardware =
      source === 'evdev'
        ? new SimulatedEvdevHardware(plainTouchscreen(800, 480))
        : new SimulatedHardware(this.#panel(), { chip: { variant } });
    this.hardware.displays.lights = [this.light];
    this.clock = this.hardware.clock;
    this.log = collectLog(() => this.clock.now());
    this.#replug = this.clock.createTimer(() => this.hardware.plug(this.hardware.device));
    this.start();
    while (this.daemon.state !== 'running') this.clock.fireNext();
  }

  get isLit() {
    return this.light.level > 0 && this.light.isPowered && !this.hardware.displays.isOff;
  }

  get warnings() {
    return this.log.entries
      .filter(({ level }) => level === 'warn')
      .map(({ message, hint }) => `${message}. ${hint}`);
  }

  start() {
    let isAlive = true;
    this.#crashed = () => {
      isAlive = false;
    };
    const { displays } = this.hardware;
    const hardware = replaceParts(this.hardware, {
      createInput: (description) => this.#createInput(description),
      displays: {
        backlights: () => (isAlive ? displays.backlights() : []),
        isOutputOff: () => displays.isOff,
      },
    });
    const observer = { onEvent: (event) => this.onEvent(event) };
    this.daemon = new Daemon({
      panel: this.#panel(),
      hardware,
      clock: this.clock,
      log: this.log.log,
      observer,
    });
    this.daemon.start();
  }

  /** The kernel closes what the process held, and nobody sees to the light. */
  crash() {
    this.#crashed();
    this.daemon.stop();
  }

  reload(parameters = this.parameters) {
    this.parameters = parameters;
    this.daemon.reload(this.#panel());
  }

  wait(durationMs: number) {
    this.clock.advance(durationMs);
    return this;
  }

  /** Each finger is x and y. A hole in the list is a finger that has lifted. */
  touch(...places: (number[] | undefined)[]) {
    const { chip, device } = this.hardware;
    (chip ?? device).touch(places.flatMap((place, id) => (place ? [{ id, x: place[0], y: place[1] }] : [])));
    return this.wait(10);
  }

  tap(x: number, y: number) {
    return this.touch([x, y]).wait(50).touch();
  }

  unplug(durationMs: number) {
    this.#absentUntilMs = Math.max(this.#absentUntilMs, this.clock.now() + durationMs);
    const { adapter, device } = this.hardware;
    adapter?.unplug(this.#absentUntilMs);
    device?.unplug();
    if (device) this.#replug.setDeadline(this.#absentUntilMs);
    return this;
  }

  /** The events since the last call. */
  take() {
    const news = this.events.slice(this.#taken);
    this.#taken = this.events.length;
    return news.map(({ text }) => text);
  }

  #panel() {
    const command = `${this.source} ${this.parameters}`.trim();
    panels[command] ??= bundled(command);
    return panels[command];
  }

  #createInput(description) {
    const state = new FingerState();
    const pointer = [0, 0];
    const input = new SimulatedInput(description, ({ events, timeMs }) => {
      if (this.desktopWakes) this.hardware.displays.isOff = false;
      if (isTouchscreen(description)) {
        for (const event of events) state.apply(event);
        this.events.push({ text: state.fingers.map(({ x, y }) => `${x},${y}`).join(' ') || 'up', timeMs });
        return;
      }
      for (const { type, code, value } of events.slice(0, -1)) {
        const name = codeName(type, code);
        if (type !== EV_KEY) pointer[code] = value;
        else
          this.events.push({
            text: `${name} ${value}${name === 'BTN_RIGHT' && value ? ` at ${pointer}` : ''}`,
            timeMs,
          });
      }
    });
    this.devices.push(input);
    return input;
  }
}
