// Each command is loaded only when it is named, so that none pays for the others.
import type { Command } from 'commander';

interface Entry<Module> {
  readonly summary: string;
  load(): Promise<Module>;
}

export const commands: Readonly<Record<string, Entry<{ define(command: Command): void }>>> = {
  setup: {
    summary: 'Find the panel, check it, and start the service',
    load: () => import('./commands/setup.js'),
  },
  run: { summary: 'Drive a touchscreen', load: () => import('./commands/run.js') },
  demo: { summary: 'Replay a sample recording; needs no hardware', load: () => import('./commands/demo.js') },
  init: { summary: 'Find the panel and write an overlay for it', load: () => import('./commands/init.js') },
  check: {
    summary: 'Show and validate an overlay; needs no hardware',
    load: () => import('./commands/check.js'),
  },
  doctor: { summary: 'Find out why touch does not work', load: () => import('./commands/doctor.js') },
  calibrate: {
    summary: 'Work out orientation and range from a few touches',
    load: () => import('./commands/calibrate.js'),
  },
  measure: {
    summary: 'Find ghosts, dropouts and jitter, and choose the filters',
    load: () => import('./commands/measure.js'),
  },
  monitor: {
    summary: 'Watch the fingers, or the registers, live',
    load: () => import('./commands/monitor.js'),
  },
  record: { summary: 'Capture a live panel to a file', load: () => import('./commands/record.js') },
  replay: { summary: 'Play a recording on a simulated bus', load: () => import('./commands/replay.js') },
  ctl: { summary: 'Ask the running service, or give it an order', load: () => import('./commands/ctl.js') },
  service: { summary: 'Install or remove the systemd service', load: () => import('./commands/service.js') },
};

/** These bypass commander, to parse their arguments as their originals do. */
export const tools: Readonly<Record<string, Entry<{ main(args: string[]): number }>>> = {
  dtc: { summary: 'Compile and decompile device trees', load: () => import('../tools/dtc.js') },
  dtmerge: {
    summary: 'Apply a Raspberry Pi overlay and its parameters to a blob',
    load: () => import('../tools/dtmerge.js'),
  },
  dtdiff: { summary: 'Compare two device trees', load: () => import('../tools/dtdiff.js') },
  fdtget: { summary: 'Read properties from a blob', load: () => import('../tools/fdtget.js') },
  fdtput: { summary: 'Write properties to a blob', load: () => import('../tools/fdtput.js') },
  fdtdump: { summary: 'Print a blob', load: () => import('../tools/fdtdump.js') },
  fdtoverlay: { summary: 'Apply overlays to a blob', load: () => import('../tools/fdtoverlay.js') },
};
