// A Raspberry Pi, made from a device tree: the tree as the kernel shows it, and the devices that it would bring.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  applyParameter,
  applyPiOverlay,
  compile,
  type DeviceNode,
  DeviceTree,
} from '../../src/devicetree/index.js';
import { publicData } from '../support/cli.js';
import { tree as liveTree, type Machine } from './machine.js';

const data = join(publicData, 'raspberry-pi');
export const hasPiData = existsSync(data);
export const officialBoards = hasPiData
  ? readdirSync(join(data, 'boards')).map((name) => name.replace('.dtb', ''))
  : [];
export const officialBoard = (name: string) =>
  DeviceTree.parse(readFileSync(join(data, `boards/${name}.dtb`)));
export const officialOverlayFile = (name: string) => join(data, `overlays/${name}.dtbo`);
export const treeOf = (source: string) => DeviceTree.parse(compile(source, { symbols: true }).blob);

/** As much of a Pi as touchlay looks at, with a Pi 4's pins and a Pi 5's two USB controllers. */
export const smallBoard = (more = '') =>
  treeOf(`/dts-v1/;
/ {
  compatible = "raspberrypi,4-model-b", "brcm,bcm2711";
  aliases { i2c1 = &i2c1; i2c3 = &i2c3; i2c20 = &ddc0; };
  soc {
    gpio: gpio@7e200000 {
      #gpio-cells = <2>;
      #interrupt-cells = <2>;
      gpio-line-names = ${'"", '.repeat(28)}"RGMII_MDIO", "RGMIO_MDC", "CTS0";
      i2c1_pins: i2c1 { brcm,pins = <2 3>; };
      spi0_pins: spi0 { brcm,pins = <9 10 11>; };
      sdio_pins: sdio { brcm,pins = <34 35 36 37 38 39>; };
      sd_pins: sd { brcm,pins = <48 49>; };
    };
    i2c_arm: i2c1: i2c@7e804000 { status = "disabled"; pinctrl-0 = <&i2c1_pins>; };
    i2c3: i2c@7e205600 { status = "disabled"; };
    spi0: spi@7e204000 { status = "disabled"; pinctrl-0 = <&spi0_pins>; };
    ddc0: i2c@7ef04500 { status = "okay"; };
    hdmi0: hdmi@7ef00700 { ddc = <&ddc0>; };
    mmcnr: mmcnr@7e300000 { status = "okay"; pinctrl-0 = <&sdio_pins>; };
    mmc@7e300000 { status = "disabled"; pinctrl-0 = <&sd_pins>; };
    serial@7e201000 { bt: bluetooth {}; };
    genet: ethernet@7d580000 {};
    usb: usb@7e980000 { status = "disabled"; };
    usb0: usb@200000 {};
    usb1: usb@300000 {};
  };
  __overrides__ { i2c_arm = <&i2c1>, "status"; spi = <&spi0>, "status"; };
};
${more}`);

/** The tree after the firmware has read these lines of config.txt. */
export function configured(base: DeviceTree, lines: string[], overlays: Record<string, DeviceTree> = {}) {
  let tree = base.clone();
  for (const line of lines) {
    const [, key, list] = /^(\w+)=(.*)$/.exec(line);
    const items = list.split(',');
    const name = key === 'dtoverlay' && items.shift();
    const target = name
      ? (overlays[name]?.clone() ?? DeviceTree.parse(readFileSync(officialOverlayFile(name))))
      : tree;
    for (const item of items) applyParameter(target, ...item.split('='));
    if (name) tree = applyPiOverlay(tree, target);
  }
  return tree;
}

export const isEnabled = (node: DeviceNode | undefined): boolean =>
  !node || ((node.readString('status') ?? 'okay') === 'okay' && isEnabled(node.parent));

/** Gives the machine the live tree, the header's GPIO chip, and an adapter for each enabled bus with an alias. */
export function boot(machine: Machine, tree: DeviceTree, release = '6.12.47+rpt-rpi-v8') {
  for (const node of tree.nodes()) {
    machine.folder(liveTree + node.path);
    for (const { name, value } of node.properties) machine.put(`${liveTree}${node.path}/${name}`, value);
  }
  machine.file('/proc/sys/kernel/osrelease', `${release}\n`);
  const soc = tree.root.readStrings('compatible').at(-1);
  const label =
    { 'brcm,bcm2711': 'pinctrl-bcm2711', 'brcm,bcm2712': 'pinctrl-rp1' }[soc] ?? 'pinctrl-bcm2835';
  machine.node(machine.gpioChip(0, label, 512), tree.getByLabel('gpio').path);
  setPinFunctions(machine, label);

  for (const { name } of tree.getNode('/aliases').properties) {
    const node = /^i2c\d+$/.test(name) && tree.getNode(name);
    if (node && isEnabled(node)) plugBus(machine, Number(name.slice(3)), node.path);
  }
}

/** The pin driver's table in debugfs, in which the other pins are as at boot. */
export function setPinFunctions(machine: Machine, label: string, functions: Record<number, string> = {}) {
  const usual = label === 'pinctrl-rp1' ? 'none (none)' : 'gpio_in';
  const row = (pin: number) =>
    `pin ${pin} (gpio${pin}) ${pin}:${label} function ${functions[pin] ?? usual} in lo; irq 0 (none)\n`;
  const rows = Array.from({ length: 54 }, (_, pin) => row(pin));
  machine.file(
    `/sys/kernel/debug/pinctrl/fe200000.gpio-${label}/pins`,
    `registered pins: 54\n${rows.join('')}`,
  );
}

export function plugBus(machine: Machine, number: number, node: string) {
  machine.node(
    machine.adapter(number, `/sys/devices/platform/bus${number}`, `bus at ${node.split('@').at(-1)}`),
    node,
  );
}

/** Plugs an i2c-tiny-usb adapter into a port such as `3-1.2`, with hubs on the way that get the tree's nodes. */
export function plugAdapter(machine: Machine, controller: DeviceNode, number: number, port: string) {
  const [bus, ports] = port.split('-');
  const rootHub = machine.rootHub(Number(bus));
  machine.folder(rootHub);
  if (!existsSync(`${machine.root}${rootHub}/of_node`)) machine.node(rootHub, controller.path);
  let parent = controller;
  const hops = ports.split('.');
  for (const [depth, reg] of hops.slice(0, -1).entries()) {
    const hub = machine.usbDevice(`${bus}-${hops.slice(0, depth + 1).join('.')}`, '0424:2514', '480');
    parent = parent?.children.find((child) => child.readU32('reg') === Number(reg));
    if (!parent) continue;
    machine.node(hub, parent.path);
  }
  return machine.usbAdapter(number, port);
}
