// npm run bench [-- PART...]
const parts: Record<string, () => Promise<void>> = {
  frames: async () => (await import('./frames.js')).benchFrames(),
  control: async () => (await import('./control.js')).benchControl(),
  filters: async () => (await import('./filters.js')).benchFilters(),
  clean: async () => (await import('./clean.js')).benchClean(),
  devicetree: async () => (await import('./devicetree.js')).benchDevicetree(),
  growth: async () => (await import('./growth.js')).benchGrowth(),
  recordings: async () => (await import('./recordings.js')).benchRecordings(),
  evdev: async () => (await import('./evdev.js')).benchEvdev(),
  kernel: async () => (await import('./kernel.js')).benchKernel(),
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
if (!chosen.every((name) => Object.hasOwn(parts, name))) {
  console.error(`The parts are: ${Object.keys(parts).join(', ')}.`);
  process.exit(2);
}
for (const name of chosen) {
  console.log(`\n## ${name}\n`);
  await parts[name]!();
}
