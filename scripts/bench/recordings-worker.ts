// What `touchlay record` does, on the virtual clock. Usage: OVERLAY MINUTES FILE

import { inspectOverlay, requirePanel } from '../../src/config/overlay.js';
import { Daemon } from '../../src/daemon/daemon.js';
import { decompile } from '../../src/devicetree/index.js';
import { Capture } from '../../src/recording/capture.js';
import { CaptureFile } from '../../src/recording/capture-file.js';
import { SimulatedEvdevHardware } from '../../src/simulation/evdev-hardware.js';
import { SimulatedHardware } from '../../src/simulation/hardware.js';
import { median } from './report.js';

const FRAME_MS = 10;
const FRAMES_PER_SAVE = 25;
const SAVES_PER_MINUTE = 60_000 / (FRAME_MS * FRAMES_PER_SAVE);

const [overlay, minutes, path] = process.argv.slice(2);
const report = inspectOverlay(overlay!, []);
const panel = requirePanel(report);
const hardware = panel.evdev ? new SimulatedEvdevHardware() : new SimulatedHardware(panel);
const glass = 'chip' in hardware ? hardware.chip : hardware.device;
const { clock } = hardware;
const capture = new Capture(hardware, clock);
const daemon = new Daemon({ panel, hardware: capture.hardware, clock, observer: capture.observer });
daemon.start();
clock.advance(1000);

const file = new CaptureFile(
  path!,
  capture.header(decompile(report.tree)),
  capture.takeSteps(),
  capture.endMs,
);
const lastSavesMs: number[] = [];
for (let save = 0, frame = 0; save < Number(minutes) * SAVES_PER_MINUTE; save++) {
  for (let left = FRAMES_PER_SAVE; left > 0; left--, frame++) {
    glass.touch(frame % 100 === 99 ? [] : [{ id: 0, x: frame % 800, y: frame % 480 }]);
    clock.advance(FRAME_MS);
  }
  const startMs = performance.now();
  file.append(capture.takeSteps(), capture.endMs);
  lastSavesMs[save % SAVES_PER_MINUTE] = performance.now() - startMs;
}
daemon.stop();
file.close(capture.takeSteps(), capture.endMs);
console.log(JSON.stringify({ saveMs: median(lastSavesMs), frames: daemon.status.statistics.frames }));
