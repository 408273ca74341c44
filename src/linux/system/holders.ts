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

function processes(sysfs: Sysfs): string[] {
  return sysfs.list('/proc').filter((pid) => /^\d+$/.test(pid));
}

function describe(sysfs: Sysfs, pid: string): Holder {
  return {
    pid: Number(pid),
    command: (sysfs.text(`/proc/${pid}/cmdline`) ?? '').replaceAll('\0', ' '),
    unit: /\/([^/\n]+\.service)$/m.exec(sysfs.text(`/proc/${pid}/cgroup`) ?? '')?.[1],
  };
}

function scan(sysfs: Sysfs, matches: (target: string | undefined, fdinfo: string) => boolean): Holder[] {
  return processes(sysfs)
    .filter((pid) =>
      sysfs
        .list(`/proc/${pid}/fd`)
        .some((fd) => matches(sysfs.link(`/proc/${pid}/fd/${fd}`), `/proc/${pid}/fdinfo/${fd}`)),
    )
    .map((pid) => describe(sysfs, pid));
}

/** The instances of our unit that are running, each with the files that it has open. */
export function findServices(sysfs: Sysfs): { unit: string; files: string[] }[] {
  return processes(sysfs)
    .map((pid) => describe(sysfs, pid))
    .filter(isService)
    .map(({ pid, unit }) => ({
      unit: unit!,
      files: sysfs.list(`/proc/${pid}/fd`).flatMap((fd) => sysfs.link(`/proc/${pid}/fd/${fd}`) ?? []),
    }));
}

/** The processes whose open files we may not see. */
export function findHiddenProcesses(sysfs: Sysfs): Holder[] {
  return processes(sysfs)
    .filter((pid) => sysfs.list(`/proc/${pid}/fd`).length === 0)
    .map((pid) => describe(sysfs, pid));
}

/** The processes that have a file open. Only root sees those of other users. */
export function findHolders(sysfs: Sysfs, path: string): Holder[] {
  return scan(sysfs, (target) => target === path);
}

/** The processes that hold a line of a chip such as `gpiochip0`. Older kernels do not tell. */
export function findLineHolders(sysfs: Sysfs, chip: string, offset: number): Holder[] {
  return scan(sysfs, (target, fdinfo) => {
    if (target !== 'anon_inode:gpio-line') return false;
    const lines = (sysfs.text(fdinfo) ?? '').split('\n');
    return lines.includes(`gpio-chip:\t${chip}`) && lines.includes(`gpio-line:\t${offset}`);
  });
}
