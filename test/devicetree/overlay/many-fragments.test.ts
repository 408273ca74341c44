import { expect, onTestFinished, test, vi } from 'vitest';
import {
  applyOverlay,
  applyParameter,
  applyPiOverlay,
  compile,
  DeviceNode,
  DeviceTree,
  listFragments,
} from '../../../src/devicetree/index.js';
import { manyFragments, wideBase } from './many-fragments.js';

const treesOf = (count) =>
  [wideBase(count), manyFragments(count)].map((source) =>
    DeviceTree.parse(compile(source, { symbols: true }).blob),
  );

function applyWithParameters(base, overlay) {
  applyParameter(overlay, 'speed', 400_000);
  applyParameter(overlay, 'extras', 'off');
  expect(listFragments(overlay)).not.toHaveLength(0);
  return applyPiOverlay(base, overlay);
}

test.each([applyOverlay, applyPiOverlay])('%o keeps order and references in long lists', (apply) => {
  const tree = apply(...treesOf(200));
  const bus = tree.getNode('/bus');
  expect(bus.children.slice(0, 2).map(({ name }) => name)).toEqual(['device@195', 'device@190']);
  expect(bus.getChild('device').name).toBe('device@195');
  expect(bus.getChild('port@196').readU32('device')).toBe(bus.getChild('device@195').phandle);
  expect(bus.getChild('slot@197').readU32('port')).toBe(tree.getByLabel('port196').phandle);
  expect(tree.getNode('/bus/device@195/child').readU32('slot')).toBe(bus.getChild('slot@197').phandle);
});

test('a parameter takes a number, and reaches every fragment', () => {
  const tree = applyWithParameters(...treesOf(200));
  expect(tree.allWithProperty('speed', 400_000)).toHaveLength(160);
  expect(tree.findNode('/extra4')).toBeUndefined();
});

test.each([applyOverlay, applyWithParameters])(
  '%o looks at no node more often as fragments grow',
  (apply) => {
    const looks = vi.spyOn(DeviceNode.prototype, 'findProperty');
    onTestFinished(() => looks.mockRestore());
    const [few, many] = [30, 300].map((count) => {
      const trees = treesOf(count);
      looks.mockClear();
      apply(...trees);
      return looks.mock.calls.length;
    });
    expect(many).toBeLessThan(11 * few);
  },
);
