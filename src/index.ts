export type * from './daemon/interfaces.js';
export * from './errors.js';
