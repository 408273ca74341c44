// The lines of config.txt that give the kernel the panel that the daemon has.
import { type OverlayReport, tryParameters } from '../../config/overlay.js';
import { type Assignment, formatItem } from '../../config/settings.js';
import { listFragments } from '../../devicetree/index.js';
import { parameterNames } from '../../devicetree/overlay/parameters.js';
import { findOption } from '../../panel/options.js';
import type { BusLocation } from '../../world/index.js';
import { describeBus } from '../describe.js';
import { boardsWithAlias } from './boards.js';
import { formatConfigLines, overlayName, readablePart } from './config-txt.js';

interface KernelLines {
  /** Empty if no line would be right. */
  readonly lines: readonly string[];
  /** Why not. */
  readonly refusal?: string;
  /** What else the lines depend on, as sentences. */
  readonly provisos: readonly string[];
}

/** The label of the board's bus that this is, if it is the same on every board. */
export function labelOfBus(bus: BusLocation): string | undefined {
  if (bus.kind === 'node')
    return 'label' in bus.node ? bus.node.label.replace(/^i2c(_arm)?$/, 'i2c1') : undefined;
  const number =
    bus.kind === 'number' ? bus.number : bus.kind === 'path' && /^\/dev\/i2c-(\d+)$/.exec(bus.path)?.[1];
  return boardsWithAlias(`i2c${number}`) === 'all' ? `i2c${number}` : undefined;
}

/** The further parameters with which the overlay itself chooses `bus`. Undefined if it has none that do. */
export function busParameters(
  report: OverlayReport,
  given: readonly Assignment[],
  bus: BusLocation | undefined,
): Assignment[] | undefined {
  if (!bus) return [];
  const label = labelOfBus(bus);
  const choices = label ? [[], [{ name: label }], [{ name: 'i2c-path', value: label }]] : [[]];
  return choices.find((choice) => {
    const chosen = tryParameters(report, [...given, ...choice])?.panel?.bus;
    return chosen && (label ? labelOfBus(chosen) === label : chosen.kind === 'usb' && bus.kind === 'usb');
  });
}

/** The names of buses that the overlay's fragments look up among the board's aliases. */
function busAliases({ tree }: OverlayReport): string[] {
  return listFragments(tree).flatMap(({ target }) =>
    target.kind === 'path' ? (/^(i2c|(rp1_)?usb|xhci)[^/]*/.exec(target.path)?.[0] ?? []) : [],
  );
}

export function enablesBus({ node }: OverlayReport): boolean {
  const bus = node?.parent;
  return bus?.sourceOf('status') !== undefined && bus.isEnabled;
}

function provisosOf(report: OverlayReport): string[] {
  const { bus } = report.panel!;
  const provisos = busAliases(report).flatMap((alias) => {
    const boards = boardsWithAlias(alias);
    return boards === 'all' ? [] : `Only ${boards} has the alias ${alias}.`;
  });
  if (bus.kind === 'usb') {
    provisos.push('The adapter must be on that very port.');
    if (!bus.controller)
      provisos.push(
        "On a Pi 4 or 5, &usb is not the sockets' controller: docs/reference/kernel-driver.md gives the usb-path.",
      );
  }
  if (labelOfBus(bus) === 'i2c1' && !enablesBus(report))
    provisos.push('The bus starts disabled: config.txt needs dtparam=i2c_arm=on as well, above those lines.');
  return provisos;
}

/** One of touchlay's properties that no line could hold is left out; the kernel ignores it anyway. */
function isTooLong(assignment: Assignment): boolean {
  const line = `dtparam=${formatItem(assignment)}`;
  return findOption(assignment.name) !== undefined && readablePart(line) !== line;
}

/** `kept` are parameters that config.txt has and the daemon does without. */
export function kernelLines(
  report: OverlayReport,
  given: readonly Assignment[],
  bus: BusLocation | undefined,
  kept: readonly Assignment[],
): KernelLines {
  const refused = (refusal: string): KernelLines => ({ lines: [], refusal, provisos: [] });
  const defined = parameterNames(report.tree);
  const parameters = report.parameters.filter((one) => defined.includes(one.name) && !isTooLong(one));
  const more = busParameters(report, given, bus);
  if (!more) return refused(`no parameter of the overlay is sure to put the chip on ${describeBus(bus!)}`);

  const asLoaded = more.length > 0 || bus ? tryParameters(report, [...given, ...more])! : report;
  const label = busAliases(asLoaded).find((alias) => !boardsWithAlias(alias));
  if (label)
    return refused(
      `the firmware takes a path or an alias, and no board has the alias ${label}; it may be a label`,
    );
  const lines = formatConfigLines(overlayName(report.file), [...parameters, ...more, ...kept]);
  return { lines, provisos: provisosOf(asLoaded) };
}
