export interface PlainRun {
  readonly overlay?: string;
  readonly parameters: string[];
  readonly flags: { readonly settings?: string };
}

/**
 * `run OVERLAY ...` or `run --settings FILE`, with no other flag. These do without commander, which would
 * keep Node's networking and child processes in the daemon's memory for good.
 */
export function parsePlainRun([command, ...args]: readonly string[]): PlainRun | undefined {
  const settings = args[0] === '--settings' ? args[1] : undefined;
  const words = settings === undefined ? args : args.slice(2);
  if (command !== 'run' || words.some((word) => word.startsWith('-'))) return undefined;
  return { overlay: words[0], parameters: words.slice(1), flags: { settings } };
}
