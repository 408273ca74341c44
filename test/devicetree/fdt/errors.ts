import { FdtError } from '../../../src/devicetree/index.js';

/** The FdtError that an action throws, if any. Any other error fails the test. */
export function faultOf(action) {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof FdtError) return error;
    throw error;
  }
}

export const codeOf = (action) => faultOf(action)?.code;
