import type { Sysfs } from '../system/sysfs.js';
import type { Adapter } from './adapters.js';

/**
 * Notices an unplug without bus traffic. The kernel removes the adapter's node from /dev, then its
 * folder from sysfs, and only then waits for open descriptors, so its number cannot return meanwhile.
 */
export class Presence {
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly sysfs: Sysfs,
    private readonly adapter: Adapter,
  ) {}

  /** The node outlasts an unplug in a container, and for the channel of a mux. */
  check(): boolean {
    return this.sysfs.exists(this.adapter.devicePath) && this.sysfs.exists(this.adapter.sysfsPath);
  }

  watch(callback: () => void): void {
    this.close();
    this.stopWatching = this.sysfs.watch(this.adapter.devicePath, () => {
      if (!this.check()) callback();
    });
  }

  close(): void {
    this.stopWatching?.();
    this.stopWatching = undefined;
  }
}
