import type { DeviceNode } from '../devicetree/index.js';

/** Something wrong with an overlay. After a warning the panel still works. */
export interface Problem {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  readonly hint: string;
  /** Where in the overlay, if anywhere in particular. */
  readonly node?: DeviceNode;
  readonly property?: string;
}

/** Ends the reading of a panel, when nothing after the fault would make sense. */
export class PanelError extends Error {
  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}
