import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { applyOverlay, DeviceTree, findDifference } from '../../src/devicetree/index.js';
import { codeOf } from '../devicetree/fdt/errors.js';
import { randomTree } from '../devicetree/fdt/random-trees.js';
import { baseSource, blobOf } from '../devicetree/overlay/fixtures.js';
import { publicData, scratch, touchlay } from '../support/cli.js';

const installed = !spawnSync('fdtget', ['-V']).error;
const dtcTests = join(publicData, 'dtc-tests');

const source = `/memreserve/ 0x1000 0x20; /memreserve/ 0 0x123456789;
/ { s = "a", "b c"; e; c = <1 0xffffffff>; b = [01 ff 80]; h = [00 01 ff fe 00 02];
    empty = ""; tab = "a\\tb"; quote = "a\\"b"; gap = "a", "", "b"; accent = "é";
    n { x = <1>; k@1 { d { }; }; k@2 { }; };
    aliases { n = "/n"; }; };`;
const blob = blobOf(source);

function dtc(args, input?) {
  const { status, stdout } = spawnSync('dtc', ['-q', '-O', 'dtb', ...args], { input });
  expect(status).toBe(0);
  return stdout;
}

/** Runs both tools, each on its own copy of the files, and compares all that a script could see. */
function compare(line, files = {}) {
  const [tool, ...args] = line.split(' ');
  const [ourFolder, theirFolder] = [0, 1].map(() => scratch({ 't.dtb': blob, ...files }));
  const ours = touchlay([tool, ...args], { cwd: ourFolder });
  const theirs = spawnSync(tool, args, { cwd: theirFolder, encoding: 'utf8' });
  const visible = ({ status, stdout, stderr }) => ({
    status,
    stdout: stdout.replace(/^--- .*\n\+\+\+ .*\n/, ''),
    headline: /^(Error at|Failed to apply) .*(?<!BADVALUE)$/m.exec(stderr)?.[0],
  });
  expect(visible(ours)).toEqual(visible(theirs));
  const read = (folder) => DeviceTree.parse(readFileSync(join(folder, 't.dtb')));
  expect(findDifference(read(ourFolder), read(theirFolder))).toBeUndefined();
  return { ours, theirs };
}

describe.skipIf(!installed)("against Debian's device-tree-compiler (install it to run these)", () => {
  const all = 's e c b h empty tab quote gap accent'.replace(/\w+/g, '/ $&');

  test.each([
    ...['', '-ti ', '-tu ', '-tx ', '-tbx ', '-thhu ', '-t bi '].map((type) => `${type}t.dtb ${all}`),
    '-thi t.dtb / h / c',
    '-tlu t.dtb / c / h',
    '-ts t.dtb / s / e / gap / empty / accent / c',
    '--ty=x t.dtb n x //n// x n/k/d x',
    '-d D t.dtb /none x / none none x / s',
    '-l t.dtb / /n /none',
    '-lp t.dtb / /n',
    't.dtb none x',
    't.dtb /',
    't.dtb',
    '-tb t.dtb / c',
    '-z t.dtb',
    'none.dtb / s',
  ])('fdtget %s', (line) => void compare(`fdtget ${line}`));

  test.each([
    't.dtb / p -- 1 010 -1 4294967295 4294967297',
    '-ti t.dtb /n x 010 0x10',
    '-tu t.dtb n p 010',
    '-tx t.dtb / s 10 0X1f',
    '-tbx t.dtb / p 1 1ff',
    '-ts t.dtb /n/k p a b\\n é',
    't.dtb / s',
    't.dtb /none p 1',
    '-p t.dtb /new/deep p 1',
    '-p t.dtb n/new p 1',
    '-c t.dtb /a /a/b n/c',
    '-c t.dtb /a/b',
    '-c t.dtb /n/k',
    '-c t.dtb a',
    '-cp t.dtb /a/b /n',
    '-r t.dtb /n/k /aliases',
    '-r t.dtb /none',
    '-cr t.dtb /n',
    '-d t.dtb / s e',
    '-d t.dtb / s none',
    '-d t.dtb',
    't.dtb /',
  ])('fdtput %s', (line) => void compare(`fdtput ${line}`));

  test.each(['-vts t.dtb / p a b', '-vtbx t.dtb / p 1 ff', '-v t.dtb / p -- 1 -2'])('fdtput %s', (line) => {
    const { ours, theirs } = compare(`fdtput ${line}`);
    expect(ours.stderr).toBe(theirs.stderr);
  });

  test.each([1, 2, 3, 16, 17])('fdtdump of version %i', (version) => {
    const files = { v: dtc(['-V', `${version}`], `/dts-v1/; ${source}`) };
    compare('fdtdump v', files);
    compare('fdtdump -d v', files);
  });

  test.each(['-s image', '-sd image', 'image', '-d nops'])('fdtdump %s', (line) => {
    const nops = Buffer.from(blob).fill(Uint8Array.of(0, 0, 0, 4), 0x74, 0x80);
    compare(`fdtdump ${line}`, {
      nops,
      image: Buffer.concat([Buffer.from('boot'), blob.subarray(0, 8), blob]),
    });
  });

  test.each([
    ['x = <1>', 'x = <2>'],
    ['k@1 { d { }; };', ''],
    ['k@2 { };', 'k@2 { }; k@3 { }; k@0 { p; };'],
    ['k@1 { d { }; }; k@2 { };', 'k@2 { }; k@1 { d { }; };'],
  ])('dtdiff after changing %s to %s', (from, to) => {
    // Only values that every release of dtc prints alike.
    const plain = '/ { model = "board"; n { x = <1>; k@1 { d { }; }; k@2 { }; }; z { }; };';
    const [before, after] = [plain, plain.replace(from, to)];
    compare('dtdiff a.dtb b.dtb', { 'a.dtb': blobOf(before), 'b.dtb': blobOf(after) });
    compare('dtdiff a.dts b.dts', { 'a.dts': `/dts-v1/; ${before}`, 'b.dts': `/dts-v1/; ${after}` });
  });

  test.each([
    '&i2c1 { status = "okay"; p; q; a: a { irq = <&gpio 4>, <&b>; }; z { }; }; &{/} { b: b { }; };',
    '&i2c1 { rtc { a: a { }; }; }; &{/chosen} { bootargs = "new"; };',
    '/ { any { target-path = "i2c"; __overlay__ { a: a { }; }; }; top: top { }; };',
    '/ { fragment@0 { target-path = "/chosen"; body: __overlay__ { self = <&body>; }; }; };',
    '/ { fragment@0 { target = <&gpio>; target-path = "/"; __overlay__ { a: a { }; }; }; fragment@1 { target = <&a>; __overlay__ { b: b { }; }; }; };',
    '/ { fragment@0 { target = <&gpio>; __dormant__ { a: a { }; }; }; };',
    '&none { };',
    '&{/none} { };',
    '/ { fragment@0 { __overlay__ { }; }; };',
    '/ { fragment@0 { target = <1 2>; __overlay__ { }; }; };',
  ])('fdtoverlay %s', (overlay) => {
    compare('fdtoverlay -v -i base -o t.dtb o', {
      base: blobOf(baseSource),
      o: blobOf(`/plugin/; ${overlay}`),
    });
  });

  test.skipIf(!existsSync(dtcTests))("the overlays of dtc's test suite, on each of its bases", () => {
    const names = readdirSync(dtcTests).filter((name) => /^(stacked_)?overlay_.*\.dts$/.test(name));
    const blobs = Object.fromEntries(names.map((name) => [name, dtc(['-@', join(dtcTests, name)])]));
    const cwd = scratch(blobs);
    const overlays = names.filter((name) => !/_base|overlay_phandle/.test(name));
    const stacks = [
      ...overlays.map((name) => [name]),
      ['stacked_overlay_bar.dts', 'stacked_overlay_baz.dts'],
    ];
    let applied = 0;
    for (const base of names.filter((name) => name.includes('_base'))) {
      for (const stack of stacks) {
        // Debian's libfdt lets a label replace the phandle of a node that has one; ours keeps it.
        if (`${base} ${stack}` === 'stacked_overlay_base.dts stacked_overlay_addlabel.dts') continue;
        const { status } = spawnSync('fdtoverlay', ['-i', base, '-o', 'out', ...stack], { cwd });
        const apply = () =>
          [base, ...stack]
            .map((name) => DeviceTree.parse(blobs[name]))
            .reduce((tree, overlay) => applyOverlay(tree, overlay));
        expect(codeOf(apply) === undefined, `${stack} on ${base}`).toBe(status === 0);
        if (status !== 0) continue;
        const theirs = DeviceTree.parse(readFileSync(join(cwd, 'out')));
        expect(findDifference(apply(), theirs), `${stack} on ${base}`).toBeUndefined();
        applied++;
      }
    }
    expect(applied).toBeGreaterThan(10);
  });

  test('dtc writes a random tree back to the same bytes, in every version', () => {
    fc.assert(
      fc.property(randomTree, fc.constantFrom(1, 2, 3, 16, 17), (tree, version) => {
        const theirs = dtc(['-I', 'dtb', '-V', `${version}`, '-b', `${tree.bootCpu}`], tree.toBlob());
        expect(tree.toBlob({ version })).toEqual(theirs);
      }),
    );
  });
});
