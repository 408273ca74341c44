// How `replay` and `measure` match a recording with a panel.
import { inspectOverlayContents, type OverlayReport } from '../config/overlay.js';
import { anyUsbAdapter } from '../config/settings.js';
import { hasPosition, traitsOf } from '../daemon/evdev/kinds.js';
import { layoutOf } from '../daemon/evdev/profile.js';
import { TouchlayError } from '../errors.js';
import type { Panel } from '../panel/panel.js';
import { type EvemuStream, scaleRecording } from '../recording/evemu.js';
import type { RecordingStream } from '../recording/recording.js';
import type { ReplayOptions } from '../simulation/replay.js';
import { Geometry } from '../touch/geometry.js';
import type { Logger } from '../world/index.js';

/** Whichever bus the overlay names, or fails to, the simulated one takes its place. */
export const SIMULATED_BUS = anyUsbAdapter();

/** Whether the recording is of a kernel's device, and carries no overlay. */
export function needsEvdev({ overlay, device, original }: EvemuStream): boolean {
  return overlay === undefined && Boolean(device || original);
}

/** `usage` is the command's words before the file's name, for the hint if there is no overlay. */
export function inspectOwnOverlay(
  { overlay }: EvemuStream,
  file: string,
  parameters: readonly string[],
  usage: string,
): OverlayReport {
  if (overlay === undefined)
    throw new TouchlayError('usage', `${file} carries no overlay`, `Name one: touchlay ${usage} ${file}`);
  return inspectOverlayContents(overlay, `the overlay in ${file}`, parameters, SIMULATED_BUS);
}

export function warnOfCut(log: Logger, file: string, verb: 'read' | 'played'): void {
  const hint = 'If it was copied, copy it again.';
  log.warn({ code: 'cut-short', hint }, `${file} is cut short, so it is ${verb} up to its last whole line`);
}

/** The size that the simulated chip reports. */
export function chipSize({ size }: EvemuStream, { touch }: Panel): ReplayOptions['chip'] {
  return { width: touch.x.size ?? size?.x, height: touch.y.size ?? size?.y };
}

export function fitToPanel(recording: EvemuStream, { touch, evdev }: Panel, log: Logger): RecordingStream {
  const { size } = recording;
  // The daemon would wait for such a device to tell its size, which a recording never will.
  const device = evdev && (recording.original?.() ?? recording).device;
  if (device && hasPosition(traitsOf(device).axisCodes))
    new Geometry(layoutOf(device).profile, touch).requireRanges();
  if (evdev && recording.original && !size && !(touch.x.size && touch.y.size)) {
    log.warn(
      {
        code: 'no-description',
        hint: "Put evtest's header or the output of evemu-describe before the events, or give sizex and sizey.",
      },
      'the recording does not describe its device, so each axis ends at the highest value in it',
    );
  }
  // The evdev source plays the recorded device itself, on which a size is a calibration.
  if (evdev) return recording;
  const [x, y] = [touch.x.size, touch.y.size];
  if (!size || !x || !y || (size.x === x && size.y === y)) return recording;
  log.warn(
    { code: 'scaled', hint: `For the recorded coordinates, add sizex=${size.x} sizey=${size.y}.` },
    `scaling the recording from ${size.x} x ${size.y} to the overlay's ${x} x ${y}`,
  );
  return scaleRecording(recording, x / size.x, y / size.y);
}
