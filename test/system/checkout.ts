// A user with a copy of the checkout, in a guest that has no network. Debian's npm, apt and sudo come on a disk
// of their own, since installing their 400 packages would take most of an hour under emulation.

import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { installDependencies } from '../../scripts/package/dependencies.js';
import { cached, debianLayer, type Guest, quote, runTool } from '../kernel/rig/index.js';
import { projectRoot } from '../support/cli.js';

/** QEMU's arguments for that disk, which must come after the payload's. */
export async function toolsDisk(): Promise<string[]> {
  const layer = await debianLayer('arm64', ['npm', 'apt', 'sudo']);
  const folder = await cached('tools', layer, (cwd) =>
    runTool('mke2fs', ['-q', '-t', 'ext4', '-N', '40000', '-d', layer, 'tools.img', '600M'], { cwd }),
  );
  return ['-drive', `file=${folder}/tools.img,format=raw,if=virtio,readonly=on`];
}

/** Adds a home folder to a payload. Its npm cache holds only what the package needs, and esbuild. */
export async function stageCheckout(payload: string): Promise<void> {
  const listing = await runTool('git', ['ls-files', '-co', '--exclude-standard'], { cwd: projectRoot });
  for (const path of String(listing).trim().split('\n')) {
    if (existsSync(join(projectRoot, path)))
      cpSync(join(projectRoot, path), join(payload, 'pi/touchlay', path));
  }
  const lock = readFileSync(join(projectRoot, 'package-lock.json'), 'utf8');
  const cache = await cached('npm-cache', lock, async (folder) => {
    const project = join(folder, 'project');
    mkdirSync(project);
    vi.stubEnv('npm_config_cache', folder);
    try {
      installDependencies(projectRoot, project, 'arm64', ['esbuild']);
    } finally {
      vi.unstubAllEnvs();
    }
    rmSync(project, { recursive: true });
  });
  cpSync(join(cache, '_cacache'), join(payload, 'pi/.npm/_cacache'), { recursive: true });
}

/** As Raspberry Pi OS has it: a home folder that others cannot read, and sudo with no password. */
export async function addUser(guest: Guest): Promise<void> {
  await guest.sh(`set -e
    mkdir -p /tools /usr/share/nodejs && mount -o ro /dev/vdc /tools && cd /tools
    mount --bind usr/share/nodejs /usr/share/nodejs
    cp -a --parents usr/bin/npm usr/bin/apt-get usr/bin/sudo usr/share/npm usr/lib/apt usr/libexec/sudo etc/apt /
    cp -an usr/lib/aarch64-linux-gnu/*.so.* lib/aarch64-linux-gnu/* /usr/lib/aarch64-linux-gnu && ldconfig
    mkdir -p /var/lib/apt/lists/partial /var/cache/apt/archives/partial /var/log/apt /etc/pam.d /home
    chown -R 0:0 /usr/bin/sudo /usr/libexec/sudo && chmod 4755 /usr/bin/sudo
    printf '%s required pam_permit.so\\n' auth account session >/etc/pam.d/sudo
    printf 'Defaults logfile=/run/sudo.log, !loglinelen, !fqdn\\npi ALL=(ALL) NOPASSWD: ALL\\n' >/etc/sudoers
    echo pi:x:1000:1000::/home/pi:/bin/sh >>/etc/passwd && echo pi:x:1000: >>/etc/group
    echo 127.0.0.1 localhost $(uname -n) >>/etc/hosts
    mv /mnt/pi /home && chown -R pi:pi /home/pi && chmod 700 /home/pi`);
}

/** Types a command in the checkout. The peak is its control group's, so it counts every process and their page cache. */
export async function typeAsUser(guest: Guest, command: string): Promise<{ output: string; peakMb: number }> {
  const asUser = 'setpriv --reuid=pi --regid=pi --clear-groups env HOME=/home/pi npm_config_offline=true';
  const script = `cd /home/pi/touchlay && ${asUser} ${command} &&
    echo peak $(cat /sys/fs/cgroup$(cut -d: -f3 /proc/self/cgroup)/memory.peak)`;
  const job = guest.spawn(`systemd-run --quiet --scope sh -c ${quote(script)} </dev/null`);
  // Longer than the rig's patience with a single command.
  while (job.status === undefined) await once(job, 'change');
  if (job.status !== 0) throw new Error(`${command} failed:\n${job.output}`);
  return { output: job.output, peakMb: Number(/^peak (\d+)/m.exec(job.output)[1]) / 1e6 };
}
