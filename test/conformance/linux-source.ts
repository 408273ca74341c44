import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PACKAGE = 'linux-source-6.12';
export const HID_SELFTESTS = 'tools/testing/selftests/hid/tests';
const WANTED = [
  `*/${HID_SELFTESTS}/*`,
  '*.dts',
  '*.dtsi',
  '*.dtso',
  '*/arch/*/boot/dts/*',
  '*/include/dt-bindings/*',
  '*/include/uapi/linux/input-event-codes.h',
  '*/drivers/clk/*_test.h',
  '*/scripts/dtc/include-prefixes/*',
];

export const cacheFolder = fileURLToPath(new URL('../../.cache/conformance', import.meta.url));

function download(folder: string) {
  try {
    execFileSync('apt-get', ['download', PACKAGE], { cwd: folder, stdio: 'pipe' });
  } catch (cause) {
    throw new Error(`Cannot download Debian's ${PACKAGE}. Run apt-get update, or install the package.`, {
      cause,
    });
  }
  execFileSync('dpkg-deb', ['--extract', readdirSync(folder)[0], '.'], { cwd: folder });
  return join(folder, `usr/src/${PACKAGE}.tar.xz`);
}

/** The root of Linux's source, with only its device trees, their headers and HID's tests. Unpacked on first use. */
export function linuxSource() {
  const root = join(cacheFolder, PACKAGE);
  if (existsSync(join(root, HID_SELFTESTS))) return root;
  // An older cache lacks that folder.
  rmSync(root, { recursive: true, force: true });
  mkdirSync(cacheFolder, { recursive: true });
  const staging = mkdtempSync(join(cacheFolder, 'unpacking-'));
  try {
    const installed = `/usr/src/${PACKAGE}.tar.xz`;
    const archive = existsSync(installed) ? installed : download(staging);
    execFileSync('tar', ['--extract', '--file', archive, '--wildcards', ...WANTED], { cwd: staging });
    if (!existsSync(root)) renameSync(join(staging, PACKAGE), root);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return root;
}

/** Where the kernel's build looks for `#include <...>`. */
export function linuxIncludePaths() {
  return [join(linuxSource(), 'scripts/dtc/include-prefixes')];
}

/** Every .dts and .dtso file, as a sorted list of paths below `linuxSource()`. */
export function linuxTrees() {
  const listing = execFileSync('find', ['.', '-type', 'f', '-regex', '.*\\.dtso?', '-printf', '%P\\n'], {
    cwd: linuxSource(),
    encoding: 'utf8',
  });
  return listing.trim().split('\n').sort();
}

/** The full paths of the Raspberry Pi boards' trees. */
export function raspberryPiTrees() {
  return linuxTrees()
    .filter((path) => /\/broadcom\/bcm2\d+-rpi-[^/]*\.dts$/.test(path))
    .map((path) => join(linuxSource(), path));
}
