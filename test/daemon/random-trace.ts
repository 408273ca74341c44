// Plays a script to the daemon, and writes down what a desktop, a user and the journal would see.
import { isDeepStrictEqual } from 'node:util';
import { Daemon, SimulatedEvdevHardware, SimulatedHardware } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { ChipActor } from '../../src/simulation/chip-actor.js';
import { SimulatedBacklight } from '../../src/simulation/displays.js';
import { EvdevActor } from '../../src/simulation/evdev-actor.js';
import { SimulatedInput } from '../../src/simulation/input-core.js';
import {
  ABS_MT_TOUCH_MAJOR,
  ABS_MT_TRACKING_ID,
  BTN_TOUCH,
  codeName,
  EV_ABS,
  EV_KEY,
} from '../../src/touch/codes.js';
import { isTouchscreen } from '../../src/touch/device.js';
import { replaceParts } from '../../src/world/hardware.js';
import { BACKLIGHT } from './random-options.js';
import { countedFaults } from './random-scenarios.js';

export const LEVEL = 200;

export function check(holds: boolean, rule: string, detail?: string | number) {
  if (!holds) throw new Error(detail === undefined ? rule : `${rule} (${detail})`);
}

const microseconds = (clockMs: number) => Math.round(clockMs * 1000);

/** Each entry has its time on the script's scale. The trace itself checks only what one moment shows. */
export class Trace {
  /** The fingers after each frame, with the frame's own time as `stampMs`. */
  readonly frames = [];
  readonly rightClicks = [];
  readonly swipes = [];
  /** Each that the daemon took, with its end. */
  readonly orders = [];
  /** What the source gave the filters, and each time that it lost sight of the fingers. */
  readonly scans = [];
  readonly forcedLifts: number[] = [];
  /** Each change of the display, of the configuration in force, and of what the daemon says of itself. */
  readonly displays = [];
  readonly configurations = [];
  readonly statuses = [];
  /** Each time that a counted fault struck. Until then it excuses nothing. */
  readonly strikes = [];
  readonly warnings = [];
  readonly inputs: SimulatedInput[] = [];
  readonly hardware;
  daemon: Daemon;
  transfersAtRest: number | undefined;

  readonly #light = new SimulatedBacklight(BACKLIGHT, 255, LEVEL);
  readonly #actor;
  readonly #timer;
  readonly #steps;
  /** Time 0 is the end of the first attempt to connect. */
  #originMs: number | undefined;
  /** What belongs to one life of the daemon. */
  #process;
  #counts = [0, 0, 0];
  readonly #heldKeys = new Set<number>();
  #unavailableSinceMs = 0;
  #isOver = false;

  constructor({
    touchscreen,
    recording,
    played,
    timed,
    firmware,
    adapterKind: kind,
    first,
    restMs,
    namesBacklight,
  }) {
    const { device, panel } = touchscreen;
    this.hardware = device
      ? new SimulatedEvdevHardware(device)
      : new SimulatedHardware(panel, { timed, firmware, kind, chip: { variant: recording.variant } });
    const others = namesBacklight ? [new SimulatedBacklight('keyboard', 255, LEVEL)] : [];
    this.hardware.displays.lights = [...others, this.#light];
    this.#actor = device ? new EvdevActor(this.hardware, false) : new ChipActor(this.hardware);
    this.#timer = this.hardware.clock.createTimer(() => this.#playDueSteps());
    this.#steps = [...played];
    this.#playDueSteps();
    this.#start(first);
    this.#run(restMs);
  }

  /** When a step begins. One from before the start counts from the clock's own 0. */
  timeOf({ timeMs }) {
    return timeMs === 'start' ? -this.#originMs : timeMs;
  }

  get #nowMs() {
    return this.#originMs === undefined ? 0 : this.hardware.clock.now() - this.#originMs;
  }

  #run(restMs: number) {
    const { clock, adapter = { transfers: 0 } } = this.hardware;
    let second = { endMs: 0, transfers: 0, turns: 0 };
    while (!this.#isOver) {
      const { transfers } = adapter;
      if (clock.now() >= second.endMs) second = { endMs: clock.now() + 1000, transfers, turns: 0 };
      // A storm is a thousand turns of the simulation itself; a pressed TSC2007 takes 1250 transfers.
      check(++second.turns < 2500 && transfers - second.transfers < 1500, 'nothing spins', this.#nowMs);
      clock.fireNext();
      if (this.#nowMs > restMs) this.transfersAtRest ??= transfers;
      this.#look();
    }
  }

  #playDueSteps() {
    for (let step = this.#steps[0]; step; step = this.#steps[0]) {
      const dueMs = step.timeMs === 'start' ? 0 : (this.#originMs ?? Number.POSITIVE_INFINITY) + step.timeMs;
      if (dueMs > this.hardware.clock.now()) return this.#timer.setDeadline(dueMs);
      this.#steps.shift();
      this.#play(step, dueMs);
      if (step.count !== undefined) this.#counts[countedFaults.indexOf(step.kind)] = step.count;
      if (this.daemon) this.#look();
    }
  }

  #play(step, dueMs: number) {
    const { kind, configuration } = step;
    const light = this.#light;
    // Darkness that others make is ours to end only with swallow.
    const swallows = this.configurations.at(-1)?.panel.touch.wake?.swallows;
    if (configuration) this.#reconfigure(kind, { ...configuration, dueMs: step.timeMs });
    else if (kind === 'power-off') swallows && light.setPower(false);
    else if (kind === 'level-0') swallows && light.setLevel(0);
    else if (kind === 'output-off') this.hardware.displays.isOff ||= !!swallows;
    else if (kind === 'order') this.#order(step);
    else if (kind === 'latch') this.hardware.chip.latchUp();
    else if (kind === 'end') this.#isOver = true;
    else this.#actor.apply(step, dueMs);
  }

  #order({ verb, lastsMs }) {
    const { kiosk } = this.daemon;
    // What the daemon has due at this very moment comes first.
    this.hardware.clock.advance(0);
    const fromMs = this.#nowMs;
    if (/lock/.test(verb)) this.#endOrders(/lock/);
    try {
      if (verb === 'hold') kiosk.holds.addFor('', lastsMs);
      else kiosk[verb](lastsMs);
    } catch (error) {
      check(verb === 'sleep' && this.#unavailableSinceMs < fromMs - 4000, 'an order is taken', error.message);
      return;
    }
    this.orders.push({ verb, fromMs, toMs: fromMs + (/^(lock|hold)/.test(verb) ? lastsMs : 0) });
    const { level, isPowered } = this.#light;
    if (verb === 'sleep') check(level === 0, 'sleep darkens the display', fromMs);
    if (/wake|hold/.test(verb)) check(isPowered && level >= LEVEL, `${verb} lights the display`, fromMs);
    if (verb === 'lock') check(!this.frames.at(-1)?.fingers.length, 'a lock lifts all fingers', fromMs);
  }

  #endOrders(verbs: RegExp) {
    for (const one of this.orders) if (verbs.test(one.verb)) one.toMs = Math.min(one.toMs, this.#nowMs);
  }

  #reconfigure(kind: string, configuration) {
    const { wake } = this.configurations.at(-1).panel.touch;
    // Without swallow, nothing is promised of an output that the desktop has turned off.
    this.hardware.displays.isOff &&= !!configuration.panel.touch.wake?.swallows;
    if (kind === 'reload') {
      // What the daemon has due at this very moment belongs to the old settings.
      this.hardware.clock.advance(0);
      const time = microseconds(this.hardware.clock.now());
      this.configurations.push({ ...configuration, timeMs: this.#nowMs, time });
      this.daemon.reload(configuration.panel);
    } else {
      // After a crash the kernel closes what the process held, and nobody sees to the light.
      this.#process.hasCrashed = kind === 'crash';
      this.#endOrders(/./);
      this.daemon.stop();
      this.#start(configuration);
    }
    if (wake)
      check(this.#light.level > 0 && this.#light.isPowered, 'the light is on after each exit', this.#nowMs);
  }

  #start(configuration) {
    const process = {};
    this.#process = process;
    this.configurations.push({ ...configuration, timeMs: this.#nowMs });
    const { displays, clock } = this.hardware;
    const hardware = replaceParts(this.hardware, {
      createInput: (description) => this.#createInput(description),
      displays: {
        backlights: () => (process.hasCrashed ? [] : displays.backlights()),
        isOutputOff: () => displays.isOff,
      },
    });
    // Options are drawn without regard to the panel, so the warning that one does nothing is a true one.
    const log = {
      debug() {},
      info() {},
      warn: ({ code }, message) =>
        code === 'unfit-option' || this.warnings.push({ code, message, process, clockMs: clock.now() }),
      error: (_, message) => this.#noteRefusal(message),
    };
    const onSettled = () => {
      process.accepted = this.configurations.at(-1);
      if (this.#originMs !== undefined) return;
      this.#originMs = clock.now();
      this.#timer.setDeadline(this.#originMs);
    };
    const onScan = (scan, result, _cause, clockMs) => {
      if (result !== 'scan') return;
      const fingers = scan
        .touches()
        .map((one) => ({ ...one, size: one.extras?.[ABS_MT_TOUCH_MAJOR] ?? one.size }));
      this.scans.push({
        timeMs: clockMs - this.#originMs,
        time: microseconds(clockMs),
        fingers,
        keys: scan.keys,
      });
    };
    const onEvent = ({ kind, edge }) => {
      if (kind !== 'swipe') return;
      check(!this.frames.at(-1)?.fingers.length, 'a swipe comes with no finger down', this.#nowMs);
      this.swipes.push({ timeMs: this.#nowMs, edge });
    };
    const observer = { onEvent, onSettled, onScan, onForcedLift: () => this.forcedLifts.push(this.#nowMs) };
    this.daemon = new Daemon({ panel: configuration.panel, hardware, clock, log, observer });
    this.daemon.start();
  }

  #noteRefusal(message: string) {
    check(message.startsWith('keeping the old configuration'), 'no error is logged', message);
    this.configurations.push({ ...this.#process.accepted, timeMs: this.#nowMs, refusal: message });
  }

  #createInput(description) {
    const isScreen = isTouchscreen(description);
    const note = isScreen ? this.#watchFingers(description) : this.#watchButtons();
    const input = new SimulatedInput(description, (frame) => {
      // The desktop turns its output on at any input.
      this.hardware.displays.isOff = false;
      note(frame);
    });
    this.inputs.push(input);
    if (!isScreen) return input;
    check(!isDeepStrictEqual(description, this.#process.screen), 'the input device stays', this.#nowMs);
    this.#process.screen = description;
    return input;
  }

  #watchFingers({ axes }) {
    const state = new FingerState();
    const fuzz = Math.max(...axes.map((axis) => axis.fuzz));
    let isTouched = false;
    return ({ timeMs, events }) => {
      const stampMs = timeMs - (this.#originMs ?? timeMs);
      check(stampMs >= (this.frames.at(-1)?.stampMs ?? stampMs), 'time does not run backwards', stampMs);
      const fingers = state.read(events);
      for (const event of events) {
        if (event.type === EV_KEY && event.code === BTN_TOUCH) isTouched = event.value === 1;
        if (event.type !== EV_ABS || (event.code === ABS_MT_TRACKING_ID && event.value === -1)) continue;
        const { min, max } = axes.find(({ code }) => code === event.code);
        // The kernel's fuzz starts from 0, whatever the axis's minimum.
        check(
          event.value >= (min < 2 * fuzz ? Math.min(min, 0) : min) && event.value <= max,
          'every value is within its declared range',
          stampMs,
        );
      }
      check(isTouched === fingers.length > 0, 'BTN_TOUCH agrees with the slots', stampMs);
      // A reload first sends what fell due during the last transfer. Stamps are in whole microseconds.
      const configuration = this.configurations.findLast((one) => one.timeMs < stampMs + 0.002);
      this.frames.push({
        timeMs: this.#nowMs,
        stampMs,
        time: microseconds(timeMs),
        fingers,
        configuration: configuration ?? this.configurations[0],
      });
    };
  }

  #watchButtons() {
    const pointer = [0, 0];
    return ({ events }) => {
      for (const { type, code, value } of events) {
        if (type === EV_ABS) pointer[code] = value;
        if (type !== EV_KEY) continue;
        this.#heldKeys[value ? 'add' : 'delete'](code);
        if (!value || codeName(type, code) !== 'BTN_RIGHT') continue;
        check(!this.frames.at(-1)?.fingers.length, 'a right click comes with no finger down', this.#nowMs);
        const configuration = this.configurations.at(-1);
        this.rightClicks.push({
          timeMs: this.#nowMs,
          fingers: [{ x: pointer[0], y: pointer[1] }],
          configuration,
        });
      }
    };
  }

  /** After each turn of the clock. */
  #look() {
    const { displays, adapter, wire, device } = this.hardware;
    const { level, isPowered } = this.#light;
    const { state, silence } = this.daemon.status;
    check(this.#heldKeys.size === 0, 'no key or button stays down');
    this.configurations.at(-1).profile = this.daemon.profile;

    const isUnavailable = state !== 'running' || silence?.availability === 'unavailable';
    this.#unavailableSinceMs = isUnavailable
      ? Math.min(this.#unavailableSinceMs, this.#nowMs)
      : Number.POSITIVE_INFINITY;
    const unavailableMs = this.#nowMs - this.#unavailableSinceMs;
    // To a finger, what `dim` has dimmed is as good as off.
    const isDim = !!this.configurations.at(-1).panel.touch.wake?.dimPercent && level < LEVEL;
    const isOff = level === 0 || !isPowered || isDim;
    const display = this.displays.at(-1);
    if (display?.level !== level || display.isOff !== isOff || display.isOutputOff !== displays.isOff)
      this.displays.push({ timeMs: this.#nowMs, level, isOff, isOutputOff: displays.isOff, unavailableMs });

    const status = this.statuses.at(-1);
    const isGrabbed = device?.isGrabbed;
    if (status?.state !== state || status.isSilent !== !!silence || status.isGrabbed !== isGrabbed)
      this.statuses.push({ timeMs: this.#nowMs, state, isSilent: !!silence, isGrabbed });

    if (!adapter) return;
    const counts = [adapter.failuresLeft, adapter.junkReadsLeft, wire.edgesToLose];
    for (let index = 0; index < counts.length; index++) {
      const count = this.#counts[index] - counts[index];
      if (count > 0)
        this.strikes.push({ timeMs: this.#nowMs, kind: countedFaults[index], count, state: status?.state });
    }
    this.#counts = counts;
  }
}
