export { warnOfOtherSize } from './controller.js';
