// Numbers from the Linux input ABI.

export const EV_SYN = 0x00;
export const EV_KEY = 0x01;
export const EV_ABS = 0x03;

export const SYN_REPORT = 0;

export const KEY_F1 = 59;
export const KEY_LEFTMETA = 125;
export const BTN_TOUCH = 0x14a;

export const ABS_X = 0x00;
export const ABS_Y = 0x01;
export const ABS_PRESSURE = 0x18;
export const ABS_MT_SLOT = 0x2f;
export const ABS_MT_TOUCH_MAJOR = 0x30;
export const ABS_MT_WIDTH_MAJOR = 0x32;
export const ABS_MT_POSITION_X = 0x35;
export const ABS_MT_POSITION_Y = 0x36;
export const ABS_MT_TRACKING_ID = 0x39;
export const ABS_MT_PRESSURE = 0x3a;

export const INPUT_PROP_DIRECT = 1;
export const BUS_I2C = 0x18;
export const MAX_TRACKING_ID = 0xffff;

const typeNames: Record<number, string> = { [EV_SYN]: 'EV_SYN', [EV_KEY]: 'EV_KEY', [EV_ABS]: 'EV_ABS' };

const codesByType: Record<number, Record<string, number>> = {
  [EV_SYN]: { SYN_REPORT },
  [EV_KEY]: { BTN_TOUCH, KEY_LEFTMETA, KEY_F1, KEY_F2: 60, KEY_F3: 61, KEY_F4: 62, KEY_F5: 63, KEY_F6: 64 },
  [EV_ABS]: {
    ABS_X,
    ABS_Y,
    ABS_PRESSURE,
    ABS_MT_SLOT,
    ABS_MT_TOUCH_MAJOR,
    ABS_MT_WIDTH_MAJOR,
    ABS_MT_POSITION_X,
    ABS_MT_POSITION_Y,
    ABS_MT_TRACKING_ID,
    ABS_MT_PRESSURE,
  },
};

export function typeName(type: number): string {
  return typeNames[type] ?? '?';
}

export function codeName(type: number, code: number): string {
  return Object.entries(codesByType[type] ?? {}).find(([, value]) => value === code)?.[0] ?? '?';
}
