import { type Finding, inspectOverlay, type OverlayReport, reinspect } from '../../config/overlay.js';
import { findSwitchOff, ownParameterNames } from '../../config/parameters.js';
import {
  type Assignment,
  formatAssignment,
  formatItem,
  type Settings,
  warnIfAsInstalled,
} from '../../config/settings.js';
import { parameterNames } from '../../devicetree/overlay/parameters.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { findLongRead, findOverlaps } from '../layout-drawing.js';
import { findLoads, type Load, under } from './config-loads.js';
import { checkLineLength, checkSettingsLines, overlayName, type TextFile } from './config-txt.js';
import { adviseOnSharing, carriesDisplay, findSwitchedSupplies } from './display.js';
import { enablesBus, kernelLines, labelOfBus } from './kernel-lines.js';
import { judgeKernel, type KernelVerdict } from './kernels.js';
import {
  findBrokenParameters,
  findIdleAssignments,
  noteOwnParameters,
  type ParameterSummary,
  summarizeParameters,
} from './parameters.js';
import { findIdleDirect, findLineFaults, findUnfitOnModel } from './wiring.js';

/** The overlay with one set of parameters. */
export interface PanelCheck {
  /** Absent if the overlay has an error. */
  readonly panel?: Panel;
  /** Both are absent unless the panel is a chip. */
  readonly mainline?: KernelVerdict;
  readonly raspberryPi?: KernelVerdict;
  /** The lines of config.txt that would load it with these parameters, if any would. */
  readonly configLines: readonly string[];
  /** What else those lines need, or why there are none. */
  readonly configNotes: readonly string[];
}

type LoadPlace = Pick<Load, 'origin' | 'filters'>;

/** Where config.txt loads the overlay in several ways, the members of PanelCheck tell of the first. */
export interface CheckResult extends PanelCheck {
  readonly ok: boolean;
  readonly file: string;
  readonly parameters: readonly ParameterSummary[];
  /** The names that touchlay adds to the overlay's. */
  readonly ownParameters: readonly string[];
  readonly loads: readonly (PanelCheck & LoadPlace)[];
  readonly findings: readonly Finding[];
}

interface LoadResult {
  readonly check: PanelCheck;
  /** Absent if a parameter was refused. */
  readonly report?: OverlayReport;
  readonly findings: readonly Finding[];
}

const MAX_FINDINGS = 100;
const NO_LINES = { configLines: [], configNotes: [] };

export function describeLoad({ origin, filters }: LoadPlace): string {
  return origin + under(filters);
}

/** What is wrong with a panel that the daemon would accept. */
function findDoubts({ node, diagnose }: OverlayReport, panel: Panel): Finding[] {
  const faults = [...findUnfitOnModel(panel), ...findOverlaps(panel)];
  const placed = faults.map(({ child, property, message, hint }) =>
    diagnose(node!.descendant(child).problem('warning', property, message, hint)),
  );
  const longRead = findLongRead(panel);
  const notes = longRead ? [{ severity: 'note', ...longRead } as const] : [];
  return [...findLineFaults(panel), ...findIdleDirect(panel), ...placed, ...notes];
}

/** `load` has the parameters from config.txt, which come before the stated ones. */
function checkPanel(plain: OverlayReport, { parameters: stated, bus }: Settings, load?: Load): LoadResult {
  const loaded = load?.parameters ?? [];
  // A parameter that keeps the kernel off the chip belongs in config.txt, and is left out for the daemon.
  const isHidden = loaded.length > 0 && !reinspect(plain, loaded).touchscreen;
  const switchOff = isHidden ? findSwitchOff(plain.blob, loaded) : undefined;
  const given = [...loaded.filter(({ name }) => name !== switchOff?.name), ...stated];
  const report = given.length > 0 ? reinspect(plain, given, bus) : plain;
  const { panel, node } = report;
  const findings = [
    ...report.diagnostics,
    ...findBrokenParameters(report, given),
    ...(panel ? findDoubts(report, panel) : []),
    ...findIdleAssignments(report, given),
    ...noteOwnParameters(report, given),
  ];
  if (!panel || !node || panel.evdev) return { check: { panel, ...NO_LINES }, report, findings };

  const { lines, refusal, provisos } = kernelLines(report, given, bus, switchOff ? [switchOff] : []);
  if (refusal && load && !bus) findings.push({ severity: 'warning', message: `${load.origin}: ${refusal}` });
  findings.push(...findSwitchedSupplies(report), ...adviseOnSharing(report, given, switchOff));
  const hiddenBy = switchOff && formatAssignment(switchOff);
  const check = {
    panel,
    mainline: judgeKernel('mainline', node, panel, hiddenBy),
    raspberryPi: judgeKernel('raspberryPi', node, panel, hiddenBy),
    configLines: lines,
    configNotes: refusal ? [`No line of config.txt can say this: ${refusal}.`] : provisos,
  };
  return { check, report, findings };
}

/** A value that is refused on one line must not hide the other lines. */
function checkLoad(plain: OverlayReport, settings: Settings, load: Load): LoadResult {
  try {
    return checkPanel(plain, settings, load);
  } catch (error) {
    if (!(error instanceof TouchlayError)) throw error;
    return { check: NO_LINES, findings: [{ severity: 'error', message: error.message, hint: error.hint }] };
  }
}

/** What several loads have in common is said once; the rest names its load. */
function mergeFindings(loads: readonly Load[], outcomes: readonly LoadResult[]): Finding[] {
  const keyOf = ({ message, location }: Finding): string => `${location?.line} ${message}`;
  const keys = outcomes.map(({ findings }) => new Set(findings.map(keyOf)));
  return outcomes.flatMap(({ findings }, index) =>
    findings.flatMap((finding) => {
      const load = loads[index]!;
      const isCommon = keys.every((set) => set.has(keyOf(finding)));
      if (isCommon && (loads.length > 1 || load.filters.length === 0)) return index === 0 ? finding : [];
      return { ...finding, message: `${finding.message} (as loaded at ${describeLoad(load)})` };
    }),
  );
}

/** Past the limit, errors come first, and a last note counts what is left out. */
function limitFindings(findings: readonly Finding[]): readonly Finding[] {
  if (findings.length <= MAX_FINDINGS) return findings;
  const byWeight = (['error', 'warning', 'note'] as const).flatMap((severity) =>
    findings.filter((finding) => finding.severity === severity),
  );
  const message = `${findings.length - MAX_FINDINGS} more findings are not shown`;
  return [...byWeight.slice(0, MAX_FINDINGS), { severity: 'note', message, hint: 'Fix these first.' }];
}

function notLoaded(config: string, name: string, { tree }: OverlayReport): Finding {
  const hint = carriesDisplay(tree)
    ? `The display needs dtoverlay=${name}, unless display_auto_detect=1 loads it.`
    : `For the kernel's driver, add dtoverlay=${name}. The daemon needs no such line.`;
  return { severity: 'warning', message: `${config} does not load ${name}`, hint };
}

function noteDisabledBus(
  config: string,
  { check: { panel }, report }: LoadResult,
  isLoaded: boolean,
): Finding[] {
  if (!panel || labelOfBus(panel.bus) !== 'i2c1' || (isLoaded && enablesBus(report!))) return [];
  const message = `the header's bus, i2c1, starts disabled, and ${config} does not turn it on`;
  return [{ severity: 'note', message, hint: 'Add dtparam=i2c_arm=on above the dtoverlay lines.' }];
}

/** Throws if there is no tree to check, or a stated parameter is refused. `model` is the board's, if known. */
export function checkOverlay(
  settings: Settings,
  files: { readonly settings?: TextFile; readonly configTxt?: TextFile; readonly model?: string } = {},
): CheckResult {
  const plain = inspectOverlay(settings.overlay, [], { bus: settings.bus });
  const name = overlayName(plain.file);
  const offered = parameterNames(plain.tree);
  const { configTxt, model } = files;
  const config = configTxt && findLoads(configTxt, name, offered, model);
  const loads = config?.loads ?? [];
  const outcomes =
    loads.length > 0 ? loads.map((load) => checkLoad(plain, settings, load)) : [checkPanel(plain, settings)];
  const first = outcomes[0]!;

  const isOffered = (one: Assignment): boolean => offered.includes(one.name);
  const asOneLine = [`dtoverlay=${name}`, ...settings.parameters.filter(isOffered).map(formatItem)].join(',');
  const longLines = files.settings
    ? checkSettingsLines(files.settings.text, files.settings.name)
    : checkLineLength(asOneLine, 'a dtoverlay= line with these parameters');
  const isForKernel = !first.check.panel?.evdev;
  const findings = limitFindings([
    ...warnIfAsInstalled(settings),
    ...(loads.length > 0 ? mergeFindings(loads, outcomes) : first.findings),
    ...(config?.findings ?? []),
    ...(configTxt && loads.length === 0 && isForKernel ? [notLoaded(configTxt.name, name, plain)] : []),
    ...(config && !config.enablesHeaderBus ? noteDisabledBus(configTxt.name, first, loads.length > 0) : []),
    ...(isForKernel ? longLines : []),
  ]);
  return {
    ok: outcomes.every(({ check }) => check.panel),
    file: plain.file,
    ...first.check,
    parameters: summarizeParameters(plain),
    ownParameters: first.check.panel ? ownParameterNames(plain.tree, first.report?.touchscreen) : [],
    loads: loads.map(({ origin, filters }, index) => ({ origin, filters, ...outcomes[index]!.check })),
    findings,
  };
}
