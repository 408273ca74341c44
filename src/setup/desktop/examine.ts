// The doctor's steps for the display. They only read.
import { buttonsName } from '../../daemon/kiosk/buttons.js';
import { chooseBacklight } from '../../daemon/kiosk/light.js';
import { TouchlayError } from '../../errors.js';
import { listOutputs } from '../../linux/display/outputs.js';
import { type DesktopSession, findDesktopSession } from '../../linux/display/session.js';
import type { Panel } from '../../panel/panel.js';
import { INPUT_PROP_DIRECT } from '../../touch/codes.js';
import { type Outcome, pass, skip, warn } from '../doctor/examination.js';
import type { Machine } from '../machine.js';
import type { Desktop, Device, Scene } from './desktop.js';
import { readLabwc } from './labwc.js';
import { readSway, readWayfire, readWeston, readX11 } from './servers.js';

const readers: Record<DesktopSession['server'], (scene: Scene) => Desktop> = {
  labwc: readLabwc,
  sway: readSway,
  wayfire: readWayfire,
  weston: readWeston,
  Xorg: readX11,
};

/** A panel on one of these connectors is more likely to have the touchscreen than a monitor is. */
const BUILT_IN = /^(DSI|DPI|SPI|eDP|LVDS)-/;

export function judgeMapping(scene: Scene): Outcome {
  const { touchscreen, pointer, session } = scene;
  const desktop = readers[session.server](scene);
  const { outputs } = desktop;
  const connected = (name: string | undefined): string | undefined =>
    outputs.find((output) => output.toLowerCase() === name?.toLowerCase());
  const wanted = desktop.outputOf(touchscreen);
  const mapped = connected(wanted);
  const output = mapped ?? outputs.find((name) => BUILT_IN.test(name)) ?? outputs[0];
  if (output === undefined) return skip(`${desktop.name} is running, but no display is connected`);

  const state = mapped
    ? `is mapped to ${mapped}`
    : wanted
      ? `is mapped to ${wanted}, which is not connected`
      : 'is not mapped to an output, so it does not follow one that is turned or moved';
  const isClickAstray = mapped && pointer && connected(desktop.outputOf(pointer)) !== mapped;
  const detail = [
    `${desktop.name} on ${outputs.join(', ')}: "${touchscreen.name}" ${state}`,
    ...(isClickAstray ? [`The right click comes from "${pointer.name}", which is not.`] : []),
    ...desktop.remarks,
  ].join('\n');
  const isSound = mapped && !isClickAstray;
  if (isSound && !desktop.isImprovable) return pass(detail);

  const { sentence, lines } = desktop.advise(output);
  const choice =
    !mapped && outputs.length > 1 ? [`If the panel is not on ${output}, name its output instead.`] : [];
  return (isSound ? pass : warn)(
    detail,
    [sentence, ...lines.map((line) => `  ${line}`), ...choice].join('\n'),
  );
}

/** `known` is the device that the panel would make. Without it, the one that a running touchlay has made serves. */
export function examineDesktop(
  { inspector, hardware }: Machine,
  { touch, evdev }: Panel,
  known?: Pick<Device, 'name'> & Partial<Device>,
): Outcome | undefined {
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
  return judgeMapping({
    sysfs,
    session,
    outputs: listOutputs(sysfs).map((output) => output.name),
    touchscreen,
    pointer: touch.longPressMs
      ? (devices.find((device) => device.name === pointer.name) ?? pointer)
      : undefined,
    hasNamesake: evdev !== undefined && touch.deviceName === undefined,
  });
}

export function examineBacklight({ hardware }: Machine, { touch: { wake } }: Panel): Outcome | undefined {
  if (!wake) return undefined;
  const all = hardware.displays?.backlights() ?? [];
  if (all.length === 0 && !wake.idleMs && wake.backlight === undefined) {
    return pass('there is none, so only an output that the desktop has turned off counts as dark');
  }
  const backlight = chooseBacklight(all, wake.backlight);
  if (backlight instanceof TouchlayError) return warn(backlight.message, backlight.hint);
  return pass(`${backlight.name}, at level ${backlight.read()?.level ?? '?'} of ${backlight.maxLevel}`);
}
