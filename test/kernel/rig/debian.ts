// Debian packages for another architecture. apt keeps the machine's sources, keys and proxy, but gets
// lists, a status file and a cache of its own, so nothing on the machine changes.
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, runTool } from './host.js';

export type Architecture = 'arm64' | 'armhf';

function aptOptions(architecture: Architecture, state: string): string[] {
  const settings = {
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'APT::Install-Recommends': 'false',
    'APT::Sandbox::User': 'root',
    'Acquire::Languages': 'none',
    'Acquire::Retries': '3',
    'Debug::NoLocking': 'true',
    'Dir::Cache': state,
    'Dir::State': state,
    'Dir::State::status': join(state, 'status'),
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  return ['-c', join(state, 'apt.conf'), ...options];
}

/** Runs apt-get or apt-cache as if on an empty system of that architecture. */
export async function apt(
  architecture: Architecture,
  tool: 'apt-get' | 'apt-cache',
  args: readonly string[],
  cwd?: string,
): Promise<string> {
  // Mirrors drop superseded packages, so yesterday's lists can name files that are gone.
  const today = new Date().toISOString().slice(0, 10);
  const state = await cached(`apt-${architecture}`, today, async (folder) => {
    mkdirSync(join(folder, 'lists/partial'), { recursive: true });
    writeFileSync(join(folder, 'status'), '');
    const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'];
    writeFileSync(join(folder, 'apt.conf'), hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
    await runTool('apt-get', [...aptOptions(architecture, folder), 'update']);
  });
  return String(await runTool(tool, [...aptOptions(architecture, state), ...args], { cwd }));
}

/** The .deb files of these packages and of all that they depend on. */
export async function downloadPackages(
  architecture: Architecture,
  names: readonly string[],
): Promise<string[]> {
  const folder = await cached(`debs-${architecture}`, names, async (archives) => {
    mkdirSync(join(archives, 'partial'));
    const download = ['install', '--download-only', '--yes', '-o', `Dir::Cache::archives=${archives}`];
    await apt(architecture, 'apt-get', [...download, ...names]);
  });
  return readdirSync(folder)
    .filter((file) => file.endsWith('.deb'))
    .map((file) => join(folder, file));
}

/** A layer with the files of these packages and their dependencies. No maintainer script runs. */
export function debianLayer(architecture: Architecture, names: readonly string[]): Promise<string> {
  return cached(`layer-${architecture}`, names, async (folder) => {
    for (const file of await downloadPackages(architecture, names)) {
      await runTool('dpkg-deb', ['--extract', file, folder]);
    }
    await runTool('rm', ['-rf', 'usr/share/doc', 'usr/share/man', 'usr/share/locale'], { cwd: folder });
  });
}
