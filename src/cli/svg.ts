import { FingerState } from '../simulation/finger-state.js';
import type { InputFrame } from '../simulation/input-core.js';
import { ABS_X, ABS_Y } from '../touch/codes.js';
import type { DeviceDescription } from '../world/index.js';

const LONG_SIDE = 640;
const MARGIN = 12;
const CAPTION_HEIGHT = 24;
/** Okabe and Ito's palette, which colour-blind readers can tell apart. One for each slot. */
const colours = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];

interface Stroke {
  readonly slot: number;
  readonly points: { readonly x: number; readonly y: number }[];
}

function findStrokes(frames: readonly InputFrame[]): Stroke[] {
  const strokes: Stroke[] = [];
  const state = new FingerState();
  let open = new Map<number, Stroke>();
  for (const { events } of frames) {
    for (const event of events) state.apply(event);
    const continued = new Map<number, Stroke>();
    for (const finger of state.fingers) {
      const stroke = open.get(finger.id) ?? { slot: finger.id, points: [] };
      if (stroke.points.push(finger) === 1) strokes.push(stroke);
      continued.set(finger.id, stroke);
    }
    open = continued;
  }
  return strokes;
}

function escapeXml(text: string): string {
  return text
    .replace(/[\p{Cc}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

/** Draws each touch as a line from a filled dot, where it began, to an open one. */
export function drawStrokes(
  device: DeviceDescription,
  frames: readonly InputFrame[],
  source: string,
): string {
  const [xAxis, yAxis] = [ABS_X, ABS_Y].map((code) => device.axes.find((axis) => axis.code === code)!);
  const [spanX, spanY] = [xAxis!.max - xAxis!.min + 1, yAxis!.max - yAxis!.min + 1];
  const scale = LONG_SIDE / Math.max(spanX, spanY);
  const [width, height] = [Math.round(spanX * scale), Math.round(spanY * scale)];
  const strokes = findStrokes(frames);
  const caption = escapeXml(`${source}: ${device.name}, ${spanX} × ${spanY}, ${strokes.length} touches`);

  const shapes = strokes.map(({ slot, points }) => {
    const placed = points.map(({ x, y }) =>
      [x - xAxis!.min, y - yAxis!.min].map((value) => (MARGIN + value * scale).toFixed(1)),
    );
    const dot = ([x, y]: string[], fill: string): string =>
      `<circle cx="${x}" cy="${y}" r="5" fill="${fill}"/>`;
    const colour = colours[slot % colours.length]!;
    const line = `<polyline points="${placed.join(' ')}" fill="none"/>`;
    return `<g stroke="${colour}">${line}${dot(placed.at(-1)!, '#fff')}${dot(placed[0]!, colour)}</g>`;
  });

  const [outerWidth, outerHeight] = [LONG_SIDE + 2 * MARGIN, height + 2 * MARGIN + CAPTION_HEIGHT];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${outerWidth}" height="${outerHeight}" viewBox="0 0 ${outerWidth} ${outerHeight}">
<title>${caption}</title>
<rect width="100%" height="100%" fill="#fff"/>
<rect x="${MARGIN}" y="${MARGIN}" width="${width}" height="${height}" rx="4" fill="#f6f8fa" stroke="#8c959f"/>
<text x="${MARGIN}" y="${outerHeight - MARGIN}" font-family="sans-serif" font-size="13" fill="#57606a">${caption}</text>
<g stroke-width="3" stroke-linecap="round" stroke-linejoin="round">
${shapes.join('\n')}
</g>
</svg>
`;
}
