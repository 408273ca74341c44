import { configHome, type Desktop, type Device, devicesOf, pathOption, type Scene } from './desktop.js';

/** Anywhere else, # starts a comment. */
function headingOf({ name }: Device): string {
  return `[input-device:${name.replaceAll('#', '\\#')}]`;
}

export function readWayfire(scene: Scene): Desktop {
  const { sysfs, session } = scene;
  const inFolder = `${configHome(session)}/wayfire/wayfire.ini`;
  const file =
    pathOption(session, '-c', '--config') ??
    session.environment?.WAYFIRE_CONFIG_FILE ??
    (sysfs.exists(inFolder) ? inFolder : `${configHome(session)}/wayfire.ini`);

  const outputs = new Map<string, string>();
  let heading = '';
  for (const line of (sysfs.text(file) ?? '').split('\n')) {
    const text = line.replace(/(?<!\\)#.*/, '').trim();
    if (text.startsWith('[')) heading = text;
    const output = /^output\s*=\s*(.+)/.exec(text)?.[1];
    if (output) outputs.set(heading, output);
  }
  return {
    name: 'wayfire',
    outputs: scene.outputs,
    remarks: [],
    outputOf: (device) => outputs.get(headingOf(device)),
    advise: (output) => ({
      sentence: `Add this to ${file}, and log in again:`,
      lines: devicesOf(scene).flatMap((device) => [headingOf(device), `output = ${output}`]),
    }),
  };
}
