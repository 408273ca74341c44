import { fstatSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import type pino from 'pino';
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

export function formatRecord(record: LogRecord, style: Style): string {
  if (style === 'json') return `${JSON.stringify(record)}\n`;
  const { level, msg, hint } = record;
  const lines = printable(hint ? `${msg}\n  ${hint}` : msg).split('\n');
  if (style === 'journal') return lines.map((line) => `<${syslogPriorities[level]}>${line}\n`).join('');
  return `${prefixes[level] ?? ''}${lines.join('\n')}\n`;
}

/** Logs to standard error. pino is loaded with the first message, which usually comes after readiness. */
export function createLogger(firstLevel: LogLevel = 'info', style = detectStyle()): CommandLogger {
  let threshold = firstLevel;
  let logger: pino.Logger | undefined;
  const write = (record: object): void => {
    try {
      writeSync(STDERR, formatRecord(record as LogRecord, style));
    } catch {
      // A full or closed log must not take touch down with it.
    }
  };
  // pino's main entry loads worker threads and streams, for transports that are not used here.
  const load = (): pino.Logger =>
    (createRequire(import.meta.url)('pino/browser.js') as typeof pino)({
      level: 'debug',
      browser: { write, formatters: { level: (level) => ({ level }) } },
    });
  const method =
    (level: LogLevel): Logger[LogLevel] =>
    (fields, message) => {
      if (syslogPriorities[level]! > syslogPriorities[threshold]!) return;
      logger ??= load();
      logger[level](fields, message);
    };
  return {
    error: method('error'),
    warn: method('warn'),
    info: method('info'),
    debug: method('debug'),
    setLevel(level) {
      threshold = level;
    },
  };
}
