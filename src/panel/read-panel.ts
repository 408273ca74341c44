import { type DeviceTree, nearestName } from '../devicetree/index.js';
import type { BusLocation } from '../world/index.js';
import { type Binding, evdevBinding, propertiesOf } from './binding.js';
import { readBus } from './bus.js';
import { findOddCombinations } from './combinations.js';
import { readInterrupt, readPin } from './lines.js';
import { type MergedNode, MergedOverlay } from './merged-node.js';
import type { Panel, PinWiring } from './panel.js';
import { PanelError, type Problem } from './problem.js';
import { readSettings } from './properties.js';
import { readTouchSettings } from './touch-settings.js';

/** The rate at which the Pi's kernel polls. */
const DEFAULT_POLL_INTERVAL_MS = 17;
const NO_BUS: BusLocation = { kind: 'usb', ids: [], ports: [] };

export interface PanelReading {
  /** Absent if any of the problems is an error. */
  readonly panel?: Panel;
  /** The touchscreen's node, if one was found. */
  readonly node?: MergedNode;
  readonly problems: readonly Problem[];
}

function looksLikeTouchscreen(node: MergedNode): boolean {
  return (
    /^(touch|ts\b)/.test(node.name) ||
    node.propertyNames.some((name) => /^(touchscreen-|touchlay,)/.test(name))
  );
}

function explainAbsence(nodes: readonly MergedNode[], known: readonly string[]): never {
  const list = `The known ones are: ${known.join(' ')}`;
  const withCompatible = nodes.filter((node) => node.sourceOf('compatible'));
  const suspect =
    withCompatible.find(looksLikeTouchscreen) ??
    nodes.find((node) => looksLikeTouchscreen(node) && node.sourceOf('reg')) ??
    withCompatible.findLast((node) => node.sourceOf('reg') && !node.compatibles[0]?.startsWith('usb'));
  if (!suspect) {
    const hint = 'Start from a bundled overlay, or let touchlay init write one.';
    throw new PanelError({ severity: 'error', message: 'the overlay describes no touchscreen', hint });
  }
  const [compatible] = suspect.compatibles;
  if (compatible === undefined)
    return suspect.fail('compatible', `${suspect.name} has no compatible string`, list);
  const model = compatible.split(',').at(-1)!.toLowerCase();
  const nearest = known.find((name) => name.split(/[,-]/).at(-1) === model) ?? nearestName(compatible, known);
  const hint = nearest ? `Did you mean "${nearest}"? ${list}` : list;
  return suspect.fail('compatible', `unknown compatible "${compatible}"`, hint);
}

function findTouchscreen(overlay: MergedOverlay, known: readonly string[], problems: Problem[]): MergedNode {
  const nodes = overlay.nodes();
  const supported = nodes.filter((node) => node.compatibles.some((compatible) => known.includes(compatible)));
  if (supported.length === 0) explainAbsence(nodes, known);

  const [first, ...others] = supported.filter((node) => node.isEnabled);
  if (!first) {
    const hint = 'Set its status to "okay", or drop the parameter that disables it.';
    return supported[0]!.fail('status', `${supported[0]!.name} is disabled`, hint);
  }
  for (const other of others) {
    const hint = 'One daemon serves one panel; give each panel an overlay of its own.';
    problems.push(
      other.problem('warning', undefined, `${other.name} is ignored in favour of ${first.name}`, hint),
    );
  }
  return first;
}

function readNode(
  node: MergedNode,
  bindings: readonly Binding[],
  problems: Problem[],
  bus?: BusLocation,
): Panel | undefined {
  const compatible = node.compatibles.find((name) =>
    bindings.some((binding) => binding.compatibles.includes(name)),
  )!;
  const binding = bindings.find(({ compatibles }) => compatibles.includes(compatible))!;
  const properties = propertiesOf(binding);
  const settings = readSettings(node, { properties, children: binding.children }, problems);
  if (problems.some(({ severity }) => severity === 'error')) return undefined;

  const fault = binding.validate?.(settings);
  if (fault) (fault.child ? node.child(fault.child) : node).fail(fault.property, fault.message, fault.hint);

  const pins: Record<string, PinWiring> = {};
  for (const name of node.propertyNames)
    if (properties[name]?.type === 'gpio') pins[name] = readPin(node, name);
  const interrupt = binding === evdevBinding ? undefined : readInterrupt(node, pins);
  const { numbers, strings, flags } = settings;
  const direct = flags['touchlay,direct-usb'] && { speedHz: numbers['touchlay,bus-speed-hz'] };
  const isEvdev = binding === evdevBinding;
  const panel: Panel = {
    path: node.path,
    compatible,
    ...(isEvdev && { evdev: { source: strings['touchlay,source'] || undefined } }),
    bus: isEvdev ? NO_BUS : { ...(bus ?? readBus(node)), ...(direct && { direct }) },
    address: numbers.reg ?? 0,
    interrupt: flags['touchlay,poll'] ? undefined : interrupt,
    pins,
    pollIntervalMs: numbers['touchlay,poll-interval-ms'] ?? DEFAULT_POLL_INTERVAL_MS,
    wholeFrames: flags['touchlay,whole-frames'] ?? false,
    maxReadLength: numbers['touchlay,max-read-length'],
    touch: readTouchSettings(node, settings),
    settings,
  };
  problems.push(...findOddCombinations(node, panel));
  return panel;
}

/** Reads the touchscreen in an overlay whose parameters have been applied. `bus` overrides the overlay's. */
export function readPanel(tree: DeviceTree, chips: readonly Binding[], bus?: BusLocation): PanelReading {
  const bindings = [...chips, evdevBinding];
  const problems: Problem[] = [];
  let node: MergedNode | undefined;
  try {
    const known = bindings.flatMap(({ compatibles }) => compatibles);
    node = findTouchscreen(new MergedOverlay(tree), known, problems);
    return { panel: readNode(node, bindings, problems, bus), node, problems };
  } catch (error) {
    if (!(error instanceof PanelError)) throw error;
    return { node, problems: [...problems, error.problem] };
  }
}
