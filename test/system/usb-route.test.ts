// Which `reg` the kernel matches for a port of an xHCI controller that lists its USB 3 ports first.
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { Guest, nodeLayer, runTool } from '../kernel/rig/index.js';
import { projectRoot } from '../support/cli.js';

const probe = `
  import { Sysfs } from './src/linux/system/sysfs.js';
  import { listUsbDevices, routeTo } from './src/linux/usb/devices.js';
  const sysfs = new Sysfs();
  const tablets = listUsbDevices(sysfs).filter(({ port }) => port.endsWith('-2.3'));
  console.log(JSON.stringify(tablets.map((tablet) => routeTo(sysfs, tablet))));`;

/** Two controllers alike. Only the first has nodes for its hub and tablet. */
const overlay = `/dts-v1/; /plugin/;
  &{/pcie@10000000} {
    usb@5,0 {
      reg = <0x2800 0 0 0 0>;
      hub@6 { reg = <6>; tablet@3 { reg = <3>; }; };
    };
    usb@6,0 { reg = <0x3000 0 0 0 0>; };
  };`;

test('the route that we work out is the one that the kernel matches', async () => {
  const bundle = await build({
    stdin: { contents: probe, resolveDir: projectRoot },
    bundle: true,
    platform: 'node',
    write: false,
  });
  const guest = await Guest.boot({
    node: false,
    layers: [await nodeLayer('arm64')],
    files: { '/probe.cjs': bundle.outputFiles[0]!.contents },
    overlays: [await runTool('dtc', ['-q', '-@', '-'], { input: overlay })],
    qemuArguments: [5, 6].flatMap((slot) => [
      ...['-device', `qemu-xhci,addr=${slot},id=x${slot}`],
      ...['-device', `usb-hub,bus=x${slot}.0,port=2`],
      ...['-device', `usb-tablet,bus=x${slot}.0,port=2.3`],
    ]),
  });
  onTestFinished(() => guest.stop());
  await guest.until('test $(ls -d /sys/bus/usb/devices/*-2.3 | wc -l) = 2');

  const expected = [
    {
      controller: { path: '/pcie@10000000/usb@5,0' },
      hops: [{ reg: 6 }, { node: '/pcie@10000000/usb@5,0/hub@6/tablet@3' }],
    },
    { controller: { path: '/pcie@10000000/usb@6,0' }, hops: [{ reg: 6 }, { reg: 3 }] },
  ];
  expect(JSON.parse(await guest.sh('node /probe.cjs'))).toMatchObject(expected);

  // Again from debugfs alone, with the controller's identity hidden.
  await guest.sh('mount -t debugfs none /sys/kernel/debug');
  await guest.sh('mount -o bind /dev/null /sys/bus/pci/devices/0000:00:06.0/vendor');
  expect(JSON.parse(await guest.sh('node /probe.cjs'))).toMatchObject(expected);
});
