import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { debVersion } from '../scripts/package/deb.js';

const builtAt = (version: string, time: string) =>
  debVersion(version, { SOURCE_DATE_EPOCH: String(Date.parse(time) / 1000) });

test("a package's version ends in the moment of its build", () => {
  expect(builtAt('0.2.0', '2026-12-24T16:53:00+01:00')).toBe('0.2.0+20261224155300');
  expect(debVersion('0.2.0', {})).toMatch(/^0\.2\.0\+\d{14}$/);
});

test.skipIf(spawnSync('dpkg', ['--version']).error)('dpkg takes each later build for an upgrade', () => {
  const versions = [
    '0.1.0',
    builtAt('0.2.0~rc1', '2026-09-30T23:59:59Z'),
    builtAt('0.2.0', '2026-10-01T00:00:00Z'),
    builtAt('0.2.0', '2026-10-01T00:00:01Z'),
    builtAt('0.2.1', '2027-01-01T00:00:00Z'),
  ];
  const isBelow = (one, other) => spawnSync('dpkg', ['--compare-versions', one, 'lt', other]).status === 0;
  expect(versions.slice(1).filter((version, index) => !isBelow(versions[index], version))).toEqual([]);
});
