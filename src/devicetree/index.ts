export * from './compiler/index.js';
export { nearestName } from './nearest.js';
