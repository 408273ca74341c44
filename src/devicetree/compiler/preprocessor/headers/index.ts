import { editDistance } from '../../../nearest.js';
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
  'dt-bindings/pinctrl/bcm2835.h': () =>
    constants('BCM2835_FSEL_', 'GPIO_IN GPIO_OUT ALT5 ALT4 ALT0..3') +
    constants('BCM2835_PUD_', 'OFF DOWN UP'),
  'dt-bindings/interrupt-controller/arm-gic.h': () => `#include <dt-bindings/interrupt-controller/irq.h>
    ${constants('GIC_', 'SPI PPI ESPI EPPI')}
    #define GIC_CPU_MASK_RAW(mask) ((mask) * 0x100)
    #define GIC_CPU_MASK_SIMPLE(cpus) ((0x100 << (cpus)) - 0x100)`,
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
  'dt-bindings/clock/bcm2835-aux.h': () => constants('BCM2835_AUX_CLOCK_', 'UART SPI1 SPI2 COUNT'),
  'dt-bindings/clock/rp1.h': () =>
    constants(
      'RP1_PLL_',
      `SYS_CORE AUDIO_CORE VIDEO_CORE SYS AUDIO VIDEO SYS_PRI_PH SYS_SEC_PH AUDIO_PRI_PH SYS_SEC AUDIO_SEC
       VIDEO_SEC VIDEO_PRI_PH=43 AUDIO_TERN`,
    ) +
    constants(
      'RP1_CLK_',
      `SYS=12 SLOW_SYS DMA UART ETH PWM0 PWM1 AUDIO_IN AUDIO_OUT I2S MIPI0_CFG MIPI1_CFG PCIE_AUX
       USBH0_MICROFRAME USBH1_MICROFRAME USBH0_SUSPEND USBH1_SUSPEND ETH_TSU ADC SDIO_TIMER SDIO_ALT_SRC GP0..5
       VEC DPI MIPI0_DPI MIPI1_DPI MIPI0_DSI_BYTECLOCK=45 MIPI1_DSI_BYTECLOCK`,
    ),
  'dt-bindings/gpio/gpio-fsm.h': () => `${constants('GF_', 'IN OUT SOFT DELAY SHUTDOWN')}
    #define GF_IO(kind, index) ((index) * 0x10000 + (kind) % 0x10000)
    #define GF_IP(index) GF_IO(0, index)
    #define GF_OP(index) GF_IO(1, index)
    #define GF_SW(index) GF_IO(2, index)`,
  'dt-bindings/mfd/arizona.h': () =>
    constants(
      'ARIZONA_GP_FN_',
      `TXLRCLK GPIO IRQ1 IRQ2 OPCLK FLL1_OUT FLL2_OUT PWM1=8 PWM2 SYSCLK_UNDERCLOCKED ASYNCCLK_UNDERCLOCKED
       FLL1_LOCK FLL2_LOCK FLL1_CLOCK_OK=15 FLL2_CLOCK_OK HEADPHONE_DET=18 MIC_DET WSEQ_STATUS=21
       CIF_ADDRESS_ERROR ASRC1_LOCK=26 ASRC2_LOCK ASRC_CONFIG_ERROR DRC1_SIGNAL_DETECT DRC1_ANTICLIP DRC1_DECAY
       DRC1_NOISE DRC1_QUICK_RELEASE DRC2_SIGNAL_DETECT DRC2_ANTICLIP DRC2_DECAY DRC2_NOISE DRC2_QUICK_RELEASE
       MIXER_DROPPED_SAMPLE AIF1_CONFIG_ERROR AIF2_CONFIG_ERROR AIF3_CONFIG_ERROR SPK_TEMP_SHUTDOWN
       SPK_TEMP_WARNING UNDERCLOCKED OVERCLOCKED DSP_IRQ1=53 DSP_IRQ2 ASYNC_OPCLK=61 BOOT_DONE=68
       DSP1_RAM_READY SYSCLK_ENA_STATUS=75 ASYNCCLK_ENA_STATUS`,
    ) +
    constants('ARIZONA_GPN_', 'DB=0x100 OP_CFG=0x200 POL=0x400 LVL=0x800 PD=0x2000 PU=0x4000 DIR=0x8000') +
    constants('ARIZONA_GP_', 'OUTPUT=1 INPUT=0x8001 DEFAULT=0xffffffff') +
    constants('ARIZONA_32KZ_', 'MCLK1=1 MCLK2 NONE') +
    constants('ARIZONA_DMIC_', 'MICVDD MICBIAS1..3') +
    constants('ARIZONA_INMODE_', 'DIFF SE DMIC') +
    constants(
      'ARIZONA_MICD_TIME_',
      'CONTINUOUS 250US 500US 1MS 2MS 4MS 8MS 16MS 32MS 64MS 128MS 256MS 512MS',
    ) +
    constants('ARIZONA_ACCDET_MODE_', 'MIC HPL HPR HPM=4 ADC=7') +
    constants('ARIZONA_GPSW_', 'OPEN CLOSED CLAMP_ENABLED CLAMP_DISABLED'),
  'dt-bindings/thermal/thermal.h': () => '#define THERMAL_NO_LIMIT (-1)',
  'dt-bindings/mux/mux.h': () => '#define MUX_IDLE_AS_IS (-1)\n#define MUX_IDLE_DISCONNECT (-2)',
  'dt-bindings/iio/temperature/thermocouple.h': () => constants('THERMOCOUPLE_TYPE_', 'B E J K N R S T'),
  'dt-bindings/reset/raspberrypi,firmware-reset.h': () =>
    constants('RASPBERRYPI_FIRMWARE_RESET_', 'ID_USB NUM_IDS'),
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

/**
 * The built-in header that `name` is a misspelling of. Linux has a thousand more with similar names and other
 * contents, so each part of the path may be off by only one letter, and never by a digit.
 */
export function misspelledHeader(name: string): string | undefined {
  const digitsOf = (path: string): string => path.replace(/\D/g, '');
  const parts = name.toLowerCase().split('/');
  return builtInHeaderNames().find((header) => {
    const wanted = header.split('/');
    if (wanted.length !== parts.length || digitsOf(header) !== digitsOf(name)) return false;
    return wanted.every((part, index) => editDistance(part, parts[index]!) <= 1);
  });
}
