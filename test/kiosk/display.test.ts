import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { acceptPanel, inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { createDisplays } from '../../src/linux/display/displays.js';
import { Framebuffer, findFramebuffer } from '../../src/linux/display/framebuffer.js';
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

describe('a framebuffer for the crosses', () => {
  const rotation = (degrees, device = 'mipi-dsi/devices/panel.0') => ({
    [`/sys/bus/${device}/of_node/rotation`]: Buffer.from([0, 0, degrees >> 8, degrees & 0xff]),
  });
  const video = (options) => ({ '/proc/cmdline': `quiet video=${options} rootwait\n` });

  /** Gives the reason for refusing it, if any. */
  function refusal(size: string, outputs, files = {}, isBuiltIn = true) {
    const machine = new Machine();
    machine.file('/dev/fb0');
    machine.folder('/sys/class/graphics/fb0/device/drm/card1');
    for (const [name, mode] of Object.entries(outputs)) {
      machine.file(`/sys/class/drm/${name}/status`, 'connected\n');
      machine.file(`/sys/class/drm/${name}/modes`, `${mode}\n640x480\n`);
    }
    for (const [path, contents] of Object.entries(files)) machine.file(path, contents);
    const ioctl = (_fd, _request, into: Buffer) => {
      for (const [at, pixels] of size.split('x').entries()) into.writeUInt32LE(Number(pixels), 4 * at);
      into.writeUInt32LE(32, 24);
      return 0;
    };
    try {
      new Framebuffer(
        { sysfs: machine.host.sysfs, calls: { pointerSize: 8, ioctl } },
        '/dev/fb0',
        isBuiltIn,
      ).close();
    } catch (error) {
      return error.message;
    }
  }

  const panel = { 'card1-DSI-1': '720x1280' };
  const small = { 'card1-DSI-1': '800x480', 'card1-HDMI-A-1': '1920x1080' };

  test('is refused if it covers only a part of a display that may have the touchscreen', () => {
    const reason = /is 720x1080 and covers only a part of DSI-1, which is 720x1280/;
    expect(refusal('720x1080', { ...panel, 'card1-HDMI-A-1': '1920x1080' })).toMatch(reason);
    // It keeps its size when the monitor is unplugged.
    expect(refusal('720x1080', panel)).toMatch(reason);
    expect(refusal('800x480', small, {}, false)).toMatch(/part of HDMI-A-1/);
  });

  test('serves beside a larger monitor, another card or writeback, and in a mode from cmdline.txt', () => {
    expect(refusal('800x480', small)).toBeUndefined();
    const others = { 'card0-HDMI-A-1': '1920x1080', 'card1-Writeback-1': '4096x2160' };
    expect(refusal('720x1280', { ...panel, ...others }, {}, false)).toBeUndefined();
    expect(
      refusal('1280x720', { 'card1-HDMI-A-1': '1920x1080' }, video('HDMI-A-1:1280x720M@60')),
    ).toBeUndefined();
  });

  test.each([
    [video('DSI-1:720x1280@60,rotate=180'), /rotate=180 in cmdline.txt turns/],
    [video('DSI-1:reflect_x'), /reflect_x/],
    [video('DSI-1:720x1280,reflect_y'), /reflect_y/],
    [video('DSI-1:panel_orientation=upside_down'), /upside_down/],
    [rotation(180), /overlay's rotation=180 turns/],
    [{ ...rotation(270), ...video('DSI-1:rotate=90') }, /rotation=270/],
  ])('is refused if %j turns it', (files, reason) => {
    expect(refusal('720x1280', panel, files)).toMatch(reason);
  });

  test.each([
    video('DSI-1:720x1280@60,rotate=90'),
    video('HDMI-A-1:rotate=180'),
    rotation(90),
    rotation(180, 'i2c/devices/10-0036'),
    { ...rotation(180), ...video('DSI-1:rotate=180') },
  ])('is not turned by %j', (files) => {
    expect(refusal('720x1280', panel, files)).toBeUndefined();
  });
});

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
  const [, text] = /^## All together.*?^```ini\n(.*?)^```/ms.exec(
    readFileSync(join(projectRoot, 'docs/guide/kiosk.md'), 'utf8'),
  );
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

test.each([
  ['DSI-1', undefined, true, '/dev/fb1'],
  ['DSI-1', undefined, false, '/dev/fb0'],
  ['DSI-1', 'DSI-1', false, '/dev/fb1'],
  ['DSI-1', 'HDMI-A-1', true, '/dev/fb0'],
  ['fb_ili9486', undefined, true, '/dev/fb1'],
  ['HDMI-A-2', undefined, true, '/dev/fb0'],
])(
  'beside a monitor and %s, a panel on %s that is built in (%s) gets its crosses on %s',
  (second, output, isBuiltIn, path) => {
    const machine = new Machine();
    for (const [at, name] of ['HDMI-A-1', second].entries()) {
      machine.file(`/sys/class/graphics/fb${at}/name`, name);
      if (name.startsWith('fb_')) continue;
      machine.folder(`/sys/class/graphics/fb${at}/device/drm/card${at}`);
      machine.file(`/sys/class/drm/card${at}-${name}/status`, 'connected\n');
    }
    expect(findFramebuffer(machine.host.sysfs, output, isBuiltIn)).toBe(path);
  },
);
