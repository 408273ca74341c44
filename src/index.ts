/// <reference types="node" preserve="true" />
export { bundledOverlays, loadPanel, type OverlayOptions, parsePanel } from './config/overlay.js';
export type { ReadCause, ReadResult, Steps } from './controllers/controller.js';
export { type Controller, type Driver, drivers } from './controllers/deprecated.js';
export type { ChipLink } from './controllers/link.js';
export { Daemon, type DaemonOptions } from './daemon/daemon.js';
export type { DaemonObserver } from './daemon/observer.js';
export { type DaemonState, type DaemonStatus, formatStatus } from './daemon/status.js';
export { SystemClock } from './daemon/system-clock.js';
export { type ErrorCode, TouchlayError, TransferError } from './errors.js';
export { createLinuxHardware } from './linux/index.js';
export type { InterruptWiring, Panel, PinWiring, Trigger } from './panel/panel.js';
export { parseEvemu } from './recording/evemu.js';
export { parseRecording } from './recording/parser.js';
export {
  type Action,
  formatRecording,
  type Recording,
  type RecordingHeader,
  type RecordingStream,
  type Step,
} from './recording/recording.js';
export { loadRecording, openRecording } from './recording/recording-file.js';
export type { ChipOptions, SimulatedChip } from './simulation/chips/chip.js';
export { createSimulatedChip } from './simulation/chips/models.js';
export { SimulatedEvdevHardware } from './simulation/evdev-hardware.js';
export { SimulatedHardware, type SimulationOptions } from './simulation/hardware.js';
export type { SimulatedKernelDevice } from './simulation/kernel-device.js';
export {
  type RealTimeOptions,
  type ReplayOptions,
  type ReplayResult,
  replay,
  replayInRealTime,
  streamReplay,
} from './simulation/replay.js';
export { codeName } from './touch/codes.js';
export type { Contact, Finger, Scan } from './touch/scan.js';
export type { ChipProfile, TouchSettings } from './touch/settings.js';
export type {
  AxisDescription,
  Backlight,
  Bias,
  BusLocation,
  Clock,
  DeviceDescription,
  Displays,
  Edge,
  GpioLine,
  Hardware,
  I2cBus,
  InputDevices,
  InputListener,
  InputListing,
  InputReader,
  InputSink,
  Level,
  LineLocation,
  LineMode,
  Logger,
  NodeReference,
  Timer,
  UsbId,
} from './world/index.js';
export type { InputEvent, InputFrame } from './world/input.js';
