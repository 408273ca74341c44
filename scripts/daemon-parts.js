// Code that only some panels need stays out of the daemon's bundle, and is loaded at its first call.
// The source imports it like any other; only the bundle differs.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** Each bundle's name, and its entry module, which exports nothing but functions and types. */
export const parts = {
  'run-displays': 'src/linux/display/displays.ts',
  'run-kiosk': 'src/daemon/kiosk/kiosk.ts',
  'run-direct': 'src/linux/i2c/direct.ts',
  'run-register-map': 'src/controllers/register-map/entry.ts',
  'run-headers': 'src/devicetree/compiler/preprocessor/headers/other-headers.ts',
  'run-checks': 'src/devicetree/compiler/checks/advisory.ts',
  'run-line-users': 'src/linux/gpio/line-users.ts',
  'run-absence': 'src/linux/i2c/absence.ts',
  'run-evdev': 'src/daemon/evdev/evdev-source.ts',
  'run-input': 'src/linux/input/evdev.ts',
  'run-onoff': 'src/linux/gpio/onoff-backend.ts',
  'run-i2c-bus': 'src/linux/i2c/i2c-bus-backend.ts',
};

function stub(name, path) {
  const exported = [...readFileSync(path, 'utf8').matchAll(/^export function\*? (\w+)/gm)];
  return exported
    .map(([, call]) => `export const ${call} = (...args) => require('./${name}.cjs').${call}(...args);`)
    .join('\n');
}

/** @type {import('esbuild').Plugin} */
export const leaveOutParts = {
  name: 'leave-out-parts',
  setup({ onLoad }) {
    const names = new Map(Object.entries(parts).map(([name, path]) => [resolve(path), name]));
    onLoad({ filter: /\.ts$/ }, ({ path }) =>
      names.has(path) ? { contents: stub(names.get(path), path) } : undefined,
    );
  },
};

/**
 * A part has its own copy of all that it imports, except the errors, which are told apart by their class.
 * @type {import('esbuild').Plugin}
 */
export const shareErrors = {
  name: 'share-errors',
  setup({ onResolve }) {
    onResolve({ filter: /errors\.js$/ }, ({ resolveDir, path }) =>
      resolve(resolveDir, path) === resolve('src/errors.js')
        ? { path: './run.cjs', external: true }
        : undefined,
    );
  },
};
