import { hexAddress, hexByte } from '../../controllers/link.js';
import type { RegisterWatch, WatchedByte } from '../../setup/register-watch.js';
import { colours } from '../terminal/output.js';

const BYTES_PER_ROW = 16;

export function instruction(watch: RegisterWatch, nowMs: number): string {
  return watch.isHandsOff(nowMs)
    ? 'Hands off for a moment...'
    : 'Now touch the panel: drag across, then down, and lift.';
}

/** The mark tells the same as the colour, for a terminal without. */
function formatByte(byte: WatchedByte, nowMs: number): string {
  const text = hexByte(byte.value);
  if (byte.isRestless) return colours.blue(`${text}~`);
  if (!byte.followsFinger) return `${colours.dim(text)} `;
  return `${colours.yellow(byte.isFresh(nowMs) ? colours.inverse(text) : text)}*`;
}

export function drawRegisters({ bytes }: RegisterWatch, nowMs: number): string[] {
  const rows: string[] = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_ROW) {
    const row = bytes.slice(at, at + BYTES_PER_ROW);
    const label = row[0]!.register.toString(16).padStart(4, '0');
    rows.push(`${colours.cyan(label)}  ${row.map((byte) => formatByte(byte, nowMs)).join(' ')}`);
  }
  return [...rows, '', colours.dim('* has changed under a finger   ~ changes by itself')];
}

export function describeChanges({ bytes, span }: RegisterWatch): string[] {
  if (!span) return [];
  const rows = bytes
    .filter(({ values }) => values.size > 1)
    .map(({ register, resting, values, guess }) => [
      hexAddress(register),
      register >= span.register && register < span.register + span.length
        ? `${register - span.register}`
        : '',
      hexByte(resting),
      `${hexByte(Math.min(...values))}–${hexByte(Math.max(...values))}`,
      guess,
    ]);
  const format = (cells: readonly string[]): string =>
    cells
      .map((cell) => cell.padEnd(10))
      .join('')
      .trimEnd();
  return [colours.bold(format(['Register', 'Offset', 'At rest', 'Seen', 'Perhaps'])), ...rows.map(format)];
}

export function suggestProperties({ span }: RegisterWatch, registerWidth: number): string[] {
  if (!span)
    return ['No byte changed under a finger. Try other registers with --from, or --register-width 2.'];
  const isBare = registerWidth === 0;
  return [
    '',
    'For a touchlay,register-map node, with the offsets above in its state, x and y:',
    ...(isBare ? [] : [`  touchlay,register = <${hexAddress(span.register)}>;`]),
    ...(registerWidth === 1 ? [] : [`  touchlay,register-width = <${registerWidth}>;`]),
    `  touchlay,length = <${span.length}>;`,
  ];
}
