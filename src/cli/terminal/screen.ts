import { writeStdout } from '../../files.js';

/** The alternate screen, with no cursor and no wrapping. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const REDRAW_MS = 50;
const QUIT_KEYS = ['q', 'Q', '\x03', '\x04'];

export interface ScreenSize {
  readonly columns: number;
  readonly rows: number;
}

/** Takes over the terminal, and keeps it showing what `render` gives. Returns the way to hand it back. */
export function openScreen(render: (size: ScreenSize) => string[], quit: () => void): () => void {
  const { stdin, stdout } = process;
  let shown: string[] = [];
  const redraw = (): void => {
    const size = { columns: stdout.columns || 80, rows: stdout.rows || 24 };
    const lines = render(size);
    const next = Array.from({ length: size.rows }, (_, row) => lines[row] ?? '');
    // Only the rows that changed, for the sake of a slow link.
    writeStdout(
      next.map((line, row) => (line === shown[row] ? '' : `\x1b[${row + 1}H\x1b[2K${line}`)).join(''),
    );
    shown = next;
  };
  const onResize = (): void => {
    shown = [];
  };
  const onKeys = (keys: Buffer): void => {
    if (QUIT_KEYS.some((key) => keys.includes(key))) quit();
  };
  const close = (): void => {
    clearInterval(timer);
    process.off('exit', close);
    stdout.off('resize', onResize);
    stdin.off('data', onKeys).setRawMode(false).pause();
    writeStdout(LEAVE);
  };

  const timer = setInterval(redraw, REDRAW_MS);
  process.on('exit', close);
  stdout.on('resize', onResize);
  stdin.setRawMode(true).on('data', onKeys).on('error', quit);
  writeStdout(ENTER);
  return close;
}
