// Overlays that do more than describe a touchscreen: they drive the display, or switch the chip's power.
import { type Finding, type OverlayReport, tryParameters } from '../../config/overlay.js';
import { MAX_TRIALS } from '../../config/parameters.js';
import { type Assignment, formatAssignment } from '../../config/settings.js';
import type { DeviceTree } from '../../devicetree/index.js';
import { parameterNames } from '../../devicetree/overlay/parameters.js';
import { MergedOverlay } from '../../panel/merged-node.js';

const THROUGH_EVDEV = "leave the chip to the kernel's driver, and give touchlay the overlay evdev";

/** Whether the picture would go with the overlay. */
export function carriesDisplay(tree: DeviceTree): boolean {
  return new MergedOverlay(tree)
    .nodes()
    .some(
      ({ name, compatibles, propertyNames }) =>
        /^(&(dsi|dpi)|display|panel)/.test(name) ||
        compatibles.some((compatible) => /backlight|panel-(dpi|mipi)|simple-panel/.test(compatible)) ||
        propertyNames.some((property) => /^(remote-endpoint|backlight|rotation|buswidth)$/.test(property)),
    );
}

/** The parameter that, in config.txt, keeps the kernel off the chip and leaves the picture. */
function findFreeingParameter(report: OverlayReport, given: readonly Assignment[] = []): string | undefined {
  return parameterNames(report.tree)
    .slice(0, MAX_TRIALS)
    .find((name) => {
      const freed = tryParameters(report, [...given, { name }]);
      return freed && !freed.touchscreen && carriesDisplay(freed.tree) === carriesDisplay(report.tree);
    });
}

/** A bus that the overlay itself makes, such as a bit-banged one, can go with the touchscreen. */
function removesBus(report: OverlayReport, parameters: readonly Assignment[]): boolean {
  const bus = report.node!.parent;
  const freed = bus?.sourceOf('compatible') && tryParameters(report, parameters);
  return !!freed && !new MergedOverlay(freed.tree).nodes().some(({ path }) => path === bus?.path);
}

function busAdvice(name: string): string {
  return `${name} in config.txt frees the chip, but removes its bus too. Make one with the overlay i2c-gpio and name it in bus=, or else ${THROUGH_EVDEV}.`;
}

/** How the daemon gets the chip and the display keeps its overlay. `switchOff` is in config.txt already. */
export function adviseOnSharing(
  report: OverlayReport,
  given: readonly Assignment[],
  switchOff?: Assignment,
): Finding[] {
  if (switchOff) {
    const text = formatAssignment(switchOff);
    const message = `${switchOff.origin}: ${text} rightly keeps the kernel off the chip, for touchlay to drive it`;
    const hint = removesBus(report, [...given, switchOff])
      ? busAdvice(text)
      : report.panel?.isResetByDisplay
        ? `But then no touch can wake the display once it is blanked. For that, ${THROUGH_EVDEV}.`
        : "Keep it there. touchlay's settings name the overlay without it.";
    return [{ severity: 'note', message, hint }];
  }
  if (!carriesDisplay(report.tree)) return [];
  const name = findFreeingParameter(report, given);
  let hint = `No parameter frees the chip, so ${THROUGH_EVDEV}.`;
  if (findSwitchedSupplies(report).length > 0)
    hint = `Since the chip's supply is switched, ${THROUGH_EVDEV}.`;
  else if (name && removesBus(report, [...given, { name }])) hint = busAdvice(name);
  else if (name && report.panel?.isResetByDisplay)
    hint = `Better ${THROUGH_EVDEV}: if you add ${name} to its line there, no touch can wake the display once it is blanked.`;
  else if (name)
    hint = `To free the chip for touchlay, add ${name} to its line there, and not to touchlay's settings.`;
  return [
    { severity: 'note', message: 'the overlay drives a display too, so it must stay in config.txt', hint },
  ];
}

/** The kernel holds such a regulator's line, and raises it only for a driver of its own. */
export function findSwitchedSupplies({ node, diagnose }: OverlayReport): Finding[] {
  return node!.propertyNames.flatMap((property): Finding | [] => {
    const supply = property.endsWith('-supply') ? node!.follow(property) : undefined;
    const isSwitched = supply?.propertyNames.some((name) => /^(enable-)?gpios?$/.test(name));
    if (!supply || !isSwitched || supply.sourceOf('regulator-always-on')) return [];
    const message = `the chip's supply, ${supply.name}, is switched by a GPIO, which the kernel turns on only for its own driver`;
    const hint = `Either ${THROUGH_EVDEV}; or add regulator-always-on to ${supply.name} in the overlay that config.txt loads.`;
    return { ...diagnose(node!.problem('warning', property, message, hint)), severity: 'note' };
  });
}
