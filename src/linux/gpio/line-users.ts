// Which device the live tree gives a line to. The Pi's pin drivers hand out a pin that a peripheral is
// using, and never give it back, so asking the kernel is no protection.
import { basename } from 'node:path';
import { drivers } from '../../controllers/drivers.js';
import {
  describeNode,
  listChildren,
  listProperties,
  readNodeCell,
  readNodeCells,
  readNodeStrings,
  resolveReference,
} from '../system/live-tree.js';
import type { Sysfs } from '../system/sysfs.js';

interface LineUser {
  /** Its path in the live tree. */
  readonly node: string;
  /** For messages, such as `Wi-Fi (/soc/mmcnr@7e300000)`. */
  readonly name: string;
}

/** By a label of the device, or of a pin group that it uses. */
const PURPOSES: readonly (readonly [RegExp, string])[] = [
  [/^(mmcnr|sdio_pins)$/, 'Wi-Fi'],
  [/^(bt|minibt|bt_pins)$/, 'Bluetooth'],
  [/^(genet|rp1_eth)$/, 'Ethernet'],
  [/^sdhost$/, 'the SD card'],
  [/^audio_pins$/, 'the headphone jack'],
  [/^hdmi\d?$/, 'HDMI'],
  [/^led_/, 'an LED'],
  [/^(i2c\d+|i2c0mux)$/, 'an I2C bus'],
  [/^spi\d+$/, 'an SPI bus'],
  [/^uart\d+$/, 'a serial port'],
];

/** The firmware switches these pins over, so only their names tie them to their devices' labels. */
const FIRMWARE_PINS: readonly (readonly [RegExp, string])[] = [
  [/^RGMI/, 'genet'],
  [/^(CTS|RTS|TXD|RXD)0$/, 'bt'],
  [/^(CTS|RTS|TXD|RXD)0$/, 'minibt'],
];

class LineSearch {
  private readonly enabled: string[] = [];
  private readonly byPhandle = new Map<number, string>();

  constructor(
    private readonly sysfs: Sysfs,
    private readonly controller: string,
    private readonly offset: number,
  ) {
    this.visit('', true);
  }

  findUser(): LineUser | undefined {
    const node = this.byLineName() ?? this.enabled.find((one) => this.uses(one) && !this.isTouchscreen(one));
    if (node === undefined) return undefined;
    const labels = [node, ...this.pinGroupsOf(node)].flatMap((one) => describeNode(this.sysfs, one).labels);
    const purpose = PURPOSES.find(([pattern]) => labels.some((label) => pattern.test(label)))?.[1];
    return { node, name: purpose ? `${purpose} (${node})` : `the device ${node}` };
  }

  private visit(node: string, isParentEnabled: boolean): void {
    const [status = 'okay'] = readNodeStrings(this.sysfs, node, 'status');
    const isEnabled = isParentEnabled && status.startsWith('ok');
    if (isEnabled && !basename(node).startsWith('__')) this.enabled.push(node);
    const phandle = readNodeCell(this.sysfs, node, 'phandle');
    if (phandle !== undefined) this.byPhandle.set(phandle, node);
    for (const child of listChildren(this.sysfs, node)) this.visit(child, isEnabled);
  }

  private byLineName(): string | undefined {
    const name = readNodeStrings(this.sysfs, this.controller, 'gpio-line-names')[this.offset] ?? '';
    return FIRMWARE_PINS.filter(([pattern]) => pattern.test(name))
      .map(([, label]) => resolveReference(this.sysfs, { label }))
      .find((node) => node !== undefined && this.enabled.includes(node));
  }

  /** The panel's own overlay may be in config.txt too. If a driver has its lines, the kernel says so. */
  private isTouchscreen(node: string): boolean {
    const own = readNodeStrings(this.sysfs, node, 'compatible');
    return drivers.some(({ compatibles }) => compatibles.some((compatible) => own.includes(compatible)));
  }

  private uses(node: string): boolean {
    const properties = listProperties(this.sysfs, node);
    const cells = (property: string): number[] => readNodeCells(this.sysfs, node, property);
    if (properties.includes('gpio-hog')) {
      return node === `${this.controller}/${basename(node)}` && this.isInPairs(cells('gpios'));
    }
    return (
      properties.some((name) => /(^|-)gpios?$/.test(name) && this.isInList(cells(name), '#gpio-cells')) ||
      this.isInList(cells('interrupts-extended'), '#interrupt-cells') ||
      (this.byPhandle.get(cells('interrupt-parent')[0] ?? 0) === this.controller &&
        this.isInPairs(cells('interrupts'))) ||
      this.pinGroupsOf(node).some((group) => this.isInGroup(group))
    );
  }

  private isInPairs(linesAndFlags: readonly number[]): boolean {
    return linesAndFlags.some((cell, index) => index % 2 === 0 && cell === this.offset);
  }

  /** Each entry is a controller and as many cells as that asks for. A lone 0 is a gap. */
  private isInList(cells: readonly number[], countProperty: string): boolean {
    for (let at = 0; at < cells.length; at++) {
      const controller = this.byPhandle.get(cells[at]!);
      if (controller === undefined) continue;
      if (controller === this.controller && cells[at + 1] === this.offset) return true;
      at += readNodeCell(this.sysfs, controller, countProperty) ?? 0;
    }
    return false;
  }

  /** Of every state, since a mux takes its pins in turn. */
  private pinGroupsOf(node: string): string[] {
    return listProperties(this.sysfs, node)
      .filter((name) => /^pinctrl-\d+$/.test(name))
      .flatMap((name) => readNodeCells(this.sysfs, node, name))
      .flatMap((phandle) => this.byPhandle.get(phandle) ?? [])
      .filter((group) => group.startsWith(`${this.controller}/`));
  }

  private isInGroup(group: string): boolean {
    return (
      readNodeCells(this.sysfs, group, 'brcm,pins').includes(this.offset) ||
      readNodeStrings(this.sysfs, group, 'pins').includes(`gpio${this.offset}`) ||
      listChildren(this.sysfs, group).some((child) => this.isInGroup(child))
    );
  }
}

/** The enabled device that the live tree gives a line to, other than a touchscreen. */
export function findLineUser(
  sysfs: Sysfs,
  controller: string | undefined,
  offset: number,
): LineUser | undefined {
  return controller === undefined ? undefined : new LineSearch(sysfs, controller, offset).findUser();
}
