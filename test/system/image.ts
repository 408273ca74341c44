// A small Debian arm64 system with systemd, udev, libinput and Node, all Debian's own, installed by its dpkg.
import { once } from 'node:events';
import { cpSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { downloadPackages } from '../kernel/rig/debian.js';
import { daemonModules, driverModules, Guest } from '../kernel/rig/guest.js';
import { cached, runTool } from '../kernel/rig/host.js';
import { type Files, writeLayer } from '../kernel/rig/initramfs.js';
import { debianKernel, moduleLayer } from '../kernel/rig/kernel.js';
import { quote } from '../kernel/rig/shell.js';

/** Unset for bookworm, which the rig's host runs. */
export const suite = process.env.DEBIAN_SUITE;
const basePackages = `base-files base-passwd bash coreutils dash diffutils dpkg findutils grep gzip
  init-system-helpers libc-bin mawk perl-base sed tar usr-is-merged util-linux libstdc++6
  systemd-sysv udev kmod dbus procps libinput10 acl nodejs`.split(/\s+/);

const install = `#!/bin/sh -e
export DEBIAN_FRONTEND=noninteractive
ln -sf mawk /usr/bin/awk
dpkg='dpkg --force-depends --force-unsafe-io --force-confnew'
$dpkg --install /debs/base-passwd_* /debs/base-files_*
rm /debs/base-passwd_* /debs/base-files_*
$dpkg --unpack /debs/*
$dpkg --configure --pending
rm -r /debs /install /usr/sbin/policy-rc.d
depmod
systemd-machine-id-setup
systemctl mask getty.target getty-static.service serial-getty@.service systemd-logind.service
`;

const files = {
  install,
  'usr/sbin/policy-rc.d': '#!/bin/sh\nexit 101\n',
  'var/lib/dpkg/status': '',
  'etc/fstab': '',
};

export interface ImageOptions {
  /** Another release than `suite`. */
  readonly release?: string;
  /** More packages, installed with all that they depend on. */
  readonly packages?: readonly string[];
  /** More kernel modules, for modprobe. */
  readonly modules?: readonly string[];
  readonly size?: string;
}

interface Contents {
  readonly release: string | undefined;
  readonly packages: readonly string[];
  readonly modules: readonly string[];
}

async function unpackRoot(root: string, { release, packages, modules }: Contents): Promise<void> {
  for (const name of ['bin', 'sbin', 'lib']) {
    mkdirSync(join(root, 'usr', name), { recursive: true });
    symlinkSync(`usr/${name}`, join(root, name));
  }
  const extract = (file: string) =>
    runTool('sh', ['-c', 'dpkg-deb --fsys-tarfile "$0" | tar -x --keep-directory-symlink', file], {
      cwd: root,
    });
  for (const file of await downloadPackages('arm64', packages, release)) {
    await extract(file);
    cpSync(file, join(root, 'debs', basename(file)));
  }
  // Only the files: as a package it would bring Python, which debug-events does not need.
  const tools = await downloadPackages('arm64', ['libinput-tools'], release);
  await extract(tools.find((file) => basename(file).startsWith('libinput-tools_'))!);

  cpSync(join(await moduleLayer(modules), 'lib/modules'), join(root, 'usr/lib/modules'), { recursive: true });
  writeLayer(root, files);
}

/** Changes an image as an image builder does: in a chroot, with no systemd. `files` are in its /mnt. */
export async function runInImage(image: string, command: string, files: Files = {}): Promise<void> {
  const guest = await Guest.boot({
    node: false,
    modules: ['virtio_blk', 'crc32c_generic', 'ext4'],
    files: Object.fromEntries(Object.entries(files).map(([name, content]) => [`/mnt/${name}`, content])),
    qemuArguments: ['-drive', `file=${image},format=raw,if=virtio,cache=unsafe`],
  });
  try {
    await guest.until('test -e /dev/vda');
    await guest.sh(`mkdir -p /disk /mnt && mount -t ext4 /dev/vda /disk && cp -r /mnt /disk
      for folder in dev proc; do mount -o bind /$folder /disk/$folder; done`);
    // A bare `sh` would be busybox's, which runs its own dpkg in place of Debian's.
    const job = guest.spawn(`chroot /disk /bin/sh -c ${quote(command)} </dev/null`);
    // Longer than the rig's patience with a single command.
    while (job.status === undefined) await once(job, 'change');
    if (job.status !== 0) throw new Error(`${command} failed:\n${job.output}`);
    await guest.sh('umount /disk/dev /disk/proc /disk');
  } finally {
    await guest.stop();
  }
}

/** The path of the ext4 image. Making it takes some minutes, once. */
export async function debianImage(options: ImageOptions = {}): Promise<string> {
  const { release = suite, packages = [], modules = [], size = '1G' } = options;
  const contents = {
    release,
    packages: [...basePackages, ...packages],
    modules: [...daemonModules, ...driverModules, ...modules],
  };
  const kernel = await debianKernel();
  const folder = await cached('system', [kernel.release, contents, size, files], async (draft) => {
    const [root, image] = [join(draft, 'root'), join(draft, 'root.img')];
    await unpackRoot(root, contents);
    await runTool('mke2fs', ['-q', '-t', 'ext4', '-d', root, image, size]);
    rmSync(root, { recursive: true });

    await runInImage(image, '/install');
  });
  return join(folder, 'root.img');
}
