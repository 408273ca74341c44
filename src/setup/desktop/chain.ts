// The one model of what happens to a touch after touchlay, for setup, calibrate and doctor alike:
//
//   touchlay ─▶ udev's matrix, or else the desktop's ─▶ the mapping to an output, and its turn ─▶ the picture
//           └─▶ tslib's calibration ─▶ the framebuffer
//
// All is well when touchlay alone calibrates, to the panel's unturned picture, and the desktop only maps.
import { basename } from 'node:path';
import type { Settings } from '../../config/settings.js';
import { inputDevicesOf } from '../../daemon/evdev/device-finder.js';
import { buttonsName } from '../../daemon/kiosk/buttons.js';
import { TouchlayError, unlessRefused } from '../../errors.js';
import { BUILT_IN } from '../../linux/display/framebuffer.js';
import { listOutputs } from '../../linux/display/outputs.js';
import { type DesktopSession, findDesktopSession } from '../../linux/display/session.js';
import type { Sysfs } from '../../linux/system/sysfs.js';
import type { Panel } from '../../panel/panel.js';
import { ABS_X, ABS_Y, INPUT_PROP_DIRECT } from '../../touch/codes.js';
import type { Matrix, TouchSettings } from '../../touch/settings.js';
import type { DeviceDescription, InputListing } from '../../world/index.js';
import type { Context, Machine } from '../context.js';
import { findInputDevice, listInputDevices } from '../input-devices.js';
import { compose, IDENTITY, inverse, toMatrix } from '../matrix.js';
import { listOtherPanels } from '../settings/editor.js';
import { readCage, readWayfire, readWeston } from './compositors.js';
import { type Desktop, type Device, type Link, linksOf, type Route, type Scene } from './desktop.js';
import { readLabwc } from './labwc.js';
import { readSway } from './sway.js';
import { askUdev, isUdevRunning } from './udev.js';
import { awaitX11Device, findStoppedX11Link, readX11 } from './x11.js';

const adapters: Record<DesktopSession['server'], (scene: Scene, session: DesktopSession) => Desktop> = {
  labwc: readLabwc,
  sway: readSway,
  wayfire: readWayfire,
  weston: readWeston,
  cage: readCage,
  Xorg: readX11,
};

export interface Chain {
  readonly scene: Scene;
  readonly session?: DesktopSession;
  readonly desktop?: Desktop;
  readonly touch: TouchSettings;
  readonly ours: Route;
  /** Of the kernel's device, which is what the user had before touchlay. */
  readonly original?: Route;
  readonly tslib?: Link;
  /** The output that the settings name, if it is connected. `setup` notes it once it has the chain in order. */
  readonly notedOutput?: string;
}

export interface ChainSubject {
  readonly panel: Panel;
  readonly settings?: Pick<Settings, 'file' | 'output'>;
  readonly session?: DesktopSession;
  /** The input device that the panel makes, if it has run; or its name, if the service has it. */
  readonly device?: DeviceDescription | { readonly name: string };
}

export function findSession({ inspector: { host, run } }: Machine): DesktopSession | undefined {
  return findDesktopSession(host.sysfs, run);
}

/** tslib gives pixels, so its numbers mean nothing without the screen's size, which old files lack. */
function readPointercal(sysfs: Sysfs, { axes = [] }: Device): Link | undefined {
  const chosen = /^TSLIB_CALIBFILE="?([^"\n]+)/m.exec(sysfs.text('/etc/environment') ?? '')?.[1];
  const place = [chosen ?? [], '/etc/pointercal', '/usr/local/etc/pointercal']
    .flat()
    .find((path) => sysfs.text(path)?.trim());
  if (!place) return undefined;
  const numbers = sysfs.text(place)!.trim().split(/\s+/).map(Number);
  const [divisor, width, height, rotation] = numbers.slice(6);
  const [x, y] = [ABS_X, ABS_Y].map((code) => axes.find((axis) => axis.code === code));
  const steps = [
    x && y && toMatrix([x.max - x.min, 0, x.min, 0, y.max - y.min, y.min]),
    toMatrix(numbers),
    rotation ? undefined : toMatrix([1 / divisor! / width!, 0, 0, 0, 1 / divisor! / height!, 0]),
  ];
  return {
    place,
    effect: 'has programs that use tslib apply its calibration',
    matrix: steps.every(Boolean) ? compose(...(steps as Matrix[])) : undefined,
    hint: `Remove ${place}; or, if a program still uses tslib, run ts_calibrate again afterwards.`,
  };
}

/** With the ranges of its axes, if it can be opened. */
function withAxes({ hardware }: Machine, listing: InputListing | undefined): Device | undefined {
  const reader = listing && unlessRefused(() => inputDevicesOf(hardware).open(listing));
  reader?.close();
  return listing && { ...listing, axes: reader?.description.axes };
}

/**
 * Asks udev and the desktop about the panel's devices. If the service has not made touchlay's, one that sends
 * nothing is made for the asking. Undefined if not even the device's name is known.
 */
export async function traceChain(
  context: Context,
  { panel, settings, session, device }: ChainSubject,
): Promise<Chain | undefined> {
  const { inspector, hardware } = context;
  const { sysfs } = inspector.host;
  const { evdev, touch } = panel;
  const source = evdev && unlessRefused(() => findInputDevice(context, evdev.source));
  const listOurs = (): InputListing[] => listInputDevices(context).filter(({ isOurs }) => isOurs);
  const findOurs = (name: string): InputListing | undefined =>
    listOurs().findLast((one) => one.name === name);
  const [lone, another] = listOurs().filter(({ properties }) => properties.includes(INPUT_PROP_DIRECT));
  const named = evdev?.source?.startsWith('/') ? undefined : evdev?.source;
  const isAlone = !another && listOtherPanels(settings?.file).length === 0;
  const name =
    touch.deviceName ?? device?.name ?? source?.name ?? named ?? (isAlone ? lone?.name : undefined);
  if (name === undefined) return undefined;

  const needsStandIn = device && 'axes' in device && isUdevRunning(sysfs) && !findOurs(name);
  const standIn = needsStandIn ? unlessRefused(() => hardware.createInput({ ...device, name })) : undefined;
  try {
    const ours = findOurs(name);
    const known = { id: source?.id, ...device, ...(device ? ours : withAxes(context, ours)), name };
    const buttons = { name: buttonsName(name), id: known.id, ...findOurs(buttonsName(name)) };
    const [touchscreen, pointer, original] = askUdev(inspector, [
      known,
      touch.longPressMs ? buttons : undefined,
      withAxes(context, source),
    ]);
    if (session?.server === 'Xorg' && ours) await awaitX11Device(context, session, ours.path);

    const instance = basename(settings?.file ?? 'default', '.conf').replace(/[^\w.-]/g, '_');
    const outputs = listOutputs(sysfs).map((output) => output.name);
    const devices = [touchscreen, pointer].filter((one) => one !== undefined);
    const scene = { sysfs, instance, outputs, touchscreen: touchscreen!, pointer, devices, original };
    const desktop = session?.environment && adapters[session.server](scene, session);
    const x11 = session ? undefined : findStoppedX11Link(sysfs);
    const routeOf = (one: Device): Route => desktop?.routeOf(one) ?? { links: linksOf(one.udevLink, x11) };
    return {
      scene,
      session,
      desktop,
      touch,
      ours: routeOf(scene.touchscreen),
      original: original && routeOf(original),
      tslib: readPointercal(sysfs, original ?? scene.touchscreen),
      notedOutput: desktop && findOutput(desktop, settings?.output),
    };
  } finally {
    standIn?.close();
  }
}

/** The desktop's own name for an output, if that is on. X11 calls HDMI-A-1 HDMI-1. */
export function findOutput({ outputs }: Desktop, name: string | undefined): string | undefined {
  const plain = (text?: string): string | undefined => text?.toLowerCase().replace('hdmi-a-', 'hdmi-');
  return outputs.find((output) => plain(output) === plain(name));
}

/** The output that the panel is on, as far as anything says so. */
export function knownOutput({ desktop, notedOutput, ours, original }: Chain): string | undefined {
  if (!desktop) return undefined;
  const [only, another] = desktop.outputs;
  return (
    notedOutput ??
    findOutput(desktop, ours.output) ??
    findOutput(desktop, original?.output) ??
    (another ? undefined : only)
  );
}

export function likeliestOutput(chain: Chain): string | undefined {
  const { outputs = [] } = chain.desktop ?? {};
  return knownOutput(chain) ?? outputs.find((name) => BUILT_IN.test(name)) ?? outputs[0];
}

/** Asks if there are several. Undefined if there is no desktop, or nobody to ask and nothing that tells. */
export async function settleOutput(
  { ui }: Context,
  chain: Chain,
  given?: string,
): Promise<string | undefined> {
  const { desktop, session } = chain;
  if (!desktop) return undefined;
  const { outputs } = desktop;
  if (given !== undefined) {
    const found = session?.isRunning ? findOutput(desktop, given) : given;
    if (found) return found;
    throw new TouchlayError(
      'usage',
      `${desktop.name} has no output ${given}`,
      `Its outputs are: ${outputs.join(', ')}.`,
    );
  }
  if (outputs.length < 2 || !ui.canAsk) return knownOutput(chain);
  const first = likeliestOutput(chain)!;
  const choices = [...new Set([first, ...outputs])].map((name) => ({ value: name, answer: name }));
  return ui.choose({ message: 'Which display is the panel on?', flag: '--output' }, choices);
}

/** How the desktop has turned the panel's picture. Throws if that depends on an output that is not known. */
export function turnOf({ desktop }: Chain, output: string | undefined): Matrix {
  const places = [...(desktop?.layout ?? [])].filter(([name]) => name === (output ?? name));
  const [turn = IDENTITY, another] = new Set(places.map(([, place]) => place.turn));
  if (!another) return turn;
  const hint = `Name it with "sudo touchlay setup --output NAME", as one of: ${desktop!.outputs.join(', ')}.`;
  throw new TouchlayError(
    'usage',
    'the displays are turned differently, and it is not known which the panel is on',
    hint,
  );
}

/** From a device's axes to the picture on the panel's output, as things are. Undefined if a link is unknown. */
export function pictureMatrix(
  chain: Chain,
  { links, output: mapped }: Route,
  output: string | undefined,
): Matrix | undefined {
  const { desktop } = chain;
  const matrices = links.flatMap(({ matrix }) => (matrix ? [matrix] : []));
  if (matrices.length < links.length) return undefined;
  if (desktop && findOutput(desktop, mapped)) return compose(...matrices, turnOf(chain, output));
  // A device that is not mapped spans all outputs, unturned.
  const area = desktop?.layout.get(output ?? '')?.area;
  return area || (desktop?.layout.size ?? 0) < 2
    ? compose(...matrices, inverse(area ?? IDENTITY))
    : undefined;
}

/** Whether touchlay moves touches at all. */
export function isCalibrated({ x, y, swapped, matrix, rotation }: TouchSettings): boolean {
  return Boolean(x.min || y.min || x.inverted || y.inverted || swapped || matrix || rotation);
}
