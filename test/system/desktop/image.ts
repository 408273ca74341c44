// Debian trixie with its desktops. Configuring them under emulation would take a quarter of an hour, so
// the packages are only unpacked, and systemd makes users and caches at boot, as for any empty /etc.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cached, downloadPackages, runTool } from '../../kernel/rig/index.js';
import { writeLayer } from '../../kernel/rig/initramfs.js';

const packages = `base-files base-passwd bash coreutils dash diffutils dpkg findutils grep
  init-system-helpers libc-bin sed tar util-linux systemd-sysv udev kmod dbus procps acl nodejs
  labwc sway weston wayfire cage seatd swayidle wlopm wlr-randr wev
  xserver-xorg-core xserver-xorg-input-libinput xserver-xorg-input-evdev xinput x11-xserver-utils x11-utils`.split(
  /\s+/,
);

const files = {
  'var/lib/dpkg/status': '',
  'etc/fstab': '',
  'etc/machine-id': `${'1'.repeat(32)}\n`,
  'etc/nsswitch.conf': 'passwd: files\ngroup: files\n',
  'etc/sysusers.d/pi.conf': 'u pi 1000 - /home/pi /bin/sh\nm pi video\n',
  'etc/tmpfiles.d/pi.conf': 'd /home/pi 0700 pi pi\nd /run/user/1000 0700 pi pi\n',
};

/** The path of the ext4 image. */
export async function desktopImage(): Promise<string> {
  const folder = await cached('desktop', [packages, files], async (draft) => {
    const root = join(draft, 'root');
    writeLayer(root, files);
    const unpack = `dpkg-deb --fsys-tarfile "$0" | tar -x --keep-directory-symlink \
      --exclude=./usr/share/doc --exclude=./usr/share/locale --exclude=./usr/share/man`;
    const debs = await downloadPackages('arm64', packages, 'trixie');
    // It has the links from /bin and /lib into /usr, which must be there first.
    const first = debs.find((file) => file.includes('/base-files_'))!;
    for (const file of new Set([first, ...debs])) await runTool('sh', ['-c', unpack, file], { cwd: root });
    for (const name of ['passwd', 'group']) {
      cpSync(join(root, `usr/share/base-passwd/${name}.master`), join(root, 'etc', name));
    }
    await runTool('mke2fs', ['-q', '-t', 'ext4', '-d', root, join(draft, 'root.img'), '2G']);
    rmSync(root, { recursive: true });
  });
  return join(folder, 'root.img');
}
