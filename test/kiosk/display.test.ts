import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { acceptPanel, inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { createDisplays } from '../../src/linux/display/displays.js';
import { Framebuffer } from '../../src/linux/display/framebuffer.js';
import { Crosses, Picture } from '../../src/setup/calibration/crosses.js';
import { Scan } from '../../src/touch/scan.js';
import { failureOf, hex, Machine } from '../linux/machine.js';
import { projectRoot, scratch } from '../support/cli.js';
import { collectLog } from '../support/panels.js';

test('a backlight is found by listing, and its level is kept for the next process', () => {
  const machine = new Machine();
  for (const [name, text] of Object.entries({ brightness: '7', max_brightness: '31', bl_power: '1' })) {
    machine.file(`/sys/class/backlight/11-0045/${name}`, `${text}\n`);
  }
  const find = () => createDisplays(machine.host.sysfs, { RUNTIME_DIRECTORY: '/run/ours' }).backlights()[0];
  expect([find().name, find().maxLevel, find().read()]).toEqual([
    '11-0045',
    31,
    { level: 7, isPowered: false },
  ]);
  find().remember(7);
  expect(machine.host.sysfs.text('/run/ours/11-0045')).toBe('7');
  expect(find().recall()).toBe(7);
  find().remember(undefined);
  expect(find().recall()).toBeUndefined();
});

test.each([
  [{}, undefined, false],
  [{ 'DSI-1': 'Off' }, undefined, true],
  [{ 'DSI-1': 'Unknown' }, undefined, false],
  [{ 'DSI-1': 'Off', 'HDMI-A-1': 'On' }, undefined, false],
  [{ 'DSI-1': 'Off', 'HDMI-A-1': 'On' }, 'DSI-1', true],
])('with the outputs %j and a backlight for %s, darkness is certain: %s', (outputs, own, isOff) => {
  const machine = new Machine();
  machine.file('/sys/class/drm/card1-HDMI-A-2/status', 'disconnected\n');
  machine.file('/sys/class/drm/card1-HDMI-A-2/dpms', 'On\n');
  for (const [name, state] of Object.entries(outputs)) {
    machine.file(`/sys/class/drm/card1-${name}/status`, 'connected\n');
    machine.file(`/sys/class/drm/card1-${name}/dpms`, `${state}\n`);
  }
  machine.file(`/sys/class/backlight/lamp/${own ? 'display_name' : 'type'}`, own);
  const displays = createDisplays(machine.host.sysfs);
  expect(displays.isOutputOff(displays.backlights()[0])).toBe(isOff);
});

test.each([4, 8] as const)(
  'a %i-byte process draws within the stride of a panned framebuffer, and restores it',
  (size) => {
    const machine = new Machine(size);
    machine.file('/dev/fb0', Buffer.alloc(18, 0x77));
    const ioctl = (_fd, request, into: Buffer) => {
      // 2 by 2 pixels from row 1 on, in RGB565, 6 bytes a row.
      const fields =
        request === 0x4600
          ? { 0: 2, 4: 2, 20: 1, 24: 16, 32: 11, 36: 5, 44: 5, 48: 6, 60: 5 }
          : { [40 + size]: 6 };
      for (const [offset, value] of Object.entries(fields)) into.writeUInt32LE(value, Number(offset));
      return 0;
    };
    const calls = { pointerSize: size, ioctl, ioctlValue: () => 0 };
    const framebuffer = new Framebuffer({ sysfs: machine.host.sysfs, calls }, '/dev/fb0');
    const contents = () => hex(machine.host.sysfs.bytes('/dev/fb0'));
    framebuffer.begin();
    framebuffer.show([{ x: 1, y: 1, width: 9, height: 9, colour: 0xff00ff }]);
    expect(contents()).toBe('777777777777' + '000000000000' + '00001ff80000');
    framebuffer.close();
    expect(contents()).toBe('77'.repeat(18));
    expect(failureOf(() => new Framebuffer(machine.host, '/dev/fb1')).hint).toContain('/dev/fb0');
  },
);

test('the crosses start again after a miss of the centre, and after REPEAT', () => {
  const heard = [];
  const listener = {
    ...Object.fromEntries(['onShow', 'onAccept', 'onRefuse', 'onAskCentre'].map((name) => [name, () => {}])),
    onAsk: (corner) => corner === 0 && heard.push('start'),
    onCentre: (_, isHit) => heard.push(isHit ? 'hit' : 'miss'),
    onTrial: () => heard.push('trial'),
    onComplete: ([first]) => heard.push(`done ${first.x}`),
  };
  const range = { x: { min: 0, max: 999 }, y: { min: 0, max: 999 } };
  const crosses = new Crosses(new Picture({ width: 800, height: 480 }), { range, inset: 0.1 }, listener);
  const round = (first) => `${first},100 900,100 900,900 100,900`;
  for (const place of `${round(101)} 600,500 ${round(102)} 500,500 500,100 700,700 ${round(103)} 500,500 300,700`.split(
    ' ',
  )) {
    const scan = new Scan();
    scan.add(0, ...place.split(',').map(Number));
    crosses.add(scan);
    crosses.add(new Scan());
  }
  expect(heard.join(' ')).toBe('start miss start hit trial start hit trial done 103');
});

test("the manual's settings file turns on all that it says", () => {
  const [, text] = /^```ini\n(.*?)^```/ms.exec(readFileSync(join(projectRoot, 'docs/kiosk.md'), 'utf8'));
  const settings = resolveSettings(undefined, [], { settings: join(scratch({ 'a.conf': text }), 'a.conf') });
  const { log, entries } = collectLog();
  expect(acceptPanel(inspectConfigured(settings), log).touch).toMatchObject({
    deviceName: 'Kiosk touchscreen',
    wake: { idleMs: 300_000, swallows: true },
    longPressMs: 700,
    doubleTapMs: 300,
  });
  expect(entries).toEqual([]);
});
