import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { checkTable, errorTable } from '../../../src/devicetree/compiler/checks/table.js';
import { checkExamples } from './check-examples.js';
import { diagnose, summarize } from './support.js';

/** Takes flags as on the command line. */
function fired(source, ...flags) {
  const checks = flags.map((flag) => ({
    check: flag.replace(/^-.(no-)?/, ''),
    severity: flag[1] === 'W' ? 'warning' : 'error',
    enabled: !flag.includes('no-'),
  }));
  return diagnose(source, { checks }).map(({ severity, check }) => `${severity} ${check}`);
}

test.each(checkExamples)('$check tells its two examples apart', ({ check, bad, good }) => {
  // The same fault is an error to explicit_phandles, after which no warning is sought.
  const flags = check === 'type-phandle' ? ['-Eno-explicit_phandles', `-W${check}`] : [`-W${check}`];
  expect(fired(bad, ...flags).join()).toContain(check);
  expect(fired(good, ...flags).join()).not.toMatch(new RegExp(`error|${check}`));
});

test('every check that can fail has examples', () => {
  const without = [...checkTable.keys()].filter((name) => !checkExamples.some(({ check }) => check === name));
  expect(without).toEqual(['omit_unused_nodes', 'addr_size_cells', 'simple_bus_bridge', 'always_fail']);
});

test("the daemon's table has every check that is an error", () => {
  const errors = [...checkTable.values()].filter(({ level }) => level === 'error');
  expect([...errorTable.keys()]).toEqual(errors.map(({ name }) => name));
});

test('the manual names every check', () => {
  const manual = readFileSync(new URL('../../../docs/devicetree/dtc.md', import.meta.url), 'utf8');
  const isListed = (name) =>
    manual.includes(`\`${name}\``) || manual.includes(`\`${name.replace(/_(property|is_cell)$/, '')}\``);
  expect([...checkTable.keys()].filter((name) => !isListed(name))).toEqual([]);
});

const badReg =
  '/dts-v1/; / { #address-cells = <1>; #size-cells = <0>; i2c { #address-cells = <1>; #size-cells = <0>; n@1 { reg = [01]; }; }; };';

test('a check does not run when one that it needs has failed', () => {
  expect(fired(badReg)).toEqual(['warning reg_format']);
});

test('turning a check off turns off those that need it', () => {
  expect(fired(badReg.replace('[01]', '<2>'))).toEqual(['warning i2c_bus_reg']);
  expect(fired(badReg.replace('[01]', '<2>'), '-Wno-addr_size_cells')).toEqual([]);
});

test('raising a check raises those that it needs', () => {
  expect(fired(badReg, '-Ei2c_bus_reg')).toEqual(['error reg_format']);
});

test('an error can be lowered to a warning', () => {
  expect(
    fired('/dts-v1/; / { p; p; };', '-Eno-duplicate_property_names', '-Wduplicate_property_names'),
  ).toEqual(['warning duplicate_property_names']);
});

test("FreeBSD's names reach the same checks", () => {
  const source = '/dts-v1/; / { compatible = <1>; model = <1>; n@0 { reg = <0 0 1>; }; };';
  expect(fired(source)).toHaveLength(3);
  expect(fired(source, '-Wno-type-compatible', '-Wno-type-model', '-Wno-cells-attributes')).toEqual([]);
});

test('an unknown check is refused, with the nearest name', () => {
  expect(
    summarize(badReg, { checks: [{ check: 'reg-format', severity: 'warning', enabled: false }] }),
  ).toEqual(["there is no check named 'reg-format' (Did you mean 'reg_format'?)"]);
});
