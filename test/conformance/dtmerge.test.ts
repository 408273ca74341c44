import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DeviceTree, findDifference } from '../../src/devicetree/index.js';
import { mergeCases, parameterCases } from '../devicetree/overlay/dtmerge-cases.js';
import { baseSource, blobOf, withParameter } from '../devicetree/overlay/fixtures.js';
import { scratch, touchlay } from '../support/cli.js';

const dtmerge = process.env.DTMERGE;

function compare(source, parameters) {
  const cwd = scratch({ 'base.dtb': blobOf(baseSource), 'o.dtbo': blobOf(source) });
  const theirs = spawnSync(resolve(dtmerge), ['base.dtb', 'theirs.dtb', 'o.dtbo', ...parameters], { cwd });
  const ours = touchlay(['dtmerge', 'base.dtb', 'ours.dtb', 'o.dtbo', ...parameters], { cwd });
  expect(ours.status).toBe(theirs.status);
  const read = (name) => DeviceTree.parse(readFileSync(join(cwd, name)));
  if (ours.status === 0) expect(findDifference(read('ours.dtb'), read('theirs.dtb'))).toBeUndefined();
}

describe.skipIf(!dtmerge)("dtmerge against Raspberry Pi's (set DTMERGE to its path)", () => {
  test.each(parameterCases)('%s set to %s', (declaration, value) => {
    compare(withParameter(declaration), [value === undefined ? 'p' : `p=${value}`]);
  });

  test.each(mergeCases)('%s', (_, source) => compare(`/plugin/; ${source}`, []));
});
