// The steps that talk to the panel. They run the daemon and watch it, so they see what the service would.
import { driverFor } from '../../controllers/drivers.js';
import { hexAddress } from '../../controllers/link.js';
import { guessFromPin } from '../../linux/gpio/chips.js';
import type { Panel } from '../../panel/panel.js';
import { headerPinOf, isOnPiController } from '../../panel/pi-header.js';
import { Geometry } from '../../touch/geometry.js';
import { findSwitchedSupplies } from '../check/display.js';
import { triggerNames } from '../describe.js';
import { tuneSpeed } from '../direct/tune.js';
import { LivePanel } from '../live-panel.js';
import { fail, type Outcome, pass, skip, warn } from '../outcome.js';
import { driversAt, listAddresses, recognize, recognizeWith, scan } from '../probe.js';
import { askForTouch } from '../waiting.js';
import type { Examination } from './examination.js';

/** Long enough for the daemon to find that a line is stuck. */
const REST_MS = 1250;
/** How long after a touch its interrupt may still come. */
const GRACE_MS = 500;

export const WIRING_CURE = "Shorten the I2C wires, and check their pull-ups and the panel's power.";

function withoutLines(panel: Panel): Panel {
  return { ...panel, interrupt: undefined, pins: {} };
}

/** If its lines cannot be had, the chip is examined as it is, with no reset. */
function usablePanel({ panel, hasLines }: Examination): Panel {
  return hasLines ? panel : withoutLines(panel);
}

/** The steps report the daemon's faults themselves. */
function createLivePanel(exam: Examination, panel: Panel): LivePanel {
  return new LivePanel(exam, panel, { bus: exam.bus, onFault: () => {} });
}

function startDaemon(exam: Examination): ReturnType<LivePanel['start']> {
  exam.live = createLivePanel(exam, usablePanel(exam));
  return exam.live.start();
}

/** Removes the driver's next warning about the chip from the faults, and gives it as an outcome. */
function takeRemark({ live }: Examination): Outcome | undefined {
  const { faults } = live!;
  const at = faults.findIndex(({ code }) => code === 'chip-odd' || code === 'size-unknown');
  const [remark] = at < 0 ? [] : faults.splice(at, 1);
  return remark && warn(remark.message, remark.hint);
}

export async function checkAddress(exam: Examination): Promise<Outcome> {
  const { bus, clock, panel, ui } = exam;
  const declared = [panel.address, ...(panel.otherAddresses ?? [])];
  const answering = (): string => `a device answers at ${hexAddress(exam.address!)}`;
  exam.address = declared.find((address) => scan(bus!, clock, [address]).length > 0);
  if (exam.address !== undefined) return pass(answering());

  // It may need its reset, or take no bare read.
  const fault = await startDaemon(exam);
  const live = exam.live!;
  if (fault) {
    if (fault.code !== 'chip-silent') return fail(fault.message, fault.hint);
    const found = scan(bus!, clock);
    const silence = explainSilence(exam, found);
    if (ui.waitMs === undefined || found.some((address) => driversAt(address).length > 0)) return silence;
    askForTouch(ui);
    if (!(await live.until(ui.waitMs, () => live.isRunning))) return silence;
  }
  exam.address = live.chip!.address;
  const detail = fault ? `${answering()} once it is touched, so it sleeps when idle` : answering();
  return (!declared.includes(exam.address) && takeRemark(exam)) || pass(detail);
}

/** Whatever else answers is not asked for its id: a port expander would take the register's number for its outputs. */
function explainSilence({ bus, panel, report }: Examination, found: readonly number[]): Outcome {
  const own = found.find((address) => driverFor(panel.compatible).addresses.includes(address));
  const other = found.find((address) => driversAt(address).length > 0);
  // A chip whose supply is off is silent, whatever its wiring.
  const [supply] = findSwitchedSupplies(report);
  const silent = (more: string, cure: string): Outcome => {
    const detail = `nothing answers at ${hexAddress(panel.address)}${more}`;
    return supply ? fail(`${detail}\n${supply.message}`, supply.hint) : fail(detail, cure);
  };

  if (own !== undefined) {
    const address = hexAddress(own);
    return silent(
      `, but a device does at ${address}, which such chips also use`,
      `Add the parameter addr=${address}, or write reg = <${address}>; in the overlay.`,
    );
  }
  if (other !== undefined) {
    const overlays = [...new Set(driversAt(other).map(({ overlay }) => overlay))].join(' or ');
    return silent(
      `, but a device does at ${hexAddress(other)}, which other touch controllers use`,
      `If that is the panel, try the overlay ${overlays}, or let "touchlay init" write one.`,
    );
  }
  if (found.length > 0) {
    return silent(
      `; the bus has only ${listAddresses(found)}`,
      "If one of those is the panel, put it in reg (addr=). Otherwise check the panel's power and ribbon cable.",
    );
  }
  return silent(
    `, nor at any other address on ${bus!.name}`,
    "Check the panel's power, that SDA and SCL are not swapped and have pull-ups, and that its reset pin is high.",
  );
}

export async function checkIdentity(exam: Examination): Promise<Outcome> {
  const { bus, panel } = exam;
  const address = exam.address!;
  const driver = driverFor(panel.compatible);
  // Look before starting, which would write this family's commands to another's registers.
  const found = recognize(bus!, address);
  const family = found === undefined ? driver : driverFor(found);
  if (family !== driver && driver.addresses.length > 0) {
    return fail(
      `the chip at ${hexAddress(address)} is ${found}, not ${panel.compatible}`,
      `Use the overlay ${family.overlay}, or let "touchlay init" write one.`,
    );
  }

  const fault = exam.live ? undefined : await startDaemon(exam);
  if (fault) return fail(fault.message, fault.code === 'chip-silent' ? WIRING_CURE : fault.hint);
  if (family !== driver)
    return warn(
      `the chip is ${found}, which has a driver`,
      `The overlay ${family.overlay} may serve it better.`,
    );
  if (!driver.recognize)
    return takeRemark(exam) ?? pass(`it answers as ${panel.compatible}; it has no id to read`);
  const own = found ?? recognizeWith(driver, bus!, exam.live!.chip!.address);
  if (!own) {
    return warn(
      `the chip at ${hexAddress(address)} does not have the id of any ${driver.name} chip`,
      'It may be a clone that works all the same. If not, try "touchlay monitor --registers".',
    );
  }
  const { name, slots } = exam.live!.daemon.profile!;
  return takeRemark(exam) ?? pass(`${own}, "${name}", ${slots > 1 ? `${slots} fingers` : 'one finger'}`);
}

/** Most numbers are both a GPIO's and a pin's, and only a dead line shows which was meant. */
function blameWire({ interrupt }: Panel, detail: string, cure: string): Outcome {
  const { line } = interrupt!;
  const pin = isOnPiController(line) && headerPinOf(line.offset);
  const guess = pin ? `\nGPIO ${line.offset} is header pin ${pin}. ${guessFromPin(line.offset)}` : '';
  return fail(detail, `${cure}${guess}`.trim());
}

function geometryOf({ live, panel }: Examination): Geometry {
  return new Geometry(live!.daemon.profile!, panel.touch);
}

function isOutside(exam: Examination): boolean {
  const { contact } = exam.live!;
  return contact !== undefined && geometryOf(exam).locate(contact) === 'outside';
}

/** Asks for a touch, and waits until the daemon has dealt with one, or `isOver`. */
async function awaitTouch(exam: Examination, isOver = (): boolean => false): Promise<void> {
  const { live, ui } = exam;
  live!.forgetTouches();
  askForTouch(ui);
  await live!.until(ui.waitMs!, () => live!.hasPressed || isOutside(exam) || isOver());
}

/** What is wrong with a touch that the source did report, if anything. */
function objectToTouch(exam: Examination, touch: string): Outcome | undefined {
  if (isOutside(exam))
    return warn(`${touch} is outside the overlay's range, and would be dropped`, 'Run "touchlay calibrate".');
  if (exam.live!.hasPressed) return undefined;
  return fail(
    `${touch} was dropped by a filter`,
    'Check threshold, settle and mask among the parameters. "touchlay measure" chooses them for this panel.',
  );
}

export async function checkInterrupt(exam: Examination): Promise<Outcome> {
  const { panel } = exam;
  const { waitMs } = exam.ui;
  const live = exam.live!;
  const { faults } = live;
  const { address, interrupt } = live.chip!;
  const earlier = faults.length;
  const isStuck = (): boolean => faults.some(({ code }) => code === 'line-stuck');

  // A second daemon polls the chip until the line gives an edge, which tells a dead wire from a dead panel.
  const polled = createLivePanel(exam, { ...withoutLines(panel), address, otherAddresses: [] });
  try {
    if (interrupt && waitMs) polled.daemon.start();
    if (interrupt && (await live.until(REST_MS, isStuck))) {
      return blameWire(
        panel,
        `${interrupt.name} stays ${interrupt.edge === 'rising' ? 'high' : 'low'} although nothing touches the panel`,
        "Check that it is wired to the panel's INT pin and has a pull-up, and check the kind of interrupt in the overlay.",
      );
    }
    if (!waitMs) return skip('there is no terminal on which to ask for a touch; --wait SECONDS asks anyway');
    polled.contact = undefined;
    live.onEdge = () => polled.daemon.stop();
    await awaitTouch(exam, () => polled.contact !== undefined && live.edges === 0);
  } finally {
    polled.daemon.stop();
  }

  if (interrupt && (live.contact ?? polled.contact)) {
    if (!(await live.until(GRACE_MS, () => live.edges > 0))) {
      return blameWire(
        panel,
        `the chip reports the touch, but ${interrupt.name} shows no interrupt (${triggerNames[interrupt.edge]})`,
        "Wire the panel's INT pin to that GPIO, by its BCM number, or name the right one with interrupt=N. The parameter poll does without it.",
      );
    }
    await live.until(GRACE_MS, () => live.hasPressed || isOutside(exam));
  }

  const fault = faults.slice(earlier).find(({ code }) => code !== 'junk-contact');
  if (live.contact) {
    const place = `a touch at ${live.contact.x}, ${live.contact.y}`;
    const detail = interrupt ? `${place} raised ${interrupt.name}` : `${place} was seen by polling`;
    return (
      objectToTouch(exam, place) ?? (fault ? warn(`${detail}\n${fault.message}`, fault.hint) : pass(detail))
    );
  }
  if (fault) return fail(fault.message, fault.hint ?? WIRING_CURE);
  if (interrupt && live.edges > 0) {
    return fail(
      `${interrupt.name} interrupts, but the chip reports no touch`,
      'The overlay may name the wrong chip. "touchlay monitor --registers" shows what changes under a finger.',
    );
  }
  return fail(
    `no touch came in ${waitMs / 1000} s`,
    "If you did touch it, check the ribbon cable between the glass and the chip, and the panel's power.",
  );
}

/** Each speed is set on a bus of its own. */
export function checkSpeed(exam: Examination): Promise<Outcome> | undefined {
  if (!exam.tune) return undefined;
  exam.live!.daemon.stop();
  exam.bus!.close();
  return tuneSpeed(exam, usablePanel(exam), exam.adapter!);
}

export async function checkGrab(exam: Examination): Promise<Outcome> {
  const fault = await startDaemon(exam);
  if (fault) return fail(fault.message, fault.hint);
  if (exam.live!.isGrabbed) return pass('its touches can be kept from other readers');
  return warn(
    'it reports a finger or a key, and touchlay waits until there is none',
    'If nothing is on the panel, check that the case or the bezel does not press on it.',
  );
}

export async function checkTouch(exam: Examination): Promise<Outcome> {
  const { waitMs } = exam.ui;
  if (!waitMs) return skip('give --wait to try a touch');
  await awaitTouch(exam);
  const { contact } = exam.live!;
  if (!contact) {
    return fail(
      `the kernel's driver reported no touch in ${waitMs / 1000} s`,
      "If you touched it, the fault lies before touchlay: check the cable, the driver's overlay and dmesg.",
    );
  }
  const { chipX: x, chipY: y } = geometryOf(exam);
  const place = `a touch at ${contact.x},${contact.y}`;
  return (
    objectToTouch(exam, place) ??
    pass(`${place}, where the range is ${x.min}..${x.max} by ${y.min}..${y.max}`)
  );
}
