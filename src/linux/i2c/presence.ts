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
    /** For one who holds no such descriptor: a path that a replug does not bring back. */
    private readonly witness = adapter.sysfsPath,
  ) {}

  /** The node outlasts an unplug in a container, and for the channel of a mux. */
  check(): boolean {
    const { adapter, sysfs, witness } = this;
    return [adapter.devicePath, adapter.sysfsPath, witness].every((path) => sysfs.exists(path));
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
