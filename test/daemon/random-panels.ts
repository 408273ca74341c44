// The touchscreens of the random runs: every chip with its quirks, and each kind of kernel device.
import { inspectOverlay, inspectOverlayContents } from '../../src/config/overlay.js';
import { RegisterLayout } from '../../src/controllers/register-map/layout.js';
import { createSimulatedChip } from '../../src/index.js';
import { commonQuirks, familyQuirks } from '../../src/simulation/chips/quirks.js';
import { randomDescription } from '../support/descriptions.js';
import { ads7846, device, events, monitor, slotAxes } from '../support/devices.js';
import { certificate, layouts } from '../support/hid-layouts.js';
import { everyChip, overlay, unfuzzed } from '../support/panels.js';
import { propertyFor } from './random-options.js';

const pressedLightly = (step) => ({
  ...step,
  fingers: step.fingers.map((one) => ({ pressure: 120, ...one })),
});

/**
 * `configure` gives the panel with more options, or undefined if they are refused. It sets their
 * properties, since parameters would take as long as the run itself.
 */
function touchscreen({ command = '', ...rest }) {
  const [name, ...parameters] = command.split(' ');
  const { tree, node, panel } = name
    ? inspectOverlay(name, parameters)
    : inspectOverlayContents(rest.overlay, 'overlay');
  const source = node.sources.at(-1);
  const layout = panel.settings.numbers['touchlay,length'] && new RegisterLayout(panel.settings);
  const configure = (values: Map<string, true | number | string>) => {
    // A frame that must come in one read does not start with shorter ones.
    if (layout && values.get('touchlay,max-read-length') < layout.longestRead) return undefined;
    const settings = [...values].map(([name, value]) => propertyFor(name, value));
    const originals = settings.map(([property]) => [property, source.findProperty(property)]);
    for (const [property, value] of settings) source.setProperty(property, value);
    const blob = tree.toBlob();
    for (const [property, original] of originals) {
      if (original) source.setProperty(property, original.value);
      else source.deleteProperty(property);
    }
    return inspectOverlayContents(blob, 'overlay').panel;
  };
  // Untold, a register map's model presses as hard as its field can say, which `max-pressure` drops.
  const report = layout && layout.records[0].pressure?.max > 4095 ? pressedLightly : undefined;
  return { report, ...rest, command, panel, configure };
}

/**
 * The runs draw limits for a read that no descriptor fits in. And of a chip from before Windows 8, no host
 * could tell a finger at rest from one whose lift the chip's own reset has wiped out.
 */
function hidCommand(command: string) {
  if (!command.includes('descriptor')) return `${command} descriptor=${layouts.hybrid}`;
  return command.includes(certificate) ? command : command + certificate;
}

export const chips = [
  ...everyChip.map((chip) => ({
    ...chip,
    command: unfuzzed(chip.command.startsWith('hid ') ? hidCommand(chip.command) : chip.command),
  })),
  { command: 'ft5406 poll i2c1' },
  { command: 'ft5406 chip=ft6236', variant: 'ft6206' },
  { command: 'cst816s' },
].map(touchscreen);

export const describedChips = Array.from({ length: 30 }, (_, seed) =>
  touchscreen({ overlay: overlay('touchlay,register-map', randomDescription(seed).body) }),
);

const withToolKey = device('Monitor with a tool key', slotAxes, { keys: [0x145, 0x14a] });

function asPackets({ timeMs, fingers }) {
  const packets = fingers.map(({ x, y }) => `X ${x}, Y ${y}, MT_REPORT`).join() || 'MT_REPORT';
  return { timeMs, kind: 'events', events: events(`${packets}, TOUCH ${Math.sign(fingers.length)}`) };
}

/** `report` turns a `touch` step into what the device's driver sends. */
export const kernelDevices = [
  { device: monitor },
  { device: withToolKey, report: (step) => ({ ...step, keys: Math.sign(step.fingers.length) }) },
  { device: withToolKey, report: (step) => ({ ...step, keys: 1 }) },
  {
    device: ads7846,
    report: (step) => ({ ...step, fingers: step.fingers.map((one) => ({ ...one, pressure: 120 })) }),
  },
  { device: device('Panel without slots', { X: 799, Y: 479 }), report: asPackets, repeatMs: 20 },
].map((one) => touchscreen({ ...one, command: 'evdev' }));

/** It has all that the filters of pressure and size go by. */
export const measuringDevice = touchscreen({
  command: 'evdev',
  device: device('Panel with pressure and size', {
    ...slotAxes,
    ABS_PRESSURE: 8191,
    PRESSURE: 8191,
    MAJOR: 255,
  }),
  report: (step) => ({ ...step, fingers: step.fingers.map((one) => ({ pressure: 120, size: 8, ...one })) }),
});

export const isConverter = ({ compatible }) => /tsc2007|ns2009/.test(compatible);

const allQuirks = [...commonQuirks, ...Object.values(familyQuirks).flat()];

function modelTakes({ panel, variant }, quirk: string) {
  try {
    return !!createSimulatedChip(panel, { variant: variant ? `${variant}+${quirk}` : quirk });
  } catch {
    return false;
  }
}

/** What the chip can have under all of these configurations, short of the limits in docs/reference/faults.md. */
function possibleQuirks(chip, panels, isCalm: boolean): string[] {
  const {
    variant,
    panel: { compatible, settings },
  } = chip;
  chip.modelQuirks ??= allQuirks.filter((quirk) => modelTakes(chip, quirk));
  const isFocalTech = /edt|focaltech|evervision/.test(compatible) && variant !== 'm06';
  const isEvervision = compatible.startsWith('evervision');
  const excluded = [
    // A converter has no firmware, and the M06 has one of its own.
    ...(isConverter(chip.panel) ? commonQuirks : []),
    ...(isFocalTech ? [] : familyQuirks.focaltech),
    // A polled chip cannot call for an attempt.
    ...(panels.every(({ interrupt }) => interrupt)
      ? []
      : ['asleep', 'chatters', ...(isCalm ? [] : ['dozes'])]),
    // Zeros may be one finger in the corner, and a chip with a flag for its frames keeps to it.
    ...(/ili2[15]|ili2120|st1232|st1633|cst816s/.test(compatible) || isFocalTech ? [] : ['idle-zeros']),
    ...(compatible.startsWith('goodix') || settings.children.ready ? ['idle-ff'] : []),
    // A chip that flags them as a new frame whenever it is asked cannot be doubted.
    ...(settings.children.ready && settings.cells['touchlay,request'] ? ['leftovers'] : []),
    // A reset empties a queue.
    ...(/hid|maxtouch/.test(compatible) ? ['leftovers'] : []),
    ...(panels.some(({ wholeFrames }) => wholeFrames) ? ['rubbish', 'pi-reads-only'] : []),
    ...(variant === 'm09' || variant === 'm12' || isEvervision ? ['counts-lifts'] : []),
    ...(variant || isEvervision ? ['late-vendor'] : []),
    // Those that end a touch by silence are converters too.
    ...(settings.numbers['touchlay,silence-ms'] ? commonQuirks : []),
    // A message that announces a finger which never lifts cannot be told from a finger at rest.
    ...(settings.flags['touchlay,changes'] ? ['leftovers'] : []),
    ...(settings.flags['touchlay,held-while-touched'] ? ['pulses'] : []),
    // Each poll of a chip that refuses by design takes all its retries, which outlast a tap.
    ...(settings.numbers['touchlay,retries'] && panels.some(({ interrupt }) => !interrupt) ? ['dozes'] : []),
    'other-size',
  ];
  return chip.modelQuirks.filter((quirk) => !excluded.includes(quirk));
}

/** With both of a pair, no host could know that the chip is touched, or that it is not. */
const clashes = [
  ['pi-reads-only', 'mainline-reads-only'],
  ['chatters', 'leftovers'],
  ...['dozes', 'asleep'].flatMap((sleep) =>
    ['chatters', 'needs-int', 'gestures-only'].map((other) => [sleep, other]),
  ),
];

export function chooseQuirks(chip, panels, { quirks: numbers, isCalm }): string[] {
  if (chip.device) return [];
  const possible = possibleQuirks(chip, panels, isCalm);
  const quirks: string[] = [];
  for (const quirk of numbers.map((number) => possible[number % possible.length])) {
    const clashing = clashes.some((pair) => pair.includes(quirk) && pair.some((one) => quirks.includes(one)));
    if (!clashing && !quirks.includes(quirk)) quirks.push(quirk);
  }
  return quirks;
}
