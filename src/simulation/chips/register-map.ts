import { type Field, RegisterLayout } from '../../controllers/register-map.js';
import type { Panel } from '../../panel/panel.js';
import { type ChipOptions, RegisterChip, type SimulatedChip } from './chip.js';

/** Whatever chip the overlay describes. */
export class RegisterMapChip extends RegisterChip {
  readonly limits: SimulatedChip['limits'];
  protected readonly frameRegister: number;
  private readonly layout: RegisterLayout;

  constructor(panel: Panel, options: ChipOptions = {}) {
    const layout = new RegisterLayout(panel.settings);
    super(panel, options, layout.addressBytes);
    this.layout = layout;
    this.frameRegister = layout.register;
    this.limits = { x: layout.x.max, y: layout.y.max, fingers: 1 };
    this.restart();
  }

  protected powerOn(): void {
    this.memory.fill(0);
    this.setState(false);
  }

  protected scan(): void {
    const [finger] = this.fingers;
    const { x, y, pressure } = this.layout;
    this.setState(finger !== undefined);
    if (finger) {
      this.set(x, finger.x);
      this.set(y, finger.y);
    }
    if (pressure) this.set(pressure, finger ? Math.min(finger.pressure ?? pressure.max, pressure.max) : 0);
    this.interrupt.raise();
  }

  private setState(touching: boolean): void {
    const { layout } = this;
    const candidates = [0, ...(layout.touchingValues ?? [1]).flatMap((value) => [value, value + 1])];
    this.set(layout.state, candidates.find((state) => layout.meansTouching(state) === touching) ?? 0);
  }

  private set(field: Field, value: number): void {
    for (let byte = 0; byte < field.width; byte++) {
      const shift = 8 * (field.width - 1 - byte);
      const at = (this.layout.register + field.indexOf(byte)) % this.memory.length;
      const mask = field.mask >>> shift;
      this.memory[at] = (this.memory[at]! & ~mask) | (((value << field.shift) >>> shift) & mask);
    }
  }
}
