import { codeName, loadPanel, parsePanel, parseRecording } from '../../src/index.js';
import { FingerState } from '../../src/recording/finger-state.js';
import { Replay } from '../../src/simulation/replay.js';
import { layouts } from './hid-layouts.js';

/** An overlay with one touchscreen on &i2c1, and its interrupt on line 4. */
export function overlay(compatible: string, body = '', interrupt = 'interrupts = <4 2>;') {
  return `/dts-v1/;
/plugin/;
&i2c1 {
	touchscreen@38 {
		compatible = "${compatible}";
		reg = <0x38>;
		interrupt-parent = <&gpio>;
		${interrupt}
		${body}
	};
};
`;
}

export const size = (x: number, y: number) => `touchscreen-size-x = <${x}>; touchscreen-size-y = <${y}>;`;

export const panelWith = (compatible: string, body = '', interrupt?: string) =>
  parsePanel(overlay(compatible, body, interrupt));

const loadedPanels = new Map();

/** A bundled overlay and its parameters, as on the command line. Thousands of tests ask for the same few. */
export function bundled(command: string) {
  const [name, ...parameters] = command.split(' ');
  if (!loadedPanels.has(command)) loadedPanels.set(command, loadPanel(name, parameters));
  return structuredClone(loadedPanels.get(command));
}

/** One family has fuzz by default, which would move the positions that a test expects. */
export const unfuzzed = (command: string) => `${command} fuzzx=0 fuzzy=0`;

export const recordingOf = (steps: string) => parseRecording(`touchlay-recording 1\n${steps}`);

export function collectLog(now = () => 0) {
  const entries = [];
  const level = (name) => (fields, message) =>
    entries.push({ level: name, ...fields, message, timeMs: now() });
  const log = { debug: () => {}, info: level('info'), warn: level('warn'), error: level('error') };
  return { entries, log };
}

/** A frame in a short form: `TRACKING_ID 0, POSITION_X 10, BTN_TOUCH 1, X 10`. */
export function spell({ events }) {
  return events
    .slice(0, -1)
    .map(({ type, code, value }) => `${codeName(type, code).replace(/^ABS_(MT_)?/, '')} ${value}`)
    .join(', ');
}

/** Each time that the panel was touched: from when, until when, and every place that a finger was seen at. */
export function pressesIn(frames) {
  const state = new FingerState();
  const presses = [];
  for (const { timeMs, events } of frames) {
    const wasTouched = state.fingers.length > 0;
    for (const event of events) state.apply(event);
    const places = state.fingers.map(({ x, y }) => `${x},${y}`);
    if (!wasTouched && places.length > 0) presses.push({ fromMs: timeMs, at: [] });
    const press = presses.at(-1);
    if (places.length > 0) press.at = [...new Set([...press.at, ...places])];
    else if (wasTouched) press.toMs = timeMs;
  }
  return presses;
}

/** Replays steps in the recording format, on a panel or a bundled overlay. */
export function play(panel, steps: string, { prepare, ...options } = {}) {
  const { entries, log } = collectLog(() => session.hardware.clock.now() - (session.originMs ?? 0));
  const session = new Replay(typeof panel === 'string' ? bundled(panel) : panel, recordingOf(steps), {
    log,
    ...options,
  });
  prepare?.(session.hardware);
  for (const _ of session.run());
  const result = session.finish();
  return {
    ...result,
    hardware: session.hardware,
    lines: result.frames.map(spell),
    presses: pressesIn(result.frames),
    times: result.frames.map(({ timeMs }) => timeMs),
    log: entries,
    warnings: entries.filter(({ level }) => level === 'warn'),
  };
}

/** One of each protocol, and of each way to be told of a frame. */
export const everyChip = [
  ['tiny-usb-touch'],
  ['tiny-usb-touch poll'],
  ['ft5406'],
  ['ft5406 poll'],
  ['ft5406 reset=6 chip=ft6236 invx swapxy'],
  ['ft5406 whole-frames minx=40 invy'],
  ['ft5406 chip=ft5506'],
  ['ft5406 chip=ft5726'],
  ['ft5406 reset=6', 'm06'],
  ['ft5406', 'm09'],
  ['ft5406', 'm12'],
  ['gt911'],
  ['gt911 reset=6 addr=0x14', '9271'],
  ['gt911 poll'],
  ['st1232 reset=6'],
  ['st1232 chip=st1633 swapxy'],
  ['tsc2007'],
  ['tsc2007 poll'],
  ['ns2009'],
  ['ns2009 poll'],
  ['ili251x reset=6'],
  ['ili251x chip=ili210x sizex=2048 sizey=2048'],
  ['ili251x chip=ili2117'],
  ['ili251x chip=ili2120 sizex=1024 sizey=600'],
  ['cst816s reset=6'],
  ['cst328 reset=6'],
  ['cst328 poll'],
  ['st7123 reset=6'],
  ['st7123 poll'],
  ['ili2130'],
  ['egalax'],
  ['egalax poll'],
  ['exc3000 reset=6'],
  ['iqs550 reset=6'],
  ['stmpe811'],
  ['tsc2004 reset=6'],
  ['gsl1680 reset=6 sizex=800 sizey=480'],
  ['pixcir'],
  ['zinitix'],
  ['ekth3500 reset=6'],
  ['mms114'],
  ['mms136'],
  ['ar1021'],
  ['icn8318 reset=6'],
  ['cst340 reset=6 sizex=800 sizey=480'],
  ['axs15231b'],
  ['axs5106l sizex=320'],
  ['chsc6x sizex=256 sizey=256'],
  ['chsc6540'],
  ['chsc5816'],
  ['cst9217'],
  ['cst226se sizex=320'],
  ['cst3530 sizex=320'],
  ['hid reset=6'],
  ['hid poll'],
  ...Object.values(layouts).map((descriptor) => [`hid descriptor=${descriptor}`]),
  ['maxtouch reset=6'],
  ['maxtouch poll'],
  ['maxtouch whole-frames', 't100-all'],
  ['maxtouch', 't100-bare'],
  ['maxtouch', 't9'],
  ['maxtouch', 't9-bare'],
].map(([command, variant]) => ({
  command,
  variant,
  name: [command.replace(/(=\w{24})\w+/, '$1...'), variant].filter(Boolean).join(', '),
}));
