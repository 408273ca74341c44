import { describe, expect, test } from 'vitest';
import { bundled } from '../support/panels.js';
import { SimulatedKiosk, sources } from './simulated-kiosk.js';

const BACK = ['KEY_BACK 1', 'KEY_BACK 0'];

describe.each(sources)('with the overlay %s', (source) => {
  const draw = (kiosk: SimulatedKiosk, ...places: number[][]) => {
    for (const place of places) kiosk.touch(place);
    return kiosk.touch().wait(300).take();
  };
  const whole = (...places: number[][]) => [...places.map(String), 'up'];

  test.each([
    ['left', [30, 200], [70, 210], [115, 220]],
    ['right', [770, 200], [730, 210], [685, 220]],
    ['top', [400, 30], [410, 70], [420, 115]],
    ['bottom', [400, 450], [410, 410], [420, 365]],
  ])(
    'a swipe from the %s presses its keys and nothing else, and only if that edge is bound',
    (edge, ...path) => {
      expect(draw(new SimulatedKiosk(`swipe-${edge}=KEY_BACK`, source), ...path, [400, 240])).toEqual(BACK);
      const others = ['left', 'right', 'top', 'bottom'].filter((one) => one !== edge);
      const kiosk = new SimulatedKiosk(others.map((one) => `swipe-${one}=KEY_BACK`).join(' '), source);
      expect(kiosk.touch(path[0]).take()).toEqual([String(path[0])]);
    },
  );

  test('keys go down in order and up in reverse, and only they are declared', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_LEFTMETA+key_home', source);
    expect(draw(kiosk, [5, 200], [200, 200])).toEqual([
      'KEY_LEFTMETA 1',
      'KEY_HOME 1',
      'KEY_HOME 0',
      'KEY_LEFTMETA 0',
    ]);
    expect(kiosk.devices[1].description.keys).toEqual([102, 125]);
    expect(new SimulatedKiosk('swipe-left=event', source).devices).toHaveLength(1);
  });

  test.each([
    ['a tap', [[10, 200]]],
    [
      'a short drag',
      [
        [10, 200],
        [40, 200],
        [70, 200],
      ],
    ],
    [
      'a drag along the edge',
      [
        [10, 100],
        [10, 110],
        [12, 150],
        [200, 160],
      ],
    ],
    [
      'a stroke that begins further in',
      [
        [45, 200],
        [200, 200],
      ],
    ],
    [
      'a stroke that passes the edge',
      [
        [300, 200],
        [5, 200],
        [200, 200],
      ],
    ],
  ])('%s arrives whole', (_, path) => {
    expect(draw(new SimulatedKiosk('swipe-left=KEY_BACK', source), ...path)).toEqual(whole(...path));
  });

  test('a press at the edge arrives after half a second, and can then drag', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK', source).touch([10, 200]);
    expect([kiosk.wait(450).take(), kiosk.wait(60).take()]).toEqual([[], ['10,200']]);
    expect(draw(kiosk, [200, 200])).toEqual(whole([200, 200]));
  });

  test('a second finger makes it a pinch', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK', source)
      .touch([10, 200])
      .touch([10, 200], [400, 200]);
    expect(kiosk.touch([200, 200], [400, 200]).take()).toEqual([
      '10,200',
      '10,200 400,200',
      '200,200 400,200',
    ]);
  });

  test('in a corner the direction decides', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK swipe-top=KEY_MENU', source);
    expect([draw(kiosk, [5, 5], [100, 20]), draw(kiosk, [5, 5], [20, 100])]).toEqual([
      BACK,
      ['KEY_MENU 1', 'KEY_MENU 0'],
    ]);
  });

  test('the edges are those of the turned output', () => {
    expect(draw(new SimulatedKiosk('rotate=90 swipe-top=KEY_BACK', source), [5, 200], [200, 200])).toEqual(
      BACK,
    );
  });

  test('a long press at the edge is on time, and a swipe is no long press', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK long-press=700 double-tap=300', source).touch([
      10, 200,
    ]);
    expect(kiosk.wait(710).touch().wait(300).take()).toEqual(['BTN_RIGHT 1 at 10,200', 'BTN_RIGHT 0']);
    expect(kiosk.touch([10, 200]).touch([50, 200]).touch([200, 200]).wait(2000).touch().take()).toEqual(BACK);
    expect(draw(kiosk.wait(500), [10, 300])).toEqual(whole([10, 300]));
  });

  test('a swipe in the dark only wakes', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK idle=10', source).wait(11_000);
    expect([draw(kiosk, [5, 200], [200, 200]), draw(kiosk, [5, 200], [200, 200])]).toEqual([[], BACK]);
  });

  test('a reload neither loses a held tap nor makes a swipe of a drag', () => {
    const kiosk = new SimulatedKiosk('swipe-left=KEY_BACK', source).touch([10, 200]);
    kiosk.reload('');
    expect(kiosk.touch().take()).toEqual(whole([10, 200]));
    kiosk.wait(300).touch([10, 200]).reload('swipe-left=KEY_BACK');
    expect(draw(kiosk, [200, 200])).toEqual(whole([10, 200], [200, 200]));
  });
});

test.each([
  ['KEY_LEFTALT+KEY_LFET', /no key named "KEY_LFET"/, /Did you mean KEY_LEFT\?/],
  ['back', /no key named "back"/, /Did you mean KEY_BACK\?/],
  ['KEY_A+', /no key named ""/, /Join/],
  ['BTN_LEFT', /no key named/, /Join/],
  ['KEY_A+KEY_A', /different keys/, /once/],
])('swipe-left=%s is refused', (value, message, hint) => {
  expect(() => bundled(`ft5406 swipe-left=${value}`)).toThrow(
    expect.objectContaining({ message: expect.stringMatching(message), hint: expect.stringMatching(hint) }),
  );
});
