import { inputCodes } from './input-codes.js';

/**
 * Defines runs of constants, written as in an enum: `A B C=8 D` gives 0, 1, 8 and 9.
 * `NAME:OTHER` is a second name for OTHER, and `F1..10` stands for F1 to F10.
 */
function constants(prefix: string, list: string): string {
  let next = 0;
  const spelledOut = list.replace(/(\w*?)(\d+)\.\.(\d+)(=\w+)?/g, (_, stem, from, to, value = '') =>
    Array.from({ length: to - from + 1 }, (_, i) => `${stem}${Number(from) + i}${i === 0 ? value : ''}`).join(
      ' ',
    ),
  );
  return spelledOut.replace(/\s*(\w+)(?:([=:])(\w+))?\s*/g, (_, name, sign, value) => {
    if (sign === ':') return `#define ${prefix}${name} ${prefix}${value}\n`;
    if (sign === '=') next = Number(value);
    return `#define ${prefix}${name} ${next++}\n`;
  });
}

/** The values are those of Linux's device-tree bindings, which never change them. */
const HEADERS: Readonly<Record<string, () => string>> = {
  'dt-bindings/gpio/gpio.h': () =>
    constants(
      'GPIO_',
      `ACTIVE_HIGH ACTIVE_LOW PUSH_PULL=0 SINGLE_ENDED=2 LINE_OPEN_SOURCE=0 LINE_OPEN_DRAIN=4 OPEN_SOURCE=2
       OPEN_DRAIN=6 PERSISTENT=0 TRANSITORY=8 PULL_UP=16 PULL_DOWN=32 PULL_DISABLE=64`,
    ),
  'dt-bindings/interrupt-controller/irq.h': () =>
    constants('IRQ_TYPE_', 'NONE EDGE_RISING EDGE_FALLING EDGE_BOTH LEVEL_HIGH LEVEL_LOW=8'),
  'dt-bindings/interrupt-controller/arm-gic.h': () => `#include <dt-bindings/interrupt-controller/irq.h>
    ${constants('GIC_', 'SPI PPI ESPI EPPI')}
    #define GIC_CPU_MASK_RAW(mask) ((mask) * 0x100)
    #define GIC_CPU_MASK_SIMPLE(cpus) ((0x100 << (cpus)) - 0x100)`,
  'dt-bindings/pinctrl/bcm2835.h': () =>
    constants('BCM2835_FSEL_', 'GPIO_IN GPIO_OUT ALT5 ALT4 ALT0..3') +
    constants('BCM2835_PUD_', 'OFF DOWN UP'),
  'dt-bindings/clock/bcm2835.h': () =>
    constants(
      'BCM2835_PLL',
      `A B C D H A_CORE A_PER B_ARM C_CORE0..2 C_PER D_CORE D_PER H_RCAL H_AUX H_PIX
       A_DSI0=32 A_CCP2 D_DSI0 D_DSI1`,
    ) +
    constants(
      'BCM2835_CLOCK_',
      `TIMER=17 OTP UART VPU V3D ISP H264 VEC HSM SDRAM TSENS EMMC PERI_IMAGE PWM PCM
       AVEO=36 DFT GP0..2 SLIM SMI TEC DPI CAM0 CAM1 DSI0E DSI1E DSI0P DSI1P`,
    ) +
    constants('BCM2711_CLOCK_', 'EMMC2=51'),
  'dt-bindings/pwm/pwm.h': () => constants('PWM_', 'POLARITY_INVERTED=1'),
  'dt-bindings/i2c/i2c.h': () => constants('I2C_', 'OWN_SLAVE_ADDRESS=0x40000000 TEN_BIT_ADDRESS=0x80000000'),
  'dt-bindings/input/gpio-keys.h': () => constants('EV_ACT_', 'ANY ASSERTED DEASSERTED'),
  'dt-bindings/input/linux-event-codes.h': () =>
    Object.entries(inputCodes)
      .map(([prefix, list]) => constants(prefix, list))
      .join(''),
  'dt-bindings/input/input.h': () => `#include <dt-bindings/input/linux-event-codes.h>
    #define MATRIX_KEY(row, column, key) ((row) % 0x100 * 0x1000000 + (column) % 0x100 * 0x10000 + (key) % 0x10000)`,
};

export function builtInHeaderNames(): string[] {
  return Object.keys(HEADERS);
}

export function builtInHeader(name: string): string | undefined {
  return Object.hasOwn(HEADERS, name) ? `#pragma once\n${HEADERS[name]!()}\n` : undefined;
}

/** The header to include for each macro that one defines. */
export function builtInMacros(): Map<string, string> {
  return new Map(
    builtInHeaderNames().flatMap((header) =>
      [...builtInHeader(header)!.matchAll(/#define (\w+)/g)].map(([, name]) => [name!, header] as const),
    ),
  );
}
