// The display server that is running, as /proc shows it.
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import type { Sysfs } from '../system/sysfs.js';

const servers = ['labwc', 'wayfire', 'sway', 'weston', 'Xorg'] as const;
const TOOL_TIMEOUT_MS = 20_000;

export interface DesktopSession {
  readonly server: (typeof servers)[number];
  readonly arguments: readonly string[];
  /** Undefined if the process is another user's, and we are not root. */
  readonly environment: Readonly<Record<string, string | undefined>> | undefined;
  readonly folder: string;
  /** Runs one of the desktop's own tools as its user. Undefined if that is absent or fails. */
  ask(tool: string, ...words: string[]): string | undefined;
}

/** The value of a command-line option, in any of the forms that getopt takes. */
export function optionOf(words: readonly string[], short: string, long = short): string | undefined {
  for (const [index, word] of words.entries()) {
    if (word === short || word === long) return words[index + 1];
    if (word.startsWith(`${long}=`)) return word.slice(long.length + 1);
    if (short.length === 2 && word.startsWith(short)) return word.slice(2);
  }
  return undefined;
}

/** A compositor's own environment does not name its socket, but it holds the lock beside that. */
function waylandAddress(sysfs: Sysfs, process: string): NodeJS.ProcessEnv {
  const files = sysfs.list(`${process}/fd`).map((fd) => sysfs.link(`${process}/fd/${fd}`) ?? '');
  const [, folder, socket] =
    files.map((file) => /^(.*)\/(wayland-\d+)\.lock$/.exec(file)).find(Boolean) ?? [];
  return { XDG_RUNTIME_DIR: folder, WAYLAND_DISPLAY: socket };
}

function x11Address(words: readonly string[]): NodeJS.ProcessEnv {
  return { DISPLAY: words.find((word) => /^:\d+$/.test(word)) ?? ':0', XAUTHORITY: optionOf(words, '-auth') };
}

function describeSession(sysfs: Sysfs, path: string, server: DesktopSession['server']): DesktopSession {
  const words = sysfs.text(`${path}/cmdline`)!.split('\0').slice(1);
  const variables = sysfs.text(`${path}/environ`)?.split('\0');
  const idOf = (field: string): number =>
    Number(new RegExp(`^${field}:\\s(\\d+)`, 'm').exec(sysfs.text(`${path}/status`) ?? '')?.[1]);
  return {
    server,
    arguments: words,
    environment: variables && Object.fromEntries(variables.map((entry) => entry.split(/=(.*)/s))),
    folder: sysfs.link(`${path}/cwd`) ?? '/',
    ask(tool, ...toolWords) {
      const address = server === 'Xorg' ? x11Address(words) : waylandAddress(sysfs, path);
      const user = { uid: idOf('Uid'), gid: idOf('Gid') };
      if (Number.isNaN(user.uid + user.gid)) return undefined;
      const { status, stdout } = spawnSync(tool, toolWords, {
        env: { PATH: process.env.PATH, ...address },
        ...(process.getuid?.() === 0 && user),
        encoding: 'utf8',
        timeout: TOOL_TIMEOUT_MS,
      });
      return status === 0 ? stdout : undefined;
    },
  };
}

/** The newest, since a greeter comes before the desktop. One that runs in a window of another is left out. */
export function findDesktopSession(sysfs: Sysfs): DesktopSession | undefined {
  const sessions = sysfs.list('/proc').flatMap((pid) => {
    const program = /^\d+$/.test(pid) && sysfs.text(`/proc/${pid}/cmdline`)?.split('\0')[0];
    const name = program && basename(program).replace(/^X$/, 'Xorg');
    const server = servers.find((one) => one === name);
    return server ? [describeSession(sysfs, `/proc/${pid}`, server)] : [];
  });
  const isNested = ({ server, environment }: DesktopSession): boolean =>
    server !== 'Xorg' && Boolean(environment?.WAYLAND_DISPLAY ?? environment?.DISPLAY);
  return sessions.filter((one) => !isNested(one)).at(-1) ?? sessions.at(-1);
}
