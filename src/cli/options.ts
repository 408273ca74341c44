// The arguments and flags that several commands share.
import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  BUS_HINT,
  DEFAULT_SETTINGS,
  gpioBackends,
  i2cBackends,
  logLevels,
  parseBus,
} from '../config/settings.js';
import { TouchlayError } from '../errors.js';
import { describeParameters } from '../panel/options.js';
import type { BusLocation } from '../world/index.js';

const MAX_SECONDS = 86_400;

/** Lets commander name the flag whose value `parse` refuses. */
export function asFlag<Value>(parse: (text: string) => Value): (text: string) => Value {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw error instanceof TouchlayError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

export function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  throw new InvalidArgumentError(`Give a number of seconds, above 0 and up to ${MAX_SECONDS}.`);
}

export function busArgument(text: string): BusLocation {
  const bus = parseBus(text);
  if (!bus) throw new InvalidArgumentError(BUS_HINT);
  return bus;
}

export function addPanelArguments(command: Command): Command {
  return command
    .argument('[overlay]', `a .dts or .dtbo file, or a bundled overlay (default: as in ${DEFAULT_SETTINGS})`)
    .argument('[parameters...]', "the overlay's parameters, each as name=value")
    .option('--settings <file>', 'take the overlay and the options from a settings file')
    .option('--bus <bus>', "use this bus, not the overlay's: usb, a number or a path", busArgument);
}

export function addParameterHelp(command: Command): Command {
  const rows = describeParameters().map(([usage, sentence]) => `\n  ${usage.padEnd(20)}  ${sentence}`);
  return command.addHelpText('after', `\nParameters, beside the overlay's own:${rows.join('')}`);
}

export function addHardwareOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--i2c-backend <name>', 'how to reach the bus (default: koffi)').choices(i2cBackends),
    )
    .addOption(
      new Option('--gpio-backend <name>', 'how to reach the lines (default: koffi)').choices(gpioBackends),
    )
    .addOption(new Option('--log-level <level>', 'how much to log (default: info)').choices(logLevels));
}

export function addSaveOptions(command: Command, outputHelp: string): Command {
  return command
    .option('--save', 'save without asking, in the overlay or else the settings, keeping a backup')
    .option('--no-save', 'only print the result')
    .addOption(new Option('-o, --output <file>', outputHelp).conflicts('save'));
}
