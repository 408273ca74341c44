import { describe, expect, test } from 'vitest';
import { Errno } from '../../src/linux/system/system-calls.js';
import { anyUsb, controller, failureOf, Machine, tree } from './machine.js';

describe('finding the adapter', () => {
  test.each([3, 11])('goes by identity when its number is %i', (number) => {
    const machine = new Machine();
    machine.adapter(1, '/sys/devices/platform/i2c');
    machine.usbAdapter(number, '1-1');
    expect(machine.hardware.openBus(anyUsb).name).toBe(`/dev/i2c-${number}`);
  });

  test('an adapter that comes late is absent, then without a driver, then found', () => {
    const machine = new Machine();
    const open = () => machine.hardware.openBus(anyUsb);
    expect(failureOf(open)).toMatchObject({
      code: 'adapter-absent',
      message: 'no USB I2C adapter is plugged in',
    });
    const device = machine.usbDevice('1-2');
    expect(failureOf(open).code).toBe('adapter-absent');
    expect(failureOf(open).hint).toContain('modprobe i2c-tiny-usb');
    machine.adapter(4, `${device}/1-2:1.0`);
    expect(open().name).toBe('/dev/i2c-4');
  });

  test('the port chooses only among several', () => {
    const machine = new Machine();
    const open = (...ports: number[]) => machine.hardware.openBus({ ...anyUsb, ports }).name;
    machine.usbDevice('1-1', '2109:3431');
    machine.usbAdapter(3, '1-1.3');
    expect(open(7)).toBe('/dev/i2c-3');
    machine.usbAdapter(4, '1-1.4');
    expect([open(1, 3), open(1, 4)]).toEqual(['/dev/i2c-3', '/dev/i2c-4']);
    expect(failureOf(() => open(7))).toMatchObject({
      code: 'adapter-ambiguous',
      message: '2 USB I2C adapters match: /dev/i2c-3 on 1-1.3 (port 1.3), /dev/i2c-4 on 1-1.4 (port 1.4)',
    });
  });

  test("a port's whole path counts first, and then its end", () => {
    const machine = new Machine();
    const open = (...ports: number[]) => machine.hardware.openBus({ ...anyUsb, ports }).name;
    for (const hub of ['1-1', '1-4']) machine.usbDevice(hub, '0424:9514');
    for (const [index, port] of ['1-1.2', '1-1.3', '1-1.13', '1-2'].entries())
      machine.usbAdapter(index, port);
    expect([open(2), open(1, 2), open(3)]).toEqual(['/dev/i2c-3', '/dev/i2c-0', '/dev/i2c-1']);
    machine.usbAdapter(4, '1-4.3');
    expect(failureOf(() => open(3)).code).toBe('adapter-ambiguous');
  });

  test.each([
    ['before', '1', '2'],
    ['after', '1', '2'],
    ['before', '1', '3.1'],
    ['after', '3.1', '3.2'],
  ])(
    "another panel's adapter, plugged in %s ours on port %s, is not taken from port %s",
    (when, ours, theirs) => {
      const machine = new Machine();
      const location = { ...anyUsb, ports: [1] };
      machine.usbDevice('1-3', '0424:9514');
      if (when === 'before') machine.usbAdapter(4, `1-${theirs}`);
      machine.usbAdapter(3, `1-${ours}`);
      const bus = machine.hardware.openBus(location);
      if (when === 'after') machine.usbAdapter(4, `1-${theirs}`);
      for (const path of ['i2c/devices/i2c-3', `usb/devices/1-${ours}`]) machine.remove(`/sys/bus/${path}`);
      bus.close();

      expect(failureOf(() => machine.hardware.openBus(location))).toMatchObject({
        code: 'adapter-absent',
        message: expect.stringContaining(`no USB I2C adapter is on port ${ours},`),
      });
      machine.usbAdapter(5, `1-${ours}`);
      expect(machine.hardware.openBus(location).name).toBe('/dev/i2c-5');
    },
  );

  test('a lone adapter may move to another port', () => {
    const machine = new Machine();
    const location = { ...anyUsb, ports: [1] };
    machine.usbAdapter(3, '1-1');
    machine.hardware.openBus(location).close();
    for (const path of ['/sys/bus/i2c/devices/i2c-3', '/sys/bus/usb/devices/1-1']) machine.remove(path);
    machine.usbAdapter(4, '1-2');
    expect(machine.hardware.openBus(location).name).toBe('/dev/i2c-4');
  });

  test("neither a mux's channel nor a webcam's bus counts as a second adapter", () => {
    const machine = new Machine();
    machine.adapter(4, machine.usbAdapter(3, '1-1'), 'i2c-3-mux (chan_id 0)');
    machine.usbAdapter(5, '1-2', 'eb1a:2860');
    expect(machine.hardware.openBus(anyUsb).name).toBe('/dev/i2c-3');
    expect(machine.hardware.openBus({ ...anyUsb, ids: [{ vendor: 0xeb1a, product: 0x2860 }] }).name).toBe(
      '/dev/i2c-5',
    );
  });

  test('a native bus is found by label, alias or path', () => {
    const machine = new Machine();
    machine.adapter(1, '/sys/devices/platform/other');
    machine.node(machine.adapter(22, '/sys/devices/platform/i2c'), '/soc@1000/i2c@7e804000', 'i2c_arm');
    machine.file(`${tree}/aliases/i2c1`, '/soc@1000/i2c@7e804000\0');
    for (const node of [
      { label: 'i2c_arm' },
      { label: 'i2c1' },
      { path: '/soc/i2c@7e804000' },
      { path: 'i2c1' },
    ]) {
      expect(machine.hardware.openBus({ kind: 'node', node }).name).toBe('/dev/i2c-22');
    }
    expect(failureOf(() => machine.hardware.openBus({ kind: 'node', node: { label: 'i2c0' } })).message).toBe(
      "this machine's device tree has no bus &i2c0",
    );
  });

  test('a disabled bus says how to enable it', () => {
    const machine = new Machine();
    machine.file(`${tree}/__symbols__/i2c1`, '/soc/i2c@7e804000\0');
    const error = failureOf(() => machine.hardware.openBus({ kind: 'node', node: { label: 'i2c1' } }));
    expect(error).toMatchObject({
      code: 'adapter-absent',
      hint: expect.stringContaining('dtparam=i2c_arm=on'),
    });
  });

  test('a path may be a link, but must lead to a bus', () => {
    const machine = new Machine();
    machine.usbAdapter(3, '1-1');
    machine.link('/dev/touch', 'i2c-3');
    const open = (path: string) => machine.hardware.openBus({ kind: 'path', path });
    expect(open('/dev/touch').name).toBe('/dev/i2c-3');
    expect(failureOf(() => open('/dev/uinput')).code).toBe('bad-settings');
    expect(failureOf(() => open('/dev/i2c-9')).code).toBe('adapter-absent');
  });

  test.each([
    ['0403:c631', '1.5', 192],
    ['0403:c631', '12', 64],
    ['1c40:0534', '1.5', 192],
    ['1a86:5512', '12', 32],
  ])('%s at %s Mbit/s reads at most %i bytes, also behind a mux', (id, speed, length) => {
    const machine = new Machine();
    machine.adapter(4, machine.usbAdapter(3, '1-1', id, speed));
    expect(machine.hardware.openBus(anyUsb).maxReadLength).toBe(length);
    expect(machine.hardware.openBus({ kind: 'number', number: 4 }).maxReadLength).toBe(length);
  });
});

describe('opening it', () => {
  function failure(prepare: (machine: Machine) => void) {
    const machine = new Machine();
    machine.usbAdapter(3, '1-1');
    prepare(machine);
    const error = failureOf(() => machine.hardware.openBus(anyUsb));
    expect(machine.descriptors.size).toBe(0);
    return error;
  }

  test('without i2c-dev, the module is named', () => {
    const error = failure((machine) => {
      machine.remove('/dev/i2c-3');
      machine.remove('/sys/class/i2c-dev');
    });
    expect(error).toMatchObject({
      code: 'module-missing',
      hint: expect.stringContaining('sudo modprobe i2c-dev'),
    });
  });

  test('a node that is yet to appear is waited for', () => {
    expect(failure((machine) => machine.remove('/dev/i2c-3')).code).toBe('adapter-absent');
  });

  test('a denied node is waited for only until udev has seen it', () => {
    const deny = (record: string) => (machine: Machine) => {
      machine.openErrors.set('/dev/i2c-3', Errno.EACCES);
      machine.file(`/run/udev/data/${record}`);
    };
    expect(failure(deny('c89:1')).code).toBe('adapter-absent');
    expect(failure(deny('c89:3'))).toMatchObject({
      code: 'permission-denied',
      hint: expect.stringContaining('usermod -aG i2c'),
    });
  });

  test('an empty capability mask blames the adapter', () => {
    const error = failure((machine) => machine.handlers.set(0x0705, () => 0));
    expect(error).toMatchObject({ code: 'adapter-unusable', message: expect.stringContaining('firmware') });
  });
});

describe('the route for an overlay', () => {
  function behindHub() {
    const machine = new Machine();
    const hub = machine.usbDevice('1-2', '2109:3431');
    machine.usbAdapter(3, '1-2.3');
    const route = () => machine.inspector.usbRoute(machine.inspector.adapters()[0]!.usb!);
    return { machine, hub, route, regs: () => route().hops.map(({ reg }) => reg) };
  }

  test('names the controller and each hub', () => {
    const { machine, route } = behindHub();
    expect(route().controller).toBeUndefined();
    machine.node(controller, '/pcie/usb@2,0', 'usb');
    expect(route()).toEqual({
      controller: { path: '/pcie/usb@2,0', labels: ['usb'] },
      hops: [
        { reg: 2, id: { vendor: 0x2109, product: 0x3431 } },
        { reg: 3, id: { vendor: 0x0403, product: 0xc631 } },
      ],
    });
  });

  test("counts past the USB 3 ports of QEMU's controller", () => {
    const { machine, regs } = behindHub();
    machine.file(`${controller}/vendor`, '0x1b36\n');
    machine.file(`${controller}/device`, '0x000d\n');
    machine.file(`${controller}/usb2/maxchild`, '4\n');
    expect(regs()).toEqual([6, 3]);
  });

  test('takes the order of the ports from debugfs', () => {
    const { machine, regs } = behindHub();
    const protocol = '/sys/kernel/debug/usb/xhci/0000:00:02.0/reg-ext-protocol';
    machine.file(`${protocol}:00`, 'EXTCAP_REVISION = 0x03000002\nEXTCAP_PORTINFO = 0x00000201\n');
    machine.file(`${protocol}:01`, 'EXTCAP_REVISION = 0x02000402\nEXTCAP_PORTINFO = 0x00000203\n');
    expect(regs()).toEqual([4, 3]);
  });

  test('believes a node that the kernel has matched', () => {
    const { machine, hub, regs } = behindHub();
    machine.node(hub, '/usb/hub@9');
    machine.file(`${tree}/usb/hub@9/reg`, Uint8Array.of(0, 0, 0, 9));
    expect(regs()).toEqual([9, 3]);
  });
});
