import { describe, expect, test } from 'vitest';
import { compile, DeviceTree, findDifference } from '../../../src/devicetree/index.js';
import { codeOf, faultOf } from './errors.js';

const parse = (source) =>
  DeviceTree.parse(compile(`/dts-v1/; ${source}`, { symbols: true, force: true }).blob);
const paths = (nodes) => [...nodes].map((node) => node.path);

const board = () =>
  parse(`/ {
    aliases { bus = &bus; loop = "loop"; };
    bus: i2c@1 {
      #address-cells = <2>; #size-cells = <1>;
      touch@38 { compatible = "acme,touch", "edt,edt-ft5406"; reg = <1 0x38 4 0 0x40 8>; wakeup-source; };
      touch@5d { compatible = "goodix,gt911"; offset = <(-2)>; wide = /bits/ 64 <(-3)>; odd = [01 02 03]; };
    };
    port@0 { linux,phandle = <7>; };
    port { #address-cells = <5>; #size-cells = <1 1>; };
  };`);

describe('look-ups', () => {
  test.each([
    ['/', '/'],
    ['/i2c@1/touch@5d', '/i2c@1/touch@5d'],
    ['//i2c//touch/', '/i2c@1/touch@38'],
    ['bus/touch@5d', '/i2c@1/touch@5d'],
    ['/port', '/port'],
  ])('%s finds %s', (path, found) => {
    expect([board().findNode(path)?.path, board().getNode(path).path]).toEqual([found, found]);
  });

  test.each([
    ['/i2c@2', 'NOTFOUND'],
    ['/i2', 'NOTFOUND'],
    ['bus/none', 'NOTFOUND'],
    ['none', 'BADPATH'],
    ['loop', 'BADPATH'],
    ['', 'BADPATH'],
  ])('"%s" finds nothing, or throws %s', (path, code) => {
    expect(board().findNode(path)).toBeUndefined();
    expect(codeOf(() => board().getNode(path))).toBe(code);
  });

  test('by label, phandle, compatible and value', () => {
    const tree = board();
    const bus = tree.getByLabel('bus');
    expect(paths([bus, tree.getByPhandle(bus.phandle), tree.findByPhandle(7)])).toEqual([
      '/i2c@1',
      '/i2c@1',
      '/port@0',
    ]);
    expect(paths(tree.allCompatible('edt,edt-ft5406'))).toEqual(['/i2c@1/touch@38']);
    expect(paths(tree.allCompatible('edt'))).toEqual([]);
    expect(paths(tree.allWithProperty('#address-cells'))).toEqual(['/i2c@1', '/port']);
    expect(paths(tree.allWithProperty('#address-cells', 5))).toEqual(['/port']);
    expect([0, 99, 0xffffffff].map((phandle) => codeOf(() => tree.getByPhandle(phandle)))).toEqual([
      'BADPHANDLE',
      'NOTFOUND',
      'BADPHANDLE',
    ]);
  });

  test('a near miss is offered', () => {
    const tree = board();
    expect(faultOf(() => tree.getByLabel('buss')).hint).toBe('Did you mean "bus"?');
    expect(faultOf(() => tree.getNode('bus/touch').getProperty('compatable')).hint).toBe(
      'Did you mean "compatible"?',
    );
  });

  test('a walk visits parents first, in order', () => {
    const bus = board().getNode('bus');
    expect([...bus.walk()].map((node) => [node.baseName, node.unitAddress, node.depth])).toEqual([
      ['i2c', '1', 1],
      ['touch', '38', 2],
      ['touch', '5d', 2],
    ]);
  });
});

describe('typed reads', () => {
  test('give the value, or undefined for an absent property', () => {
    const [first, second] = board().getNode('bus').children;
    expect(first.readStrings('compatible')).toEqual(['acme,touch', 'edt,edt-ft5406']);
    expect(first.readString('compatible')).toBe('acme,touch');
    expect(first.readCells('wakeup-source')).toEqual([]);
    expect(first.readAddressRanges('reg')).toEqual([
      { address: 0x100000038n, size: 4n },
      { address: 0x40n, size: 8n },
    ]);
    expect([second.readU32('offset'), second.readI32('offset')]).toEqual([0xfffffffe, -2]);
    expect([second.readU64('wide'), second.readI64('wide')]).toEqual([2n ** 64n - 3n, -3n]);
    expect(second.readU32('absent')).toBeUndefined();
  });

  test.each([
    'readU32',
    'readI32',
    'readU64',
    'readI64',
    'readCells',
    'readString',
    'readStrings',
    'readAddressRanges',
  ])('%s refuses a value of another shape', (read) => {
    const fault = faultOf(() => board().getNode('bus/touch@5d')[read]('odd'));
    expect([fault.code, fault.message]).toEqual([
      'BADVALUE',
      expect.stringContaining('/i2c@1/touch@5d: odd'),
    ]);
  });

  test('address and size cells have defaults and bounds', () => {
    const tree = board();
    expect([tree.root.addressCells, tree.root.sizeCells]).toEqual([2, 1]);
    expect(codeOf(() => tree.getNode('/port').addressCells)).toBe('BADNCELLS');
    expect(codeOf(() => tree.getNode('/port').sizeCells)).toBe('BADNCELLS');
  });
});

describe('edits', () => {
  test('build what the source says', () => {
    const tree = new DeviceTree();
    const node = tree.root.addChild('draft');
    tree.root.addChild('first', 'first');
    tree.root.addChild('gone').remove();
    node
      .setProperty('flag')
      .setProperty('old', 1)
      .setProperty('old', ['é', -1, 2n, Uint8Array.of(9)]);
    node.renameProperty('old', 'mixed').appendProperty('list', 'a').appendProperty('list', 'b');
    node.appendAddressRange('reg', { address: 1n << 32n, size: 2n }).rename('node@1');
    expect([node.deleteProperty('flag'), node.deleteProperty('flag')]).toEqual([true, false]);
    expect([tree.ensurePhandle(node), tree.ensurePhandle(node)]).toEqual([1, 1]);
    const source = `/ { first {}; node@1 {
      mixed = "é", <0xffffffff 0 2>, [09]; list = "a", "b"; reg = <1 0 2>; phandle = <1>; }; };`;
    expect(findDifference(tree, parse(source))).toBeUndefined();
  });

  test.each([
    ['EXISTS', (tree) => tree.root.addChild('port')],
    ['EXISTS', (tree) => tree.getNode('/port').rename('port@0')],
    ['EXISTS', (tree) => tree.getNode('bus').renameProperty('#size-cells', '#address-cells')],
    ['NOTFOUND', (tree) => tree.root.renameProperty('none', 'other')],
    ['BADPATH', (tree) => tree.root.addChild('a/b')],
    ['BADPATH', (tree) => tree.root.remove()],
    ['BADPATH', (tree) => tree.root.rename('root')],
    ['BADVALUE', (tree) => tree.root.setProperty('p', 2 ** 32)],
    ['BADVALUE', (tree) => tree.root.setProperty('p', [1, 0.5])],
    ['BADVALUE', (tree) => tree.root.setProperty('\u20ac', 1)],
    [
      'BADVALUE',
      (tree) => tree.getNode('bus/touch').appendAddressRange('reg', { address: 0n, size: 1n << 32n }),
    ],
  ])('are refused with %s and change nothing: %s', (code, edit) => {
    const tree = board();
    expect(codeOf(() => edit(tree))).toBe(code);
    expect(findDifference(tree, board())).toBeUndefined();
  });

  test('phandles can run out', () => {
    const tree = parse('/ { a { phandle = <0xfffffffe>; }; };');
    expect(codeOf(() => tree.ensurePhandle(tree.root))).toBe('NOPHANDLES');
  });

  test('a clone shares no memory', () => {
    const tree = board();
    for (const node of tree.clone().nodes()) for (const { value } of node.properties) value.fill(0);
    expect(findDifference(tree, board())).toBeUndefined();
  });
});

describe('comparison', () => {
  const left = '/memreserve/ 1 1; /memreserve/ 2 2; / { p; q = <1>; a {}; b {}; };';

  test.each([
    ['/memreserve/ 2 2; /memreserve/ 1 1; / { p; q = <1>; a {}; b {}; };', /^reservations/],
    [left.replace('p; q = <1>;', 'q = <1>; p;'), /^\/: property "p" against property "q"$/],
    [left.replace('a {}; b {};', 'b {}; a {};'), /^\/: node "a" against node "b"$/],
  ])('minds order only if asked: %s', (right, difference) => {
    expect(findDifference(parse(left), parse(right))).toMatch(difference);
    expect(findDifference(parse(left), parse(right), { ordered: false })).toBeUndefined();
  });

  test.each([
    ['<1>', '<2>', '/: the values of "q" differ'],
    ['b {}', 'b { r; }', '/b: nothing against property "r"'],
    ['b {};', '', '/: node "b" against nothing'],
  ])('finds %s changed to "%s"', (from, to, difference) => {
    expect(findDifference(parse(left), parse(left.replace(from, to)), { ordered: false })).toBe(difference);
  });
});
