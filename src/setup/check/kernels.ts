// What a kernel's own driver would make of the node.
import { driverFor } from '../../controllers/drivers.js';
import { hasOnlyVendorName } from '../../panel/find-touchscreen.js';
import type { MergedNode } from '../../panel/merged-node.js';
import type { Panel } from '../../panel/panel.js';

export interface KernelVerdict {
  readonly accepted: boolean;
  readonly module?: string;
  /** The node has no interrupt, and the driver does without. */
  readonly polls?: boolean;
  /** The input device's name begins with the bus and address, as touchlay's does not. */
  readonly prefixesName?: boolean;
  /** Why not, as sentences. */
  readonly obstacles: readonly string[];
  /** The node's properties that act only in the daemon. */
  readonly ignored: readonly string[];
}

/** Mainline is Linux 6.12 with every driver built. */
type Kernel = 'mainline' | 'raspberryPi';

const raspberryPi = {
  /** These poll a node that has no interrupt, and name its device by bus and address. */
  patched: ['edt_ft5x06', 'goodix_ts'],
  unbuilt: [
    'st1232',
    'hynitron_cst816x',
    'tsc2004',
    'silead',
    'pixcir_i2c_ts',
    'zinitix',
    'elants_i2c',
    'mms114',
    'ar1021_i2c',
    'chipone_icn8318',
    'hynitron_cstxxx',
  ],
  /** Drivers that mainline lacks, by compatible. */
  added: new Map([['sitronix,st7123', 'sitronix_st7123']]),
};

const NEWER_MODELS = ['focaltech,ft3518', 'focaltech,ft8716'];

/** `switchedOff` is a parameter in config.txt that hides the node from the kernel. */
export function judgeKernel(
  kernel: Kernel,
  node: MergedNode,
  panel: Panel,
  switchedOff?: string,
): KernelVerdict {
  const isPi = kernel === 'raspberryPi';
  const { compatible } = panel;
  const { kernelModule, kernelIgnoresAxes, kernelIsNewer, kernelModules, kernelHeeds } =
    driverFor(compatible);
  const added = isPi ? raspberryPi.added.get(compatible) : undefined;
  const module = kernelModules?.[compatible] ?? kernelModule ?? added;
  if (!module || hasOnlyVendorName(node, compatible)) {
    const obstacle = `No driver binds ${module ? node.compatibles[0] : compatible}.`;
    return { accepted: false, obstacles: [obstacle], ignored: [] };
  }

  const obstacles = switchedOff ? [`${switchedOff} in config.txt keeps it off the chip.`] : [];
  const hasInterrupt = node.sourceOf('interrupts') ?? node.sourceOf('interrupts-extended');
  const isPatched = isPi && raspberryPi.patched.includes(module);
  const polls = !hasInterrupt && isPatched;
  if (!hasInterrupt && !polls) {
    const verb = isPi ? 'is not known to poll' : 'cannot poll';
    obstacles.push(`${module} ${verb}: the node needs interrupts or interrupts-extended.`);
  }
  if (node.parent?.compatibles.some((one) => /^usb(if)?[\da-f]+,/i.test(one))) {
    obstacles.push(
      'The kernel does not look for chips directly under a USB device; touchlay init writes a form that works.',
    );
  }
  if (node.parent?.isEnabled === false)
    obstacles.push(`The overlay leaves the bus, ${node.parent.name}, disabled.`);
  if (isPi && raspberryPi.unbuilt.includes(module)) obstacles.push(`It is built without ${module}.`);
  if (NEWER_MODELS.includes(compatible)) obstacles.push(`${module} learnt of this chip after Linux 6.12.`);
  if (!isPi && kernelIsNewer) obstacles.push(`Linux 6.12 does not have ${module} yet; later kernels do.`);

  const ignored = node.propertyNames.filter(
    (name) =>
      /^touchlay,|^touchscreen-[xy]-mm$/.test(name) ||
      (kernelIgnoresAxes && name.startsWith('touchscreen-') && !kernelHeeds?.includes(name)),
  );
  return {
    accepted: obstacles.length === 0,
    module,
    ...(isPatched && { polls, prefixesName: true }),
    obstacles,
    ignored,
  };
}
