// Debian packages for another architecture. apt keeps the machine's sources, keys and proxy, but gets
// lists, a status file and a cache of its own, so nothing on the machine changes.
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached, runTool } from './host.js';

export type Architecture = 'arm64' | 'armhf';

function aptOptions(architecture: Architecture, state: string): string[] {
  const sources = join(state, 'sources.list');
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
    ...(existsSync(sources) && { 'Dir::Etc::sourcelist': sources, 'Dir::Etc::sourceparts': '-' }),
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  return ['-c', join(state, 'apt.conf'), ...options];
}

/** Another release than the machine's own, from the same mirror. */
async function writeSources(suite: string, state: string): Promise<void> {
  const mirrors = await runTool('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']);
  const [mirror] = String(mirrors).split('\n');
  if (!mirror) throw new Error('apt knows no Debian mirror. Run apt-get update.');
  const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
  writeFileSync(join(state, 'sources.list'), `deb [signed-by=${keyring}] ${mirror} ${suite} main\n`);
}

/** Runs apt-get or apt-cache as if on an empty system of that architecture. */
export async function apt(
  architecture: Architecture,
  tool: 'apt-get' | 'apt-cache',
  args: readonly string[],
  { cwd, suite }: { cwd?: string; suite?: string } = {},
): Promise<string> {
  // Mirrors drop superseded packages, so yesterday's lists can name files that are gone.
  const today = new Date().toISOString().slice(0, 10);
  const state = await cached(`apt-${architecture}`, suite ? [today, suite] : today, async (folder) => {
    mkdirSync(join(folder, 'lists/partial'), { recursive: true });
    writeFileSync(join(folder, 'status'), '');
    const hooks = ['Pre-Invoke', 'Post-Invoke', 'Post-Invoke-Success'];
    writeFileSync(join(folder, 'apt.conf'), hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(''));
    if (suite) await writeSources(suite, folder);
    await runTool('apt-get', [...aptOptions(architecture, folder), 'update']);
  });
  return String(await runTool(tool, [...aptOptions(architecture, state), ...args], { cwd }));
}

/** The .deb files of these packages and of all that they depend on, from the machine's release or `suite`. */
export async function downloadPackages(
  architecture: Architecture,
  names: readonly string[],
  suite?: string,
): Promise<string[]> {
  const folder = await cached(`debs-${architecture}`, suite ? [names, suite] : names, async (archives) => {
    mkdirSync(join(archives, 'partial'));
    const download = ['install', '--download-only', '--yes', '-o', `Dir::Cache::archives=${archives}`];
    await apt(architecture, 'apt-get', [...download, ...names], { suite });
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
