import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findDesktopSession } from '../../src/linux/display/session.js';
import { examineDesktop, judgeMapping } from '../../src/setup/desktop/examine.js';
import { parseWlrRandr, parseXrandr } from '../../src/setup/desktop/layout.js';
import { Machine } from '../linux/machine.js';
import { bundled } from '../support/panels.js';

const NAME = 'generic ft5x06 (79)';
const RC = '/home/pi/.config/labwc/rc.xml';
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

function running(machine: Machine, pid: number, command: string, environment = 'HOME=/home/pi') {
  machine.file(`/proc/${pid}/cmdline`, command.replaceAll(' ', '\0'));
  if (environment) machine.file(`/proc/${pid}/environ`, environment.replaceAll(' ', '\0'));
}

/** `answers` has the output of the desktop's tools, by their command lines. */
function judge(command: string, files = {}, { answers = {}, name = NAME, ...more } = {}) {
  const machine = new Machine();
  running(machine, 700, command);
  for (const [path, text] of Object.entries<string>(files)) machine.file(path, text);
  const { sysfs } = machine.host;
  const outcome = judgeMapping({
    sysfs,
    session: { ...findDesktopSession(sysfs), ask: (...words) => answers[words.join(' ')] },
    outputs: ['HDMI-A-1', 'DSI-1'],
    touchscreen: { name, id, path: '/dev/input/event3' },
    pointer: undefined,
    hasNamesake: false,
    ...more,
  });
  return { ...outcome, lines: outcome.hint?.match(/(?<=^ {2}).*/gm) };
}

test.each([
  ['labwc', `<touch deviceName="${NAME}" mapToOutput="DSI-1" mouseEmulation="no"/>`],
  ['wayfire', `[input-device:${NAME}]\noutput = DSI-1`],
  ['sway', 'input "1046:911:generic_ft5x06_(79)" map_to_output DSI-1'],
  ['weston', `SUBSYSTEM=="input", ATTRS{name}=="${NAME}", ENV{WL_OUTPUT}="DSI-1"`],
  ['/usr/lib/xorg/Xorg :0', `xinput map-to-output 'pointer:${NAME}' DSI-1`],
])('under %s an unmapped device gets a line for the built-in display', (command, text) => {
  const { status, message, lines } = judge(command);
  expect([status, lines.join('\n')]).toEqual(['warn', text]);
  expect(message).toContain('is not mapped');
});

test.each([
  ['labwc', RC],
  ['wayfire', '/home/pi/.config/wayfire.ini'],
  ['sway', '/home/pi/.config/sway/config'],
])('the lines for %s are read back as a mapping, whatever the name', (command, path) => {
  const names = fc.string({ unit: fc.constantFrom(...'a "\'&<>$#;[]{}\\*é😀'), maxLength: 12 });
  const property = fc.property(names, (middle) => {
    const name = `x${middle}x`;
    const { lines } = judge(command, {}, { name });
    expect(judge(command, { [path]: lines.join('\n') }, { name }).status).toBe('pass');
  });
  fc.assert(property, { numRuns: 25 });
});

describe('labwc', () => {
  const system = '/etc/xdg/labwc/rc.xml';
  const entry = (name, output, mouse = 'no') =>
    `<touch deviceName="${name}" mapToOutput="${output}" mouseEmulation="${mouse}" />`;

  test("Raspberry Pi OS's own entries do not match, and autotouch would add one", () => {
    const files = {
      [system]: entry(`10-0038 ${NAME}`, 'DSI-1', 'yes'),
      '/etc/xdg/autostart/autotouch.desktop': '',
    };
    expect(judge('labwc -m', files).message).toMatch(
      /not mapped.*"10-0038 generic.*kernel's driver.*autotouch/s,
    );
  });

  test('mouse emulation is pointed out, with the line that ends it', () => {
    expect(judge('labwc -m', { [RC]: entry(NAME.toUpperCase(), 'HDMI-A-1', 'yes') })).toMatchObject({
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
  ])('of two entries, %s %s takes the one for %s', (command, version, output) => {
    const files = { [system]: entry(NAME, 'HDMI-A-1'), [RC]: entry(NAME, 'DSI-1') };
    const { message } = judge(command, files, { answers: { 'labwc --version': `labwc ${version}\n` } });
    expect(message).toContain(`is mapped to ${output}`);
  });

  test.each([
    [`<!-- ${entry(NAME, 'DSI-1')} -->`, 'is not mapped'],
    ['<touch>\n<mapToOutput>DSI-1</mapToOutput>\n</touch>', 'is mapped to DSI-1'],
    [entry(NAME, 'DSI-2'), 'DSI-2, which is not connected'],
    [
      `<?xml version="1.0"?><a><b c=">"/><touch><mapToOutput><![CDATA[DSI-1]]></mapToOutput></touch></a>`,
      'is mapped to DSI-1',
    ],
    [`<labwc_config/>\n${entry(NAME, 'DSI-1')}`, `labwc ignores all of ${RC} until its XML is mended`],
  ])('%s %s', (xml, verdict) => expect(judge('labwc', { [RC]: xml }).message).toContain(verdict));

  test('the right click gets a matrix for its part of the desktop', () => {
    const options = { pointer: { name: 'pointer', id }, answers: { 'wlr-randr': wlrRandr } };
    const { status, lines } = judge('labwc', { [RC]: entry(NAME, 'DSI-1') }, options);
    expect([status, lines[1]]).toEqual(['warn', expect.stringContaining('>0 -0.24 1 1 0 0<')]);
    expect(judge('labwc', { [RC]: `<labwc_config>${lines.join('')}</labwc_config>` }, options).status).toBe(
      'pass',
    );
  });
});

test("sway's includes, variables, blocks and types are followed", () => {
  const files = {
    '/etc/sway/config':
      '# input * map_to_output HDMI-A-1\nset $panel DSI-1\ninclude config\ninclude conf.d/*',
    '/etc/sway/conf.d/touch': 'input type:touch\n{\n  events enabled\n  map_to_output $panel\n}',
  };
  expect(judge('sway', files).message).toContain('is mapped to DSI-1');
});

test('weston follows udev, and needs nothing for a single output', () => {
  const files = { '/sys/class/input/event3/dev': '13:67\n', '/run/udev/data/c13:67': 'E:WL_OUTPUT=DSI-1\n' };
  expect([judge('weston', files).status, judge('weston', {}, { outputs: ['DSI-1'] }).status]).toEqual([
    'pass',
    'pass',
  ]);
});

test.each([
  ['1.000000, 0.000000, 0.000000, 0.000000, 1.000000, 0.000000', 'warn'],
  ['0.000000, -0.240000, 1.000000, 1.000000, 0.000000, 0.000000', 'pass'],
])('under X11 the matrix %s is a %s', (matrix, status) => {
  const answers = {
    'xrandr --current': xrandr,
    'xinput list --short': `⎜   ↳ ${NAME}    \tid=6\t[slave  pointer  (2)]\n`,
    'xinput list-props 6': `\tCoordinate Transformation Matrix (116):\t${matrix}, 0.000000, 0.000000, 1.000000\n`,
  };
  expect(judge('X :0', {}, { answers })).toMatchObject({
    status,
    message: expect.stringContaining('on HDMI-1, DSI-1'),
  });
});

test('both tools give the same layout', () => {
  expect([...parseWlrRandr(wlrRandr).values()]).toEqual([...parseXrandr(xrandr).values()]);
});

test('the desktop is the newest display server that has a display of its own', () => {
  const machine = new Machine();
  const examine = () =>
    examineDesktop({ inspector: machine.inspector, hardware: machine.hardware }, bundled('ft5406'), {
      name: NAME,
    });
  running(machine, 5, 'vi labwc');
  expect(examine()).toBeUndefined();
  running(machine, 90, 'weston', '');
  expect(examine()).toMatchObject({ status: 'skip', message: expect.stringContaining('sudo') });
  running(machine, 700, '/usr/bin/labwc -m');
  running(machine, 900, 'sway', 'WAYLAND_DISPLAY=wayland-0');
  machine.file('/sys/class/drm/card1-HDMI-A-1/status', 'disconnected\n');
  machine.file('/sys/class/drm/card2-DSI-2/status', 'connected\n');
  expect(examine().message).toMatch(/^labwc on DSI-2: /);
});

test('rotate and a turned output that the device is mapped to are found to turn touches twice', () => {
  const mapping = (output) => ({ [RC]: `<a><touch deviceName="${NAME}" mapToOutput="${output}"/></a>` });
  const more = { rotation: 90, answers: { 'wlr-randr': wlrRandr } };
  expect(judge('labwc', mapping('DSI-1'), more)).toMatchObject({
    status: 'warn',
    message: expect.stringContaining('turned twice'),
    hint: expect.stringContaining('leave out rotate=90'),
  });
  expect(judge('labwc', mapping('HDMI-A-1'), more).status).toBe('pass');
  expect(judge('labwc', {}, more).hint).toMatch(/mapToOutput="DSI-1".*leave out rotate=90 then/s);
});
