// Which kernel this is, and which modules and firmware it has.
import type { Sysfs } from './sysfs.js';

/** What shows that a module's code is in the kernel. /sys/module omits most built-in ones. */
const MODULE_SIGNS: Readonly<Record<string, string>> = {
  i2c_dev: '/sys/class/i2c-dev',
  uinput: '/sys/class/misc/uinput',
  i2c_tiny_usb: '/sys/bus/usb/drivers/i2c-tiny-usb',
};

/** For the service, from which systemd hides /lib/modules. */
const NOT_IN_PI_KERNEL = ['hid-mcp2221', 'hid-ft260'];
const OUT_OF_TREE = ['i2c-ch341'];

/** True also for a module that is built into the kernel. */
export function isModuleLoaded(sysfs: Sysfs, module: string): boolean {
  const name = module.replaceAll('-', '_');
  return sysfs.exists(MODULE_SIGNS[name] ?? `/sys/module/${name}`);
}

function kernelRelease(sysfs: Sysfs): string | undefined {
  return sysfs.text('/proc/sys/kernel/osrelease');
}

/** Looks where the kernel does, in its order. Like the kernel, it takes no name that leads out of those folders. */
export function readFirmware(sysfs: Sysfs, name: string): Buffer | undefined {
  if (name.split('/').includes('..')) return undefined;
  const release = kernelRelease(sysfs);
  const chosen = sysfs.text('/sys/module/firmware_class/parameters/path');
  const usual = [`/updates/${release}`, '/updates', `/${release}`, ''].map(
    (folder) => `/lib/firmware${folder}`,
  );
  const folder = (chosen ? [chosen, ...usual] : usual).find((one) => sysfs.exists(`${one}/${name}`));
  return folder === undefined ? undefined : sysfs.bytes(`${folder}/${name}`);
}

/** Its packages end like `+rpt-rpi-v8` or `+rpt-rpi-2712`, and its own builds like `-v7l+`. */
export function isRaspberryPiKernel(sysfs: Sysfs): boolean {
  return /-rpi-(v\d|2712)|-v[678]l?(-16k)?\+$/.test(kernelRelease(sysfs) ?? '');
}

/** Whether the running kernel has the module, built in or as a file. Undefined if its lists cannot be read. */
function hasModule(sysfs: Sysfs, module: string): boolean | undefined {
  const folder = `/lib/modules/${kernelRelease(sysfs)}`;
  const files = sysfs.text(`${folder}/modules.dep`);
  if (files === undefined) return undefined;
  const entry = new RegExp(`(^|/)${module.replace(/[-_]/g, '[-_]')}\\.ko`, 'm');
  return entry.test(files) || entry.test(sysfs.text(`${folder}/modules.builtin`) ?? '');
}

/** A sentence or two if modprobe would not find the module. */
export function whyUnloadable(sysfs: Sysfs, module: string): string | undefined {
  const release = kernelRelease(sysfs);
  const isPi = isRaspberryPiKernel(sysfs);
  const installed = sysfs.list('/lib/modules');
  if (release !== undefined && installed.length > 0 && !installed.includes(release)) {
    return `/lib/modules has nothing for the running kernel, ${release}. If that has just been upgraded, reboot.`;
  }
  const isOutOfTree = OUT_OF_TREE.includes(module);
  if (hasModule(sysfs, module) ?? !(isOutOfTree || (isPi && NOT_IN_PI_KERNEL.includes(module))))
    return undefined;
  if (isOutOfTree)
    return `Neither mainline nor Raspberry Pi's kernel has ${module}: it must be built separately.`;
  return `${isPi ? "Raspberry Pi's kernel" : 'The kernel'} ${release} is built without ${module}.`;
}
