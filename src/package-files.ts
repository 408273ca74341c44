import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { TouchlayError } from './errors.js';

/** Inside another program's CommonJS bundle this module does not know where it lies. */
export function localRequire(): NodeJS.Require {
  return createRequire(import.meta.url ?? resolve(process.argv[1] ?? 'main'));
}

function findPackage(): string | undefined {
  for (const manifest of ['../package.json', 'touchlay/package.json']) {
    try {
      const folder = dirname(localRequire().resolve(manifest));
      if (existsSync(join(folder, 'overlays/common.dtsi'))) return folder;
    } catch {
      // The next place may have it.
    }
  }
  return undefined;
}

/** As `packageFile`, but undefined for a bundled program that has left the package behind. */
export function findPackageFile(...parts: string[]): string | undefined {
  const folder = findPackage();
  return folder && join(folder, ...parts);
}

/** The path of a file that ships with the package, from the sources, the library or the bundle alike. */
export function packageFile(...parts: string[]): string {
  const path = findPackageFile(...parts);
  if (path) return path;
  throw new TouchlayError(
    'file',
    `this program lacks touchlay's own "${join(...parts)}", which a bundler leaves behind`,
    'Keep the package touchlay installed beside the bundle, or name an overlay file that includes nothing of it.',
  );
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).version;
}
