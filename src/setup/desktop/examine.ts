// Judges the chain and the backlight, for doctor and for the end of setup. It only reads.

import { chooseBacklight } from '../../daemon/kiosk/light.js';
import { TouchlayError } from '../../errors.js';
import type { DesktopSession } from '../../linux/display/session.js';
import type { Panel } from '../../panel/panel.js';
import type { Matrix } from '../../touch/settings.js';
import type { Machine } from '../context.js';
import { IDENTITY, isSameMatrix, turnBy } from '../matrix.js';
import { fail, type Outcome, pass, skip, warn } from '../outcome.js';
import { type Chain, findOutput, isCalibrated, knownOutput, likeliestOutput } from './chain.js';
import type { Link } from './desktop.js';

export interface Verdict extends Outcome {
  /** As far as this part of the chain goes, touches are known to land where they should. */
  readonly isRight: boolean;
}

interface JudgedLink {
  readonly link: Link;
  /** A link that the kernel's device alone has is `lost`. */
  readonly fate: 'unknown' | 'on top' | 'lost';
  readonly text: string;
}

/** Each link once, with what it means for the user. */
export function listLinks({ ours, original, tslib }: Chain): JudgedLink[] {
  const lost = (original?.links ?? []).filter(
    ({ place }) => !ours.links.some((link) => link.place === place),
  );
  return [...ours.links, ...lost, ...(tslib ? [tslib] : [])].map((link) => {
    const fate = !link.matrix && link !== tslib ? 'unknown' : lost.includes(link) ? 'lost' : 'on top';
    const meaning = {
      unknown: ', so that link is unknown',
      'on top': " on top of touchlay's calibration",
      lost: " to the kernel's device only, so that rotation or calibration is lost once touchlay runs",
    };
    return { link, fate, text: `${link.place} ${link.effect}${meaning[fate]}` };
  });
}

/** Undefined if no other program has a calibration that matters. */
export function judgeCalibration(chain: Chain): Verdict | undefined {
  const { touch, notedOutput, desktop, tslib } = chain;
  const hasOwn = isCalibrated(touch) || notedOutput !== undefined;
  const found = listLinks(chain).filter(({ fate }) => fate !== 'lost' || !hasOwn);
  if (found.length === 0) return undefined;
  const isTwice = hasOwn && found.some(({ link, fate }) => fate === 'on top' && link !== tslib);
  const hints = found.flatMap(({ link, fate }) => (fate === 'lost' ? [] : link.hint));
  const canTakeOver = found.every(({ fate }) => fate !== 'unknown');
  const offer = `Run "sudo touchlay setup", which takes it over.${hints.length > 0 ? ' Or, after "touchlay calibrate":' : ''}`;
  const outcome = (isTwice ? fail : warn)(
    found.map(({ text }) => text).join('\n'),
    [...(canTakeOver ? [offer] : []), ...new Set(hints)].join('\n'),
  );
  // A desktop's programs do not read touches through tslib.
  return { ...outcome, isRight: desktop !== undefined && found.every(({ link }) => link === tslib) };
}

/** Undefined if there is no desktop. Without a `chain`, the input device's name is not known. */
export function judgeMapping(
  session: DesktopSession | undefined,
  chain: Chain | undefined,
): Verdict | undefined {
  if (!session) return undefined;
  const unjudged = (text: string): Verdict => ({ ...skip(`${session.server} ${text}`), isRight: false });
  if (!session.environment) return unjudged('runs as another user; run this with sudo');
  if (!chain) return unjudged("is running, but the input device's name is not known");
  const { scene, ours, touch, notedOutput } = chain;
  const desktop = chain.desktop!;
  const output = likeliestOutput(chain);
  if (output === undefined) return unjudged('is running, but no display is connected');

  const mapped = findOutput(desktop, ours.output);
  const place = desktop.layout.get(output);
  const isTurned = place !== undefined && place.turn !== IDENTITY;
  const findings: string[] = [];
  const hints: string[] = [];
  let isWrong = false;
  const find = (text: string, isCertain: boolean): void => {
    findings.push(text);
    isWrong ||= isCertain;
  };

  const tool = session.server === 'Xorg' ? 'xrandr' : 'wlr-randr';
  if (!place) find(`How ${output} is turned is unknown: it is off, or ${tool} is not installed.`, false);
  const fitsUnmapped = (mapping: Matrix): boolean =>
    [IDENTITY, turnBy(touch.rotation)].some((turn) => isSameMatrix(turn, mapping));
  if (notedOutput && ours.output && mapped !== notedOutput) {
    find(`The panel is on ${notedOutput}, as its settings say.`, true);
    hints.push('If it has moved, run "sudo touchlay setup --output NAME".');
  } else if (place && !mapped && !fitsUnmapped(place.mapping)) {
    // A calibration that was made for this very layout may make up for the mapping.
    const mayBeMadeUp = ours.links.length > 0 || (desktop.layout.size === 1 && isCalibrated(touch));
    find(
      desktop.layout.size > 1
        ? 'Touches are spread over all the outputs.'
        : `${output} is turned, and the touches are not.`,
      !!notedOutput || !mayBeMadeUp,
    );
  }
  const twice = `A desktop turns touch with the output that it is mapped to, so leave out rotate=${touch.rotation}`;
  if (touch.rotation && mapped && isTurned) find('That output is turned, so touches are turned twice.', true);
  if (touch.rotation && desktop.edit && (isTurned || !mapped))
    hints.push(`${twice}${mapped ? '' : isTurned ? ' then' : ' if you turn that'}.`);
  const { pointer } = scene;
  if (mapped && pointer && findOutput(desktop, desktop.routeOf(pointer).output) !== mapped)
    find(`The right click comes from "${pointer.name}", which is not mapped there.`, false);

  const edit = desktop.edit?.(output, false);
  const isDone = mapped === output && !edit?.changes.length;
  if (edit && (!isDone || desktop.isImprovable)) {
    const choice = knownOutput(chain) ? [] : [`If the panel is not on ${output}, name its output instead.`];
    const start = isDone ? 'To change that,' : 'Run "sudo touchlay setup", which writes the mapping. Or';
    hints.unshift(`${start} ${edit.sentence}`, ...edit.lines.map((line) => `  ${line}`), ...choice);
  } else if (!edit && findings.length > 0) {
    hints.unshift(
      `${desktop.name} cannot map a touchscreen. With one display, "sudo touchlay setup" has touchlay turn the touches.`,
    );
  }

  const state = mapped
    ? `is mapped to ${mapped}`
    : ours.output
      ? `is mapped to ${ours.output}, which is not connected`
      : 'is not mapped to an output, so it does not follow one that is turned or moved';
  const detail = [
    `${desktop.name} on ${desktop.outputs.join(', ')}: "${scene.touchscreen.name}" ${state}`,
    ...findings,
    ...(desktop.remarks ?? []),
  ];
  const isRight = findings.length === 0;
  const outcome = isWrong ? fail : isRight && (mapped || !edit) ? pass : warn;
  return { ...outcome(detail.join('\n'), hints.join('\n') || undefined), isRight };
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
