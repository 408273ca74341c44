// What each desktop's adapter reads, advises and writes. The system tests hold the same against the real programs.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findSession, traceChain } from '../../src/setup/desktop/chain.js';
import { judgeCalibration, judgeMapping } from '../../src/setup/desktop/examine.js';
import { parseWlrRandr, parseXrandr } from '../../src/setup/desktop/layout.js';
import { saveFiles } from '../../src/setup/file-changes.js';
import { VirtualClock } from '../../src/simulation/virtual-clock.js';
import { Machine } from '../linux/machine.js';
import { bundled } from '../support/panels.js';
import { cases } from '../support/slow.js';
import { OPENBOX, plugIntoX11, RC, runDesktop, runUdev } from './desktops.js';
import { answering } from './simulated-pi.js';

const NAME = 'generic ft5x06 (79)';
const id = { vendor: 0x416, product: 0x38f };

const wlrRandr = `HDMI-A-1 "Dell (HDMI-A-1)"
  Enabled: yes
  Modes:
    1280x720 px, 60.000000 Hz (preferred)
    3040x1600 px, 60.000000 Hz (current)
  Position: 0,0
  Transform: normal
  Scale: 2.000000
HDMI-A-2 "off"
  Enabled: no
DSI-1 "(null) (null) (DSI-1)"
  Enabled: yes
  Modes:
    800x480 px, 60.028999 Hz (preferred, current)
  Position: 1520,0
  Transform: 90
  Scale: 1.000000
`;
const xrandr = `Screen 0: minimum 320 x 200, current 2000 x 800, maximum 7680 x 7680
HDMI-1 connected primary 1520x800+0+0 (normal left inverted right x axis y axis) 0mm x 0mm
HDMI-2 disconnected (normal left inverted right x axis y axis)
DSI-1 connected 480x800+1520+0 left (normal left inverted right x axis y axis) 154mm x 86mm
`;

const PATH = '/dev/input/event3';
const HALF_TURN = '-1 0 1 0 -1 1';

function desk(command: string, files = {}, outputs = { 'HDMI-A-1': 0, 'DSI-1': 0 }) {
  const machine = new Machine();
  runDesktop(machine, command, outputs);
  for (const [path, text] of Object.entries<string>(files)) machine.file(path, text);
  return machine;
}

/** With the service's devices there. */
async function examine(machine: Machine, { name = NAME, output = undefined, ...touch } = {}) {
  const listings = [
    { name, id, path: PATH, isOurs: true, properties: [1] },
    { name: `${name} buttons`, id, path: '/dev/input/event4', isOurs: true, properties: [] },
  ];
  const inputDevices = () => ({
    list: () => listings,
    open: () => ({ description: { axes: [] }, close() {} }),
  });
  const context = {
    inspector: machine.inspector,
    hardware: { inputDevices },
    clock: new VirtualClock(),
    ui: answering(),
  };
  const panel = bundled('ft5406');
  const session = findSession(context);
  const chain = await traceChain(context, {
    panel: { ...panel, touch: { ...panel.touch, ...touch } },
    session,
    settings: { output },
  });
  const mapping = judgeMapping(session, chain);
  const write = (to: string) => saveFiles(chain.desktop.edit(to, true).changes).files.length;
  return {
    ...mapping,
    lines: mapping?.hint?.match(/(?<=^ {2}).*/gm),
    calibration: judgeCalibration(chain),
    write,
  };
}

const judge = (command: string, files = {}, { outputs = undefined, ...options } = {}) =>
  examine(desk(command, files, outputs), options);

test.each([
  ['labwc', `<touch deviceName="${NAME}" mapToOutput="DSI-1" mouseEmulation="no"/>`],
  ['wayfire', `[input-device:${NAME}]\noutput = DSI-1`],
  ['sway', 'input "1046:911:generic_ft5x06_(79)" map_to_output DSI-1'],
  ['weston', `SUBSYSTEM=="input", ATTRS{name}=="${NAME}", ENV{WL_OUTPUT}="DSI-1"`],
  ['/usr/lib/xorg/Xorg :0', `xinput map-to-output 'pointer:${NAME}' DSI-1`],
])('under %s an unmapped device gets a line for the built-in display', async (command, text) => {
  const { status, message, lines } = await judge(command);
  expect([status, lines.join('\n')]).toEqual(['fail', text]);
  expect(message).toContain('is not mapped');
});

describe.each([
  [
    'labwc',
    RC,
    `<?xml version="1.0"?>\n<!-- é <touch/> -->\n${OPENBOX}\n\t<theme><name>A &amp; B</name></theme>\n</openbox_config>`,
  ],
  ['wayfire', '/home/pi/.config/wayfire.ini', '# é\n[core]\nplugins = a b  # mine\n\n[input]\noutput = x'],
  ['sway', '/home/pi/.config/sway/config', '# é\nset $mod Mod4\ninput * map_to_output HDMI-A-1'],
])('the file of %s', (command, path, mine) => {
  const names = fc.string({ unit: fc.constantFrom(...'a "\'&<>$#;[]{}\\*é😀'), maxLength: 12 });
  const forms = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`${text}\n`.replaceAll('\n', '\r\n')),
    ...(command === 'labwc' ? [(text) => Buffer.from(`\ufeff${text}\n`)] : []),
  ];

  test('keeps every byte, maps a device of any name, and is written once', async () => {
    const property = fc.asyncProperty(names, fc.constantFrom(...forms), async (middle, form) => {
      const original = form(mine);
      const machine = desk(command, { [path]: original });
      const options = { name: `x${middle}x`, longPressMs: 500 };
      expect((await examine(machine, options)).write('DSI-1')).toBe(1);
      const { status, write } = await examine(machine, options);
      expect([status, write('DSI-1')]).toEqual(['pass', 0]);

      const text = machine.host.sysfs.bytes(path);
      const kept = original.findIndex((byte, at) => byte !== text[at]);
      expect(kept < 0 || text.subarray(kept - original.length).equals(original.subarray(kept))).toBe(true);
      expect(/[^\r]\n/.test(String(text))).toBe(!original.includes('\r'));
      expect(machine.host.sysfs.bytes(`${path}.bak`)).toEqual(original);

      write('HDMI-A-1');
      expect((await examine(machine, options)).message).toContain('is mapped to HDMI-A-1');
      expect(String(machine.host.sysfs.bytes(path)).split('\n')).toHaveLength(
        String(text).split('\n').length,
      );
    });
    await fc.assert(property, { numRuns: cases(50) });
  });

  test('keeps bytes that are not UTF-8', async () => {
    const machine = desk(command, { [path]: Buffer.from(mine, 'latin1') });
    (await examine(machine)).write('DSI-1');
    expect(machine.host.sysfs.bytes(path).includes(Buffer.of(0x20, 0xe9))).toBe(true);
  });
});

describe('labwc', () => {
  const system = '/etc/xdg/labwc/rc.xml';
  const entry = (name, output, mouse = 'no') =>
    `<touch deviceName="${name}" mapToOutput="${output}" mouseEmulation="${mouse}" />`;
  const profile = (category, matrix = HALF_TURN) =>
    `<libinput><device category="${category}"><calibrationMatrix>${matrix}</calibrationMatrix></device></libinput>`;
  async function written(command: string, files) {
    const machine = desk(command, files);
    (await examine(machine)).write('DSI-1');
    return { text: machine.host.sysfs.text(RC), ...(await examine(machine)) };
  }

  test("Raspberry Pi OS's own entries do not match, and autotouch would add one", async () => {
    const files = {
      [system]: entry(`10-0038 ${NAME}`, 'DSI-1', 'yes'),
      '/etc/xdg/autostart/autotouch.desktop': '',
    };
    expect((await judge('labwc -m', files)).message).toMatch(
      /not mapped.*"10-0038 generic.*kernel's driver.*autotouch/s,
    );
  });

  test('mouse emulation is pointed out, with the line that ends it', async () => {
    expect(await judge('labwc -m', { [RC]: entry(NAME.toUpperCase(), 'HDMI-A-1', 'yes') })).toMatchObject({
      status: 'pass',
      message: expect.stringContaining('dragging does not scroll'),
      lines: [expect.stringContaining('mapToOutput="HDMI-A-1" mouseEmulation="no"')],
    });
  });

  test.each([
    ['labwc -m', '0.8.4', 'DSI-1'],
    ['labwc -m', '0.8.3', 'HDMI-A-1'],
    ['labwc', '0.8.3', 'DSI-1'],
    ['labwc -C /etc/xdg/labwc', '0.9.0', 'HDMI-A-1'],
  ])('of two entries, %s %s takes the one for %s', async (command, version, output) => {
    const machine = desk(command, { [system]: entry(NAME, 'HDMI-A-1'), [RC]: entry(NAME, 'DSI-1') });
    machine.programs['labwc --version'] = `labwc ${version}\n`;
    expect((await examine(machine)).message).toContain(`is mapped to ${output}`);
  });

  test.each([
    [`<!-- ${entry(NAME, 'DSI-1')} -->`, 'is not mapped'],
    ['<touch>\n<mapToOutput>DSI-1</mapToOutput>\n</touch>', 'is mapped to DSI-1'],
    [entry(NAME, 'DSI-2'), 'DSI-2, which is not connected'],
    [
      `<?xml version="1.0"?><a><b c=">"/><touch><mapToOutput><![CDATA[DSI-1]]></mapToOutput></touch></a>`,
      'is mapped to DSI-1',
    ],
    [`<labwc_config/>\n${entry(NAME, 'DSI-1')}`, `labwc ignores all of ${RC} until its XML is fixed`],
    ['<labwc_config/>', `settings tools would empty ${RC}`],
  ])('%s %s', async (xml, verdict) =>
    expect((await judge('labwc', { [RC]: xml })).message).toContain(verdict),
  );

  test('the right click gets a matrix for its part of the desktop', async () => {
    const examineWith = (xml) => {
      const machine = desk('labwc', { [RC]: xml });
      machine.programs['wlr-randr'] = wlrRandr;
      return examine(machine, { longPressMs: 500 });
    };
    const { status, lines } = await examineWith(entry(NAME, 'DSI-1'));
    expect([status, lines[1]]).toEqual(['warn', expect.stringContaining('>0 -0.24 1 1 0 0<')]);
    expect((await examineWith(`<a>${lines.join('')}</a>`)).status).toBe('pass');
  });

  test.each([
    [profile(NAME.toUpperCase()), true],
    [profile('touch'), true],
    [profile('default'), true],
    [`<libinput><device calibrationMatrix="${HALF_TURN}"/></libinput>`, true],
    [profile('touchpad') + profile('Other'), false],
    [`${profile('touch')}<libinput><device category="${NAME}"><tap>no</tap></device></libinput>`, false],
    [profile('touch', `${HALF_TURN} 0 0 1`), false],
  ])('%s applies: %s, and no longer once it is taken over', async (xml, applies) => {
    const files = { [RC]: `<a>\n${xml}</a>` };
    expect(
      (await judge('labwc', files)).calibration?.message.startsWith(`${RC}:2 has labwc apply`) ?? false,
    ).toBe(applies);
    expect(await written('labwc', files)).toMatchObject({ status: 'pass', calibration: undefined });
  });

  test("a new file has the form that Raspberry Pi OS's tools keep, and hides nothing of the system's", async () => {
    const line = `  <touch deviceName="${NAME}" mapToOutput="DSI-1" mouseEmulation="no"/>\n</openbox_config>`;
    const files = { [system]: `${OPENBOX}\n  <keyboard/>\n</openbox_config>\n` };
    expect((await written('labwc -m', files)).text).toBe(`<?xml version="1.0"?>\n${OPENBOX}\n${line}`);
    expect((await written('labwc', files)).text).toBe(`${OPENBOX}\n  <keyboard/>\n${line}`);
  });

  test.each(['<labwc_config a="1"/>', '<openbox_config xmlns="x" a="1"><b/></openbox_config >'])(
    'on Raspberry Pi OS alone, %s gets the outermost element that its tools keep',
    async (xml) => {
      expect((await written('labwc', { [RC]: xml })).text.startsWith(xml.slice(0, 19))).toBe(true);
      const { text, status } = await written('labwc', { [RC]: xml, '/etc/rpi-issue': '' });
      expect([status, text]).toEqual([
        'pass',
        expect.stringMatching(`^${OPENBOX.slice(0, -1)} a="1">[^]*</openbox_config>$`),
      ]);
    },
  );

  test("an entry of the user's keeps all but its output, and a broken file is left alone", async () => {
    const file = (output) =>
      `<a><touch  mouseEmulation='yes' deviceName="${NAME}" mapToOutput='${output}' /></a>`;
    expect((await written('labwc', { [RC]: file('HDMI-A-1') })).text).toBe(file('DSI-1'));
    expect((await written('labwc', { [RC]: '<a><b></a>' })).text).toBe('<a><b></a>');
  });
});

test("sway's includes, variables, blocks and types are followed, and a new file includes the system's", async () => {
  const machine = desk('sway', {
    '/etc/sway/config':
      '# input * map_to_output HDMI-A-1\nset $panel DSI-1\ninclude config\ninclude conf.d/*',
    '/etc/sway/conf.d/touch': `input type:touch\n{\n  calibration_matrix "${HALF_TURN}"\n  map_to_output $panel\n}`,
  });
  const { message, calibration, write } = await examine(machine);
  expect([message, calibration.message]).toEqual([
    expect.stringContaining('is mapped to DSI-1'),
    expect.stringContaining('conf.d/touch has sway'),
  ]);
  write('DSI-1');
  expect(await examine(machine)).toMatchObject({ status: 'pass', calibration: undefined });
});

test("wayfire's matrix counts only in a version that knows it", async () => {
  const files = {
    '/home/pi/.config/wayfire.ini': `[input-device:${NAME}]\ncalibration = ${HALF_TURN} # mine`,
  };
  expect((await judge('wayfire', files)).calibration).toBeUndefined();
  const machine = desk('wayfire', {
    ...files,
    '/usr/share/wayfire/metadata/input-device.xml': '<option name="calibration">',
  });
  const { calibration, write } = await examine(machine);
  expect(calibration.message).toContain('wayfire.ini:2 has wayfire apply');
  write('DSI-1');
  expect(machine.host.sysfs.text('/home/pi/.config/wayfire.ini')).toBe(
    `[input-device:${NAME}]\noutput = DSI-1\ncalibration = 1 0 0 0 1 0 # mine`,
  );
});

test('weston follows udev and its own file, and needs nothing for a single output', async () => {
  const machine = desk('weston', {
    '/home/pi/.config/weston.ini': '[output]\nname=DSI-1\ntransform=rotate-90\n',
  });
  runUdev(machine, () => 'WL_OUTPUT=DSI-1');
  const single = await judge('weston', {}, { outputs: { 'DSI-1': 0 } });
  const statuses = [single, await examine(machine), await examine(machine, { rotation: 90 })].map(
    ({ status }) => status,
  );
  expect(statuses).toEqual(['pass', 'pass', 'fail']);
});

describe('X11', () => {
  function x11(matrix: string, files = {}) {
    const machine = desk('X :0', files);
    machine.programs.xrandr = xrandr;
    plugIntoX11(machine, {
      [PATH]: { 'Coordinate Transformation Matrix': `${matrix}, 0.000000, 0.000000, 1.000000` },
    });
    return examine(machine);
  }
  const MAPPED = '0.000000, -0.240000, 1.000000, 1.000000, 0.000000, 0.000000';

  test.each([
    ['1.000000, 0.000000, 0.000000, 0.000000, 1.000000, 0.000000', 'fail'],
    [MAPPED, 'pass'],
  ])('the matrix %s is a %s', async (matrix, status) => {
    expect(await x11(matrix)).toMatchObject({
      status,
      message: expect.stringContaining('on HDMI-1, DSI-1'),
      calibration: undefined,
    });
  });

  test('a start-up script that would undo the mapping at the next login is named', async () => {
    const script = `#!/bin/sh\nxinput set-prop '${NAME}' 'Coordinate Transformation Matrix' ${HALF_TURN} 0 0 1\n`;
    const { calibration } = await x11(MAPPED, { '/home/pi/.config/openbox/autostart': script });
    expect(calibration).toMatchObject({
      isRight: false,
      hint: 'Remove the line at /home/pi/.config/openbox/autostart:2.',
    });
  });
});

test('both tools give the same layout', () => {
  expect([...parseWlrRandr(wlrRandr).values()]).toEqual([...parseXrandr(xrandr).values()]);
});

test('the desktop is the newest display server that has a display and a user of its own', async () => {
  const machine = new Machine();
  const run = (pid: number, command: string, environment?: string) => {
    machine.file(`/proc/${pid}/cmdline`, command.replaceAll(' ', '\0'));
    if (environment) machine.file(`/proc/${pid}/environ`, environment);
  };
  run(5, 'vi labwc', 'HOME=/');
  run(6, 'labwc', 'XDG_SESSION_CLASS=greeter');
  expect((await examine(machine)).status).toBeUndefined();
  run(90, 'weston');
  expect(await examine(machine)).toMatchObject({ status: 'skip', message: expect.stringContaining('sudo') });
  run(700, '/usr/bin/labwc -m', 'HOME=/home/pi');
  run(900, 'sway', 'WAYLAND_DISPLAY=wayland-0');
  machine.file('/sys/class/drm/card1-HDMI-A-1/status', 'disconnected\n');
  machine.file('/sys/class/drm/card2-DSI-2/status', 'connected\n');
  expect(await examine(machine)).toMatchObject({
    isRight: false,
    message: expect.stringMatching(/^labwc on DSI-2: .*is turned is unknown/s),
  });
});

const inverted = { x: { inverted: true } };
// biome-ignore format: a table
test.each([
  ['labwc', { 'DSI-1': 0 }, '', {}, 'warn', true],
  ['labwc', { 'DSI-1': 90 }, '', {}, 'fail', false],
  ['labwc', { 'DSI-1': 90 }, '', inverted, 'warn', false],
  ['labwc', { 'DSI-1': 90 }, '', { ...inverted, output: 'DSI-1' }, 'fail', false],
  ['labwc', { 'DSI-1': 90 }, '', { rotation: 90 }, 'warn', true],
  ['labwc', { 'DSI-1': 90 }, 'DSI-1', { rotation: 90 }, 'fail', false],
  ['labwc', { 'DSI-1': 90, 'HDMI-A-1': 0 }, 'HDMI-A-1', { rotation: 90 }, 'pass', true],
  ['labwc', { 'DSI-1': 0, 'HDMI-A-1': 0 }, 'HDMI-A-1', { output: 'DSI-1' }, 'fail', false],
  ['labwc', { 'DSI-1': 0, 'HDMI-A-1': 0 }, 'HDMI-A-1', { output: 'HDMI-A-2' }, 'pass', true],
  ['cage', { 'DSI-1': 180 }, '', {}, 'fail', false],
  ['cage', { 'DSI-1': 180 }, '', { rotation: 180 }, 'pass', true],
])('under %s with %j, mapped to %j and with %j, the mapping is a %s', async (command, outputs, mapped, more, status, isRight) => {
  const files = mapped ? { [RC]: `<a>${`<touch deviceName="${NAME}" mapToOutput="${mapped}"/>`}</a>` } : {};
  expect(await judge(command, files, { outputs, ...more })).toMatchObject({ status, isRight });
});
