import type { Command } from 'commander';
import { packageFile } from '../../package-files.js';
import { playFile } from './replay.js';

export function define(command: Command): void {
  command
    .addHelpText(
      'after',
      `
It compiles the reference panel's overlay, and plays a tap and a drag through the daemon.

Example:
  touchlay demo`,
    )
    .action(() =>
      playFile(packageFile('overlays/tiny-usb-touch.dts'), packageFile('recordings/demo.touch'), [], {
        realtime: true,
      }),
    );
}
