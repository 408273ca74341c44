import { spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot, scratch } from '../support/cli.js';

test.each([
  ['armv6l', 'install', 1],
  ['armv6l', 'upgrade', 1],
  ['armv6l', 'abort-upgrade', 0],
  ['armv7l', 'install', 0],
  ['aarch64', 'install', 0],
])("on %s, the package's %s ends with %i", (machine, action, expected) => {
  const folder = scratch({ uname: `#!/bin/sh\necho ${machine}\n` });
  chmodSync(join(folder, 'uname'), 0o755);
  const { status, stderr } = spawnSync(join(projectRoot, 'scripts/package/debian/preinst'), [action], {
    env: { PATH: folder },
    encoding: 'utf8',
  });
  expect([status, stderr.includes('needs ARMv7')]).toEqual([expected, expected !== 0]);
});

test('on ARMv6 the daemon says so and exits with 78, before it waits for a panel or loads native code', () => {
  const folder = scratch({
    'armv6.cjs': `require('node:os').machine = () => 'armv6l'; process.dlopen = () => process.exit(132);`,
  });
  const command = [join(projectRoot, 'dist/touchlay.cjs'), 'run', 'evdev', 'source=No such panel'];
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--require', join(folder, 'armv6.cjs'), ...command],
    {
      env: {},
      encoding: 'utf8',
      timeout: 20_000,
    },
  );
  expect([status, stderr]).toEqual([78, expect.stringMatching(/^touchlay: this processor is an armv6l/)]);
});
