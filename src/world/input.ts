export interface AxisDescription {
  readonly code: number;
  readonly min: number;
  readonly max: number;
  readonly fuzz: number;
  /** Units per millimetre, or 0 if unknown. */
  readonly resolution: number;
}

export interface DeviceDescription {
  readonly name: string;
  readonly phys?: string;
  readonly id: {
    readonly bustype: number;
    readonly vendor: number;
    readonly product: number;
    readonly version: number;
  };
  readonly properties: readonly number[];
  readonly keys: readonly number[];
  readonly axes: readonly AxisDescription[];
}

/** An input device. Like the kernel's input core, it drops repeated values and applies fuzz. */
export interface InputSink {
  /** One frame, SYN_REPORT included: `count` events, each three numbers (type, code, value). */
  write(events: Int32Array, count: number, timeMs: number): void;
  close(): void;
}

/** One device that stands for several. */
export function joinSinks(sinks: readonly InputSink[]): InputSink {
  return {
    write(events, count, timeMs) {
      for (const sink of sinks) sink.write(events, count, timeMs);
    },
    close() {
      for (const sink of sinks) sink.close();
    },
  };
}
