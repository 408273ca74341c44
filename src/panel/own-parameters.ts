export { findOption as findOwnParameter, overrideTarget } from './options.js';
export type OwnParameterName = string;
