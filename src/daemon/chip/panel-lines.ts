import type { ChipWiring, Pin } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Panel, PinWiring, Trigger } from '../../panel/panel.js';
import type { Edge, GpioLine, Hardware, Level, LineLocation, LineMode } from '../../world/index.js';
import type { Fault } from '../fault-log.js';

const edges: Record<Trigger, Edge> = {
  rising: 'rising',
  high: 'rising',
  falling: 'falling',
  low: 'falling',
  both: 'both',
};

/** A line that the overlay names, and whether the chip can do without it. */
type Wiring = Pick<PinWiring, 'line' | 'optional'>;

function keyOf(location: LineLocation): string {
  return JSON.stringify([location.controller, location.offset]);
}

/**
 * The GPIO lines of one panel. Properties that name the same line share it. Lines stay requested
 * between attempts to reach the chip, since a released reset line would float.
 */
export class PanelLines implements ChipWiring {
  /** How the chip signals. A driver that has asked the chip may overrule the overlay. */
  trigger: Trigger;

  /** Counts how often we have driven a line. Edges caused by that are not touches. */
  drives = 0;

  private readonly lines = new Map<string, GpioLine>();
  /** The optional lines that could not be requested in this attempt, and all that were ever warned of. */
  private readonly missing = new Set<string>();
  private readonly warnedOf = new Set<string>();
  private hasAnswered = false;
  private interruptLine: GpioLine | undefined;
  /** What the interrupt line is set to report. */
  private watchedEdge: Edge | undefined;
  private onEdge: ((timeMs: number) => void) | undefined;

  constructor(
    private readonly hardware: Hardware,
    private readonly panel: Panel,
    private readonly onFault: (fault: Fault) => void,
  ) {
    this.trigger = panel.interrupt?.trigger ?? 'falling';
  }

  get interruptName(): string | undefined {
    return this.interruptLine?.name;
  }

  get edge(): Edge {
    return edges[this.trigger];
  }

  /** Whether the level shows a pending interrupt. A rising edge often ends a low pulse, so high may mean idle. */
  get isLevelTelling(): boolean {
    return this.trigger !== 'rising' && this.trigger !== 'both';
  }

  warn(message: string, hint: string): void {
    this.onFault({ code: 'chip-odd', key: message, message, hint });
  }

  warnOfNoSize(): void {
    this.onFault({
      code: 'size-unknown',
      message: 'the chip does not tell its size, so touches will crowd into one corner',
      hint: 'Set touchscreen-size-x and touchscreen-size-y, or run touchlay calibrate.',
    });
  }

  readFirmware(name: string): Uint8Array | undefined {
    return this.hardware.readFirmware?.(name);
  }

  /** Requests the interrupt line, if there is one, with its edges off. */
  maskInterrupt(): void {
    const { interrupt } = this.panel;
    if (!interrupt) return;
    this.interruptLine = this.configure(interrupt, { direction: 'input', bias: interrupt.bias });
  }

  /** Turns edge events on. If they are on already, only the listener is replaced, so that no edge is lost. */
  watchInterrupt(onEdge: (timeMs: number) => void): void {
    const { interrupt } = this.panel;
    const { edge } = this;
    this.onEdge = onEdge;
    if (!interrupt || edge === this.watchedEdge) return;
    const mode = { direction: 'interrupt', bias: interrupt.bias, edge, onEdge: this.passEdge } as const;
    this.interruptLine = this.configure(interrupt, mode);
    this.watchedEdge = this.interruptLine && edge;
  }

  isInterrupting(): boolean | undefined {
    return this.interruptLine && this.interruptLine.level() === (this.edge === 'rising' ? 1 : 0);
  }

  pin(property: string): Pin | undefined {
    const wiring = this.panel.pins[property];
    return wiring && !this.missing.has(keyOf(wiring.line)) ? this.createPin(wiring) : undefined;
  }

  interruptPin(): Pin | undefined {
    const { interrupt } = this.panel;
    return interrupt && this.interruptLine && this.createPin({ ...interrupt, activeLow: false });
  }

  /** The chip has answered. Lines whose GPIO is only a guess are not requested before that. */
  noteAnswer(): void {
    this.hasAnswered = true;
    if (!this.interruptLine) this.maskInterrupt();
  }

  /** Called before each attempt: an optional line's GPIO driver may have loaded since, or the chip have gone. */
  forgetMissing(): void {
    this.missing.clear();
    this.hasAnswered = this.interruptLine !== undefined;
  }

  release(): void {
    for (const line of this.lines.values()) line.close();
    this.lines.clear();
    this.interruptLine = undefined;
    this.watchedEdge = undefined;
  }

  private readonly passEdge = (timeMs: number): void => this.onEdge?.(timeMs);

  private createPin(wiring: PinWiring): Pin {
    const { bias, activeLow, drive } = wiring;
    const levelFor = (asserted: boolean): Level => (asserted === activeLow ? 0 : 1);
    const float = (): GpioLine | undefined => this.configure(wiring, { direction: 'input', bias });
    let line: GpioLine | undefined;
    return {
      set: (asserted) => {
        if (this.configure(wiring, { direction: 'output', level: levelFor(asserted), drive })) this.drives++;
      },
      float,
      isAsserted: () => {
        line ??= this.lines.get(keyOf(wiring.line)) ?? float();
        return line?.level() === levelFor(true);
      },
    };
  }

  private configure({ line: location, optional }: Wiring, mode: LineMode): GpioLine | undefined {
    const key = keyOf(location);
    if ((optional && this.missing.has(key)) || (location.isGuess && !this.hasAnswered)) return undefined;
    try {
      const held = this.lines.get(key);
      if (held && held === this.interruptLine) this.watchedEdge = undefined;
      held?.configure(mode);
      const line = held ?? this.hardware.openLine(location, mode);
      this.lines.set(key, line);
      return line;
    } catch (error) {
      if (!optional || !(error instanceof TouchlayError)) throw error;
      this.missing.add(key);
      if (!this.warnedOf.has(key)) {
        const message = `going on without a line: ${error.message}`;
        this.onFault({
          code: 'line-missing',
          key,
          message,
          hint: error.hint ?? 'Check the line in the overlay.',
        });
      }
      this.warnedOf.add(key);
      return undefined;
    }
  }
}
