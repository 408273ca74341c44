// Where `setup` looks for a panel when no flag says, and what it tells of one that it cannot drive.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SimulatedHardware } from '../../src/index.js';
import { SettingsEditor } from '../../src/setup/settings/editor.js';
import { findPanel } from '../../src/setup/wizard/find-panel.js';
import { configured, plugBus, smallBoard } from '../linux/pi.js';
import { scratch } from '../support/cli.js';
import { bundled, overlay, size } from '../support/panels.js';
import { answering, SimulatedPi } from './simulated-pi.js';

const withHeader = () => new SimulatedPi('gt911', {}, configured(smallBoard(), ['dtparam=i2c_arm=on']));
const stock = (more?: string) => new SimulatedPi('gt911', {}, smallBoard(more));

/** Gives the panel, or the failure with all that was said before it. */
async function search(pi: SimulatedPi, { answer = 'yes', canAsk = true, files = {} } = {}) {
  const editor = new SettingsEditor(join(scratch(files), 'default.conf'));
  pi.ui = answering({ '--bus': answer, '--yes': 'yes' }, canAsk);
  try {
    await pi.finish(findPanel(pi, editor, { direct: false }, []));
    return { panel: editor.panel, said: pi.ui.warnings.join('\n') };
  } catch ({ message, hint }) {
    return { said: [...pi.ui.warnings, message, hint].join('\n') };
  }
}

/** An adapter with nothing behind it. */
function plugEmptyAdapter(pi: SimulatedPi) {
  pi.machine.usbAdapter(3, '1-1');
  const empty = new SimulatedHardware(bundled('gt911'));
  empty.adapter.silentUntilMs = Number.POSITIVE_INFINITY;
  const openBus = pi.hardware.openBus.bind(pi.hardware);
  pi.hardware.openBus = (location) => (location.number === 3 ? empty.openBus() : openBus(location));
  return pi;
}

describe.each([
  ['no adapter', (pi: SimulatedPi) => pi],
  ['an adapter on which nothing answers', plugEmptyAdapter],
])('with %s', (_, prepare) => {
  test("a panel on the header's bus is found after one question", async () => {
    const pi = prepare(withHeader());
    const { panel } = await search(pi);
    expect(panel).toMatchObject({ compatible: 'goodix,gt911', bus: { kind: 'node' } });
    expect(pi.ui.asked).toHaveLength(1);
  });

  test('that bus is left alone if the answer is no', async () => {
    const pi = prepare(withHeader());
    expect((await search(pi, { answer: 'no' })).said).toContain('no panel was found');
    expect(pi.hardware.adapter.transfers).toBe(0);
  });

  test('if that bus is off, it says once how to turn it on', async () => {
    const { said } = await search(prepare(stock()));
    expect(said.match(/dtparam=i2c_arm=on/g)).toHaveLength(1);
  });
});

describe('of a dead panel of another kind, it says what it sees and what to try', () => {
  const spi = (name: string, model: string) => (machine) =>
    machine.file(`/sys/bus/spi/devices/${name}/modalias`, `spi:${model}\n`);
  const output = (machine, name: string) =>
    machine.file(`/sys/class/drm/card1-${name}/status`, 'connected\n');
  const usb = (id: string, product: string, driver?: string) => (machine) => {
    const path = machine.usbDevice('1-1.2', id, '12');
    machine.file(`${path}/product`, `${product}\n`);
    machine.file(`${path}/1-1.2:1.0/bInterfaceClass`, '03\n');
    if (driver) machine.link(`${path}/1-1.2:1.0/driver`, `/sys/bus/usb/drivers/${driver}`);
  };
  const dsi = (machine) => {
    output(machine, 'DSI-1');
    plugBus(machine, 10, '/i2c@10');
  };
  const withConnector = '/ { i2c_csi_dsi: i2c@10 {}; };';

  test.each([
    [spi('spi0.1', 'ads7846'), /ads7846 is declared as spi0.1, but no driver.*dmesg.*penirq/],
    [spi('spi0.0', 'ili9486'), /SPI display ili9486 .*dtoverlay=ads7846/],
    [spi('spi0.0', 'spidev'), /SPI is on.*XPT2046/],
    [usb('1234:5678', 'Panel'), /1234:5678 "Panel" on port 1-1.2 .*no driver has taken it.*cable/],
    [usb('0eef:0005', 'By ZH851', 'usbhid'), /0eef:0005.*its driver made no touchscreen/],
    [(machine) => output(machine, 'HDMI-A-1'), /monitor is on HDMI-A-1.*data wires/],
    [dsi, /display is on DSI-1, and no overlay.*disable_touch.*setup --source/],
    [
      (machine) => {
        dsi(machine);
        machine.folder('/sys/devices/platform/bus10/i2c-10/10-0038');
      },
      /no driver has taken its chip 10-0038.*ribbon/,
    ],
  ])('%#', async (prepare, words) => {
    const pi = stock(withConnector);
    prepare(pi.machine);
    expect((await search(pi, { canAsk: false })).said).toMatch(words);
  });

  test('a keyboard is not taken for one', async () => {
    const pi = stock();
    usb('04d9:0007', 'Keyboard', 'usbhid')(pi.machine);
    expect((await search(pi)).said).not.toContain('04d9');
  });

  test("before it asks which bus, and again if the answer is the display's", async () => {
    const pi = stock(withConnector);
    dsi(pi.machine);
    await search(pi, { answer: '/dev/i2c-10' });
    expect(pi.ui.warnings.filter((text) => text.includes('setup --source'))).toHaveLength(2);
  });
});

test('a 7-inch display that is set up without its driver is steered to that', async () => {
  const panel = `${overlay('edt,edt-ft5506', `${size(800, 480)} vcc-supply = <&display>; reset-gpio = <&display 1 1>;`, '')}
    &i2c1 { display: regulator@45 { reg = <0x45>; gpio-controller; #gpio-cells = <2>; }; };`;
  const pi = new SimulatedPi('ft5406', {}, configured(smallBoard(), ['dtparam=i2c_arm=on']));
  const { said } = await search(pi, {
    files: { 'default.conf': 'dtoverlay=panel.dts\n', 'panel.dts': panel },
  });
  expect(said).toMatch(/no touch can wake.*setup --source/s);
});
