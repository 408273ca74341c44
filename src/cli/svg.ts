import { FingerState } from '../recording/finger-state.js';
import { ABS_X, ABS_Y } from '../touch/codes.js';
import type { Finger } from '../touch/scan.js';
import { StrokeReader } from '../touch/strokes.js';
import type { DeviceDescription, InputFrame } from '../world/index.js';

const LONG_SIDE = 640;
const MARGIN = 12;
const CAPTION_HEIGHT = 24;
const FONT_SIZE = 13;
/** On average, as a share of the font's size. A long caption is set smaller, so that it fits. */
const GLYPH_WIDTH = 0.55;
/** Okabe and Ito's palette, which colour-blind readers can tell apart. One for each slot. */
const colours = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];

const PIECE_LENGTH = 1 << 14;

/** Text that is kept as bytes, outside the JavaScript heap. */
class Spool {
  private readonly pieces: Buffer[] = [];
  private text = '';

  add(text: string): void {
    this.text += text;
    if (this.text.length >= PIECE_LENGTH) this.flush();
  }

  flush(): readonly Buffer[] {
    if (this.text) this.pieces.push(Buffer.from(this.text));
    this.text = '';
    return this.pieces;
  }
}

type Point = readonly [x: string, y: string];

interface Stroke {
  readonly colour: string;
  readonly first: Point;
  readonly text: Spool;
  last?: Point;
  isOver: boolean;
}

function dot([x, y]: Point, fill: string): string {
  return `<circle cx="${x}" cy="${y}" r="5" fill="${fill}"/>`;
}

function openSvg(width: number, height: number): string {
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`;
}

function escapeXml(text: string): string {
  return text
    .replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** Draws each touch as a line from a filled dot, where it began, to an open one. It keeps only the text. */
export class StrokeDrawing {
  private readonly state = new FingerState();
  private readonly shapes = new Spool();
  /** It takes all that is down after each frame. */
  readonly reader = new StrokeReader<Finger & { readonly isNew: boolean }, Stroke>({
    press: (finger) => this.begin(finger),
    move: (stroke, finger) => this.extend(stroke, finger),
    lift: (stroke) => this.end(stroke),
  });
  /** Those that are not yet among the shapes, in the order in which they began. */
  private readonly waiting = new Set<Stroke>();
  private count = 0;
  private area = { name: '', minX: 0, minY: 0, spanX: 1, spanY: 1, scale: 1 };

  setDevice({ name, axes }: DeviceDescription): void {
    const [x, y] = [ABS_X, ABS_Y].map((code) => axes.find((axis) => axis.code === code)!);
    const [spanX, spanY] = [x!.max - x!.min + 1, y!.max - y!.min + 1];
    this.area = { name, minX: x!.min, minY: y!.min, spanX, spanY, scale: LONG_SIDE / Math.max(spanX, spanY) };
  }

  add({ events }: InputFrame): void {
    this.reader.read(this.state.read(events));
  }

  get size(): readonly [width: number, height: number] {
    const { spanY, scale } = this.area;
    return [LONG_SIDE + 2 * MARGIN, Math.round(spanY * scale) + 2 * MARGIN + CAPTION_HEIGHT];
  }

  /** The whole picture, in pieces. */
  *finish(source: string): Generator<string | Buffer, void, void> {
    this.reader.read([]);
    const { name, spanX, spanY, scale } = this.area;
    const [width, height] = [Math.round(spanX * scale), Math.round(spanY * scale)];
    const caption = escapeXml(`${source}: ${name}, ${spanX} × ${spanY}, ${this.count} touches`);
    const fontSize = Math.min(FONT_SIZE, Math.floor(LONG_SIDE / (GLYPH_WIDTH * caption.length)) || 1);
    const [outerWidth, outerHeight] = this.size;
    yield `${openSvg(outerWidth, outerHeight)}
<title>${caption}</title>
<rect width="100%" height="100%" fill="#fff"/>
<rect x="${MARGIN}" y="${MARGIN}" width="${width}" height="${height}" rx="4" fill="#f6f8fa" stroke="#8c959f"/>
<text x="${MARGIN}" y="${outerHeight - MARGIN}" font-family="sans-serif" font-size="${fontSize}" fill="#57606a">${caption}</text>
<g stroke-width="3" stroke-linecap="round" stroke-linejoin="round">
`;
    yield* this.shapes.flush();
    yield '</g>\n</svg>\n';
  }

  private place({ x, y }: Finger): Point {
    const { minX, minY, scale } = this.area;
    return [(MARGIN + (x - minX) * scale).toFixed(1), (MARGIN + (y - minY) * scale).toFixed(1)];
  }

  private begin(finger: Finger): Stroke {
    const colour = colours[finger.id % colours.length]!;
    const stroke = { colour, first: this.place(finger), text: new Spool(), isOver: false };
    stroke.text.add(`<g stroke="${colour}"><polyline points="`);
    this.waiting.add(stroke);
    this.count++;
    return stroke;
  }

  private extend(stroke: Stroke, finger: Finger): void {
    const point = this.place(finger);
    stroke.text.add(`${stroke.last ? ' ' : ''}${point.join()}`);
    stroke.last = point;
  }

  private end(ended: Stroke): void {
    ended.text.add(`" fill="none"/>${dot(ended.last!, '#fff')}${dot(ended.first, ended.colour)}</g>\n`);
    ended.text.flush();
    ended.isOver = true;
    for (const stroke of this.waiting) {
      if (!stroke.isOver) break;
      for (const piece of stroke.text.flush()) this.shapes.add(piece.toString());
      this.waiting.delete(stroke);
    }
  }
}

/** Drawings of one device in a row, by their captions. */
export function* sideBySide(
  drawings: Readonly<Record<string, StrokeDrawing>>,
): Generator<string | Buffer, void, void> {
  const entries = Object.entries(drawings);
  const [width, height] = entries[0]![1].size;
  const title = escapeXml(Object.keys(drawings).join(' | '));
  yield `${openSvg(entries.length * width, height)}\n<title>${title}</title>\n`;
  for (const [index, [caption, drawing]] of entries.entries()) {
    yield `<g transform="translate(${index * width})">\n`;
    yield* drawing.finish(caption);
    yield '</g>\n';
  }
  yield '</svg>\n';
}
