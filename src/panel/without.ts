// A panel without the options of some kind, for the commands that run it for a purpose of their own.
import type { TouchSettings } from '../touch/settings.js';
import { type Kind, options } from './options.js';
import type { Panel } from './panel.js';

function without(settings: TouchSettings, ...kinds: Kind[]): TouchSettings {
  const fields = options.filter(({ kind }) => kind && kinds.includes(kind)).map(({ field }) => field);
  const isKept = ([name]: [string, unknown]): boolean => !fields.some((one) => one?.split('.')[0] === name);
  return Object.fromEntries(Object.entries(settings).filter(isKept)) as unknown as TouchSettings;
}

/** Someone who only watches must not have the display darkened, a touch swallowed, or a click made. */
export function withoutEffects(panel: Panel): Panel {
  return { ...panel, touch: without(panel.touch, 'effect') };
}

/** Keeps what places a touch, and nothing that could hide, hold back or move one. */
export function withoutFilters(settings: TouchSettings): TouchSettings {
  return without(settings, 'filter', 'effect');
}
