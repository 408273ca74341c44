import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { executable, projectRoot, scratch, touchlay } from '../support/cli.js';
import { overlay, size } from '../support/panels.js';

const tap = 'touchlay-recording 1\n10 touch 0:100,200\n30 touch\n';

test('the demo ends by itself, and prints events as evtest does', () => {
  const { status, stdout, stderr } = touchlay(['demo'], { cwd: scratch() });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toContain(`Event: time 0.100000, type 1 (EV_KEY), code 330 (BTN_TOUCH), value 1
Event: time 0.100000, type 3 (EV_ABS), code 0 (ABS_X), value 64
Event: time 0.100000, type 3 (EV_ABS), code 1 (ABS_Y), value 128
Event: time 0.100000, -------------- SYN_REPORT ------------
`);
  expect(stdout).toMatch(/0\.620000.*\(BTN_TOUCH\), value 0\n.*SYN_REPORT.*\n$/);
});

test('a source, its blob, standard input and real time all give the same events', () => {
  const cwd = scratch({ tap });
  touchlay(['dtc', '-@', '-o', 'panel.dtbo', join(projectRoot, 'overlays/ft5406.dts')], { cwd });
  const { stdout } = touchlay(['replay', 'ft5406', 'tap', 'invx'], { cwd });
  expect(stdout).toContain('(ABS_X), value 699');
  expect(touchlay(['replay', 'panel.dtbo', '-', 'invx'], { cwd, input: tap }).stdout).toBe(stdout);
  expect(touchlay(['replay', '--realtime', 'ft5406', 'tap', 'invx'], { cwd }).stdout).toBe(stdout);
});

test('a recording with its own overlay needs no other', () => {
  const embedded = overlay('goodix,gt911').replace(/^/gm, '| ');
  const cwd = scratch({ tap: tap.replace('\n', `\n${embedded}\n`) });
  expect(touchlay(['replay', 'tap'], { cwd }).stdout).toContain('"Goodix Capacitive TouchScreen"');
});

test("a kernel device's recording needs none either, in any format", () => {
  const file = 'test/touch/cases/first-sample.touch';
  const { stdout } = touchlay(['replay', file]);
  expect(stdout).toMatch(/ADS7846.*BTN_TOUCH\), value 1/s);
  expect(
    touchlay(['replay', 'report.txt', 'swapxy'], { cwd: scratch({ 'report.txt': stdout }) }).stdout,
  ).toContain('(ABS_X), value 2100');
});

test('no events are worth a warning only where something happened', () => {
  const stderrOf = (name) => touchlay(['replay', 'cst816s', `test/controllers/cases/${name}.touch`]).stderr;
  expect(stderrOf('cst816-idle-ff')).toBe('');
  expect(stderrOf('gt911-still-finger')).toContain('gave no events');
});

test('an evemu recording of another size is scaled, with a warning', () => {
  const cwd = scratch({ tap });
  const input = touchlay(['replay', 'ft5406', 'tap', '--format', 'evemu'], { cwd }).stdout;
  const { stdout, stderr } = touchlay(['replay', 'ft5406', '-', 'sizex=1600'], { input });
  expect(stdout).toContain('(ABS_X), value 200');
  expect(JSON.parse(stderr)).toMatchObject({
    level: 'warn',
    hint: expect.stringContaining('sizex=800 sizey=480'),
  });
});

test('Ctrl-C in a real-time replay lifts the finger', async () => {
  const cwd = scratch({ hold: 'touchlay-recording 1\n0 touch 0:1,1\n600000 touch' });
  const child = spawn(process.execPath, [executable, 'replay', '--realtime', 'ft5406', 'hold'], { cwd });
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
    if (output.includes('SYN_REPORT ---') && !child.killed) child.kill('SIGINT');
  });
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(output).toMatch(/\(BTN_TOUCH\), value 0\n.*\n$/);
});

test('the picture has a line for each touch, and names stay text in it', () => {
  const name = 'touchlay,device-name = "<script>\\"&";';
  const cwd = scratch({
    'a<b>': `${tap}50 touch 0:400,240\n60 touch 0:799,479`,
    'p.dts': overlay('edt,edt-ft5406', size(800, 480) + name),
  });
  expect(touchlay(['replay', 'p.dts', 'a<b>', '--svg', 'out.svg'], { cwd })).toMatchObject({
    status: 0,
    stdout: '',
  });
  const svg = readFileSync(join(cwd, 'out.svg'), 'utf8');
  expect(svg.match(/points="[^"]*"/g)).toEqual(['points="92.0,172.0"', 'points="332.0,204.0 651.2,395.2"']);
  expect(svg).toContain('a&#60;b&#62;: &#60;script&#62;&#34;&#38;, 800');
});

test.each([
  [['replay', 'ft5406', 'bad'], 1, /^touchlay: bad:2: .*\n {2}\S.*\n$/],
  [['replay', 'ft5406', 'missing'], 1, /cannot read missing: no such file/],
  [['replay', 'tap'], 2, /tap carries no overlay/],
  [['replay', 'cut.dtbo', 'tap'], 78, /^touchlay: cut.dtbo: .*\n {2}\S.*\n$/],
  [['replay', 'syntax.dts', 'tap'], 78, /syntax.dts:2:\d+: error: .*\n +2 \| .*\n +\| +\^/],
  [['replay', 'ft5406', 'tap', '--format', 'xml'], 2, /evtest, evemu/],
])('%j fails with one message', (args, status, message) => {
  const cwd = scratch({
    tap,
    bad: 'touchlay-recording 1\n10 tuch',
    'cut.dtbo': Buffer.from('d00dfeed00001000', 'hex'),
    'syntax.dts': '/dts-v1/;\n/ { a = <1> b; };',
  });
  expect(touchlay(args, { cwd })).toMatchObject({
    status,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test("a long press prints its click among the touches, and only as a remark in evemu's format", () => {
  const cwd = scratch({ hold: 'touchlay-recording 1\n10 touch 0:100,200\n900 touch\n' });
  const { stdout } = touchlay(['replay', 'evdev', 'hold', 'long-press=500', '--format', 'evemu'], { cwd });
  expect(stdout.match(/^N: .*/gm)).toEqual(['N: Simulated touchscreen']);
  expect(stdout.match(/^.* 0001 0111 \d+/gm)).toEqual([
    expect.stringMatching(/^# E: .* 0001$/),
    expect.stringMatching(/^# E: .* 0000$/),
  ]);
});
