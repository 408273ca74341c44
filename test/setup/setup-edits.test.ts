// `setup` on a panel that is set up already.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { optionValue } from '../../src/panel/binding.js';
import { options } from '../../src/panel/options.js';
import { projectRoot, scratch, touchlay } from '../support/cli.js';
import { monitor } from '../support/devices.js';
import { cases } from '../support/slow.js';
import { SetupUser } from './setup-user.js';

/** All that a panel's settings amount to, under the names of the flags and parameters. */
function factsOf(panel) {
  const values = options
    .filter(({ parameter }) => parameter !== 'poll')
    .map((one) => [one.parameter ?? one.property, optionValue(panel.settings, one) || undefined]);
  const { compatible, interrupt, pins, bus } = panel;
  return {
    ...Object.fromEntries(values),
    compatible,
    interrupt: interrupt?.line.offset,
    reset: pins['reset-gpios']?.line.offset,
    port: bus.onlyPort,
  };
}

test('a new name changes the name alone', async () => {
  const user = new SetupUser('gt911 interrupt=17 reset=22');
  user.orientation = 'invx invy';
  await user.run({}, { given: { reset: 22 } });
  writeFileSync(user.file, `${user.files['default.conf']}dtparam=settle=20,mask="90 0 100 5"\n`);
  const [facts, text] = [factsOf(user.panel), user.files['default.conf']];
  expect(facts).toMatchObject({ interrupt: 17, reset: 22, invx: true, settle: 20 });
  await user.run(undefined, { given: { name: 'Left' } });
  expect(factsOf(user.panel)).toEqual({ ...facts, 'device-name': 'Left' });
  expect(user.files['default.conf']).toBe(`${text}\ndtparam=device-name=Left\n`);
  expect(user.tryTap(0.25, 1)).toMatch(/X 200, .*Y 479/);
});

test.each([undefined, {}])("so it does for a kernel's touchscreen, with the answers %j", async (answers) => {
  const user = new SetupUser(monitor);
  const before = readFileSync(join(projectRoot, 'test/setup/cases/config/before.conf'), 'utf8');
  writeFileSync(user.file, before);
  await user.run(answers, { given: { source: true, name: 'Right' } });
  expect(user.files).toEqual({ 'default.conf': before.replace('Left', 'Right'), 'default.conf.bak': before });
  expect([user.asked, user.output.includes('Touch works')]).toEqual([[], false]);
});

test('a reset line goes into a copy of an overlay that has no parameter for it, with all that the overlay had', async () => {
  const user = new SetupUser('gt911 reset=22');
  const old = readFileSync(join(projectRoot, 'test/release/0.1.0/init-gt911.dts'), 'utf8')
    .replace(/\t*reset-gpios.*\n/, '')
    .replace('reg = <0x5d>;', '$& touchscreen-inverted-x; // mine');
  writeFileSync(join(user.folder, 'panel.dts'), old);
  writeFileSync(user.file, 'dtoverlay=panel.dts,invy # mine\nbus=usb\n');
  const facts = factsOf(user.panel);
  await user.run(undefined, { given: { reset: 22 } });
  expect(factsOf(user.panel)).toEqual({ ...facts, reset: 22 });
  expect(user.files).toMatchObject({
    'panel.dts': old,
    'panel-2.dts': expect.stringContaining('// mine'),
    'default.conf': 'dtoverlay=panel-2.dts,invy # mine\nbus=usb\n',
  });
});

test('what another chip takes away is listed first, also what the overlay held, and the name stays', async () => {
  const user = new SetupUser('gt911');
  await user.run(undefined, {
    given: { chip: 'edt,edt-ft5406', address: 0x38, interrupt: 17, size: { x: 800, y: 480 }, name: 'Till' },
    parameters: ['settle=20', 'idle=5m'],
  });
  await user.run(undefined, { given: { chip: 'goodix,gt911' } });
  expect(user.output).toMatch(
    /These go.*\n +the overlay panel.dts with GPIO 17, settle=20, sizex=800, sizey=480\n.*Wrote/s,
  );
  expect(factsOf(user.panel)).toMatchObject({
    compatible: 'goodix,gt911',
    'device-name': 'Till',
    idle: 300,
    settle: undefined,
  });
});

test.each([
  [['idel=5m'], 78, /the command line: .*idel.*\n.*idle/],
  [['idle=banana'], 78, /the command line: .*banana/],
  [['--interrupt', '22'], 2, /cannot be both/],
  [['--port', 'left'], 2, /such as 1-1.3/],
  [['--output', '"><x'], 2, /such as DSI-1/],
])('%j is refused, and nothing changes', (words, status, says) => {
  const text = 'dtoverlay=gt911,reset=22\nbus=999999\n';
  const cwd = scratch({ 'a.conf': text });
  expect(touchlay(['setup', '--yes', '--settings', 'a.conf', ...words], { cwd })).toMatchObject({
    status,
    stderr: expect.stringMatching(says),
  });
  expect(readFileSync(join(cwd, 'a.conf'), 'utf8')).toBe(text);
});

test('a parameter on the command line mends a wrong one in the file', () => {
  const cwd = scratch({ 'a.conf': 'dtoverlay=gt911,idle=banana,invx\nbus=999999\n' });
  expect(touchlay(['setup', '--yes', '--settings', 'a.conf', 'idle=5m', 'rotate=90'], { cwd }).status).toBe(
    0,
  );
  expect(readFileSync(join(cwd, 'a.conf'), 'utf8')).toBe(
    'dtoverlay=gt911,idle=5m,invx\nbus=999999\n\ndtparam=rotate=90\n',
  );
});

test('on random settings, one flag or parameter changes that alone', async () => {
  const rows = options.filter(
    ({ parameter, needs = [] }) =>
      parameter && !['addr', 'poll'].includes(parameter) && !needs.some((need) => /evdev|driver/.test(need)),
  );
  const itemOf = ({ parameter, example, type }) => (type === 'flag' ? parameter : `${parameter}=${example}`);
  const line = fc.record({
    items: fc.uniqueArray(fc.constantFrom(...rows.map(itemOf), 'interrupt=17', 'reset=22', 'poll'), {
      minLength: 1,
      maxLength: 4,
    }),
    comment: fc.constantFrom('', ' # mine', '\n\n# idle=1'),
  });
  const name = fc
    .string({ unit: fc.constantFrom(...'ab ,#"\'\\=:é'), minLength: 1, maxLength: 8 })
    .filter((text) => text.trim() !== '');
  const change = fc.oneof(
    name.map((text) => [{ given: { name: text } }, { 'device-name': text }]),
    fc
      .constantFrom(4, 'none')
      .map((to) => [{ given: { interrupt: to } }, { interrupt: to === 4 ? 4 : undefined }]),
    fc
      .constantFrom(23, 'none')
      .map((to) => [{ given: { reset: to } }, { reset: to === 23 ? 23 : undefined }]),
    fc.boolean().map((direct) => [{ given: { direct } }, { direct: direct || undefined }]),
    fc.constantFrom(
      [{ given: { size: { x: 1024, y: 600 } } }, { sizex: 1024, sizey: 600 }],
      [{ given: { address: 0x14 } }, { addr: 0x14 }],
      [{ given: { chip: 'goodix,gt928' } }, { compatible: 'goodix,gt928' }],
      [{ given: { bus: { kind: 'usb', ids: [], ports: [], onlyPort: '1-1' } } }, { port: '1-1' }],
    ),
    fc.constantFrom(
      [{ parameters: ['rotate=270'] }, { rotate: 270 }],
      [{ parameters: ['idle=7m'] }, { idle: 420 }],
      [{ parameters: ['invx=off'] }, { invx: undefined }],
      [{ parameters: ['swapxy'] }, { swapxy: true }],
      [{ parameters: ['settle=0'] }, { settle: undefined }],
      [{ parameters: ['mask=0 0 5 100'] }, { mask: '0 0 5 100' }],
    ),
  );
  const user = new SetupUser('gt911');
  await user.run(undefined, { service: undefined, given: { direct: false } });
  const property = fc.asyncProperty(
    fc.constantFrom('gt911', 'panel.dts'),
    fc.array(line, { maxLength: 4 }),
    fc.boolean(),
    change,
    async (overlay, lines, isDos, [request, changed]) => {
      const text = [
        `dtoverlay=${overlay}`,
        ...lines.map(({ items, comment }) => `dtparam=${items}${comment}`),
        'log_level=warn',
        '',
      ].join('\n');
      writeFileSync(user.file, isDos ? text.replaceAll('\n', '\r\n') : text);
      const facts = factsOf(user.panel);
      await user.run(undefined, { service: undefined, ...request });
      expect(factsOf(user.panel)).toEqual({ ...facts, ...changed });
      const after = readFileSync(user.file, 'utf8').split(isDos ? '\r\n' : '\n');
      expect(text.split('\n').filter((one) => !after.includes(one)).length).toBeLessThanOrEqual(2);
      expect(after.join('\n').match(/# (mine|idle)/g)).toEqual(text.match(/# (mine|idle)/g));
    },
  );
  await fc.assert(property, { numRuns: cases(200) });
});
