// The unit that reads the settings which `setup` writes, on the running system or in an image.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { SETTINGS_FOLDER } from '../../config/settings.js';
import { unlessRefused } from '../../errors.js';
import { readFile } from '../../files.js';
import type { Context } from '../../setup/context.js';
import { findSession } from '../../setup/desktop/chain.js';
import { type SavedFile, saveFiles } from '../../setup/file-changes.js';
import { findSource } from '../../setup/free-bus.js';
import { defaultSettings } from '../../setup/settings/default-settings.js';
import type { SettingsEditor } from '../../setup/settings/editor.js';
import type { Service } from '../../setup/wizard/wizard.js';
import { hasSystemd, Installer, isInstanceName, run } from './installer.js';
import { unitFile } from './system-files.js';

/** In the form of sha256sum. The package's purge removes each file that is still as it is listed here. */
const PURGE_LIST = '/var/lib/touchlay/written-by-setup';

function checksum(contents: Uint8Array | string): string {
  return createHash('sha256').update(contents).digest('hex');
}

/** A file that the user has written in stays the user's, also after setup has edited it. So does its backup. */
function listForPurge(files: readonly SavedFile[], name: string): void {
  const listed = existsSync(PURGE_LIST) ? readFile(PURGE_LIST).toString().split('\n').filter(Boolean) : [];
  const isOurs = (sum: string): boolean =>
    sum === checksum(defaultSettings(name)) || listed.some((line) => line.startsWith(sum));
  const added = files.flatMap(({ path, contents, backup, kind }) => {
    const old = backup && checksum(readFile(backup));
    if (kind === 'user' || (old && !isOurs(old))) return [];
    return [`${checksum(contents)}  ${resolve(path)}`, ...(backup ? [`${old}  ${resolve(backup)}`] : [])];
  });
  const contents = Buffer.from([...new Set([...listed, ...added]), ''].join('\n'));
  saveFiles([{ path: PURGE_LIST, contents, kind: 'generated' }], 0o022);
}

/** Undefined if no unit would read the editor's file. */
export function findService(context: Context, editor: SettingsEditor): Service | undefined {
  const { file, name } = editor;
  const { ui } = context;
  const canStart = hasSystemd();
  const isPackaged = existsSync(unitFile.packaged);
  const hasUnit = canStart || isPackaged || existsSync(unitFile.local);
  if (!hasUnit || resolve(file) !== `${SETTINGS_FOLDER}/${name}.conf` || !isInstanceName(name))
    return undefined;

  const installer = new Installer(canStart ? undefined : '/', (line, isChange) => isChange && ui.say(line));
  if (canStart) installer.loadModules();
  let undo = (): void => {};
  return {
    canStart,
    install() {
      undo = installer.checkpoint(name);
      // At an event of udev's, X11 adds the device anew and forgets all that xinput has set on it.
      const hasX11 = findSession(context)?.server === 'Xorg';
      installer.install(name, false, !hasX11);
      if (!canStart) return;
      if (hasX11 && editor.panel.evdev)
        unlessRefused(() =>
          run('setfacl', '--modify', 'group:touchscreen:r', findSource(context, editor.panel).devicePath),
        );
      installer.start(name);
      ui.say(`Started touchlay@${name}.service`);
    },
    undo: () => undo(),
    keep: (files) => isPackaged && listForPurge(files, name),
  };
}
