import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compile, DeviceTree, findDifference, listParameters } from '../../src/devicetree/index.js';
import { mergeCases, parameterCases } from '../devicetree/overlay/dtmerge-cases.js';
import { baseSource, blobOf, withParameter } from '../devicetree/overlay/fixtures.js';
import { projectRoot, scratch } from '../support/cli.js';
import { merge } from '../tools/run-dtmerge.js';

const dtmerge = process.env.DTMERGE;
const overlays = join(projectRoot, 'overlays');

/** Gives the exit status on which both agree. */
function compare(base, overlay, parameters) {
  const cwd = scratch({ 'base.dtb': base, 'o.dtbo': overlay });
  const { status } = spawnSync(resolve(dtmerge), ['base.dtb', 'theirs.dtb', 'o.dtbo', ...parameters], {
    cwd,
  });
  const ours = merge(cwd, 'o.dtbo', ...parameters);
  expect(typeof ours === 'number' ? ours : 0, `${parameters}`).toBe(status);
  if (status === 0) {
    const theirs = DeviceTree.parse(readFileSync(join(cwd, 'theirs.dtb')));
    expect(findDifference(ours, theirs), `${parameters}`).toBeUndefined();
  }
  return status;
}

describe.skipIf(!dtmerge)("dtmerge against Raspberry Pi's (set DTMERGE to its path)", () => {
  test.each(parameterCases)('%s set to %s', (declaration, value) => {
    compare(blobOf(baseSource), blobOf(withParameter(declaration)), [
      value === undefined ? 'p' : `p=${value}`,
    ]);
  });

  test.each(mergeCases)('%s', (_, source) => {
    compare(blobOf(baseSource), blobOf(`/plugin/; ${source}`), []);
  });

  test.each(readdirSync(overlays).filter((name) => name.endsWith('.dts')))(
    'every parameter of %s',
    (name) => {
      const fileName = join(overlays, name);
      const { blob } = compile(readFileSync(fileName), { fileName, symbols: true });
      const overlay = DeviceTree.parse(blob);
      const labels = (overlay.findNode('/__fixups__')?.properties ?? []).map(
        ({ name }) => `${name}: ${name} { };`,
      );
      const base = blobOf(`/ { ${labels.join(' ')} };`);
      expect(compare(base, blob, [])).toBe(0);
      for (const parameter of listParameters(overlay)) compare(base, blob, [`${parameter.name}=3`]);
    },
  );
});
