// The steps of `setup`, from finding the panel to seeing a touch come out of the service.
import { basename } from 'node:path';
import { driverFor } from '../../controllers/drivers.js';
import { TouchlayError } from '../../errors.js';
import { editSettings } from '../../setup/calibration/store.js';
import { examineDesktop } from '../../setup/desktop/examine.js';
import type { Given } from '../../setup/init/answers.js';
import type { Draft } from '../../setup/init/draft.js';
import { findPanel } from '../../setup/init/find-panel.js';
import { askToWake, type Interview, type Questioner } from '../../setup/init/interview.js';
import type { Machine } from '../../setup/machine.js';
import { FILTERS } from '../../setup/measure/measure.js';
import { OutputWatch } from '../../setup/output-watch.js';
import { sleep } from '../../setup/waiting.js';
import type { Logger } from '../../world/index.js';
import { withHardware } from '../service/pause.js';
import { patience, untilStopped } from '../until-stopped.js';
import { calibratePanel } from './calibration-dialogue.js';
import { measurePanel } from './measure-dialogue.js';
import { colours, print, printable, shellWord } from './output.js';
import { cancellation } from './prompts.js';

/** A signal that came during a blocking call is delivered within this time. */
const SIGNAL_MS = 20;

/** The unit that reads the settings. */
export interface Service {
  /** Keeps it stopped during `work`, and then, if it was running, starts it however that ends. */
  pause(work: () => Promise<void>): Promise<void>;
  /** Also enables it, and installs what it needs. */
  start(): void;
  stop(): void;
}

export interface Surroundings {
  readonly machine: Machine;
  readonly log: Logger;
  readonly questioner: Questioner;
  /** For each step that takes touches. Undefined if nobody is at the panel. */
  readonly waitSeconds?: number;
  readonly service?: Service;
}

const say = (text: string): void => print(printable(text));

class SetupDialogue {
  private readonly interview: Interview;

  constructor(
    private readonly draft: Draft,
    private readonly surroundings: Surroundings,
  ) {
    const { machine, log, questioner, waitSeconds } = surroundings;
    this.interview = {
      machine,
      questioner,
      narrator: { found: say, tell: say, warn: (message, hint) => log.warn({ hint }, message) },
      awaitUser: waitSeconds === undefined ? undefined : patience(machine.clock, waitSeconds),
    };
  }

  async run(given: Given): Promise<void> {
    print('Looking for the touchscreen. Nothing changes until the end; Ctrl-C cancels.', '');
    const isHere = await findPanel(this.interview, this.draft, given);
    const isCalibrated = isHere && (await this.calibrate());
    if (!isCalibrated) this.warnOfSize();
    if (isCalibrated) await this.offerMeasure();
    await this.offerSafeWaking();
    await untilStopped(undefined, (stopped) => this.putIntoService(isHere, stopped));
  }

  /** Whether the corners were touched. */
  private async calibrate(): Promise<boolean> {
    const { draft } = this;
    const { machine, log, questioner, waitSeconds } = this.surroundings;
    if (waitSeconds === undefined) return false;
    print('');
    try {
      const options = {
        questioner,
        waitMs: waitSeconds * 1000,
        isWaitFixed: !questioner.canAsk,
        whenSilent: askToWake(this.interview),
      };
      const { fit, isChanged } = await calibratePanel(machine, draft.panel, log, options);
      if (isChanged) draft.text = editSettings(draft.text, draft.report, fit, undefined, draft.settings.bus);
      print(
        isChanged ? 'Touches need turning or scaling, and will get it.' : 'Touches land where they should.',
      );
      return true;
    } catch (error) {
      if (!(error instanceof TouchlayError) || error.code !== 'chip-silent') throw error;
      log.warn(
        { hint: '"sudo touchlay calibrate" does that later.' },
        `the orientation was not checked: ${error.message}`,
      );
      return false;
    }
  }

  private warnOfSize(): void {
    const { evdev, compatible, touch } = this.draft.panel;
    if (evdev || touch.x.size || !driverFor(compatible).sizeless?.includes(compatible)) return;
    const hint = 'Run "sudo touchlay calibrate", or give setup the size, as in --size 800x480.';
    this.surroundings.log.warn(
      { hint },
      "the chip may not know the panel's size, and touches would then land askew",
    );
  }

  private async offerMeasure(): Promise<void> {
    const { draft } = this;
    const { machine, log, questioner } = this.surroundings;
    const message = 'Spend a minute testing for ghost touches and jitter, to choose filters?';
    if (!(await questioner.confirm({ message, flag: '--yes' }, false))) return;
    const { panel } = draft;
    try {
      const touch = await measurePanel(machine, panel, log, askToWake(this.interview));
      if (touch !== panel.touch)
        draft.text = editSettings(draft.text, draft.report, touch, FILTERS, draft.settings.bus);
    } catch (error) {
      if (!(error instanceof TouchlayError) || error.code === 'cancelled') throw error;
      log.warn(
        { hint: '"sudo touchlay measure" does that later.' },
        `the panel was not measured: ${error.message}`,
      );
    }
  }

  private async offerSafeWaking(): Promise<void> {
    if (this.draft.panel.touch.wake) return;
    const message = 'Should a touch on a dark display only wake it, and press nothing?';
    if (await this.surroundings.questioner.confirm({ message, flag: '--yes' }, false))
      this.draft.setParameter('swallow', 'A touch on a dark display only wakes it.');
  }

  /** If the service fails or the user cancels, the old files come back. */
  private async putIntoService(isHere: boolean, stopped: Promise<void>): Promise<void> {
    const { draft } = this;
    const { machine, service } = this.surroundings;
    const { panel } = draft;
    const output = service && isHere ? new OutputWatch(machine) : undefined;
    const { files, backup, undo } = draft.save();
    print('');
    if (files.length === 0) say(`${draft.file} needs no change.`);
    for (const file of files)
      say(`Wrote ${file}${backup && file === draft.file ? `; the old one is ${basename(backup)}` : ''}`);
    if (!service) {
      print(
        'No running systemd reads these settings. Run this, now and at each boot:',
        `  sudo touchlay run --settings ${shellWord(draft.file)}`,
      );
      return;
    }

    let isCancelled = false;
    stopped.then(() => {
      isCancelled = true;
    });
    let hasTouch = false;
    try {
      service.start();
      await sleep(machine.clock, SIGNAL_MS);
      if (isCancelled) throw cancellation();
      if (output) hasTouch = await this.awaitTouch(output);
    } catch (error) {
      undo();
      service.stop();
      say('The old settings are back.');
      // Ctrl-C also reaches systemctl, which then fails.
      await sleep(machine.clock, SIGNAL_MS);
      throw isCancelled ? cancellation() : error;
    } finally {
      output?.close();
    }
    if (hasTouch) print(colours.green('Touch works, and will after each boot.'));
    const desktop = examineDesktop(machine, panel, output?.device);
    if (desktop) print('', printable(desktop.detail), ...(desktop.cure ? [printable(desktop.cure)] : []));
    else if (hasTouch) say('If a desktop puts touches on the wrong display, run "sudo touchlay doctor".');
  }

  private async awaitTouch(output: OutputWatch): Promise<boolean> {
    const { awaitUser, narrator } = this.interview;
    if (!awaitUser) return false;
    const tap = output.awaitTap();
    print('', 'Tap the panel once more, to see that it works through the service...');
    const hasTouch = await awaitUser(tap);
    if (!hasTouch)
      narrator.warn(
        'no touch came out of the service',
        'If you did tap, "sudo touchlay doctor" finds the cause.',
      );
    return hasTouch ?? false;
  }
}

export function setUp(draft: Draft, given: Given, surroundings: Surroundings): Promise<void> {
  const { machine, questioner, service } = surroundings;
  const dialogue = new SetupDialogue(draft, surroundings);
  // Its own service is stopped unasked, since restarting that is the point. Only those of other panels remain.
  const run = (): Promise<void> => withHardware(machine, undefined, () => dialogue.run(given), questioner);
  return service ? service.pause(run) : run();
}
