import { ChipSource } from './chip/chip-source.js';
import type { SourceFactory } from './source.js';

/** The source that a panel asks for. */
export const createSource: SourceFactory = (panel, host) => new ChipSource(panel, host);
