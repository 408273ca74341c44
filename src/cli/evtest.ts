// Devices and events in the layout of evtest.

import { listKeys } from '../panel/keys.js';
import {
  EV_ABS,
  EV_KEY,
  EV_MSC,
  EV_SYN,
  MSC_TIMESTAMP,
  codeName as shortCodeName,
  typeName,
} from '../touch/codes.js';
import type { DeviceDescription, InputFrame } from '../world/index.js';

let keyNames: Map<number, string> | undefined;

/** A swipe or a printed key can press any key, and the daemon knows the names of only a few. */
function codeName(type: number, code: number): string {
  const name = shortCodeName(type, code);
  if (name !== '?' || type !== EV_KEY) return name;
  keyNames ??= new Map([...listKeys()].reverse().map(([name, code]) => [code, name]));
  return keyNames.get(code) ?? name;
}

export function formatEvtestHeader({ name, id, keys, axes, hasClock }: DeviceDescription): string {
  const hex = (value: number): string => `0x${value.toString(16)}`;
  const codeLine = (type: number, code: number): string => `    Event code ${code} (${codeName(type, code)})`;
  const typeLine = (type: number): string => `  Event type ${type} (${typeName(type)})`;
  return [
    `Input device ID: bus ${hex(id.bustype)} vendor ${hex(id.vendor)} product ${hex(id.product)} version ${hex(id.version)}`,
    `Input device name: "${name}"`,
    'Supported events:',
    typeLine(EV_SYN),
    typeLine(EV_KEY),
    ...keys.map((code) => codeLine(EV_KEY, code)),
    typeLine(EV_ABS),
    ...axes.flatMap(({ code, min, max, fuzz, resolution }) => [
      codeLine(EV_ABS, code),
      ...Object.entries({ Min: min, Max: max, Fuzz: fuzz, Resolution: resolution })
        .filter(([label, value]) => value !== 0 || label.startsWith('M'))
        .map(([label, value]) => `      ${label.padEnd(5)} ${String(value).padStart(6)}`),
    ]),
    ...(hasClock ? [typeLine(EV_MSC), codeLine(EV_MSC, MSC_TIMESTAMP)] : []),
    'Properties:',
    '  Property type 1 (INPUT_PROP_DIRECT)',
    '',
  ].join('\n');
}

export function formatEvtestFrame({ timeMs, events }: InputFrame): string {
  const start = `Event: time ${(timeMs / 1000).toFixed(6)},`;
  return events
    .map(({ type, code, value }) =>
      type === EV_SYN
        ? `${start} -------------- SYN_REPORT ------------\n`
        : `${start} type ${type} (${typeName(type)}), code ${code} (${codeName(type, code)}), value ${value}\n`,
    )
    .join('');
}
