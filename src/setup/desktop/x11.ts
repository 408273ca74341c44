import { type Desktop, devicesOf, type Scene } from './desktop.js';
import { outputsFor, parseXrandr } from './layout.js';

function quote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export function readX11(scene: Scene): Desktop {
  const { session, touchscreen, hasNamesake } = scene;
  const layout = parseXrandr(session.ask('xrandr', '--current') ?? '');
  const listing = session.ask('xinput', 'list', '--short');
  const pointers = [...(listing ?? '').matchAll(/↳ (.*?)\s*\tid=(\d+)\t\[slave\s+pointer/g)];
  const canTell = layout.size > 0 && listing !== undefined;
  return {
    name: 'X11',
    outputs:
      layout.size > 0 ? [...layout.keys()] : scene.outputs.map((name) => name.replace('HDMI-A-', 'HDMI-')),
    remarks: canTell
      ? []
      : ['That is a guess, since xrandr or xinput is not installed, or could not connect.'],
    // No mapping lasts, so the command is always of use.
    isImprovable: true,
    outputOf({ name }) {
      // Of two with one name, ours is the later.
      const id = pointers.filter(([, listed]) => listed === name.trimEnd()).at(-1)?.[2];
      const properties = id && session.ask('xinput', 'list-props', id);
      const matrix = /Coordinate Transformation Matrix.*:\s(.*)/.exec(properties ?? '')?.[1];
      return matrix && outputsFor(layout, matrix.split(',').map(Number))[0];
    },
    advise: (output) => ({
      sentence: 'Run this in the session, and again after each turn of the output or restart of touchlay:',
      lines: devicesOf(scene).map((device) =>
        // xinput refuses a name that two devices have.
        device === touchscreen && hasNamesake
          ? `xinput list | grep -F -- ${quote(device.name)} | grep -oP '\\tid=\\K\\d+(?=.*pointer)' | xargs -I ID xinput map-to-output ID ${output}`
          : `xinput map-to-output ${quote(`pointer:${device.name}`)} ${output}`,
      ),
    }),
  };
}
