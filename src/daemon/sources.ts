import { ChipSource } from './chip/chip-source.js';
import { createEvdevSource } from './evdev/evdev-source.js';
import type { SourceFactory } from './source.js';

/** The source that a panel asks for. */
export const createSource: SourceFactory = (panel, host) =>
  panel.evdev ? createEvdevSource(panel, host) : new ChipSource(panel, host);
