// A Pi with a simulated panel on a USB adapter: files for what the machine says, and a chip for what it does.
import { symlinkSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { DeviceTree } from '../../src/devicetree/index.js';
import { TouchlayError } from '../../src/errors.js';
import { SimulatedHardware } from '../../src/index.js';
import { cancellation } from '../../src/setup/ui.js';
import { controller, Machine } from '../linux/machine.js';
import { boot, setPinFunctions } from '../linux/pi.js';
import { bundled, collectLog } from '../support/panels.js';

export class SimulatedPi {
  readonly machine = new Machine();
  readonly inspector = this.machine.inspector;
  readonly hardware: SimulatedHardware;
  readonly clock;
  /** With this, a simulated Pi is a `Context`. */
  ui = answering();
  /** Every write that the chip got. */
  readonly writes: number[][] = [];

  /**
   * `wiring` is the bundled overlay that describes what is really there. `port` is the adapter's, or else
   * a board's tree, on every bus of which the panel then answers.
   */
  constructor(wiring: string, options = {}, port: string | false | DeviceTree = '1-1') {
    this.hardware = new SimulatedHardware(bundled(wiring), options);
    this.clock = this.hardware.clock;
    const { chip } = this.hardware;
    const write = chip.write.bind(chip);
    chip.write = (bytes) => this.writes.push([...bytes]) && write(bytes);

    if (port instanceof DeviceTree) {
      boot(this.machine, port);
      return;
    }
    this.machine.node(this.machine.gpioChip(0, 'pinctrl-bcm2711'), '/soc/gpio@7e200000', 'gpio');
    setPinFunctions(this.machine, 'pinctrl-bcm2711');
    this.machine.folder(controller);
    this.machine.node(controller, '/scb/pcie@7d500000/pci@0,0/usb@0,0');
    if (port) this.machine.usbAdapter(3, port);
  }

  after(delayMs: number, action: () => void) {
    this.clock.createTimer(action).setDeadline(this.clock.now() + delayMs);
  }

  /** A process that has these files open. With none, it is one that we may not look into. */
  process(pid: number, command: string, unit: string, files: string[]) {
    this.machine.file(`/proc/${pid}/cmdline`, command.replaceAll(' ', '\0'));
    this.machine.file(`/proc/${pid}/cgroup`, `0::/system.slice/${unit}\n`);
    for (const [fd, file] of files.entries()) symlinkSync(file, `${this.#descriptors(pid)}/${fd}`);
  }

  #descriptors(pid: number) {
    this.machine.folder(`/proc/${pid}/fd`);
    return `${this.machine.root}/proc/${pid}/fd`;
  }

  /** Runs the virtual clock until the work is done. */
  async finish<Result>(work: Promise<Result>): Promise<Result> {
    let isDone = false;
    const done = () => {
      isDone = true;
    };
    work.then(done, done);
    for (await setImmediate(); !isDone; await setImmediate()) this.clock.fireNext();
    return work;
  }
}

/** A `Ui` that notes what it is told. It answers by flag, and like the real one refuses a question that it has no answer for. */
export function answering(answers: Record<string, string> = {}, canAsk = false, more = {}) {
  const controller = new AbortController();
  const { entries, log } = collectLog();
  const [said, warnings] = [[], []];
  const asked: { flag: string; choices?: string[] }[] = [];
  const answerTo = (question, choices?, fallback?) => {
    const flag = question.flag.split(' ')[0];
    asked.push({ flag, choices });
    const answer = answers[flag] ?? fallback;
    if (answer === undefined) throw new TouchlayError('usage', `unanswered: ${flag}`);
    return answer;
  };
  return {
    asked,
    said,
    warnings,
    entries,
    canAsk,
    log,
    signal: controller.signal,
    cancel: () => controller.abort(cancellation()),
    limitQuestions: () => {},
    say: (text) => said.push(text),
    begin: (text) => said.push(text),
    table: (rows) => said.push(...rows.map((row) => row.join('  '))),
    warn: ({ message, hint }) => warnings.push([message, hint].filter(Boolean).join('\n')),
    choose: async (question, choices) => {
      const answer = answerTo(
        question,
        choices.map((choice) => choice.answer),
      );
      return choices.find((choice) => choice.answer === answer).value;
    },
    enter: async (question, parse, fallback) => parse(answerTo(question, undefined, fallback)),
    confirm: async (question) => answerTo(question) === 'yes',
    ...more,
  };
}

/** Someone at the panel, who does this when doctor asks for a touch. */
export function touching(waitMs: number, onAsk: () => void) {
  return answering({}, false, { waitMs, say: (text) => text.startsWith('Touch the panel now') && onAsk() });
}

export const orientations = ['', 'invx', 'invy', 'invx invy'].flatMap((flips) => [
  flips,
  `${flips} swapxy`.trim(),
]);

/** Where a chip sees a point of the screen, if those parameters are what it would take to undo the mounting. */
export function mounted(orientation: string, area: { x: number[]; y: number[] }) {
  return (across: number, down: number) => {
    const [x, y] = orientation.includes('swapxy') ? [down, across] : [across, down];
    const place = ([low, high], share, isInverted) =>
      Math.round(low + (high - low) * (isInverted ? 1 - share : share));
    return {
      x: place(area.x, x, orientation.includes('invx')),
      y: place(area.y, y, orientation.includes('invy')),
    };
  };
}
