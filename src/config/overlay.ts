// From an overlay's name and parameters to a panel. Source is always compiled to a blob first and read
// back from that, so that a .dts and its .dtbo cannot behave differently.
import { readdirSync, statSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { hasBlobName } from '../devicetree/fdt/header.js';
import {
  type CompileResult,
  compile,
  type DeviceNode,
  DeviceTree,
  type Diagnostic,
  formatDiagnostic,
  isBlob,
  nearestName,
} from '../devicetree/index.js';
import { TouchlayError, unlessRefused } from '../errors.js';
import { readFile } from '../files.js';
import { findPackageFile, packageFile } from '../package-files.js';
import type { NodeSettings } from '../panel/binding.js';
import type { Touchscreen } from '../panel/find-touchscreen.js';
import type { MergedNode, Problem } from '../panel/merged-node.js';
import { findOption } from '../panel/options.js';
import type { Panel } from '../panel/panel.js';
import { type PanelReading, readPanel } from '../panel/read-panel.js';
import type { BusLocation } from '../world/index.js';
import { applyParameters, explained, explainNoTouchscreen } from './parameters.js';
import { type Assignment, formatAssignment, parseAssignment } from './settings.js';

const FIRMWARE_OVERLAYS = '/boot/firmware/overlays';
const endings = ['', '.dts', '-overlay.dts', '.dtso', '.dtbo'];

export interface OverlayOptions {
  /** Where a relative name is looked for. The default is the current folder. */
  readonly folder?: string;
  /** Takes the place of the overlay's bus. */
  readonly bus?: BusLocation;
}

/** A note is about something that does no harm. */
export interface Finding extends Omit<Diagnostic, 'severity'> {
  readonly severity: 'error' | 'warning' | 'note';
}

/** An overlay with its parameters applied, and all that was found in it. */
export interface OverlayReport extends PanelReading {
  readonly file: string;
  readonly tree: DeviceTree;
  /** Absent, as is its node, if the overlay has none that is switched on. */
  readonly touchscreen?: Touchscreen;
  readonly node?: MergedNode;
  /** As the firmware would take them, without units. */
  readonly parameters: readonly Assignment[];
  /** The overlay before any parameter. */
  readonly blob: Uint8Array;
  /** Absent for a blob. */
  readonly compiled?: CompileResult;
  /** The problems with their places in the source, and the compiler's own warnings. */
  readonly diagnostics: readonly Diagnostic[];
  /** Gives a problem its place in the source. */
  diagnose(problem: Problem): Diagnostic;
  /** A node's path in the file, before any parameter renamed it. */
  sourcePath(node: DeviceNode): string;
}

export function bundledOverlays(): string[] {
  return readdirSync(packageFile('overlays')).flatMap((name) => /^(.*)\.dts$/.exec(name)?.[1] ?? []);
}

/** None in a program that has bundled the library without the package's files. */
function bundledFolders(): string[] {
  const folder = findPackageFile('overlays');
  return folder === undefined ? [] : [folder];
}

function locateOverlay(name: string, folder: string): string | undefined {
  const isBareName = !name.includes('/');
  const stems = [isAbsolute(name) ? name : join(folder, name)];
  if (isBareName)
    stems.push(...bundledFolders().map((bundled) => join(bundled, name)), join(FIRMWARE_OVERLAYS, name));
  for (const path of stems.flatMap((stem) => endings.map((ending) => stem + ending))) {
    try {
      if (!statSync(path).isDirectory()) return path;
    } catch (error) {
      // Reading it will explain the denial.
      if ((error as NodeJS.ErrnoException).code === 'EACCES' && path === stems[0] && !isBareName) return path;
    }
  }
  return undefined;
}

export function isOverlay(name: string): boolean {
  return locateOverlay(name, '.') !== undefined;
}

/** A file, else a bundled overlay, else one of the firmware's. */
export function findOverlay(name: string, folder = '.'): string {
  const path = locateOverlay(name, folder);
  if (path !== undefined) return path;
  const bundled = bundledOverlays();
  const nearest = nearestName(name, bundled);
  throw new TouchlayError(
    'bad-overlay',
    `there is no overlay ${name.includes('/') && !isAbsolute(name) ? join(folder, name) : name}`,
    nearest ? `Did you mean ${nearest}?` : `Name a .dts or .dtbo file, or one of: ${bundled.join(', ')}.`,
  );
}

function lend(overlay: string, parameters: readonly string[] = []): NodeSettings {
  return loadPanel(packageFile('overlays', `${overlay}.dts`), parameters).settings;
}

/** Throws only if there is no tree to speak of. Faults of the panel are in the report. */
export function inspectOverlayContents(
  contents: Uint8Array | string,
  file: string,
  parameters: readonly (string | Assignment)[] = [],
  bus?: BusLocation,
): OverlayReport {
  const isCompiled = typeof contents !== 'string' && (isBlob(contents) || hasBlobName(file));
  // The checks that only warn complain of much that is normal in an overlay.
  const options = { fileName: file, symbols: true, includePaths: bundledFolders(), errorsOnly: true };
  const compiled = isCompiled ? undefined : explained(file, () => compile(contents, options));
  const assignments = parameters.map((one) => (typeof one === 'string' ? parseAssignment(one) : one));
  return reinspect({ file, blob: compiled?.blob ?? (contents as Uint8Array), compiled }, assignments, bus);
}

/** The same overlay with other parameters, without reading or compiling it again. */
export function reinspect(
  { file, blob, compiled }: Pick<OverlayReport, 'file' | 'blob' | 'compiled'>,
  parameters: readonly Assignment[],
  bus?: BusLocation,
): OverlayReport {
  const tree = explained(file, () => DeviceTree.parse(blob));
  // Parameters can rename nodes, and the source knows only the old names.
  const sourcePaths = new Map([...tree.nodes()].map((node) => [node, node.path]));
  const sourcePath = (node: DeviceNode): string => sourcePaths.get(node) ?? node.path;

  const { touchscreen, parameters: plain, warnings } = applyParameters(tree, parameters, file);
  const diagnostics = [...(compiled?.diagnostics ?? []), ...warnings];
  const diagnose = ({ severity, message: cause, hint, node, property }: Problem): Diagnostic => {
    // The overlay's source does not show a value that a line of the settings gave.
    const given = parameters.findLast(({ name }) => property && findOption(name)?.property === property);
    const message = given?.origin ? `${cause} (${given.origin}: ${formatAssignment(given)})` : cause;
    const path = node && sourcePath(node);
    const location = path ? (compiled?.locate(path, property) ?? compiled?.locate(path)) : undefined;
    if (location) return { severity, message, hint, location };
    return { severity, message: [file, node?.path, message].filter(Boolean).join(': '), hint };
  };
  const reading: PanelReading = touchscreen
    ? explained(file, () => readPanel(touchscreen, { bus, lend }))
    : { problems: [explainNoTouchscreen(tree, blob, parameters)] };
  diagnostics.push(...reading.problems.map(diagnose));
  return {
    ...reading,
    node: touchscreen?.node,
    touchscreen,
    parameters: plain,
    file,
    tree,
    blob,
    compiled,
    diagnostics,
    diagnose,
    sourcePath,
  };
}

/** The overlay as it would be with these parameters. Undefined if it refuses one. */
export function tryParameters(
  report: OverlayReport,
  parameters: readonly Assignment[],
  bus?: BusLocation,
): OverlayReport | undefined {
  return unlessRefused(() => reinspect(report, parameters, bus));
}

export function inspectOverlay(
  overlay: string,
  parameters: readonly (string | Assignment)[] = [],
  options: OverlayOptions = {},
): OverlayReport {
  const file = findOverlay(overlay, options.folder);
  const contents = explained(file, () => readFile(file));
  return inspectOverlayContents(contents, file, parameters, options.bus);
}

/** The report's panel, or else its first error. */
export function requirePanel({ panel, diagnostics }: OverlayReport): Panel {
  if (panel) return panel;
  const error = diagnostics.find(({ severity }) => severity === 'error')!;
  throw new TouchlayError('bad-overlay', describeDiagnostic(error), error.hint);
}

/** The place, the message and the source line, for where the severity and the hint are shown apart. */
export function describeDiagnostic(diagnostic: Diagnostic): string {
  const { severity, message, location } = diagnostic;
  if (!location) return message;
  return formatDiagnostic({ severity, message, location }).replace(`: ${severity}: `, ': ');
}

/** `overlay` is a source file, a blob or a bundled overlay's name; each parameter is `name=value`. */
export function loadPanel(
  overlay: string,
  parameters: readonly string[] = [],
  options?: OverlayOptions,
): Panel {
  return requirePanel(inspectOverlay(overlay, parameters, options));
}

/** The same for an overlay in memory, as source or as a blob. */
export function parsePanel(overlay: Uint8Array | string, parameters: readonly string[] = []): Panel {
  return requirePanel(inspectOverlayContents(overlay, 'overlay', parameters));
}
