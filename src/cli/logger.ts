import { fstatSync, writeSync } from 'node:fs';
import { pino } from 'pino';
import type { LogLevel } from '../config/settings.js';
import { printable } from '../printable.js';
import type { Logger } from '../world/index.js';

const STDERR = 2;
const syslogPriorities: Record<string, number> = { error: 3, warn: 4, info: 6, debug: 7 };
const prefixes: Record<string, string> = { error: 'error: ', warn: 'warning: ' };

export interface CommandLogger extends Logger {
  setLevel(level: LogLevel): void;
}

type Style = 'json' | 'terminal' | 'journal';

/** Children inherit JOURNAL_STREAM, so it counts only if it names our own standard error. */
function detectStyle(): Style {
  const stream = fstatSync(STDERR);
  if (process.env.JOURNAL_STREAM === `${stream.dev}:${stream.ino}`) return 'journal';
  return stream.isCharacterDevice() ? 'terminal' : 'json';
}

interface LogRecord {
  readonly level: string;
  readonly msg: string;
  readonly hint?: string;
}

export function formatRecord({ level, msg, hint }: LogRecord, style: 'terminal' | 'journal'): string {
  const lines = printable(hint ? `${msg}\n  ${hint}` : msg).split('\n');
  if (style === 'journal') return lines.map((line) => `<${syslogPriorities[level]}>${line}\n`).join('');
  return `${prefixes[level] ?? ''}${lines.join('\n')}\n`;
}

/** Logs to standard error. */
export function createLogger(level: LogLevel = 'info', style = detectStyle()): CommandLogger {
  // pino's own destination would wait for a full pipe, and touch would wait with it.
  const write = (json: string): void => {
    try {
      writeSync(STDERR, style === 'json' ? json : formatRecord(JSON.parse(json), style));
    } catch {
      // A full or closed log must not take touch down with it.
    }
  };
  const logger = pino({ level, base: null, formatters: { level: (level) => ({ level }) } }, { write });
  // pino's methods need their `this`, and callers copy a logger to replace one method.
  return {
    debug: (fields, message) => logger.debug(fields, message),
    info: (fields, message) => logger.info(fields, message),
    warn: (fields, message) => logger.warn(fields, message),
    error: (fields, message) => logger.error(fields, message),
    setLevel(next) {
      logger.level = next;
    },
  };
}
