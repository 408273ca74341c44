import type { BusLocation } from '../world/index.js';
import { evdevBinding, type NodeSettings, propertiesOf } from './binding.js';
import type { Touchscreen } from './find-touchscreen.js';
import { readSegments } from './keys.js';
import { PanelError, type Problem } from './merged-node.js';
import { findOddOptions } from './option-warnings.js';
import type { Panel } from './panel.js';
import { readSettings } from './properties.js';
import { readTouchSettings } from './touch-settings.js';
import { readBus, readInterrupt, readPins } from './wiring.js';

/** The rate at which the Pi's kernel polls. */
const DEFAULT_POLL_INTERVAL_MS = 17;
const NO_CHIP: Source = { bus: { kind: 'usb', ids: [], ports: [] }, address: 0, pins: {} };

export interface PanelReading {
  /** Absent if any of the problems is an error. */
  readonly panel?: Panel;
  readonly problems: readonly Problem[];
}

interface ReadOptions {
  /** Takes the place of the overlay's bus. */
  readonly bus?: BusLocation;
  /** The settings of a bundled overlay, for a binding that borrows from one. */
  lend(overlay: string, parameters?: readonly string[]): NodeSettings;
}

type Source = Pick<
  Panel,
  'evdev' | 'bus' | 'address' | 'otherAddresses' | 'interrupt' | 'pins' | 'isResetByDisplay'
>;

function readChip(
  { node, binding, twins }: Touchscreen,
  { numbers, flags }: NodeSettings,
  bus: BusLocation | undefined,
  problems: Problem[],
): Source {
  const pins = readPins(node, propertiesOf(binding), problems);
  const interrupt = readInterrupt(node, pins, problems);
  const direct = flags['touchlay,direct-usb'] && { speedHz: numbers['touchlay,bus-speed-hz'] };
  const address = numbers.reg!;
  const otherAddresses = twins.map((twin) => twin.cells('reg')![0]!).filter((other) => other !== address);
  const resetter = node.follow('reset-gpios') ?? node.follow('reset-gpio');
  const supplies = node.propertyNames.filter((name) => name.endsWith('-supply'));
  const isResetByDisplay = resetter && supplies.some((name) => node.follow(name)?.path === resetter.path);
  return {
    bus: { ...(bus ?? readBus(node)), ...(direct && { direct }) },
    address,
    ...(otherAddresses.length > 0 && { otherAddresses }),
    interrupt: flags['touchlay,poll'] ? undefined : interrupt,
    pins,
    ...(isResetByDisplay && { isResetByDisplay }),
  };
}

function readNode(
  touchscreen: Touchscreen,
  { bus, lend }: ReadOptions,
  problems: Problem[],
): Panel | undefined {
  const { node, binding, compatible } = touchscreen;
  const stated = readSettings(node, { ...binding, properties: propertiesOf(binding) }, problems);
  const segments = readSegments(node, problems);
  if (problems.some(({ severity }) => severity === 'error')) return undefined;

  const settings = binding.complete?.(stated, lend, compatible) ?? stated;
  const fault = binding.validate?.(settings);
  if (fault) node.descendant(fault.child).fail(fault.property, fault.message, fault.hint);

  const { numbers, strings, flags } = settings;
  const panel: Panel = {
    path: node.path,
    compatible,
    ...(binding === evdevBinding
      ? { evdev: { source: strings['touchlay,source'] || undefined }, ...NO_CHIP }
      : readChip(touchscreen, settings, bus, problems)),
    pollIntervalMs: numbers['touchlay,poll-interval-ms'] ?? DEFAULT_POLL_INTERVAL_MS,
    wholeFrames: flags['touchlay,whole-frames'] ?? false,
    maxReadLength: numbers['touchlay,max-read-length'],
    touch: { ...readTouchSettings(node, settings), segments },
    settings,
  };
  for (const { property, message, hint } of findOddOptions(panel))
    problems.push(node.problem('warning', property, message, hint));
  return panel;
}

/** Reads the touchscreen of an overlay whose parameters have been applied. */
export function readPanel(touchscreen: Touchscreen, options: ReadOptions): PanelReading {
  const problems = touchscreen.rivals.map((rival) =>
    rival.problem(
      'warning',
      undefined,
      `${rival.name} is ignored in favour of ${touchscreen.node.name}`,
      'One daemon serves one panel; give each panel an overlay of its own.',
    ),
  );
  try {
    return { panel: readNode(touchscreen, options, problems), problems };
  } catch (error) {
    if (!(error instanceof PanelError)) throw error;
    return { problems: [...problems, error.problem] };
  }
}
