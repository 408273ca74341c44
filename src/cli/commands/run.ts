import type { Command } from 'commander';
import { type PanelFlags, resolveSettings } from '../configuration.js';
import { addHardwareOptions, addPanelArguments, addParameterHelp } from '../options.js';
import { serve } from '../serve.js';

export function define(command: Command): void {
  addParameterHelp(addHardwareOptions(addPanelArguments(command)))
    .option('--control <path>', 'listen for "touchlay ctl" on this socket')
    .addHelpText(
      'after',
      `
It waits for an adapter or chip that is not there yet. SIGHUP reloads the settings and the overlay.

Examples:
  touchlay run ft5406 interrupt=27 sizex=800 sizey=480
  touchlay run vendor-overlay.dtbo --bus usb
  touchlay run --settings /etc/touchlay/default.conf`,
    )
    .action(
      (
        overlay: string | undefined,
        parameters: string[],
        { control, ...flags }: PanelFlags & { control?: string },
      ) => serve(() => resolveSettings(overlay, parameters, flags), control),
    );
}
