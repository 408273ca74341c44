import { Sysfs } from './sysfs.js';
import { nativeSystemCalls, type SystemCalls } from './system-calls.js';

/** The two ways into the kernel. Tests replace both. */
export interface Host {
  readonly sysfs: Sysfs;
  readonly calls: SystemCalls;
}

/** This machine. koffi is loaded by the first system call, so that reading sysfs does without it. */
export const localHost: Host = {
  sysfs: new Sysfs(),
  get calls(): SystemCalls {
    return nativeSystemCalls();
  },
};
