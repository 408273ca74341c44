import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buttonsName } from '../../src/daemon/kiosk/buttons.js';
import { SimulatedKiosk, sources } from './simulated-kiosk.js';

const click = (place: string) => [`BTN_RIGHT 1 at ${place}`, 'BTN_RIGHT 0'];

describe.each(sources)('with the overlay %s', (source) => {
  describe('long-press', () => {
    const standing = (more = '') => new SimulatedKiosk(`long-press=600 ${more}`, source);

    test('a hold is one right click at the finger, on time, and nothing else', () => {
      const kiosk = standing();
      const startMs = kiosk.clock.now();
      kiosk
        .touch([100, 200])
        .touch([104, 203])
        .wait(5000)
        .touch([300, 300])
        .touch([300, 300], [50, 50])
        .touch();
      expect(kiosk.take()).toEqual(click('104,203'));
      expect(kiosk.events[0].timeMs - startMs).toBeCloseTo(600, 0);
      expect(kiosk.wait(300).tap(5, 6).take()).toEqual(['5,6', 'up']);
    });

    test('the click has the orientation of the touches, up to the corners', () => {
      const kiosk = standing('invx swapxy');
      expect(kiosk.touch([799, 0]).wait(700).touch().wait(300).take()).toEqual(click('0,0'));
      expect(kiosk.touch([0, 479]).wait(700).take()).toEqual(click('479,799'));
    });

    test.each([
      ['a drag that comes to rest', [[[100, 100]], [[200, 100]]]],
      [
        'two fingers at rest',
        [
          [[100, 100]],
          [
            [100, 100],
            [200, 200],
          ],
        ],
      ],
      [
        'the finger that a pinch leaves behind',
        [
          [
            [100, 100],
            [200, 200],
          ],
          [[100, 100]],
        ],
      ],
    ])('%s is no hold', (_, moves) => {
      const [held, plain] = [standing(), new SimulatedKiosk('', source)].map((kiosk) => {
        for (const fingers of moves) kiosk.touch(...fingers);
        return kiosk.wait(2000).touch().take();
      });
      expect(held).toEqual(plain);
    });

    test('short gestures give the very frames that they give without it', () => {
      const near = fc.tuple(fc.integer({ min: 90, max: 125 }), fc.integer({ min: 95, max: 105 }));
      const gesture = fc.array(fc.array(fc.option(near, { nil: undefined }), { maxLength: 2 }), {
        maxLength: 6,
      });
      const property = fc.property(gesture, (moves) => {
        const [held, plain] = [standing(), new SimulatedKiosk('', source)].map((kiosk) => {
          for (const fingers of moves) kiosk.touch(...fingers);
          return kiosk.touch().wait(1000).take();
        });
        expect(held).toEqual(plain);
      });
      fc.assert(property, { numRuns: 60 });
    });

    test('a slow start keeps its first places and its last', () => {
      const kiosk = standing();
      for (let x = 100; x <= 117; x++) kiosk.touch([x, 50]);
      expect(kiosk.take().join(' ')).toBe('100,50 101,50 102,50 103,50 104,50 115,50 116,50 117,50');
    });

    // The figures of docs/reference/kiosk.md. The panel reports every 10 ms.
    test.each([
      ['a tap of 80 ms', (ms) => (ms < 80 ? [[400, 200]] : []), 80],
      ['a drag at 100 pixels a second', (ms) => [[100 + ms / 10, 200]], 160],
      ['a drag at 800 pixels a second', (ms) => [[100 + 0.8 * ms, 200]], 20],
      ['a pinch whose second finger comes after 30 ms', (ms) => [[100, 200], ms >= 30 && [300, 200]], 30],
    ])('%s is late at its start only', (_, fingersAt, delayMs) => {
      const [held, plain] = [standing(), new SimulatedKiosk('', source)].map((kiosk) => {
        for (let ms = 0; ms < 300; ms += 10) kiosk.touch(...fingersAt(ms));
        return kiosk.touch().events;
      });
      expect(held[0].timeMs - plain[0].timeMs).toBeCloseTo(delayMs);
      const afterwards = (events) => events.filter(({ timeMs }) => timeMs > held[0].timeMs);
      expect(afterwards(held)).toEqual(afterwards(plain));
      expect(held.at(-1)).toEqual(plain.at(-1));
    });

    test('a press that a fault cuts short is neither a tap nor a click', () => {
      expect(standing().touch([100, 200]).unplug(500).wait(200).touch().wait(3000).take()).toEqual([]);
    });

    test('the finger that has clicked does nothing more after a fault', () => {
      const kiosk = standing().touch([100, 200]).wait(700).unplug(500).wait(3000).touch();
      expect(kiosk.take()).toEqual(click('100,200'));
    });

    test('the hold that wakes the display does not click', () => {
      expect(standing('idle=1').wait(2000).touch([100, 200]).wait(2000).touch().take()).toEqual([]);
    });
  });

  describe('double-tap', () => {
    const tapped = (more = '') => {
      const kiosk = new SimulatedKiosk(`double-tap=300 ${more}`, source)
        .touch([100, 100])
        .touch([103, 100])
        .touch();
      expect(kiosk.take()).toEqual(['100,100', '103,100', 'up']);
      return kiosk;
    };

    test.each(['', 'long-press=600'])(
      'a second and a third tap land on the first, and stay there (%s)',
      (more) => {
        const kiosk = tapped(more)
          .wait(250)
          .touch([120, 110])
          .wait(200)
          .touch([124, 110])
          .touch()
          .tap(90, 80);
        expect(kiosk.take()).toEqual(['100,100', 'up', '100,100', 'up']);
      },
    );

    test('one that is late or far stays where it is', () => {
      expect(tapped().wait(320).tap(110, 100).take()).toEqual(['110,100', 'up']);
      expect(tapped().tap(145, 100).take()).toEqual(['145,100', 'up']);
    });

    test('one that turns into a drag follows the finger, and is no first tap', () => {
      const kiosk = tapped().touch([110, 100]).touch([130, 100]).touch([112, 100]).touch().tap(115, 100);
      expect(kiosk.take()).toEqual(['100,100', '130,100', '112,100', 'up', '115,100', 'up']);
    });

    test('a tap on the menu that a hold has opened stays where it is', () => {
      const kiosk = new SimulatedKiosk('double-tap=1000 long-press=600', source)
        .touch([100, 100])
        .wait(700)
        .touch();
      expect(kiosk.wait(300).tap(120, 110).take()).toEqual([...click('100,100'), '120,110', 'up']);
    });
  });
});

describe('the second device', () => {
  const open = (kiosk: SimulatedKiosk) =>
    kiosk.devices.flatMap(({ isOpen, description }) => (isOpen ? description.keys.join() : []));

  test.each([
    ['', []],
    ['double-tap=300', []],
    ['swallow', ['143']],
    ['long-press=600', ['272,273,274']],
  ])('with "%s" it has the keys %j, and the touchscreen has no button', (parameters, keys) => {
    expect(open(new SimulatedKiosk(parameters))).toEqual(['330', ...keys]);
  });

  test('it outlives faults and reloads, and comes and goes without the touchscreen', () => {
    const kiosk = new SimulatedKiosk('long-press=600').unplug(100).wait(3000);
    kiosk.reload('long-press=900');
    expect(kiosk.wait(1000).devices).toHaveLength(2);
    kiosk.reload('');
    expect(kiosk.wait(1000).touch([5, 6]).take()).toEqual(['5,6']);
    expect(open(kiosk)).toEqual(['330']);
    kiosk.touch().reload('swallow');
    expect(kiosk.wait(1000).devices).toHaveLength(3);
    kiosk.daemon.stop();
    expect(open(kiosk)).toEqual([]);
  });

  test('a long name is cut between characters, so that the two still differ', () => {
    expect(buttonsName('é'.repeat(39))).toBe(`${'é'.repeat(35)} buttons`);
  });
});
