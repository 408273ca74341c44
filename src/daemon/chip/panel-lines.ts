import type { ChipWiring, Pin } from '../../controllers/link.js';
import type { Panel, PinWiring, Trigger } from '../../panel/panel.js';
import type { Edge, GpioLine, Hardware, Level, LineLocation, LineMode } from '../../world/index.js';

const edges: Record<Trigger, Edge> = {
  rising: 'rising',
  high: 'rising',
  falling: 'falling',
  low: 'falling',
  both: 'both',
};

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

  private readonly lines = new Map<string, GpioLine>();
  private interruptLine: GpioLine | undefined;

  constructor(
    private readonly hardware: Hardware,
    private readonly panel: Panel,
    readonly warn: ChipWiring['warn'],
  ) {
    this.trigger = panel.interrupt?.trigger ?? 'falling';
  }

  get interruptName(): string | undefined {
    return this.interruptLine?.name;
  }

  /** A rising edge is often the end of a low pulse, so there a high line may simply be at rest. */
  get isLevelTelling(): boolean {
    return this.trigger !== 'rising' && this.trigger !== 'both';
  }

  /** Requests the interrupt line, if there is one, with its edges off. */
  maskInterrupt(): void {
    const { interrupt } = this.panel;
    if (!interrupt) return;
    this.interruptLine = this.configure(interrupt.line, { direction: 'input', bias: interrupt.bias });
  }

  watchInterrupt(onEdge: (timeMs: number) => void): void {
    const { interrupt } = this.panel;
    if (!interrupt) return;
    const mode = { direction: 'interrupt', bias: interrupt.bias, edge: edges[this.trigger], onEdge } as const;
    this.interruptLine = this.configure(interrupt.line, mode);
  }

  isInterrupting(): boolean | undefined {
    return this.interruptLine && this.interruptLine.level() === (edges[this.trigger] === 'rising' ? 1 : 0);
  }

  pin(property: string): Pin | undefined {
    const wiring = this.panel.pins[property];
    return wiring && this.createPin(wiring);
  }

  release(): void {
    for (const line of this.lines.values()) line.close();
    this.lines.clear();
    this.interruptLine = undefined;
  }

  private createPin({ line: location, bias, activeLow, drive }: PinWiring): Pin {
    const levelFor = (asserted: boolean): Level => (asserted === activeLow ? 0 : 1);
    const float = (): GpioLine => this.configure(location, { direction: 'input', bias });
    let line: GpioLine | undefined;
    return {
      set: (asserted) =>
        void this.configure(location, { direction: 'output', level: levelFor(asserted), drive }),
      float,
      isAsserted: () => {
        line ??= this.lines.get(keyOf(location)) ?? float();
        return line.level() === levelFor(true);
      },
    };
  }

  private configure(location: LineLocation, mode: LineMode): GpioLine {
    const held = this.lines.get(keyOf(location));
    held?.configure(mode);
    const line = held ?? this.hardware.openLine(location, mode);
    this.lines.set(keyOf(location), line);
    return line;
  }
}
