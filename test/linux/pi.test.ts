// What the daemon's own hardware layer makes of a Raspberry Pi.
import { describe, expect, test } from 'vitest';
import { openOnoffLine } from '../../src/linux/gpio/onoff-backend.js';
import { isRaspberryPiKernel } from '../../src/linux/system/modules.js';
import { Errno } from '../../src/linux/system/system-calls.js';
import { bundled } from '../support/panels.js';
import { anyUsb, failureOf, Machine } from './machine.js';
import { boot, configured, plugAdapter, smallBoard } from './pi.js';

const [LINE_INFO, GET_LINE, I2C_SLAVE] = [0xc100b405, 0xc250b407, 0x0703];
const output = { direction: 'output', level: 1 } as const;
const gpio = (offset: number) => ({ controller: { label: 'gpio' }, offset });

function pi(tree = smallBoard(), release?: string) {
  const machine = new Machine();
  boot(machine, tree, release);
  return machine;
}

const requests = (machine: Machine) =>
  machine.ioctls.filter((call) => call.startsWith(GET_LINE.toString(16)));

describe('a line beyond the header', () => {
  test.each([
    [36, 'Wi-Fi (/soc/mmcnr@7e300000)', 'Header pin 36 is GPIO 16'],
    [34, 'Wi-Fi', 'Header pin 34 is ground'],
    [29, 'Ethernet', 'Header pin 29 is GPIO 5'],
    [30, 'Bluetooth', 'Header pin 30 is ground'],
  ])('%i, which is for %s, is refused by both back ends before it is requested', (line, user, hint) => {
    const machine = pi();
    const Gpio = () => expect.unreachable();
    for (const open of [
      () => machine.hardware.openLine(gpio(line), output),
      () => openOnoffLine({ Gpio }, machine.host, gpio(line), output),
    ]) {
      expect(failureOf(open)).toMatchObject({
        exitStatus: 78,
        message: expect.stringContaining(`uses it for ${user}`),
        hint: expect.stringContaining(hint),
      });
    }
    expect(requests(machine)).toEqual([]);
  });

  const expander = 'expander: expander { #gpio-cells = <3>; };';
  test.each([
    ['a GPIO property', 'user { reset-gpios = <&gpio 44 1>; };'],
    ['its singular', 'user { gpio = <&gpio 44 0>; };'],
    ['a list with a gap', `${expander} user { cs-gpios = <&expander 1 2 3>, <0>, <&gpio 44 1>; };`],
    ['an interrupt', 'user { interrupt-parent = <&gpio>; interrupts = <5 2 44 8>; };'],
    ['an extended interrupt', 'user { interrupts-extended = <&gpio 44 8>; };'],
    ['a second pin state', 'user { pinctrl-1 = <&g>; }; }; &gpio { g: g { brcm,pins = <44>; };'],
    ['named pins', 'user { pinctrl-0 = <&g>; }; }; &gpio { g: g { a { pins = "gpio4", "gpio44"; }; };'],
    ['a hog', '}; &gpio { user { gpio-hog; gpios = <44 0>; };'],
  ])('is found in %s', (_, nodes) => {
    const open = () => pi(smallBoard(`/ { ${nodes} };`)).hardware.openLine(gpio(44), output);
    expect(failureOf(open).message).toMatch(/the device \S*\/user$/);
  });

  test.each([
    ['nothing', ''],
    ['a disabled device', 'user { status = "disabled"; gpios = <&gpio 44 0>; };'],
    ['a device on a disabled bus', 'bus { status = "disabled"; user { gpios = <&gpio 44 0>; }; };'],
    ['the flags of another line', 'user { gpios = <&gpio 5 44>; };'],
    ["another controller's line", `${expander} user { gpios = <&expander 44 0 0>; };`],
    ["the panel's own overlay", 'touch { compatible = "goodix,gt911"; reset-gpios = <&gpio 44 0>; };'],
  ])('is granted if it is in %s', (_, nodes) => {
    const machine = pi(smallBoard(`/ { ${nodes} };`));
    expect(machine.hardware.openLine(gpio(44), output).name).toBe('pinctrl-bcm2711 line 44');
  });

  test('is granted once its device is disabled', () => {
    const machine = pi(smallBoard('&mmcnr { status = "disabled"; }; &genet { status = "disabled"; };'));
    for (const line of [28, 36]) machine.hardware.openLine(gpio(line), output);
    expect(requests(machine)).toHaveLength(2);
  });
});

describe('a request that fails with EINVAL', () => {
  function refusing() {
    const machine = pi(configured(smallBoard(), ['dtparam=spi=on']));
    machine.handlers.set(GET_LINE, () => -Errno.EINVAL);
    return machine;
  }

  test("names the pin's user with either back end, and does not send the user to the other", () => {
    const machine = refusing();
    function Gpio() {
      throw Object.assign(new Error(), { errno: -Errno.EINVAL });
    }
    for (const open of [
      () => machine.hardware.openLine(gpio(11), output),
      () => openOnoffLine({ Gpio }, machine.host, gpio(11), output),
    ]) {
      expect(failureOf(open)).toMatchObject({
        message: 'the kernel refused pinctrl-bcm2711 line 11: it is given to an SPI bus (/soc/spi@7e204000)',
        hint: 'Wire the panel to another line. If you counted pins: header pin 11 is GPIO 17.',
      });
    }
  });

  test('suggests onoff only on a kernel that lacks the new interface', () => {
    const machine = refusing();
    machine.handlers.set(LINE_INFO, () => -Errno.EINVAL);
    expect(failureOf(() => machine.hardware.openLine(gpio(17), output)).hint).toContain('onoff');
  });
});

describe('buses', () => {
  const failure = (location, machine = pi()) => failureOf(() => machine.hardware.openBus(location));

  test.each([
    { kind: 'number', number: 1 },
    { kind: 'path', path: '/dev/i2c-1' },
    { kind: 'node', node: { label: 'i2c1' } },
    { kind: 'node', node: { path: 'i2c1' } },
  ])('i2c1, as %o, is to be enabled rather than given up', (location) => {
    const { code, hint } = failure(location);
    expect([code, hint]).toEqual([
      'adapter-absent',
      expect.stringMatching(/^Add the line dtparam=i2c_arm=on to .* The buses here are 20 \(HDMI\)\.$/),
    ]);
  });

  test('one that is enabled but has no adapter is not to be enabled again', () => {
    const machine = pi(configured(smallBoard(), ['dtparam=i2c_arm=on']));
    machine.remove('/sys/bus/i2c/devices/i2c-1');
    expect(failure({ kind: 'number', number: 1 }, machine).hint).toMatch(/^The device tree enables it/);
  });

  test("a Pi 4's further buses have overlays", () => {
    expect(failure({ kind: 'number', number: 3 }).hint).toContain('dtoverlay=i2c3 ');
  });

  test("an overlay's own node is found by its place, since the firmware drops its label", () => {
    const machine = pi(smallBoard('&i2c3 { display@45 {}; };'));
    machine.node(machine.gpioChip(2, 'attiny'), '/soc/i2c@7e205600/display@45');
    const controller = { label: 'reg_display', place: '&i2c3/display@45' };
    expect(machine.hardware.openLine({ controller, offset: 1 }, output).name).toBe('attiny line 1');
  });

  test('bus=usb takes a DLN-2', () => {
    const machine = pi();
    machine.adapter(22, `${machine.usbDevice('1-1', 'a257:2013', '12')}/1-1:1.0/dln2-i2c.1.auto`);
    expect(machine.hardware.openBus(anyUsb).name).toBe('/dev/i2c-22');
  });

  test('where a kernel driver has the chip, evdev comes first, and the overlay stays in config.txt', () => {
    const machine = pi(configured(smallBoard(), ['dtparam=i2c_arm=on']));
    machine.link('/sys/devices/platform/bus1/i2c-1/1-0038/driver', '../edt_ft5x06');
    machine.handlers.set(I2C_SLAVE, () => -Errno.EBUSY);
    const { hint } = failureOf(() => machine.hardware.openBus({ kind: 'number', number: 1 }).claim(0x38));
    expect(hint).toMatch(/^[^.]*"touchlay run evdev".*edt_ft5x06\/unbind.*disable_touch.*drives the display/);
    expect(hint).not.toMatch(/out of config|remove/i);
  });
});

describe('two USB controllers, with an adapter on port 1 of each', () => {
  function two() {
    const tree = smallBoard();
    const machine = pi(tree);
    plugAdapter(machine, tree.getByLabel('usb0'), 13, '1-1');
    plugAdapter(machine, tree.getByLabel('usb1'), 14, '3-1');
    return machine;
  }
  const busOf = (parameters: string) => bundled(`ft5406 ${parameters}`.trim()).bus;

  test("the overlay's controller chooses", () => {
    const { hardware } = two();
    expect(hardware.openBus(busOf('usb-path=/soc/usb@200000')).name).toBe('/dev/i2c-13');
    expect(hardware.openBus(busOf('usb-path=/soc/usb@300000')).name).toBe('/dev/i2c-14');
  });

  test('without one, the refusal names both', () => {
    expect(failureOf(() => two().hardware.openBus(busOf('')))).toMatchObject({
      code: 'adapter-ambiguous',
      message: expect.stringMatching(/port 1 of \/soc\/usb@200000.*port 1 of \/soc\/usb@300000/),
    });
  });

  test("an unplugged panel does not take the other controller's adapter", () => {
    const machine = two();
    const location = busOf('usb-path=/soc/usb@300000');
    machine.hardware.openBus(location).close();
    machine.remove('/sys/bus/i2c/devices/i2c-14');
    expect(failureOf(() => machine.hardware.openBus(location)).code).toBe('adapter-absent');
  });
});

describe('modules', () => {
  const RELEASE = '6.12.47+rpt-rpi-v8';
  function hintFor(id: string, lists: Record<string, string>, release = RELEASE) {
    const machine = pi(smallBoard(), release);
    for (const [path, text] of Object.entries(lists)) machine.file(`/lib/modules/${path}`, text);
    machine.usbDevice('1-1', id, '12');
    return failureOf(() => machine.hardware.openBus(anyUsb)).hint;
  }
  const cp2112 = { [`${RELEASE}/modules.dep`]: 'kernel/drivers/hid/hid-cp2112.ko.xz:\n' };

  test.each([
    ['10c4:ea90', cp2112, /^Run "sudo modprobe hid-cp2112"/],
    ['04d8:00dd', cp2112, /^Raspberry Pi's kernel \S+ is built without hid-mcp2221\./],
    ['04d8:00dd', { ...cp2112, [`${RELEASE}/modules.builtin`]: 'kernel/hid_mcp2221.ko\n' }, /^Run /],
    ['1a86:5512', cp2112, /^Neither mainline nor Raspberry Pi's kernel has i2c-ch341/],
    ['1a86:5512', { [`${RELEASE}/modules.dep`]: 'updates/dkms/i2c-ch341.ko:\n' }, /^Run /],
    ['0403:c631', { '6.12.50+rpt-rpi-v8/modules.dep': '' }, /upgraded, reboot/],
    // As the service sees it.
    ['0403:6030', {}, /built without hid-ft260/],
    ['0403:c631', {}, /^Run "sudo modprobe i2c-tiny-usb"/],
  ])('%s with %o', (id, lists, hint) => expect(hintFor(id, lists)).toMatch(hint));

  test("another kernel is not taken for Raspberry Pi's", () => {
    expect(hintFor('0403:6030', {}, '6.12.43+deb13-arm64')).toMatch(/^Run /);
  });

  test.each([
    ['6.12.47+rpt-rpi-2712', true],
    ['6.1.0-rpi7-rpi-v7l', true],
    ['6.6.20-v8-16k+', true],
    ['6.1.0-18-rpi', false],
    ['6.12.43+deb13-arm64', false],
  ])("%s is Raspberry Pi's: %s", (release, isPi) => {
    expect(isRaspberryPiKernel(pi(smallBoard(), release).host.sysfs)).toBe(isPi);
  });
});
