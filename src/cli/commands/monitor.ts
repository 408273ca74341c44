import type { Command } from 'commander';
import { anyUsbAdapter } from '../../config/settings.js';
import { TouchlayError } from '../../errors.js';
import type { Panel } from '../../panel/panel.js';
import { MAX_LENGTH, parseAddress } from '../../setup/init/answers.js';
import { acceptPanel, inspectConfigured, type PanelFlags, resolveSettings } from '../configuration.js';
import { localMachine } from '../local-machine.js';
import { createLogger } from '../logger.js';
import { monitorFingers, monitorService } from '../monitor/fingers.js';
import { monitorRegisters, type RegisterWindow } from '../monitor/registers.js';
import { addHardwareOptions, addPanelArguments, asFlag, parseSeconds } from '../options.js';
import { untilSignalled, watchService, withHardware } from '../service/borrow.js';
import { createUi, hasTerminal } from '../terminal/ui.js';
import { addWindowOptions, modeOption, registerWidthOf, type WindowFlags } from '../window-options.js';

const DEFAULT_LENGTH = 64;
const WAKE_SECONDS = 15;

interface MonitorFlags extends PanelFlags, WindowFlags {
  readonly duration?: number;
  readonly registers?: boolean;
  readonly saveConfig?: string;
  readonly address?: number;
}

function chooseWindow(flags: MonitorFlags, panel: Panel | undefined): RegisterWindow {
  if (panel?.evdev) {
    throw new TouchlayError(
      'usage',
      "a kernel driver's device has no registers to show",
      'Leave out --registers.',
    );
  }
  const address = flags.address ?? panel!.address;
  const { from = 0 } = flags;
  const registerWidth = registerWidthOf(flags, panel?.settings.numbers['touchlay,register-width']);
  const end = registerWidth === 0 ? MAX_LENGTH : 256 ** registerWidth;
  const { length = Math.min(DEFAULT_LENGTH, end - from) } = flags;
  if (from + length > end || length < 1 || (registerWidth === 0 && from > 0)) {
    const hint = 'Change --from, --length or --register-width.';
    throw new TouchlayError(
      'usage',
      `those registers are out of reach with --register-width ${registerWidth}`,
      hint,
    );
  }
  const bus = flags.bus ?? panel?.bus ?? anyUsbAdapter();
  return { bus, address, from, length, registerWidth, panel, saveConfig: flags.saveConfig };
}

async function monitor(
  overlay: string | undefined,
  parameters: string[],
  flags: MonitorFlags,
): Promise<void> {
  const log = createLogger(flags.logLevel ?? 'warn', 'terminal');
  // A chip with no driver has no overlay either, and is named by its address alone.
  const isBare = flags.address !== undefined && overlay === undefined && flags.settings === undefined;
  const settings = isBare ? undefined : resolveSettings(overlay, parameters, flags);
  const panel = settings && acceptPanel(inspectConfigured(settings), log);
  const context = localMachine(
    settings ?? flags,
    createUi({ log, waitSeconds: hasTerminal() ? WAKE_SECONDS : undefined }),
  );
  const durationMs = (flags.duration ?? Number.POSITIVE_INFINITY) * 1000;
  if (!flags.registers) {
    const service = await watchService(context, settings!, !!(overlay || flags.bus));
    if (service) return untilSignalled(context.ui, () => monitorService(context, service, durationMs));
    return withHardware(context, panel, () => monitorFingers(context, panel!, durationMs));
  }
  const window = chooseWindow(flags, panel);
  return withHardware(context, { bus: window.bus }, () => monitorRegisters(context, window, durationMs));
}

export function define(command: Command): void {
  addHardwareOptions(addPanelArguments(command))
    .option('--duration <seconds>', 'stop after this long', parseSeconds)
    .option('--registers', 'show which bytes change under a finger; with --address, it needs no overlay')
    .addOption(
      modeOption('registers', '--address <hex>', "the chip's I2C address (default: the overlay's)").argParser(
        asFlag(parseAddress),
      ),
    );
  addWindowOptions(
    command,
    'registers',
    'the first register (default: 0)',
    `how many to read (default: ${DEFAULT_LENGTH})`,
  )
    .addOption(
      modeOption(
        'registers',
        '--save-config <file>',
        "only save a Goodix's configuration, for goodix,config-name",
      ),
    )
    .addHelpText(
      'after',
      `
Without a terminal it prints a line for each change. It watches the service, if that is running on these
settings. Otherwise it borrows the panel, and the touches press nothing on the desktop.

Examples:
  sudo touchlay monitor
  sudo touchlay monitor --registers --address 0x38`,
    )
    .action(monitor);
}
