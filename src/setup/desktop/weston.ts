import { basename } from 'node:path';
import { type Desktop, type Device, devicesOf, type Scene } from './desktop.js';

const RULES = '/etc/udev/rules.d/99-touchscreen-output.rules';

/** udev matches by glob, and has no way to write a literal |, nor one for " and \ that every version takes. */
function patternOf({ name }: Device): string {
  return name.replace(/[*?[]/g, '[$&]').replace(/["\\|]/g, '?');
}

export function readWeston(scene: Scene): Desktop {
  const { sysfs, outputs } = scene;
  return {
    name: 'weston',
    outputs,
    remarks: [],
    outputOf({ path }) {
      const number = path && sysfs.text(`/sys/class/input/${basename(path)}/dev`);
      const chosen = /^E:WL_OUTPUT=(.+)/m.exec(sysfs.text(`/run/udev/data/c${number}`) ?? '')?.[1];
      return chosen ?? (outputs.length === 1 ? outputs[0] : undefined);
    },
    advise: (output) => ({
      sentence: `Put this in ${RULES}, and restart touchlay:`,
      lines: devicesOf(scene).map(
        (device) => `SUBSYSTEM=="input", ATTRS{name}=="${patternOf(device)}", ENV{WL_OUTPUT}="${output}"`,
      ),
    }),
  };
}
