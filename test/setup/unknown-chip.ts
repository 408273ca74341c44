// `init --learn` on a simulated chip, and the truth to hold its node against.
import { setImmediate } from 'node:timers/promises';
import { driverFor } from '../../src/controllers/drivers.js';
import { ChipLink } from '../../src/controllers/link.js';
import { SimulatedHardware, TouchlayError } from '../../src/index.js';
import { learnChip } from '../../src/setup/learn/dialogue.js';
import { sleep } from '../../src/setup/waiting.js';
import { Scan } from '../../src/touch/scan.js';
import { dice } from '../support/descriptions.js';
import { Hand, isRequest } from '../support/hand.js';
import { panelWith } from '../support/panels.js';
import { answering } from './simulated-pi.js';

const MAP = 'touchlay,register-map';

/** A chip behind a slow adapter, with a hand at its panel. */
export class UnknownChip {
  readonly hardware: SimulatedHardware;
  readonly hand: Hand;
  readonly said: string[] = [];
  readonly asked: string[] = [];
  readonly writeLengths = new Set<number>();
  /** From a share of the screen to the chip's coordinate. */
  toChip = (share: number, length: number) => Math.round(share * (length - 1));
  afterScan = (_fingers) => {};

  constructor(
    readonly panel,
    readonly seed = 1,
    variant?: string,
  ) {
    this.hardware = new SimulatedHardware(panel, { timed: true, chip: { variant } });
    const { chip, clock } = this.hardware;
    const write = chip.write.bind(chip);
    chip.write = (bytes) => this.writeLengths.add(bytes.length) && write(bytes);
    this.hand = new Hand(clock, seed, (fingers) => this.sense(fingers));
  }

  sense(fingers) {
    const {
      x: { size: width = 800 },
      y: { size: height = 480 },
    } = this.panel.touch;
    const sensed = fingers.map((one) => ({
      ...one,
      x: this.toChip(one.x, width),
      y: this.toChip(one.y, height),
    }));
    this.hardware.chip.touch(sensed);
    this.afterScan(sensed);
  }

  /** The learnt panel, or the refusal. */
  async learn(options = {}, canAsk = true) {
    const { hardware, hand, said } = this;
    const { clock } = hardware;
    const confirm = ({ message }) => {
      this.asked.push(message);
      return sleep(context, hand.follow(message)).then(() => true);
    };
    const say = (text) => (isRequest(text) ? hand.follow(text) : said.push(text));
    const context = {
      clock,
      ui: answering({}, canAsk, { confirm, say, warn: ({ message }) => said.push(message) }),
    };
    let outcome: { text?: string; refusal?: TouchlayError };
    learnChip(context, hardware.openBus(), this.panel.address, options).then(
      (lines) => (outcome = { text: lines.join('\n') }),
      (refusal) => (outcome = { refusal }),
    );
    for (await setImmediate(); !outcome; await setImmediate()) clock.fireNext();
    if (outcome.refusal && !(outcome.refusal instanceof TouchlayError)) throw outcome.refusal;
    return { ...outcome, learnt: outcome.text && panelWith(MAP, outcome.text) };
  }

  /** The worst error of a node's driver on new gestures, as a share of the panel. A wrong finger counts as 1. */
  errorOf(learnt): number {
    const { chip } = this.hardware;
    const controller = driverFor(MAP).create(
      new ChipLink(this.hardware.openBus(), this.panel.address),
      learnt,
    );
    const steps = controller.start();
    let step = steps.next();
    while (!step.done) step = steps.next();
    const { anonymous, slots } = step.value;
    const share = (value, { min = 0, size, inverted }) =>
      Math.abs(Number(inverted) - (value - min) / (size - 1 - min));

    const { fraction, between, oneIn } = dice(this.seed + 1000);
    const ids = Array.from({ length: Math.min(chip.limits.fingers, 5) }, (_, id) => id);
    const down = new Set<number>();
    const scan = new Scan();
    let worst = 0;
    for (let frame = 0; frame < 200; frame++) {
      const toggled = ids[between(0, ids.length - 1)];
      if (oneIn(2) && !down.delete(toggled)) down.add(toggled);
      const anywhere = () => (oneIn(8) ? between(0, 1) : fraction());
      const fingers = [...down].map((id) => ({
        id,
        x: anywhere(),
        y: anywhere(),
        pressure: between(1, 255),
        size: between(1, 255),
      }));
      this.sense(fingers);
      scan.clear();
      controller.read(scan, 'interrupt');
      const seen = scan
        .touches()
        .map(({ id, x, y }) => ({ id, x: share(x, learnt.touch.x), y: share(y, learnt.touch.y) }));
      if (seen.length !== fingers.length || seen.some(({ id }) => id >= Math.max(slots, 1))) return 1;
      for (const { id, x, y } of fingers) {
        const candidates = seen.filter((one) => anonymous || one.id === id);
        worst = Math.max(
          worst,
          Math.min(1, ...candidates.map((one) => Math.max(Math.abs(one.x - x), Math.abs(one.y - y)))),
        );
      }
    }
    return worst;
  }
}
