import { basename } from 'node:path';
import { type Desktop, type Device, devicesOf, type Scene } from './desktop.js';

const RULES = '/etc/udev/rules.d/99-touchscreen-output.rules';

/** udev matches by glob, and has no way to write a literal |, nor one for " and \ that every version takes. */
function patternOf({ name }: Device): string {
  return name.replace(/[*?[]/g, '[$&]').replace(/["\\|]/g, '?');
}

export function readWeston(scene: Scene): Desktop {
  const { sysfs, outputs } = scene;
  const chosenFor = ({ path }: Device): string | undefined => {
    const number = path && sysfs.text(`/sys/class/input/${basename(path)}/dev`);
    return /^E:WL_OUTPUT=(.+)/m.exec(sysfs.text(`/run/udev/data/c${number}`) ?? '')?.[1];
  };
  return {
    name: 'weston',
    outputs,
    remarks: [],
    // Left alone it takes the first output, and a second display could become that.
    isImprovable: chosenFor(scene.touchscreen) === undefined,
    outputOf: (device) => chosenFor(device) ?? (outputs.length === 1 ? outputs[0] : undefined),
    advise: (output) => ({
      sentence: `Put this in ${RULES}, and restart touchlay:`,
      lines: devicesOf(scene).map(
        (device) => `SUBSYSTEM=="input", ATTRS{name}=="${patternOf(device)}", ENV{WL_OUTPUT}="${output}"`,
      ),
    }),
  };
}
