import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  rmdirSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { SETTINGS_FOLDER } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import { fileError, readFile, writeFileAtomically } from '../../files.js';
import { localHost } from '../../linux/system/host.js';
import { isModuleLoaded } from '../../linux/system/modules.js';
import { requireArmV7 } from '../../linux/system/system-calls.js';
import { packageFile } from '../../package-files.js';
import { defaultSettings } from '../../setup/settings/default-settings.js';
import { localText, MARK, systemFiles, udevRules, unitFile } from './system-files.js';

const WANTS = '/etc/systemd/system/multi-user.target.wants';
const SUBSYSTEMS = ['i2c-dev', 'gpio', 'usb', 'backlight'];
const INSTANCE = /^touchlay@.+\.service$/;

export function hasSystemd(): boolean {
  return existsSync('/run/systemd/system');
}

export function isInstanceName(name: string): boolean {
  return /^\w[\w.-]{0,63}$/.test(name);
}

/** Changes one system: the running one, or with `root` an image of one, where only files change. */
export class Installer {
  constructor(
    private readonly root: string | undefined,
    private readonly report: (line: string, isChange?: boolean) => void,
  ) {
    if (root !== undefined) {
      if (existsSync(root) && statSync(root).isDirectory()) return;
      throw new TouchlayError(
        'file',
        `there is no folder "${root}"`,
        'Give --root the folder where the image is mounted.',
      );
    }
    if (!hasSystemd()) {
      throw new TouchlayError(
        'system',
        'this system is not running systemd',
        'Have your init system start "touchlay run", or use --root / to write the files only.',
      );
    }
    if (process.getuid?.() !== 0) {
      throw new TouchlayError(
        'permission-denied',
        'changing the service needs root',
        'Use sudo. If sudo does not find the command, use: sudo env "PATH=$PATH" touchlay service ...',
      );
    }
  }

  /** Without `triggersInput`, touchscreens that are there already are not given to the service. */
  install(name: string, start: boolean, triggersInput = true): void {
    if (this.root === undefined) requireArmV7();
    const unit = `touchlay@${name}.service`;
    const settings = `${SETTINGS_FOLDER}/${name}.conf`;
    const packaged = this.has(unitFile.packaged);
    // The .deb has brought these files already, and copies in /etc would hide its updates.
    const files = packaged ? [] : systemFiles;
    const foreign = files.find(({ local }) => this.has(local) && !this.isOurs(local));
    if (foreign) {
      throw new TouchlayError(
        'file',
        `${this.at(foreign.local)} exists, and this command did not write it`,
        'Move it away and try again. Nothing was changed.',
      );
    }
    const installation = { node: process.execPath, folder: packageFile() };
    for (const file of files) this.write(file.local, localText(file, installation), file.mode);
    if (this.has(settings)) this.report(`Kept ${this.at(settings)}`);
    else this.write(settings, defaultSettings(name), 0o644);
    this.change('enable', `${WANTS}/${unit}`, (link) => {
      mkdirSync(dirname(link), { recursive: true });
      rmSync(link, { force: true });
      symlinkSync(packaged ? unitFile.packaged : unitFile.local, link);
    });
    this.report(`Enabled ${unit}`, true);
    if (!this.has('/usr/bin/setfacl')) {
      this.report(
        'Only for the overlay evdev: run "sudo apt install acl", and then this command again.',
        true,
      );
    }
    if (this.root !== undefined) return;

    // The running service of 0.2.0 has a dynamic group named touchlay, which must not pass for ours.
    run('env', 'SYSTEMD_NSS_DYNAMIC_BYPASS=1', 'systemd-sysusers', 'touchlay.conf');
    // udev may have read the rules before their groups existed, and reads them again only if they are newer.
    run('touch', '--no-create', udevRules.local);
    run('udevadm', 'control', '--reload');
    this.loadModules();
    const subsystems = [...SUBSYSTEMS, ...(triggersInput ? ['input'] : [])];
    run('udevadm', 'trigger', '--settle', ...subsystems.map((name) => `--subsystem-match=${name}`));
    run('udevadm', 'trigger', '--settle', '--subsystem-match=misc', '--sysname-match=uinput');
    run('systemctl', 'daemon-reload');
    if (start) this.start(name);
  }

  start(name: string): void {
    const unit = `touchlay@${name}.service`;
    if (spawnSync('systemctl', ['restart', unit]).status !== 0) {
      throw new TouchlayError(
        'system',
        `${unit} is installed, but did not start`,
        `"journalctl -u ${unit} -n 20" says why. Its settings are in ${SETTINGS_FOLDER}/${name}.conf.`,
      );
    }
    this.report(`Started ${unit}: ${run('systemctl', 'show', '--value', '--property=StatusText', unit)}`);
  }

  /** After a kernel update, modprobe fails until the reboot, even for a module that is loaded. */
  loadModules(): void {
    const missing = ['i2c-dev', 'uinput'].filter((module) => !isModuleLoaded(localHost.sysfs, module));
    if (missing.length > 0) run('modprobe', '--all', ...missing);
  }

  /** Notes how things are. Gives the way to put them back after `install`, and to have the unit run as it did. */
  checkpoint(name: string): () => void {
    const unit = `touchlay@${name}.service`;
    const paths = [`${WANTS}/${unit}`, ...systemFiles.map(({ local }) => local)].map((path) => this.at(path));
    const absent = paths.filter((path) => !lstatSync(path, { throwIfNoEntry: false }));
    const wasActive = this.root === undefined && spawnSync('systemctl', ['is-active', unit]).status === 0;
    return () => {
      // Each step is tried, whatever became of the one before.
      const attempt = (program: string, ...args: string[]): unknown =>
        this.root === undefined && spawnSync(program, args);
      attempt('systemctl', 'stop', unit);
      attempt('systemctl', 'reset-failed', unit);
      for (const path of absent) rmSync(path, { force: true });
      attempt('udevadm', 'control', '--reload');
      attempt('systemctl', 'daemon-reload');
      if (wasActive) attempt('systemctl', 'start', unit);
    };
  }

  /** Settings stay unless they are still the default. Groups stay, since others may use them. */
  remove(): void {
    if (this.root === undefined) run('systemctl', 'stop', 'touchlay@*.service', 'touchlay@*.socket');
    const links = this.list(WANTS).filter((name) => INSTANCE.test(name));
    const untouched = this.list(SETTINGS_FOLDER).filter(
      (name) =>
        name.endsWith('.conf') &&
        !this.has(unitFile.packaged) &&
        readFile(this.at(`${SETTINGS_FOLDER}/${name}`)).toString() === defaultSettings(name.slice(0, -5)),
    );
    const paths = [
      ...links.map((name) => `${WANTS}/${name}`),
      ...systemFiles.map(({ local }) => local).filter((path) => this.isOurs(path)),
      ...untouched.map((name) => `${SETTINGS_FOLDER}/${name}`),
    ];
    for (const path of paths) {
      this.change('remove', path, rmSync);
      this.report(`Removed ${this.at(path)}`);
      const folder = dirname(path);
      if (folder.endsWith('/touchlay') && this.list(folder).length === 0)
        this.change('remove', folder, rmdirSync);
    }
    if (paths.length === 0) this.report('The service is not installed.');
    if (this.has(SETTINGS_FOLDER)) this.report(`Kept your settings in ${this.at(SETTINGS_FOLDER)}`);
    if (this.has(unitFile.packaged)) this.report('"sudo apt remove touchlay" removes the package.');
    if (this.root !== undefined) return;

    run('systemctl', 'daemon-reload');
    run('systemctl', 'reset-failed', 'touchlay@*.service');
    run('udevadm', 'control', '--reload');
  }

  private at(path: string): string {
    return join(this.root ?? '/', path);
  }

  private has(path: string): boolean {
    return existsSync(this.at(path));
  }

  private list(folder: string): string[] {
    return this.has(folder) ? this.change('read', folder, (path) => readdirSync(path)) : [];
  }

  private isOurs(path: string): boolean {
    return this.has(path) && readFile(this.at(path)).includes(MARK);
  }

  private write(path: string, text: string, mode: number): void {
    this.change('write', path, (target) => {
      // The service's user must be able to read these, whatever root's umask is.
      const umask = process.umask(0o022);
      try {
        mkdirSync(dirname(target), { recursive: true });
        writeFileAtomically(target, text);
        chmodSync(target, mode);
      } finally {
        process.umask(umask);
      }
    });
    this.report(`Wrote ${this.at(path)}`, true);
  }

  private change<T>(action: string, path: string, apply: (path: string) => T): T {
    try {
      return apply(this.at(path));
    } catch (error) {
      throw fileError(action, this.at(path), error);
    }
  }
}

export function run(program: string, ...args: string[]): string {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { status, stdout, stderr, error } = spawnSync(program, args, { encoding: 'utf8', env });
  if (status === 0) return stdout.trim();
  throw new TouchlayError(
    'system',
    `"${[program, ...args].join(' ')}" failed: ${error?.message ?? stderr.trim()}`,
    'Fix that and run this command again; repeating it is safe.',
  );
}
