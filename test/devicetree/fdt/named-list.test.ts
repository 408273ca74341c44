import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NamedList } from '../../../src/devicetree/fdt/named-list.js';

const name = fc
  .tuple(fc.nat(9), fc.constantFrom('', '@1', '@2', '@3'))
  .map(([base, unit]) => `n${base}${unit}`);
const action = fc.oneof(
  { weight: 30, arbitrary: fc.constantFrom('add', 'put') },
  { weight: 1, arbitrary: fc.constantFrom('remove', 'list') },
);

test('a list answers as a plain array would, with its index or without', () => {
  const steps = fc.array(fc.tuple(action, name, fc.constantFrom('first', 'last'), name), {
    minLength: 100,
    maxLength: 200,
  });
  fc.assert(
    fc.property(steps, (script) => {
      const list = new NamedList();
      const plain = [];
      for (const [id, [action, name, placement, sought]] of script.entries()) {
        const item = { name, id };
        const at = plain.findIndex((other) => other.name === name);
        if (action === 'list') expect(list.items).toEqual(plain);
        else if (action === 'remove')
          for (const gone of at < 0 ? [] : plain.splice(at, 1)) list.replace(gone);
        else {
          list[action](item, placement);
          if (action === 'put' && at >= 0) plain[at] = item;
          else plain[placement === 'first' ? 'unshift' : 'push'](item);
        }
        expect(list.find(sought)).toBe(plain.find((other) => other.name === sought));
        expect(list.findByBaseName(sought)?.name).toBe(
          plain.find((other) => other.name.startsWith(`${sought}@`))?.name,
        );
      }
      expect(list.items).toEqual(plain);
    }),
    { numRuns: 40 },
  );
});
