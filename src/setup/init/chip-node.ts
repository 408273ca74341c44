// The touchscreen's own node. What a family needs beyond the plan comes from its bundled overlay.

import { inspectOverlay, requirePanel } from '../../config/overlay.js';
import type { Driver } from '../../controllers/controller.js';
import { driverFor } from '../../controllers/drivers.js';
import { hexAddress, hexByte } from '../../controllers/link.js';
import { packageFile } from '../../package-files.js';
import type { NodeSettings } from '../../panel/binding.js';
import type { Panel } from '../../panel/panel.js';
import { triggerNames } from '../describe.js';
import { formatSettings } from '../learn/guess.js';
import { block, type Lines, paragraphs, quoteString } from '../source-text.js';
import { type Plan, REGISTER_MAP } from './plan.js';

/** What the plan decides, and so is not copied. */
const PLANNED = /^(reg|phandle|interrupts|pinctrl-0|touchscreen-size-[xy])$/;

function copyProperties({ numbers, cells, ...rest }: NodeSettings): Lines {
  const unplanned = <Value>(values: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(values).filter(([name]) => !PLANNED.test(name)));
  return formatSettings({ ...rest, numbers: unplanned(numbers), cells: unplanned(cells) });
}

export class ChipNode {
  private readonly driver: Driver;
  private readonly template: Panel;
  private readonly interruptKind: number;

  constructor(private readonly plan: Plan) {
    const { chip, interrupt, reset } = plan;
    this.driver = driverFor(chip);
    const wiring = Object.entries({ interrupt, reset }).filter(([, line]) => line !== 'none');
    const parameters = wiring.map(([name, line]) => `${name}=${line}`);
    const report = inspectOverlay(packageFile('overlays', `${this.driver.overlay}.dts`), parameters);
    this.template = requirePanel(report);
    this.interruptKind = report.node!.cells('interrupts')![1]!;
  }

  /** The GPIO properties that name the interrupt's line again. */
  get interruptPins(): string[] {
    return Object.keys(this.template.pins).filter((pin) => pin !== this.driver.resetProperty);
  }

  get lines(): Lines {
    const heading = `touchscreen: touchscreen@${hexByte(this.plan.address)}`;
    const { description = paragraphs(this.size(), this.ownProperties()) } = this.plan;
    return block(heading, paragraphs(this.identity(), this.wiring(), description));
  }

  private get isRegisterMap(): boolean {
    return this.plan.chip === REGISTER_MAP;
  }

  private identity(): Lines {
    const { chip, address, name, direct } = this.plan;
    return [
      `compatible = "${chip}";`,
      `reg = <${hexAddress(address)}>;`,
      ...(name === undefined ? [] : [`touchlay,device-name = ${quoteString(name)};`]),
      ...(direct ? ['touchlay,direct-usb;\t/* The panel is alone on its adapter. */'] : []),
    ];
  }

  private wiring(): Lines {
    const { interrupt } = this.plan;
    const pins = Object.entries(this.template.pins)
      .filter(([pin]) => interrupt !== 'none' || !this.interruptPins.includes(pin))
      .map(([pin, { line, activeLow }]) => `${pin} = <&gpio ${line.offset} ${Number(activeLow)}>;`);
    if (interrupt === 'none') {
      return ["/* With no interrupt, touchlay polls. Mainline's driver would need one. */", ...pins];
    }
    const trigger = triggerNames[this.template.interrupt!.trigger!];
    return [
      'interrupt-parent = <&gpio>;',
      `interrupts = <${interrupt} ${this.interruptKind}>;\t/* BCM GPIO ${interrupt}, ${trigger} */`,
      'pinctrl-names = "default";',
      'pinctrl-0 = <&touch_pins>;',
      ...pins,
    ];
  }

  /** A register map must state one, if only for calibration to correct. */
  private size(): Lines {
    const { size } = this.plan;
    if (size === 'unknown' && !this.isRegisterMap) return [];
    return (['x', 'y'] as const).map(
      (axis) =>
        `touchscreen-size-${axis} = <${size === 'unknown' ? this.template.touch[axis].size : size[axis]}>;`,
    );
  }

  private ownProperties(): Lines {
    // Its compatible stands for the whole description, and so gets the corrections of later releases.
    if (this.driver.complete) return [];
    const lines = copyProperties(this.template.settings);
    const comment = this.isRegisterMap
      ? '/* An example: "touchlay monitor --registers" shows the layout of your chip. */'
      : "/* Typical; see the panel's data sheet. */";
    return lines.length > 0 ? [comment, ...lines] : [];
  }
}
