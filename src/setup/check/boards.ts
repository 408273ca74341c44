// What the Raspberry Pi's boards answer to in config.txt.

/** By the name that the live tree's `model` begins with: its model filters, and its type numbers. */
const boards: Readonly<Record<string, readonly [filters: string, ...types: number[]]>> = {
  Model: ['pi1', 0x00, 0x01, 0x02, 0x03],
  '2 Model': ['pi2', 0x04],
  '3 Model B': ['pi3', 0x08],
  '3 Model B Plus': ['pi3 pi3+', 0x0d],
  '3 Model A Plus': ['pi3 pi3+', 0x0e],
  '4 Model': ['pi4', 0x11],
  '400': ['pi4 pi400', 0x13],
  '5': ['pi5', 0x17],
  '500': ['pi5 pi500', 0x19],
  Zero: ['pi0', 0x09],
  'Zero W': ['pi0 pi0w', 0x0c],
  'Zero 2': ['pi0 pi0w pi02', 0x12],
  'Compute Module': ['pi1 cm1', 0x06],
  'Compute Module 3': ['pi3 cm3', 0x0a],
  'Compute Module 3 Plus': ['pi3 pi3+ cm3+', 0x10],
  'Compute Module 4': ['pi4 cm4', 0x14],
  'Compute Module 4S': ['pi4 cm4s', 0x15],
  'Compute Module 5': ['pi5 cm5', 0x18],
  'Compute Module 5 Lite': ['pi5 cm5', 0x1a],
};

function filtersOf(board: string): string[] {
  const [filters, ...types] = boards[board]!;
  return [...filters.split(' '), ...types.map((type) => `board-type=${type}`)];
}

/** The filters that hold on the board of this model, or if that is unknown, on each board. */
export function boardFilters(model = ''): string[][] {
  const names = Object.keys(boards);
  const words = `${model.replace('+', ' Plus')} `;
  const [known] = names
    .filter((name) => words.startsWith(`Raspberry Pi ${name} `))
    .sort((a, b) => b.length - a.length);
  return (known ? [known] : names).map(filtersOf);
}

const modelFilters = new Set(boardFilters().flat());

export function isModelFilter(filter: string): boolean {
  return modelFilters.has(filter);
}

/** The names in the boards' own `__overrides__`, as of Linux 6.18, with each family as a pattern. */
const boardParameter = new RegExp(
  `^(${[
    '(act|pwr)_led_\\w+ eth_\\w+ eee cam[01][-_].+ drm_fb\\d_\\w+ fan_temp\\w+ nvmem_\\w+ pcie\\w* sd(io)?(_\\w+)?',
    'i2c[0-2]?(_(arm|vc|baudrate|csi_dsi|iknow)\\w*)? (i2s|spi)(_dma4)? uart[01](_\\w+)? krnbt(_baudrate)?',
    'ant[12] noant(hogs)? arm_freq audio axiperf bdaddr button_debounce cache_line_size cooling_fan hdmi',
    'nvme random rtc(_bbat_vchg)? strict_gpiod suspend watchdog wifiaddr',
  ]
    .join(' ')
    .replaceAll(' ', '|')})$`,
);

export function isBoardParameter(name: string): boolean {
  return boardParameter.test(name);
}

/** The boards whose trees have this alias for a bus, in words. A `target-path` takes an alias, never a label. */
export function boardsWithAlias(alias: string): string | undefined {
  if (/^i2c(|0|1|10)$/.test(alias)) return 'all';
  if (/^i2c([456]|2[01])$/.test(alias)) return 'a Pi 4';
  if (/^(i2c1[12]|usb[01])$/.test(alias)) return 'a Pi 5';
  if (alias === 'i2c2') return 'a Pi 5, or one before the 4';
  if (alias === 'i2c3') return 'a Pi 4 or 5';
  return alias === 'usb' ? 'a Pi before the 5' : undefined;
}
