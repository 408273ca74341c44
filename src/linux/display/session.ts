// The display server that is running, as /proc shows it, or else the one that is installed.
import { basename } from 'node:path';
import { listOpenFiles, listProcesses } from '../system/holders.js';
import type { RunProgram } from '../system/programs.js';
import type { Sysfs } from '../system/sysfs.js';

/** Of several that are installed, the first is the likeliest to run. */
const servers = ['labwc', 'sway', 'wayfire', 'weston', 'cage', 'Xorg'] as const;
/** Raspberry Pi OS's first user, whom the first boot may rename. */
const FIRST_UID = '1000';

export interface DesktopSession {
  readonly server: (typeof servers)[number];
  readonly isRunning: boolean;
  readonly arguments: readonly string[];
  /** Undefined if the process is another user's, and we are not root. */
  readonly environment: Readonly<Record<string, string | undefined>> | undefined;
  readonly folder: string;
  /** Runs one of the desktop's own tools as its user. Undefined if that is absent or fails. */
  ask(...words: string[]): string | undefined;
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
function waylandAddress(sysfs: Sysfs, pid: string, uid: number): NodeJS.ProcessEnv {
  const locks = listOpenFiles(sysfs, pid).map((file) => /^(.*)\/(wayland-\d+)\.lock$/.exec(file));
  const [, folder, socket] = locks.find(Boolean) ?? [];
  const SWAYSOCK = `${folder}/sway-ipc.${uid}.${pid}.sock`;
  return { XDG_RUNTIME_DIR: folder, WAYLAND_DISPLAY: socket, LABWC_PID: pid, SWAYSOCK };
}

function x11Address(words: readonly string[]): NodeJS.ProcessEnv {
  return { DISPLAY: words.find((word) => /^:\d+$/.test(word)) ?? ':0', XAUTHORITY: optionOf(words, '-auth') };
}

function describeSession(
  sysfs: Sysfs,
  run: RunProgram,
  pid: string,
  server: DesktopSession['server'],
): DesktopSession {
  const path = `/proc/${pid}`;
  const words = sysfs.text(`${path}/cmdline`)?.split('\0').slice(1) ?? [];
  const variables = sysfs.text(`${path}/environ`)?.split('\0');
  const idOf = (field: string): number =>
    Number(new RegExp(`^${field}:\\s(\\d+)`, 'm').exec(sysfs.text(`${path}/status`) ?? '')?.[1]);
  return {
    server,
    isRunning: true,
    arguments: words,
    environment: variables && Object.fromEntries(variables.map((entry) => entry.split(/=(.*)/s))),
    folder: sysfs.link(`${path}/cwd`) ?? '/',
    ask(...command) {
      const user = { uid: idOf('Uid'), gid: idOf('Gid') };
      if (Number.isNaN(user.uid + user.gid)) return undefined;
      const environment = server === 'Xorg' ? x11Address(words) : waylandAddress(sysfs, pid, user.uid);
      return run(command, { environment, user });
    },
  };
}

/** The newest. A login screen is left out, and so is one that runs in a window of another. */
export function findDesktopSession(sysfs: Sysfs, run: RunProgram): DesktopSession | undefined {
  const sessions = listProcesses(sysfs)
    .flatMap((pid) => {
      const program = sysfs.text(`/proc/${pid}/cmdline`)?.split('\0')[0];
      const name = program && basename(program).replace(/^X$/, 'Xorg');
      const server = servers.find((one) => one === name);
      return server ? [describeSession(sysfs, run, pid, server)] : [];
    })
    .filter(({ environment }) => environment?.XDG_SESSION_CLASS !== 'greeter');
  const isNested = ({ server, environment }: DesktopSession): boolean =>
    server !== 'Xorg' && Boolean(environment?.WAYLAND_DISPLAY ?? environment?.DISPLAY);
  return sessions.filter((one) => !isNested(one)).at(-1) ?? sessions.at(-1);
}

/** The desktop that the login manager would start, for the user whom it logs in. For an image, where none runs. */
export function findInstalledDesktop(sysfs: Sysfs): DesktopSession | undefined {
  const lightdm = sysfs.text('/etc/lightdm/lightdm.conf') ?? '';
  const setting = (key: string): string | undefined =>
    new RegExp(`^${key} *= *(\\S+)`, 'm').exec(lightdm)?.[1];
  const chosen = (setting('autologin-session') ?? setting('user-session'))?.replace(/-x$/, '-Xorg');
  const installed = servers.filter((name) => sysfs.exists(`/usr/bin/${name}`));
  const server = installed.find((name) => chosen?.includes(name)) ?? installed[0];

  const users = (sysfs.text('/etc/passwd') ?? '').split('\n').map((line) => line.split(':'));
  const user =
    users.find(([name]) => name === setting('autologin-user')) ??
    users.find(([, , uid]) => uid === FIRST_UID);
  const HOME = user?.[5];
  if (!server || !HOME || !sysfs.exists(HOME)) return undefined;
  // Raspberry Pi OS starts labwc through this script, which has it merge the system's files with the user's.
  const words = server === 'labwc' && sysfs.exists('/usr/bin/labwc-pi') ? ['-m'] : [];
  return {
    server,
    isRunning: false,
    arguments: words,
    environment: { HOME },
    folder: HOME,
    ask: () => undefined,
  };
}
