import { describe, expect, test } from 'vitest';
import { touchlay } from '../support/cli.js';
import { panelWith, play, size } from '../support/panels.js';

const segment = (name, x, y, width, height, more = '') =>
  `${name} { x-origin = <${x}>; y-origin = <${y}>; x-size = <${width}>; y-size = <${height}>; ${more} };`;
const BACK = 'linux,code = <158>;';
const PICTURE = segment('picture', 100, 0, 700, 400);
const KEYS =
  segment('back', 100, 420, 200, 60, BACK) + segment('home', 300, 420, 200, 60, 'linux,code = <172>;');
const glass = (segments, more = '') =>
  panelWith('edt,edt-ft5406', `${size(800, 480)} ${more} touch-overlay { ${segments} };`);

/** One finger at each place in turn, 50 ms apart. Gives the keys, and where the touch was. */
function trace(panel, ...places) {
  const steps = places.map((place, index) => `${100 + 50 * index} touch 0:${place}\n`).join('');
  const { lines, presses, device } = play(panel, `${steps}${100 + 50 * places.length} touch\n`);
  return { keys: lines.join().match(/KEY_\w+ \d/g) ?? [], at: presses.flatMap(({ at }) => at), device };
}

test("a kernel device's printed keys press keys, and no touch", () => {
  const { stdout, stderr } = touchlay(['replay', 'soft-keys.dts', 'soft-keys.txt'], {
    cwd: 'test/touch/cases',
  });
  const events = [...stdout.matchAll(/code \d+ \((\w+)\), value (\S+)/g)].map(
    ([, name, value]) => `${name} ${value}`,
  );
  expect(events).toEqual(['KEY_BACK 1', 'KEY_BACK 0', 'KEY_HOMEPAGE 1', 'KEY_HOMEPAGE 0']);
  expect([stdout.match(/(?<=Max +)\d+/g).slice(0, 2), stderr]).toEqual([
    ['319', '239'],
    expect.not.stringMatching(/warn/),
  ]);
});

describe('on a chip', () => {
  const pressed = ['KEY_BACK 1', 'KEY_BACK 0'];

  test.each([
    [['100,0', '799,399'], [], ['0,0', '699,399']],
    [['100,420', '299,479'], pressed, []],
    [['99,200', '600,400', '500,450'], [], []],
    [['200,390', '200,430', '200,380'], pressed, ['100,390', '100,380']],
    [['290,450', '300,450'], [...pressed, 'KEY_HOMEPAGE 1', 'KEY_HOMEPAGE 0'], []],
  ])('%j gives the keys %j and the touches %j', (places, keys, at) => {
    expect(trace(glass(PICTURE + KEYS), ...places)).toMatchObject({ keys, at });
  });

  test('without a picture, all but the keys is the touchscreen', () => {
    expect(trace(glass(KEYS), '5,470', '200,450')).toMatchObject({ keys: pressed, at: ['5,470'] });
  });

  test('segments lie on the inverted glass, and stay there under a rotation or a matrix', () => {
    for (const [more, at] of [
      ['', '100,79'],
      ['touchlay,rotation = <90>;', '320,100'],
      ['touchlay,calibration-matrix = "0.5 0 0 0 2 0";', '50,158'],
    ]) {
      const panel = glass(PICTURE + KEYS, `touchscreen-inverted-y; ${more}`);
      expect(trace(panel, '200,400', '200,10')).toMatchObject({ keys: pressed, at: [at] });
    }
  });

  test('a ghost that settle drops presses no key, and a key goes up when the adapter is pulled', () => {
    const panel = glass(PICTURE + KEYS, 'touchlay,settle-ms = <30>;');
    const { lines } = play(
      panel,
      '100 touch 0:200,450\n110 touch\n500 touch 0:200,450\n700 unplug 5000\n1500 touch\n',
    );
    expect(lines).toEqual(pressed);
  });

  test('a disabled segment counts for nothing', () => {
    const panel = glass(segment('back', 100, 420, 200, 60, `${BACK} status = "disabled";`));
    expect(trace(panel, '200,450')).toMatchObject({ keys: [], at: ['200,450'] });
  });

  test.each([
    ['a { x-origin = <0>; };', /a has no y-origin/],
    [PICTURE + segment('more', 0, 0, 9, 9), /more is a second segment without linux,code/],
    [segment('a', 0, 0, 9, 9, 'linux,code = <0x110>;'), /button/],
    [segment('a', 0, 0, 9, 9, 'linux,code = <0x300>;'), /cannot be 768/],
    [
      Array.from({ length: 32 }, (_, i) => segment(`k${i}`, 0, 0, 9, 9, `linux,code = <${i + 1}>;`)).join(''),
      /more than 31/,
    ],
  ])('segments %# are refused', (segments, message) => {
    expect(() => trace(glass(segments), '1,1')).toThrow(message);
  });
});
