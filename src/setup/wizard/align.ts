// The middle of `setup`: it makes touch right at the picture, by touchlay's calibration and the desktop's mapping.

import { TouchlayError } from '../../errors.js';
import type { DesktopSession } from '../../linux/display/session.js';
import type { Point } from '../../touch/geometry.js';
import type { ChipProfile } from '../../touch/settings.js';
import type { DeviceDescription } from '../../world/index.js';
import { type CalibrationRun, touchCorners, withCalibrationRun } from '../calibration/calibrate.js';
import { type Fit, fitCorners, landsInCorners, locate } from '../calibration/fit.js';
import { isSameCalibration, listTakeOvers, placement } from '../calibration/take-over.js';
import type { Context } from '../context.js';
import {
  type Chain,
  findOutput,
  isCalibrated,
  knownOutput,
  pictureMatrix,
  settleOutput,
  traceChain,
  turnOf,
} from '../desktop/chain.js';
import { judgeCalibration, judgeMapping } from '../desktop/examine.js';
import { overrideUdev } from '../desktop/udev.js';
import type { FileChange } from '../file-changes.js';
import { compose, IDENTITY, transform, turnBy } from '../matrix.js';
import { listOtherPanels, type SettingsEditor } from '../settings/editor.js';
import { failureOf } from '../ui.js';
import { setName } from './edit-panel.js';
import type { Found } from './find-panel.js';

export interface DesktopAnswers {
  readonly session?: DesktopSession;
  /** `--desktop` or `--no-desktop`. */
  readonly desktop?: boolean;
  readonly output?: string;
}

export interface Alignment {
  /** The input device that the panel makes, if it has run. */
  device?: DeviceDescription;
  /** The corners were touched. */
  isChecked: boolean;
  /** They land where they should through a chain that stays as it is, whatever its links. */
  isRightAsItIs: boolean;
  /** The files of udev and the desktop. */
  changes: readonly FileChange[];
  /** The output that the running desktop is to map the service's device to. */
  output?: string;
}

class Aligner {
  readonly result: Alignment = { isChecked: false, isRightAsItIs: false, changes: [] };
  private chain!: Chain;
  private output: string | undefined;
  /** The desktop has the mapping, or may be given it. */
  private mayEdit = false;

  constructor(
    private readonly context: Context,
    private readonly editor: SettingsEditor,
    private readonly answers: DesktopAnswers,
    private readonly isEdit: boolean,
  ) {}

  /** Without a `run`, the panel cannot be touched. */
  async align(run?: CalibrationRun): Promise<void> {
    const { context, editor, answers, result } = this;
    result.device = run?.live.device;
    if (!(await this.settleDesktop(run))) return;
    const { chain, output } = this;
    const wantsTouches = run && !this.isEdit && context.ui.waitMs !== undefined;
    // Mapping a device whose matrix was made for the lack of a mapping would turn its touches twice.
    const isInOrder = (): boolean => chain.ours.links.length === 0 || chain.notedOutput !== undefined;
    const mayTakeOver = run && !this.isEdit && !isCalibrated(chain.touch) && !chain.notedOutput;
    if (wantsTouches || mayTakeOver || isInOrder()) await this.offerMapping();

    const touches = wantsTouches ? await this.askCorners(run) : undefined;
    result.isChecked = touches !== undefined;
    const hasCalibration = touches
      ? this.calibrate(run!, touches)
      : !!mayTakeOver && this.takeOver(run.profile);
    if (result.isRightAsItIs) return;
    this.mayEdit &&= hasCalibration || isInOrder();
    const getsMapping = !hasCalibration && this.mayEdit && !this.isMapped;
    if (getsMapping && turnBy(chain.touch.rotation) === turnOf(chain, output)) this.setRotation(0);

    // A matrix for all touchscreens is turned off for our device by name, so a new name needs that again.
    const isRenamed = editor.formerName !== chain.touch.deviceName;
    const overrides = hasCalibration || (isRenamed && chain.notedOutput !== undefined);
    const edits = this.mayEdit ? chain.desktop!.edit!(output!, overrides).changes : [];
    result.changes = [...overrideUdev(chain.scene, hasCalibration), ...edits];
    // X11 forgets a mapping when the service restarts.
    if (this.mayEdit || (this.isMapped && answers.session?.server === 'Xorg')) result.output = output;
    const isSettled =
      edits.length > 0 || (hasCalibration && (this.mayEdit || this.isMapped)) || answers.output !== undefined;
    const noted = output ?? answers.output;
    if (noted && isSettled && (isInOrder() || (hasCalibration && this.canOverride)))
      editor.set('output', noted, 'The display that the panel is on, for setup and doctor.');
  }

  private get isMapped(): boolean {
    const { desktop, ours } = this.chain;
    return (
      desktop !== undefined && this.output !== undefined && findOutput(desktop, ours.output) === this.output
    );
  }

  /** Whether setup can turn off every matrix that applies on top of touchlay's calibration. */
  private get canOverride(): boolean {
    return this.chain.ours.links.every(
      ({ overriddenBy }) => overriddenBy === 'udev' || (overriddenBy && this.mayEdit),
    );
  }

  /** Traces the chain, and settles the output. False if the input device's name cannot be known. */
  private async settleDesktop(run: CalibrationRun | undefined): Promise<boolean> {
    const { context, editor, answers } = this;
    const { session, desktop: isWanted } = answers;
    const device = run?.live.device;
    const trace = (): Promise<Chain | undefined> =>
      traceChain(context, { panel: editor.panel, settings: editor.settings, session, device });
    const rename = async (reason: string): Promise<Chain | undefined> => {
      const name = `touchlay ${editor.name}`;
      context.ui.say(`The input device is named "${name}", since ${reason}.`);
      setName(editor, name);
      return trace();
    };
    let chain = await trace();
    if (isWanted)
      chain ??= await rename('the desktop needs a name and the panel cannot be asked for its own');
    if (!chain) return false;

    const { desktop } = chain;
    // A device that has just been renamed was mapped under the name that it had.
    const formerName = editor.formerName ?? run?.profile.name;
    const former =
      desktop &&
      formerName &&
      findOutput(desktop, desktop.routeOf({ name: formerName, id: chain.scene.touchscreen.id }).output);
    const known = knownOutput(chain) ?? (former || undefined);
    const output =
      answers.output ??
      (this.isEdit || !context.ui.canAsk
        ? (known ?? (session?.isRunning ? undefined : editor.settings.output))
        : undefined);
    this.output = await settleOutput(context, chain, output);
    if (isWanted && desktop?.edit && this.output === undefined)
      throw new TouchlayError(
        'usage',
        'it is not known which display the panel is on',
        `Give --output NAME${desktop.outputs.length > 0 ? `, one of: ${desktop.outputs.join(', ')}` : ', such as DSI-1'}.`,
      );

    const mapped = desktop && findOutput(desktop, chain.ours.output);
    const isTaken =
      mapped &&
      mapped !== this.output &&
      listOtherPanels(editor.file).some((other) => findOutput(desktop, other.output) === mapped);
    if (isTaken && chain.touch.deviceName === undefined && isWanted !== false)
      chain = (await rename(`the panel on ${mapped} has the same name`))!;
    this.chain = chain;
    const links = this.isEdit ? undefined : judgeCalibration(chain);
    if (links) context.ui.say(links.message.replace(/$/gm, '.'));
    return true;
  }

  private async offerMapping(): Promise<void> {
    const { chain, output } = this;
    const { ui } = this.context;
    const { desktop: isWanted } = this.answers;
    const edit = output === undefined ? undefined : chain.desktop?.edit?.(output, true);
    if (!edit || isWanted === false) return;
    const files = edit.changes.map(({ path }) => path).join(' and ');
    const message = `Have ${chain.desktop!.name} send the touches to ${output}? That edits ${files}.`;
    this.mayEdit =
      !files || (isWanted ?? (ui.canAsk && (await ui.confirm({ message, flag: '--desktop' }, true))));
  }

  private async askCorners(run: CalibrationRun): Promise<readonly Point[] | undefined> {
    try {
      // Throws, before any touch is asked for, if the output's turn cannot be known.
      turnOf(this.chain, this.output);
      this.context.ui.say('');
      return await touchCorners(run);
    } catch (error) {
      if (!(error instanceof TouchlayError) || !['no-touch', 'usage'].includes(error.code)) throw error;
      warnOfOrientation(this.context, error);
      return undefined;
    }
  }

  /** Tells whether touchlay's calibration is now to be the only one. */
  private calibrate(run: CalibrationRun, touches: readonly Point[]): boolean {
    const { chain, output } = this;
    const { desktop, touch, session } = chain;
    const { ui } = this.context;
    const { profile } = run;

    const present = pictureMatrix(chain, chain.ours, output);
    const isFlawed = [judgeCalibration(chain), judgeMapping(session, chain)].some(
      (verdict) => verdict && !verdict.isRight,
    );
    const staysFlawed = isFlawed && desktop?.edit && !(this.canOverride && (this.mayEdit || this.isMapped));
    // A user whose own chain works, and who does not let setup edit the desktop, must not lose that chain.
    if (staysFlawed && present && landsInCorners(touches, placement(profile, touch, present))) {
      ui.say('Touches land where they should.');
      this.result.isRightAsItIs = true;
      return false;
    }

    // The output's turn must be made once: by the desktop, or by `rotate` where that cannot map.
    const outputTurn = turnOf(chain, output);
    const getsMapping = this.mayEdit || this.isMapped || (desktop?.edit !== undefined && !touch.rotation);
    const degrees = [90, 180, 270].find((one) => turnBy(one) === outputTurn);
    const rotation =
      outputTurn === IDENTITY ? touch.rotation : getsMapping ? 0 : desktop?.edit ? touch.rotation : degrees;
    this.setRotation(rotation ?? 0);
    const turn = compose(turnBy(rotation), getsMapping ? outputTurn : IDENTITY);

    // A calibration that is there already was made with more care than four fingertips can give.
    const agrees = (fit: Fit | undefined): boolean =>
      !!fit && landsInCorners(touches, (point) => transform(turn, locate(fit, point)));
    const isKept =
      isCalibrated({ ...touch, rotation: undefined }) &&
      landsInCorners(touches, placement(profile, { ...touch, rotation: undefined }, turn));
    const old = listTakeOvers(chain, profile, output, turn).find(({ fit }) => agrees(fit));
    const fit = isKept ? undefined : (old?.fit ?? fitCorners(touches, { ...run.fitting, turn }));
    const isChanged = fit !== undefined && !isSameCalibration(fit, profile, touch);
    if (isChanged) this.editor.setResult(fit);
    if (!isChanged) ui.say('Touches land where they should.');
    else if (old) ui.say(`The calibration in ${old.place} fits, and touchlay takes it over.`);
    else ui.say('touchlay will turn or scale the touches to fit.');
    return true;
  }

  /** With nobody at the panel, only what leaves every touch where it was may be done. */
  private takeOver(profile: ChipProfile): boolean {
    const { chain, output } = this;
    const { desktop } = chain;
    const isPlain = !desktop || (desktop.layout.size === 1 && turnOf(chain, output) === IDENTITY);
    if (!this.canOverride || !(this.mayEdit || this.isMapped || isPlain)) return false;
    const [old] = listTakeOvers(chain, profile, output, turnOf(chain, output));
    if (!old?.fit || old.isTslib) return false;
    this.editor.setResult(old.fit);
    this.context.ui.say(`touchlay takes over the calibration in ${old.place}.`);
    return true;
  }

  private setRotation(degrees: number): void {
    const { editor, output } = this;
    const { rotation = 0 } = editor.panel.touch;
    if (degrees === rotation) return;
    editor.removeParameter('rotate');
    if (degrees !== (editor.panel.touch.rotation ?? 0))
      editor.setParameter({ name: 'rotate', value: String(degrees) });
    const { name } = this.chain.desktop!;
    this.context.ui.say(
      degrees
        ? `${name} cannot turn touches with ${output}, so rotate=${degrees} will.`
        : `${name} will turn the touches with ${output}, so rotate=${rotation} goes.`,
    );
  }
}

function warnOfOrientation({ ui }: Context, { message, code, hint }: TouchlayError): void {
  ui.warn({
    message: `the orientation was not checked: ${message}`,
    hint: code === 'usage' ? hint : '"sudo touchlay calibrate" does that later.',
  });
}

export async function align(
  context: Context,
  editor: SettingsEditor,
  answers: DesktopAnswers,
  { isHere, isEdit }: Found,
): Promise<Alignment> {
  const { ui } = context;
  const aligner = new Aligner(context, editor, answers, isEdit);
  let hasRun = false;
  const work = (run: CalibrationRun): Promise<void> => {
    hasRun = true;
    return aligner.align(run);
  };
  const failure = isHere
    ? await failureOf(() => withCalibrationRun(context, editor.panel, { isWaitFixed: !ui.canAsk }, work))
    : undefined;
  if (failure && (hasRun || (ui.waitMs !== undefined && failure.code !== 'chip-silent'))) throw failure;
  if (failure && ui.waitMs !== undefined && !isEdit) warnOfOrientation(context, failure);
  if (!hasRun) await aligner.align();
  return aligner.result;
}
