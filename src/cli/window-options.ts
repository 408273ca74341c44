// The flags that choose the registers to read, which `init --learn` and `monitor --registers` share.
import { type Command, Option } from 'commander';
import { parseLength, parseRegister } from '../setup/init/answers.js';
import { asFlag } from './options.js';

type Mode = 'learn' | 'registers';

export interface WindowFlags {
  readonly from?: number;
  readonly length?: number;
  readonly registerWidth?: '0' | '1' | '2';
}

/** An option that implies the flag `mode`, and is listed under it in the help. */
export function modeOption(mode: Mode, flags: string, description: string): Option {
  return new Option(flags, description).implies({ [mode]: true }).helpGroup(`Options for --${mode}:`);
}

export function addWindowOptions(
  command: Command,
  mode: Mode,
  fromHelp: string,
  lengthHelp: string,
): Command {
  const widthHelp = "bytes in a register's address (default: 1)";
  return command
    .addOption(modeOption(mode, '--from <hex>', fromHelp).argParser(asFlag(parseRegister)))
    .addOption(modeOption(mode, '--length <bytes>', lengthHelp).argParser(asFlag(parseLength)))
    .addOption(modeOption(mode, '--register-width <bytes>', widthHelp).choices(['0', '1', '2']));
}

/** `stated` is the overlay's width, if it has one. */
export function registerWidthOf({ from = 0, registerWidth }: WindowFlags, stated?: number): 0 | 1 | 2 {
  return Number(registerWidth ?? stated ?? (from > 0xff ? 2 : 1)) as 0 | 1 | 2;
}
