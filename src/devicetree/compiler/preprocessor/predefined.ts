import { fstatSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Fail } from '../file-finder.js';
import { type SourceFile, STANDARD_INPUT } from '../text/source-file.js';
import { Macro, type MacroUse } from './macro.js';
import { quote } from './tokens.js';

/** The last second of the year 9999. */
const LATEST_EPOCH = 253402300799;

/** The parts of a time as C's asctime spells them. */
function spell(
  milliseconds: number,
  zone: 'local' | 'utc',
): Record<'weekday' | 'day' | 'year' | 'time', string> {
  const shift = zone === 'local' ? new Date(milliseconds).getTimezoneOffset() * 60_000 : 0;
  const [weekday = '', day = '', month, year = '', time = ''] = new Date(milliseconds - shift)
    .toUTCString()
    .split(/,? /);
  return { weekday, day: `${month} ${day.replace(/^0/, ' ')}`, year, time };
}

function buildTime(fail: Fail): ReturnType<typeof spell> {
  const epoch = process.env.SOURCE_DATE_EPOCH;
  if (!epoch) return spell(Date.now(), 'local');
  if (/^\s*\+?\d+$/.test(epoch) && Number(epoch) <= LATEST_EPOCH) return spell(Number(epoch) * 1000, 'utc');
  return fail(
    `SOURCE_DATE_EPOCH is '${epoch}', not a number of seconds from 0 to ${LATEST_EPOCH}`,
    "Set it to what 'date +%s' prints, or unset it.",
  );
}

function modifiedMs({ path }: SourceFile): number {
  try {
    return Math.floor((path === STANDARD_INPUT ? fstatSync(0) : statSync(path)).mtimeMs);
  } catch {
    // Text that is in no file is as new as text in a pipe.
    return Date.now();
  }
}

/** The macros that cpp keeps under -undef, and the one that Linux's build adds. `openFiles` is read at each use. */
export function predefinedMacros(openFiles: readonly SourceFile[]): Map<string, Macro> {
  let counter = 0;
  let built: ReturnType<typeof spell> | undefined;
  const computed: Record<string, (use: MacroUse) => string> = {
    __FILE__: ({ file }) => quote(file),
    __FILE_NAME__: ({ file }) => quote(basename(file)),
    __BASE_FILE__: () => quote(openFiles[0]!.path),
    __LINE__: ({ line }) => String(line),
    __INCLUDE_LEVEL__: () => String(openFiles.length - 1),
    __COUNTER__: () => String(counter++),
    __DATE__({ fail }): string {
      built ??= buildTime(fail);
      return `"${built.day} ${built.year}"`;
    },
    __TIME__({ fail }): string {
      built ??= buildTime(fail);
      return `"${built.time}"`;
    },
    __TIMESTAMP__(): string {
      const { weekday, day, time, year } = spell(modifiedMs(openFiles.at(-1)!), 'local');
      return `"${weekday} ${day} ${time} ${year}"`;
    },
    __has_include: ({ fail }) => fail('__has_include works only in #if and #elif'),
    __has_include_next: ({ fail }) => fail('__has_include_next works only in #if and #elif'),
    _Pragma: ({ fail }) => fail('_Pragma is not supported', 'Write #pragma, on a line of its own.'),
  };
  const macros = new Map<string, Macro>();
  for (const name of ['__DTS__', '__ASSEMBLER__', '__STDC__', '__STDC_HOSTED__'])
    macros.set(name, new Macro('1'));
  for (const [name, compute] of Object.entries(computed))
    macros.set(name, new Macro(name, undefined, false, compute));
  return macros;
}
