// HID report descriptors of several shapes, in hex.
const flag = (usage: string) => `1500 2501 7501 9501 09${usage} 8102`;
const byte = (usage: string) => `7508 9501 26ff00 09${usage} 8102`;
const padding = (bits: number) => `7501 95${bits.toString(16).padStart(2, '0')} 8103`;
const finger = (body: string) => `050d 0922 a102 ${body} c0`;
/** 800 by 480, on 15.4 by 8.6 cm. */
const position = (bits: string, count = '01') =>
  `a4 0501 75${bits} 95${count} 550f 6511 3500 261f03 469a00 0930 8102 26df01 465600 0931 8102 b4`;
const count = `050d ${byte('54')}`;
const scanTime = '050d 7510 9501 27ffff0000 0956 8102';
const maximum = (id: string) => `050d 85${id} 7508 9501 250a 0955 b102`;
/** It makes a device one of Windows 8's. */
export const certificate = '85440600ff09c526ff007508960001b102';
const screen = (body: string) => `050d 0904 a101 ${body} c0`;
const mouse = `0501 0902 a101 8507 0901 a100 0509 1901 2902 2501 7501 9502 8102 ${padding(6)}
  0501 0930 0931 26ff7f 7510 9502 8102 c0 c0`;
const inputMode = '050d 090e a101 8509 0923 a102 0952 0953 250a 7508 9502 b102 c0 c0';

const plain = finger(`${flag('42')} ${padding(7)} ${byte('51')} ${position('10')}`);
const packed = finger(`${flag('42')} 7505 251f 0951 8102 ${position('0b')}`);
const rich =
  finger(`${flag('42')} ${flag('32')} ${flag('47')} ${padding(5)} ${byte('51')} ${position('10', '02')}
  ${byte('48')} ${byte('49')} ${byte('30')}`);
const turning = finger(
  `${flag('42')} ${padding(7)} ${byte('51')} ${position('10')} 7510 9501 266701 093f 8102`,
);

export const layouts = Object.fromEntries(
  Object.entries({
    /** Windows 8, with a frame in up to five reports, and all that a contact can have. */
    hybrid: screen(`8501 ${rich} ${rich} ${scanTime} ${count} ${maximum('02')} ${certificate}`),
    /** Ten contacts of 28 bits each, after their count. */
    packed: screen(`8501 ${count} ${packed.repeat(10)} ${maximum('21')}`),
    /** One contact in each report, with no count and no report ids. */
    serial: screen(turning),
    /** A mouse until it is told otherwise. */
    mouse: `${mouse} ${screen(`8503 ${plain.repeat(5)} ${count} ${maximum('04')}`)} ${inputMode}`,
  }).map(([name, text]) => [name, text.replace(/\s/g, '')]),
);
