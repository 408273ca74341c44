// Numbers from the Linux input ABI.

export const EV_SYN = 0x00;
export const EV_KEY = 0x01;
export const EV_ABS = 0x03;
export const EV_MSC = 0x04;

export const SYN_REPORT = 0;
export const SYN_MT_REPORT = 2;
export const SYN_DROPPED = 3;

export const MSC_TIMESTAMP = 5;

export const KEY_F1 = 59;
export const KEY_LEFTMETA = 125;
export const BTN_LEFT = 0x110;
/** Values of ABS_MT_TOOL_TYPE. */
export const MT_TOOL_PEN = 1;
export const MT_TOOL_PALM = 2;

export const BTN_TOOL_PEN = 0x140;
export const BTN_TOOL_FINGER = 0x145;
export const BTN_TOUCH = 0x14a;
export const BTN_STYLUS = 0x14b;
/** BTN_TOOL_FINGER, and BTN_TOOL_DOUBLETAP to BTN_TOOL_QUINTTAP. */
export const FINGER_COUNT_KEYS = [BTN_TOOL_FINGER, 0x14d, 0x14e, 0x14f, 0x148];

export const ABS_X = 0x00;
export const ABS_Y = 0x01;
export const ABS_PRESSURE = 0x18;
export const ABS_MT_SLOT = 0x2f;
export const ABS_MT_TOUCH_MAJOR = 0x30;
export const ABS_MT_TOUCH_MINOR = 0x31;
export const ABS_MT_WIDTH_MAJOR = 0x32;
export const ABS_MT_ORIENTATION = 0x34;
export const ABS_MT_POSITION_X = 0x35;
export const ABS_MT_POSITION_Y = 0x36;
export const ABS_MT_TOOL_TYPE = 0x37;
export const ABS_MT_TRACKING_ID = 0x39;
export const ABS_MT_PRESSURE = 0x3a;
export const ABS_MT_DISTANCE = 0x3b;
export const ABS_MT_TOOL_Y = 0x3d;
export const ABS_CNT = 0x40;
export const KEY_CNT = 0x300;

export const INPUT_PROP_DIRECT = 1;
export const BUS_I2C = 0x18;
export const MAX_TRACKING_ID = 0xffff;

const typeNames: Record<number, string> = { 0: 'EV_SYN', 1: 'EV_KEY', 2: 'EV_REL', 3: 'EV_ABS', 4: 'EV_MSC' };

/** For each type, runs of names by the code of their first. */
const names: Record<number, Record<number, string>> = {
  0: { 0: 'SYN_REPORT SYN_CONFIG SYN_MT_REPORT SYN_DROPPED' },
  1: {
    59: 'KEY_F1 KEY_F2 KEY_F3 KEY_F4 KEY_F5 KEY_F6',
    102: 'KEY_HOME',
    125: 'KEY_LEFTMETA',
    139: 'KEY_MENU',
    143: 'KEY_WAKEUP',
    158: 'KEY_BACK',
    172: 'KEY_HOMEPAGE',
    272: 'BTN_LEFT BTN_RIGHT BTN_MIDDLE',
    325: 'BTN_TOOL_FINGER',
    330: 'BTN_TOUCH BTN_STYLUS BTN_STYLUS2 BTN_TOOL_DOUBLETAP BTN_TOOL_TRIPLETAP BTN_TOOL_QUADTAP',
  },
  2: { 0: 'REL_X REL_Y' },
  3: {
    0: 'ABS_X ABS_Y ABS_Z',
    24: 'ABS_PRESSURE ABS_DISTANCE ABS_TILT_X ABS_TILT_Y ABS_TOOL_WIDTH',
    40: 'ABS_MISC',
    47: 'ABS_MT_SLOT ABS_MT_TOUCH_MAJOR ABS_MT_TOUCH_MINOR ABS_MT_WIDTH_MAJOR ABS_MT_WIDTH_MINOR',
    52: 'ABS_MT_ORIENTATION ABS_MT_POSITION_X ABS_MT_POSITION_Y ABS_MT_TOOL_TYPE ABS_MT_BLOB_ID',
    57: 'ABS_MT_TRACKING_ID ABS_MT_PRESSURE ABS_MT_DISTANCE ABS_MT_TOOL_X ABS_MT_TOOL_Y',
  },
  4: { 4: 'MSC_SCAN MSC_TIMESTAMP' },
};

interface NamedCode {
  readonly type: number;
  readonly code: number;
  readonly name: string;
}

/** Each code under its name, and under one number for its type and code. Filled at the first use. */
let index: Map<string | number, NamedCode> | undefined;

function lookUp(key: string | number): NamedCode | undefined {
  if (!index) {
    index = new Map();
    for (const [type, runs] of Object.entries(names)) {
      for (const [first, run] of Object.entries(runs)) {
        for (const [offset, name] of run.split(' ').entries()) {
          const named = { type: Number(type), code: Number(first) + offset, name };
          index.set(name, named).set(named.type * 0x10000 + named.code, named);
        }
      }
    }
  }
  return index.get(key);
}

export function typeName(type: number): string {
  return typeNames[type] ?? '?';
}

export function codeName(type: number, code: number): string {
  return lookUp(type * 0x10000 + code)?.name ?? '?';
}

export function findCode(name: string): NamedCode | undefined {
  return lookUp(name);
}
