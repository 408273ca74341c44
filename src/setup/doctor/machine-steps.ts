// The steps that concern the machine, and send nothing to the panel.
import { describeDiagnostic } from '../../config/overlay.js';
import { hexAddress } from '../../controllers/link.js';
import { PanelLines } from '../../daemon/chip/panel-lines.js';
import { inputDevicesOf } from '../../daemon/evdev/device-finder.js';
import { type Message, TouchlayError, unlessRefused } from '../../errors.js';
import { KEEP_DRIVER } from '../../linux/i2c/errors.js';
import { isModuleLoaded, whyUnloadable } from '../../linux/system/modules.js';
import { describeDevice } from '../../touch/device.js';
import { Geometry } from '../../touch/geometry.js';
import { describeBusHere, HDMI_DOUBT } from '../buses.js';
import { adviseOnSharing } from '../check/display.js';
import type { Machine } from '../context.js';
import { describeLine } from '../describe.js';
import { suggestDirect } from '../direct/advice.js';
import { describeListing } from '../evdev/offer.js';
import { requireFree } from '../free-bus.js';
import { type Objection, objectToLine, wiringsOf } from '../header-lines.js';
import { findInputDevice } from '../input-devices.js';
import { fail, type Outcome, pass, skip, warn } from '../outcome.js';
import type { Examination } from './examination.js';

/** Such as `i2c-dev and uinput are`. */
function listAre(names: readonly string[]): string {
  return `${names.join(' and ')} ${names.length > 1 ? 'are' : 'is'}`;
}

/** Two properties may name one line, and two lines one GPIO chip. */
function joined(remarks: readonly Message[]): [detail: string, cure: string] {
  const lines = (part: keyof Message): string =>
    [...new Set(remarks.map((remark) => remark[part]))].join('\n');
  return [lines('message'), lines('hint')];
}

export function checkOverlay({ report, panel: { compatible, address, evdev } }: Examination): Outcome {
  const [first, ...others] = report.diagnostics;
  if (!first) return pass(`${report.file}: ${compatible}${evdev ? '' : ` at ${hexAddress(address)}`}`);
  const more = others.length > 0 ? ` "touchlay check" shows ${others.length} more.` : '';
  return warn(describeDiagnostic(first), `${first.hint ?? ''}${more}`.trim() || undefined);
}

export function checkModules({ inspector, panel }: Machine & Partial<Examination>): Outcome {
  const needed = panel?.evdev ? ['uinput'] : ['i2c-dev', 'uinput'];
  const missing = needed.filter((module) => !isModuleLoaded(inspector.host.sysfs, module));
  if (missing.length === 0) return pass(`${listAre(needed)} loaded`);
  const obstacles = new Set(missing.flatMap((module) => whyUnloadable(inspector.host.sysfs, module) ?? []));
  return fail(
    `${listAre(missing)} not loaded`,
    [...obstacles].join('\n') ||
      `Run "sudo modprobe -a ${missing.join(' ')}". "sudo touchlay service install" has that done at every boot.`,
  );
}

export function checkAdapter(exam: Examination): Outcome {
  const { inspector, panel } = exam;
  const adapter = inspector.findAdapter(panel.bus);
  exam.adapter = adapter;
  if (inspector.busRole(adapter) === 'hdmi')
    return warn(`${adapter.devicePath} ${HDMI_DOUBT.message}`, HDMI_DOUBT.hint);
  return pass(
    `${adapter.devicePath}: ${describeBusHere(inspector, adapter)}`,
    suggestDirect(exam, panel, adapter),
  );
}

export function checkSource(exam: Examination): Outcome {
  exam.source = findInputDevice(exam, exam.panel.evdev!.source);
  return pass(`"${exam.source.name}": ${describeListing(exam.source)}`);
}

/** A device that is missing, rather than denied, is left to its own step. */
export function checkPermissions({ inspector, hardware, panel, adapter, source }: Examination): Outcome {
  const allowed = new Set<string>();
  const denials: TouchlayError[] = [];
  const tryOpen = (kind: 'i2c' | 'gpio' | 'uinput' | 'source', findPath: () => string): void => {
    try {
      const path = findPath();
      if (kind === 'source') inputDevicesOf(hardware).open(source!).close();
      else inspector.tryOpen(kind, path);
      allowed.add(path);
    } catch (error) {
      if (!(error instanceof TouchlayError)) throw error;
      if (error.code === 'permission-denied') denials.push(error);
    }
  };
  if (source) tryOpen('source', () => source.path);
  if (adapter) tryOpen('i2c', () => adapter.devicePath);
  for (const { line } of wiringsOf(panel))
    tryOpen('gpio', () => inspector.findGpioChip(line.controller).devicePath);
  tryOpen('uinput', () => '/dev/uinput');

  if (denials.length > 0) return fail(...joined(denials));
  return allowed.size > 0
    ? pass(`${[...allowed].join(', ')} can be opened`)
    : skip('no device is there to open');
}

export function checkService({ inspector, adapter, source }: Examination): Outcome {
  const doubt = requireFree(inspector, adapter ?? { devicePath: source!.path });
  return doubt
    ? warn(doubt.message, doubt.hint)
    : pass(`no other touchlay is using ${adapter ? 'the bus' : 'it'}`);
}

export function checkDriver(exam: Examination): Outcome {
  const { hardware, report, panel } = exam;
  exam.bus = hardware.openBus(panel.bus);
  try {
    exam.bus.claim(panel.address);
    return pass(`no kernel driver owns address ${hexAddress(panel.address)}`);
  } catch (error) {
    if (!(error instanceof TouchlayError) || error.code !== 'address-busy') throw error;
    // Where the overlay also drives a display, it knows the cure better than the bus does.
    const [sharing] = adviseOnSharing(report, []);
    if (!sharing) throw error;
    return fail(`${error.message}\n${sharing.message}`, `${KEEP_DRIVER}\n${sharing.hint}`);
  }
}

/** Asks the live tree first. Then requests each line as an input, to find those that are absent or taken. */
export function checkLines(exam: Examination): Outcome {
  const { inspector, hardware, panel, adapter } = exam;
  const wirings = wiringsOf(panel);
  if (wirings.length === 0) return skip('the overlay names none');
  const objections = wirings.flatMap(({ line, optional }) => {
    const examine = (): Objection | undefined => objectToLine(inspector, line, adapter);
    return (optional ? unlessRefused(examine) : examine()) ?? [];
  });
  const fatal = objections.filter(({ isFatal }) => isFatal);
  if (fatal.length > 0) return fail(...joined(fatal));

  const doubts: Message[] = [...objections];
  const lines = new PanelLines(hardware, panel, (fault) => doubts.push(fault));
  try {
    for (const property of Object.keys(panel.pins)) lines.pin(property)?.float();
    lines.watchInterrupt(() => {});
  } finally {
    lines.release();
  }
  exam.hasLines = true;
  if (doubts.length > 0) return warn(...joined(doubts));
  return pass(`${listAre([...new Set(wirings.map(({ line }) => describeLine(line)))])} free`);
}

export function checkUinput({ hardware }: Machine): Outcome {
  const profile = { name: 'touchlay doctor', slots: 0, x: { max: 1 }, y: { max: 1 } };
  const axis = { inverted: false };
  hardware
    .createInput(describeDevice(profile, new Geometry(profile, { x: axis, y: axis, swapped: false })))
    .close();
  return pass('an input device can be created');
}
