import { driverFor } from '../../controllers/drivers.js';
import type { MergedNode } from '../../panel/merged-node.js';
import type { Panel } from '../../panel/panel.js';

/** What a stock kernel would make of the node. */
export interface MainlineVerdict {
  readonly accepted: boolean;
  readonly module?: string;
  /** Why not, as sentences. */
  readonly obstacles: readonly string[];
  /** The node's properties that act only in the daemon. */
  readonly ignored: readonly string[];
}

export function judgeMainline(node: MergedNode, panel: Panel): MainlineVerdict {
  const { kernelModule: module, kernelIgnoresAxes, kernelIsNewer } = driverFor(panel.compatible);
  if (!module) return { accepted: false, obstacles: [`No driver binds ${panel.compatible}.`], ignored: [] };

  const obstacles: string[] = [];
  if (!node.sourceOf('interrupts') && !node.sourceOf('interrupts-extended')) {
    obstacles.push(`${module} cannot poll: the node needs interrupts or interrupts-extended.`);
  }
  if (node.parent?.compatibles.some((compatible) => /^usb(if)?[\da-f]+,/i.test(compatible))) {
    obstacles.push(
      'The kernel does not look for chips directly under a USB device; touchlay init writes a form that works.',
    );
  }
  if (kernelIsNewer) obstacles.push(`Linux 6.12 does not have ${module} yet; later kernels do.`);

  const ignored = node.propertyNames.filter(
    (name) =>
      /^touchlay,|^touchscreen-[xy]-mm$/.test(name) || (kernelIgnoresAxes && name.startsWith('touchscreen-')),
  );
  return { accepted: obstacles.length === 0, module, obstacles, ignored };
}
