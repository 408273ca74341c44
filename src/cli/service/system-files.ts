// The files that make touchlay a service, and where the .deb and `service install` each put them.

import { readFile } from '../../files.js';
import { packageFile } from '../../package-files.js';

export interface SystemFile {
  /** Within this package. */
  readonly source: string;
  /** Where the .deb has it. */
  readonly packaged: string;
  /** Where `service install` writes it. */
  readonly local: string;
  readonly mode: number;
}

function belowEtc(source: string, path: string): SystemFile {
  return { source, packaged: `/usr/lib/${path}`, local: `/etc/${path}`, mode: 0o644 };
}

export const unitFile = belowEtc('systemd/touchlay@.service', 'systemd/system/touchlay@.service');
export const udevRules = belowEtc('config/udev.rules', 'udev/rules.d/90-touchlay.rules');

/** udev runs it as root, so it is copied out of a package folder that a user may own. */
const muxScript: SystemFile = {
  source: 'config/rebind-i2c-mux',
  packaged: '/usr/libexec/touchlay/rebind-i2c-mux',
  local: '/usr/local/libexec/touchlay/rebind-i2c-mux',
  mode: 0o755,
};

export const systemFiles: readonly SystemFile[] = [
  unitFile,
  belowEtc('systemd/touchlay@.socket', 'systemd/system/touchlay@.socket'),
  udevRules,
  belowEtc('config/modules-load.conf', 'modules-load.d/touchlay.conf'),
  belowEtc('config/sysusers.conf', 'sysusers.d/touchlay.conf'),
  muxScript,
];

/** Tells our files from an administrator's, which we neither replace nor remove. */
export const MARK = '# Written by "touchlay service install", which will replace any changes.';

export interface Installation {
  /** The path of the Node binary. */
  readonly node: string;
  /** The folder that has package.json in it. */
  readonly folder: string;
}

/** Folders that the unit's sandbox shows as empty. */
const HIDDEN = /^\/(home|root|tmp|var\/tmp|run\/user)\//;

/** One word of a unit file, safe from splitting, escapes and specifiers. */
function unitWord(text: string): string {
  return JSON.stringify(text).replaceAll('%', '%%');
}

function startLines({ node, folder }: Installation): string {
  // Dependencies may lie beside the package, up to the outermost node_modules.
  const code = /^.*?\/node_modules(?=\/)/.exec(folder)?.[0] ?? folder;
  // Variables are expanded in a command's arguments, but not in its program.
  const script = unitWord(`${folder}/dist/touchlay.cjs`).replaceAll('$', () => '$$');
  return [
    ...[node, code].filter((path) => HIDDEN.test(path)).map((path) => `BindReadOnlyPaths=${unitWord(path)}`),
    `ExecStart=${unitWord(node)} ${script}`,
  ].join('\n');
}

/** The text of a file for an installation outside /usr/lib. */
export function localText(file: SystemFile, installation: Installation): string {
  return readFile(packageFile(file.source))
    .toString()
    .replace(/^(#!.*\n)?/, (interpreter) => `${interpreter}${MARK}\n`)
    .replace(muxScript.packaged, muxScript.local)
    .replace(/^ExecStart=\S+ \S+/m, () => startLines(installation));
}
