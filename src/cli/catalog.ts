/** Each has a file in commands/ that exports `define(command: Command): void`. */
export const commands: Readonly<Record<string, string>> = {
  run: 'Drive a touchscreen',
  demo: 'Replay a sample recording; needs no hardware',
  init: 'Find the panel and write an overlay for it',
  check: 'Show and validate an overlay; needs no hardware',
  doctor: 'Find out why touch does not work',
  calibrate: 'Work out orientation and range from a few touches',
  monitor: 'Watch the fingers, or the registers, live',
  record: 'Capture a live panel to a file',
  replay: 'Play a recording on a simulated bus',
  service: 'Install or remove the systemd service',
};

/** Each has a file in tools/ that exports `main(args: string[]): number` and parses as its original does. */
export const tools: Readonly<Record<string, string>> = {
  dtc: 'Compile and decompile device trees',
  dtmerge: 'Apply a Raspberry Pi overlay and its parameters to a blob',
  dtdiff: 'Compare two device trees',
  fdtget: 'Read properties from a blob',
  fdtput: 'Write properties to a blob',
  fdtdump: 'Print a blob',
  fdtoverlay: 'Apply overlays to a blob',
};
