// The steps that concern the machine, and send nothing to the chip.
import { describeDiagnostic, type OverlayReport } from '../../config/overlay.js';
import { hexAddress } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import type { Adapter, Inspector } from '../../linux/index.js';
import { whyUnloadable } from '../../linux/system/modules.js';
import type { Panel } from '../../panel/panel.js';
import { describeDevice } from '../../touch/device.js';
import { Geometry } from '../../touch/geometry.js';
import type { Hardware } from '../../world/index.js';
import { describeBusHere, HDMI_DOUBT } from '../buses.js';
import { suggestDirect } from '../direct/advice.js';
import { requireFree } from '../free-bus.js';
import type { Machine } from '../machine.js';
import { wiringsOf } from './line-step.js';
import { fail, listAre, type Outcome, pass, skip, warn } from './outcome.js';

const UINPUT = '/dev/uinput';

export function checkOverlay(
  { file, diagnostics }: OverlayReport,
  { compatible, address, evdev }: Panel,
): Outcome {
  const [first, ...others] = diagnostics;
  if (!first) return pass(`${file}: ${compatible}${evdev ? '' : ` at ${hexAddress(address)}`}`);
  const more = others.length > 0 ? ` "touchlay check" shows ${others.length} more.` : '';
  return warn(describeDiagnostic(first), `${first.hint ?? ''}${more}`.trim() || undefined);
}

export function checkModules(inspector: Inspector, needed: readonly string[]): Outcome {
  const missing = needed.filter((module) => !inspector.isModuleLoaded(module));
  if (missing.length === 0) return pass(`${listAre(needed)} loaded`);
  const obstacles = new Set(missing.flatMap((module) => whyUnloadable(inspector.host.sysfs, module) ?? []));
  return fail(
    `${listAre(missing)} not loaded`,
    [...obstacles].join('\n') ||
      `Run "sudo modprobe -a ${missing.join(' ')}". "sudo touchlay service install" has that done at every boot.`,
  );
}

export function checkAdapter(machine: Machine, panel: Panel, adapter: Adapter): Outcome {
  const { inspector } = machine;
  if (inspector.busRole(adapter) === 'hdmi')
    return warn(`${adapter.devicePath} ${HDMI_DOUBT.message}`, HDMI_DOUBT.hint);
  return pass(
    `${adapter.devicePath}: ${describeBusHere(inspector, adapter)}`,
    suggestDirect(machine, panel, adapter),
  );
}

/** A device that is missing, rather than denied, is left to its own step. */
export function checkPermissions(inspector: Inspector, panel: Panel, adapter: Adapter | undefined): Outcome {
  const allowed = new Set<string>();
  const denials = new Map<string, string | undefined>();
  const tryOpen = (kind: 'i2c' | 'gpio' | 'uinput', findPath: () => string): void => {
    try {
      const path = findPath();
      inspector.tryOpen(kind, path);
      allowed.add(path);
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      if (error.code === 'permission-denied') denials.set(error.message, error.hint);
    }
  };
  if (adapter) tryOpen('i2c', () => adapter.devicePath);
  for (const { line } of wiringsOf(panel))
    tryOpen('gpio', () => inspector.findGpioChip(line.controller).devicePath);
  tryOpen('uinput', () => UINPUT);

  if (denials.size > 0) return fail([...denials.keys()].join('\n'), [...denials.values()].join('\n'));
  return allowed.size > 0
    ? pass(`${[...allowed].join(', ')} can be opened`)
    : skip('no device is there to open');
}

export function checkService(inspector: Inspector, adapter: Adapter): Outcome {
  const doubt = requireFree(inspector, adapter);
  return doubt ? warn(doubt.message, doubt.hint) : pass('no other touchlay is using the bus');
}

export function checkUinput(hardware: Hardware): Outcome {
  const profile = { name: 'touchlay doctor', slots: 0, x: { max: 1 }, y: { max: 1 } };
  const axis = { inverted: false };
  hardware
    .createInput(describeDevice(profile, new Geometry(profile, { x: axis, y: axis, swapped: false })))
    .close();
  return pass('an input device can be created');
}
