import type { Sysfs } from './sysfs.js';

export interface Holder {
  readonly pid: number;
  readonly command: string;
  /** The systemd service that it runs in, such as `touchlay@default.service`. */
  readonly unit: string | undefined;
}

/** An instance of our own unit. */
export function isService({ unit }: Holder): boolean {
  return unit?.startsWith('touchlay@') ?? false;
}

export function isTouchlay({ command }: Holder): boolean {
  return /\btouchlay(\.cjs)? /.test(command);
}

export function listProcesses(sysfs: Sysfs): string[] {
  return sysfs.list('/proc').filter((pid) => /^\d+$/.test(pid));
}

function describe(sysfs: Sysfs, pid: string): Holder {
  return {
    pid: Number(pid),
    command: (sysfs.text(`/proc/${pid}/cmdline`) ?? '').replaceAll('\0', ' '),
    unit: /\/([^/\n]+\.service)$/m.exec(sysfs.text(`/proc/${pid}/cgroup`) ?? '')?.[1],
  };
}

/** Only root sees those of another user's process. */
export function listOpenFiles(sysfs: Sysfs, pid: string | number): string[] {
  return sysfs.list(`/proc/${pid}/fd`).flatMap((fd) => sysfs.link(`/proc/${pid}/fd/${fd}`) ?? []);
}

function findProcesses(sysfs: Sysfs, matches: (pid: string) => boolean): Holder[] {
  return listProcesses(sysfs)
    .filter(matches)
    .map((pid) => describe(sysfs, pid));
}

/** The instances of our unit that are running, each with the files that it has open. */
export function findServices(sysfs: Sysfs): { unit: string; files: string[] }[] {
  const services = findProcesses(sysfs, () => true).filter(isService);
  return services.map(({ pid, unit }) => ({ unit: unit!, files: listOpenFiles(sysfs, pid) }));
}

/** The processes whose open files we may not see. */
export function findHiddenProcesses(sysfs: Sysfs): Holder[] {
  return findProcesses(sysfs, (pid) => sysfs.list(`/proc/${pid}/fd`).length === 0);
}

/** The processes that have a file open. */
export function findHolders(sysfs: Sysfs, path: string): Holder[] {
  return findProcesses(sysfs, (pid) => listOpenFiles(sysfs, pid).includes(path));
}

/** The processes that hold a line of a chip such as `gpiochip0`. Older kernels do not tell. */
export function findLineHolders(sysfs: Sysfs, chip: string, offset: number): Holder[] {
  return findProcesses(sysfs, (pid) =>
    sysfs.list(`/proc/${pid}/fd`).some((fd) => {
      if (sysfs.link(`/proc/${pid}/fd/${fd}`) !== 'anon_inode:gpio-line') return false;
      const lines = (sysfs.text(`/proc/${pid}/fdinfo/${fd}`) ?? '').split('\n');
      return lines.includes(`gpio-chip:\t${chip}`) && lines.includes(`gpio-line:\t${offset}`);
    }),
  );
}
