import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runTool } from './host.js';

export type Files = Readonly<Record<string, string | Uint8Array>>;

/** Writes `files` under `folder`. Those that start with #! become executable. */
export function writeLayer(folder: string, files: Files): string {
  for (const [path, content] of Object.entries(files)) {
    const executable = typeof content === 'string' && content.startsWith('#!');
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, { mode: executable ? 0o755 : 0o644 });
  }
  return folder;
}

/** One uncompressed archive for each layer, end to end. The kernel unpacks them in order, so later files win. */
export async function writeInitramfs(file: string, layers: readonly string[]): Promise<void> {
  const append = 'find . -print0 | cpio --create --null --format=newc --owner=0:0 --quiet >> "$0"';
  for (const layer of layers) await runTool('sh', ['-c', append, file], { cwd: layer });
}

/** Starts a shell on each virtio port. The kernel's command line gives their number, as $shells. */
const serve = `
for port in /sys/class/virtio-ports/*; do
  device=/dev/\${port##*/}
  until [ -e $device ]; do sleep 0.05; done
  setsid $enter /bin/sh <>$device >&0 2>&0 &
done`;

/** The guest's /init. With `switchRoot`, it hands over to the init of the first virtio disk. */
export function initScript(modules: readonly string[], switchRoot: boolean): string {
  const stay = `${serve}\nwhile :; do sleep 3600; done`;
  const handOver = `
modprobe -a virtio_blk crc32c_generic ext4
until [ -e /dev/vda ]; do sleep 0.05; done
mkdir /disk
mount -t ext4 /dev/vda /disk
for folder in dev proc sys; do mkdir -p /disk/$folder; mount -o bind /$folder /disk/$folder; done
enter='chroot /disk'
${serve}
until [ $(pidof sh | wc -w) -ge $(ls /sys/class/virtio-ports | wc -l) ]; do sleep 0.05; done
exec switch_root /disk /sbin/init`;

  return `#!/bin/busybox sh
set -e
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root
mkdir -p /dev /proc /sys /tmp /run /root /sbin /usr/bin /usr/sbin
chmod 1777 /tmp
/bin/busybox --install -s
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
${modules.map((name) => `modprobe ${name}`).join('\n')}
until [ $(ls /sys/class/virtio-ports | wc -l) -eq $shells ]; do sleep 0.05; done
${switchRoot ? handOver : stay}
`;
}
