// What the machine shows of an SPI, USB or DSI panel that gives no touch. Each needs its kernel driver first.
import type { Message } from '../../errors.js';
import { listOutputs } from '../../linux/display/outputs.js';
import type { Inspector } from '../../linux/index.js';
import type { Sysfs } from '../../linux/system/sysfs.js';
import { formatUsbId, listUsbDevices } from '../../linux/usb/devices.js';
import { KEEP_DISPLAY_DRIVER } from '../buses.js';

const SPI_DEVICES = '/sys/bus/spi/devices';
const SPI_TOUCH = /^(ads784|tsc20|xpt2046|ad787|stmpe)/;
const SPI_DISPLAY = /^(ili9|st77|hx83|ssd1|mi0283|.*(lcd|tft|panel|display))/;
/** eGalax and Waveshare, Ilitek, PenMount, Elo and Weida make little else than touchscreens. */
const TOUCH_VENDORS = [0x0eef, 0x222a, 0x14e1, 0x04e7, 0x2575];
const USB_CLASS_HID = 3;

const ADD_SPI_OVERLAY =
  'For an XPT2046 or ADS7846, add dtoverlay=ads7846,cs=1,penirq=17 to /boot/firmware/config.txt, ' +
  'with the chip select and the GPIO that its maker names, and reboot.';

function describeDriver(isBound: boolean): string {
  return isBound ? 'its driver made no touchscreen' : 'no driver has taken it';
}

function findOnSpi(sysfs: Sysfs): Message | undefined {
  const devices = sysfs.list(SPI_DEVICES).map((name) => ({
    name,
    model: sysfs.text(`${SPI_DEVICES}/${name}/modalias`)?.replace('spi:', '') ?? '',
  }));
  if (devices.length === 0) return undefined;
  const touch = devices.find(({ model }) => SPI_TOUCH.test(model));
  if (touch) {
    const state = describeDriver(sysfs.link(`${SPI_DEVICES}/${touch.name}/driver`) !== undefined);
    return {
      message: `the SPI touch controller ${touch.model} is declared as ${touch.name}, but ${state}`,
      hint: `"dmesg | grep ${touch.name}" may say why. Check cs and penirq in its line of config.txt.`,
    };
  }
  const display = devices.find(({ model }) => SPI_DISPLAY.test(model));
  const message = display
    ? `the SPI display ${display.model} is on ${display.name}, and no overlay declares its touch controller`
    : 'SPI is on, and no overlay declares a touch controller on it';
  return { message, hint: ADD_SPI_OVERLAY };
}

function findOnUsb(sysfs: Sysfs): Message | Message[] {
  const found = listUsbDevices(sysfs).flatMap(({ id, port, sysfsPath }): Message | [] => {
    const product = sysfs.text(`${sysfsPath}/product`) ?? '';
    const interfaces = sysfs
      .list(sysfsPath)
      .flatMap((name) => (name.startsWith(`${port}:`) ? `${sysfsPath}/${name}` : []));
    const driverless = interfaces.filter((path) => sysfs.link(`${path}/driver`) === undefined);
    const isLikely =
      TOUCH_VENDORS.includes(id.vendor) ||
      /touch(?!pad)/i.test(product) ||
      driverless.some((path) => sysfs.number(`${path}/bInterfaceClass`, 16) === USB_CLASS_HID);
    if (!isLikely) return [];
    const state = describeDriver(driverless.length === 0);
    return {
      message: `the USB device ${formatUsbId(id)}${product && ` ${JSON.stringify(product)}`} on port ${port} may be a touchscreen, but ${state}`,
      hint: 'Plug it in again, and read "dmesg | tail". Try another cable, and a stronger power supply.',
    };
  });
  const monitor = listOutputs(sysfs).find(({ name }) => name.startsWith('HDMI'));
  if (found.length > 0 || !monitor) return found;
  return {
    message: `a monitor is on ${monitor.name}, and nothing on USB looks like a touchscreen`,
    hint: "A touch monitor needs a USB cable too, one with data wires, in the monitor's socket for touch.",
  };
}

function findOnDsi(inspector: Inspector): Message | undefined {
  const { sysfs } = inspector.host;
  const output = listOutputs(sysfs).find(({ name }) => name.startsWith('DSI'));
  if (!output) return undefined;
  const [driverless] = inspector
    .adapters()
    .filter((adapter) => inspector.busRole(adapter) === 'display')
    .flatMap(({ sysfsPath, number }) =>
      sysfs
        .list(sysfsPath)
        .filter((name) => name.startsWith(`${number}-`) && !sysfs.link(`${sysfsPath}/${name}/driver`)),
    );
  const there = `a display is on ${output.name}`;
  if (!driverless)
    return {
      message: `${there}, and no overlay gives its touch chip to a driver`,
      hint: KEEP_DISPLAY_DRIVER,
    };
  return {
    message: `${there}, but no driver has taken its chip ${driverless}`,
    hint: `"dmesg | grep ${driverless}" may say why. Switch off and reseat the ribbon cables, and look for a blacklist in /etc/modprobe.d.`,
  };
}

/** For a machine whose kernel has no touchscreen. It only reads /sys. */
export function findDeadPanels(inspector: Inspector): Message[] {
  const { sysfs } = inspector.host;
  return [findOnDsi(inspector), findOnSpi(sysfs), findOnUsb(sysfs)].flatMap((found) => found ?? []);
}
