// The doctor's steps for the display. They only read.
import { buttonsName } from '../../daemon/kiosk/buttons.js';
import { chooseBacklight } from '../../daemon/kiosk/light.js';
import { TouchlayError } from '../../errors.js';
import { BUILT_IN } from '../../linux/display/framebuffer.js';
import { listOutputs } from '../../linux/display/outputs.js';
import { type DesktopSession, findDesktopSession } from '../../linux/display/session.js';
import type { Panel } from '../../panel/panel.js';
import { INPUT_PROP_DIRECT } from '../../touch/codes.js';
import type { Matrix } from '../../touch/settings.js';
import type { Machine } from '../context.js';
import { type Outcome, pass, skip, warn } from '../outcome.js';
import type { Desktop, Device, Scene } from './desktop.js';
import { readLabwc } from './labwc.js';
import { parseWlrRandr, parseXrandr, turnOf } from './layout.js';
import { readSway, readWayfire, readWeston, readX11 } from './servers.js';

const readers: Record<DesktopSession['server'], (scene: Scene) => Desktop> = {
  labwc: readLabwc,
  sway: readSway,
  wayfire: readWayfire,
  weston: readWeston,
  Xorg: readX11,
};

/** `output` is the one that the touchscreen is `mapped` to, or else the likeliest. */
function findMapping(scene: Scene): { desktop: Desktop; wanted?: string; mapped?: string; output?: string } {
  const desktop = readers[scene.session.server](scene);
  const { outputs } = desktop;
  const wanted = desktop.outputOf(scene.touchscreen);
  const mapped = connected(desktop, wanted);
  return {
    desktop,
    wanted,
    mapped,
    output: mapped ?? outputs.find((name) => BUILT_IN.test(name)) ?? outputs[0],
  };
}

function connected({ outputs }: Desktop, name: string | undefined): string | undefined {
  return outputs.find((output) => output.toLowerCase() === name?.toLowerCase());
}

function askTurn({ session }: Scene, output: string): Matrix | undefined {
  const isX11 = session.server === 'Xorg';
  const listing = (isX11 ? session.ask('xrandr', '--current') : session.ask('wlr-randr')) ?? '';
  return turnOf(isX11 ? parseXrandr(listing) : parseWlrRandr(listing), output);
}

export function judgeMapping(scene: Scene): Outcome {
  const { touchscreen, pointer, rotation } = scene;
  const { desktop, wanted, mapped, output } = findMapping(scene);
  const { outputs } = desktop;
  if (output === undefined) return skip(`${desktop.name} is running, but no display is connected`);

  const state = mapped
    ? `is mapped to ${mapped}`
    : wanted
      ? `is mapped to ${wanted}, which is not connected`
      : 'is not mapped to an output, so it does not follow one that is turned or moved';
  const isClickAstray = mapped && pointer && connected(desktop, desktop.outputOf(pointer)) !== mapped;
  const detail = [
    `${desktop.name} on ${outputs.join(', ')}: "${touchscreen.name}" ${state}`,
    ...(isClickAstray ? [`The right click comes from "${pointer.name}", which is not.`] : []),
    ...desktop.remarks,
  ].join('\n');
  const twice = `A desktop turns touch with the output that it is mapped to, so leave out rotate=${rotation}`;
  const isTurnedTwice = rotation && askTurn(scene, output);
  if (mapped && isTurnedTwice)
    return warn(`${detail}\nThat output is turned, so touches are turned twice.`, `${twice}.`);
  const isSound = mapped && !isClickAstray;
  if (isSound && !desktop.isImprovable) return pass(detail);

  const { sentence, lines } = desktop.advise(output);
  const choice =
    !mapped && outputs.length > 1 ? [`If the panel is not on ${output}, name its output instead.`] : [];
  if (rotation && !mapped) choice.push(`${twice}${isTurnedTwice ? ' then' : ' if you turn that'}.`);
  return (isSound ? pass : warn)(
    detail,
    [sentence, ...lines.map((line) => `  ${line}`), ...choice].join('\n'),
  );
}

type KnownDevice = Pick<Device, 'name'> & Partial<Device>;

/** Gives the step's outcome instead, where there is nothing to judge. */
function findScene(
  { inspector, hardware }: Machine,
  { touch, evdev }: Panel,
  known?: KnownDevice,
): Scene | Outcome | undefined {
  const { sysfs } = inspector.host;
  const session = findDesktopSession(sysfs);
  if (!session) return undefined;
  if (!session.environment) return skip(`${session.server} runs as another user; run doctor with sudo`);

  const name = known?.name ?? touch.deviceName;
  const devices = hardware.inputDevices?.().list() ?? [];
  const fitting = devices.filter((device) =>
    name === undefined
      ? device.isOurs && device.properties.includes(INPUT_PROP_DIRECT)
      : device.name === name,
  );
  const present = name !== undefined || fitting.length === 1 ? fitting.at(-1) : undefined;
  const touchscreen = present ?? (known && { id: { vendor: 0, product: 0 }, ...known });
  if (!touchscreen) return skip(`${session.server} is running, but the input device's name is not known`);

  const pointer = { name: buttonsName(touchscreen.name), id: touchscreen.id };
  return {
    sysfs,
    session,
    outputs: listOutputs(sysfs).map((output) => output.name),
    touchscreen,
    pointer: touch.longPressMs
      ? (devices.find((device) => device.name === pointer.name) ?? pointer)
      : undefined,
    hasNamesake: evdev !== undefined && touch.deviceName === undefined,
    rotation: touch.rotation,
  };
}

/** `known` is the device that the panel would make. Without it, the one that a running touchlay has made serves. */
export function examineDesktop(machine: Machine, panel: Panel, known?: KnownDevice): Outcome | undefined {
  const scene = findScene(machine, panel, known);
  return scene && 'session' in scene ? judgeMapping(scene) : scene;
}

/** How the desktop turns the touches, or will once they are mapped, unless `rotate` is doing that for it. */
export function findDesktopTurn(
  machine: Machine,
  panel: Panel,
  known: KnownDevice,
): { readonly output: string; readonly turn: Matrix; readonly isMapped: boolean } | undefined {
  const scene = findScene(machine, panel, known);
  if (!scene || !('session' in scene)) return undefined;
  const { desktop, mapped, output } = findMapping(scene);
  if (output === undefined) return undefined;
  const isLikely = !scene.rotation && (desktop.outputs.length === 1 || BUILT_IN.test(output));
  const turn = mapped || isLikely ? askTurn(scene, output) : undefined;
  return turn && { output, turn, isMapped: mapped !== undefined };
}

export function examineBacklight({ hardware }: Machine, { touch: { wake } }: Panel): Outcome | undefined {
  if (!wake) return undefined;
  const all = hardware.displays?.backlights() ?? [];
  if (all.length === 0 && !wake.idleMs && wake.backlight === undefined) {
    return pass('there is none, so only an output that the desktop has turned off counts as dark');
  }
  const backlight = chooseBacklight(all, wake.backlight);
  if (backlight instanceof TouchlayError) return warn(backlight.message, backlight.hint);
  if (backlight.maxLevel === 0) return pass(`${backlight.name}, which is only a switch and cannot dim`);
  return pass(`${backlight.name}, at level ${backlight.read()?.level ?? '?'} of ${backlight.maxLevel}`);
}
