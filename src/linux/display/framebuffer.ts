// A display through <linux/fb.h>. Plain writes reach every driver, also those that cannot be mapped.
import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import { TouchlayError } from '../../errors.js';
import { fileError } from '../../files.js';
import { clamp } from '../../touch/geometry.js';
import type { Host } from '../system/host.js';
import type { Sysfs } from '../system/sysfs.js';
import { allocate } from '../system/system-calls.js';
import { type Connector, listConnectors } from './outputs.js';

const FBIOGET_VSCREENINFO = 0x4600;
const FBIOGET_FSCREENINFO = 0x4602;
const FBIOBLANK = 0x4611;
const FB_BLANK_UNBLANK = 0;
const GRAPHICS = '/sys/class/graphics';
/** A panel on one of these connectors is more likely to have the touchscreen than a monitor is. */
export const BUILT_IN = /^(DSI|DPI|SPI|eDP|LVDS)-/;

export interface Rectangle {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  /** 0xRRGGBB */
  readonly colour: number;
}

interface PixelLayout {
  readonly width: number;
  readonly height: number;
  readonly pixelBytes: number;
  readonly stride: number;
  /** Of the top left pixel that is shown. */
  readonly start: number;
  /** Red, green, blue and opacity. */
  readonly channels: readonly { readonly shift: number; readonly bits: number }[];
}

function readLayout({ calls }: Host, fd: number, path: string): PixelLayout {
  const [variable, fixed] = [allocate(160), allocate(80)];
  if (calls.ioctl(fd, FBIOGET_VSCREENINFO, variable) < 0 || calls.ioctl(fd, FBIOGET_FSCREENINFO, fixed) < 0) {
    throw new TouchlayError('usage', `${path} is not a framebuffer`, 'Name one such as /dev/fb0.');
  }
  const field = (offset: number): number => variable.readUInt32LE(offset);
  const depth = field(24);
  if (![16, 24, 32].includes(depth)) {
    const hint = 'It takes 16, 24 or 32. Calibrate without --screen.';
    throw new TouchlayError('system', `${path} has ${depth} bits a pixel`, hint);
  }
  // An unsigned long comes before line_length.
  const stride = fixed.readUInt32LE(calls.pointerSize === 8 ? 48 : 44);
  return {
    width: field(0),
    height: field(4),
    pixelBytes: depth / 8,
    stride,
    start: field(20) * stride + (field(16) * depth) / 8,
    channels: [32, 44, 56, 68].map((offset) => ({ shift: field(offset), bits: field(offset + 4) })),
  };
}

/** The options of the kernel's `video=` for an output, such as `1280x720@60,rotate=180`. The last counts. */
function videoOptions(sysfs: Sysfs, output: string): string {
  const words = (sysfs.text('/proc/cmdline') ?? '').split(/\s+/);
  const own = words.findLast((word) => word.startsWith(`video=${output}:`));
  return (own ?? words.findLast((word) => /^video=[^:]*$/.test(word)) ?? '').replace(/^video=([^:]*:)?/, '');
}

/** A panel's `rotation` in the device tree. Cameras have that property too, but they are on I2C. */
function panelRotation(sysfs: Sysfs): number {
  const values = ['mipi-dsi', 'platform', 'spi'].flatMap((bus) =>
    sysfs
      .list(`/sys/bus/${bus}/devices`)
      .map((name) => sysfs.bytes(`/sys/bus/${bus}/devices/${name}/of_node/rotation`)),
  );
  return values.find((value) => value?.length === 4)?.readUInt32BE() ?? 0;
}

/** What makes the hardware turn the framebuffer. It takes half turns and reflections; quarter turns are left to the console. */
function findTurn(sysfs: Sysfs, output: string): string | undefined {
  const options = videoOptions(sysfs, output);
  const orientation = /panel_orientation=(\w+)/.exec(options)?.[1];
  const stated = ['normal', 'left_side_up', 'upside_down', 'right_side_up'].indexOf(orientation ?? '');
  const rotation = stated < 0 && /^(DSI|DPI|eDP|LVDS)-/.test(output) ? panelRotation(sysfs) : 0;
  const degrees =
    (90 * Math.max(stated, 0) + 360 - rotation + Number(/\brotate=(\d+)/.exec(options)?.[1] ?? 0)) % 360;
  if (degrees !== 180 && !(degrees === 0 && /\breflect_[xy]/.test(options))) return undefined;
  return rotation
    ? `the display overlay's rotation=${rotation}`
    : `video=${output}:${options} in cmdline.txt`;
}

/** The connected outputs that show a framebuffer such as `fb0`. */
function outputsOn(sysfs: Sysfs, framebuffer: string): Connector[] {
  const cards = sysfs.list(`${GRAPHICS}/${framebuffer}/device/drm`);
  return listConnectors(sysfs).filter(
    ({ card, read }) => cards.includes(card) && read('status') === 'connected',
  );
}

/**
 * The framebuffer of the panel's `output`, if that is known, or else of its likeliest kind of display. On a Pi 5,
 * and with an SPI display, the panel has one of its own, and fb0 may be a monitor's.
 */
export function findFramebuffer(sysfs: Sysfs, output: string | undefined, isBuiltIn: boolean): string {
  const all = sysfs.list(GRAPHICS).filter((name) => /^fb\d+$/.test(name));
  const shows = (isWanted: (name: string) => boolean): string | undefined =>
    all.find((one) => outputsOn(sysfs, one).some(({ name }) => isWanted(name)));
  // fbtft's SPI displays have no outputs, and are named after their drivers, such as fb_ili9486.
  const onSpi = isBuiltIn
    ? all.find((one) => sysfs.text(`${GRAPHICS}/${one}/name`)?.startsWith('fb_'))
    : undefined;
  const found =
    shows((name) => name === output) ?? shows((name) => BUILT_IN.test(name) === isBuiltIn) ?? onSpi;
  return `/dev/${found ?? 'fb0'}`;
}

/**
 * Throws unless the framebuffer lies on the panel as a desktop's picture would. A card has one for all its
 * outputs, no wider and no higher than the least of them. A touchscreen that `isBuiltIn` is not on a monitor.
 */
function requireSameGeometry(
  sysfs: Sysfs,
  path: string,
  { width, height }: PixelLayout,
  isBuiltIn: boolean,
): void {
  const outputs = outputsOn(sysfs, basename(sysfs.resolve(path) ?? path));
  const panels = outputs.filter(({ name }) => isBuiltIn && BUILT_IN.test(name));
  for (const { name, read } of panels.length > 0 ? panels : outputs) {
    const size = /^(\d+)x(\d+)/;
    const [mode, across, down] = size.exec(videoOptions(sysfs, name)) ?? size.exec(read('modes')) ?? [];
    if (Number(across) > width || Number(down) > height) {
      throw new TouchlayError(
        'system',
        `${path} is ${width}x${height} and covers only a part of ${name}, which is ${mode}, so the crosses would be misplaced`,
        'Reboot with only that display connected, or calibrate without --screen.',
      );
    }
    const turn = findTurn(sysfs, name);
    if (turn) {
      throw new TouchlayError(
        'system',
        `${turn} turns ${path} on ${name}, but not a desktop's picture, so the crosses would give the wrong orientation`,
        'Calibrate without --screen, while the display shows what the touches are for.',
      );
    }
  }
}

/** Shows rectangles on black, and puts the old picture back when it is closed. */
export class Framebuffer {
  private readonly fd: number;
  private layout: PixelLayout;
  private before: Buffer | undefined;
  private shown = new Set<Rectangle>();

  /** Changes nothing yet, so that a missing display is reported while the terminal is still in view. */
  constructor(
    private readonly host: Host,
    private readonly path: string,
    isBuiltIn = false,
  ) {
    try {
      this.fd = openSync(host.sysfs.root + path, 'r+');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw fileError('open', path, error);
      const others = host.sysfs.list('/dev').filter((name) => /^fb\d+$/.test(name));
      throw new TouchlayError(
        'file',
        `there is no framebuffer ${path}`,
        others.length > 0
          ? `Give --framebuffer with one of: ${others.map((name) => `/dev/${name}`).join(', ')}.`
          : 'Check that the display was connected at boot, or calibrate without --screen.',
      );
    }
    try {
      this.layout = readLayout(host, this.fd, path);
      requireSameGeometry(host.sysfs, path, this.layout, isBuiltIn);
    } catch (error) {
      closeSync(this.fd);
      throw error;
    }
  }

  /** Clears the display and gives its size, which a change of console may have changed. */
  begin(): { readonly width: number; readonly height: number } {
    // A driver that cannot blank refuses this, and is lit anyway.
    this.host.calls.ioctlValue(this.fd, FBIOBLANK, FB_BLANK_UNBLANK);
    this.layout = readLayout(this.host, this.fd, this.path);
    const { height, stride, start } = this.layout;
    const picture = Buffer.alloc(height * stride);
    this.before = picture.subarray(0, readSync(this.fd, picture, 0, picture.length, start));
    this.drawRows(0, height);
    return this.layout;
  }

  /** Draws only the rows of the rectangles that came or went. Later ones cover earlier ones. */
  show(rectangles: readonly Rectangle[]): void {
    const [previous, next] = [this.shown, new Set(rectangles)];
    this.shown = next;
    const changed = [...previous, ...next].filter((one) => previous.has(one) !== next.has(one));
    // DRM does not pass a write of exactly one row on to the display, so a row is added on each side.
    const top = Math.max(Math.min(...changed.map(({ y }) => y)) - 1, 0);
    const end = Math.min(Math.max(...changed.map(({ y, height }) => y + height)) + 1, this.layout.height);
    if (top < end) this.drawRows(top, end);
  }

  /** Not every framebuffer has a console that would draw it anew. */
  close(): void {
    try {
      if (this.before) this.write(this.before, this.layout.start);
    } finally {
      closeSync(this.fd);
    }
  }

  private drawRows(top: number, end: number): void {
    const { width, height, pixelBytes, stride, start } = this.layout;
    const rows = Buffer.alloc((end - top) * stride);
    for (const one of [{ x: 0, y: 0, width, height, colour: 0 }, ...this.shown]) {
      const pixel = this.encode(one.colour);
      const [left, right] = [clamp(one.x, 0, width), clamp(one.x + one.width, 0, width)];
      for (let y = Math.max(one.y, top); y < Math.min(one.y + one.height, end); y++) {
        const row = (y - top) * stride;
        rows.fill(pixel, row + left * pixelBytes, row + right * pixelBytes);
      }
    }
    this.write(rows, start + top * stride);
  }

  private encode(colour: number): Buffer {
    const { channels, pixelBytes } = this.layout;
    const levels = [colour >> 16, (colour >> 8) & 0xff, colour & 0xff, 0xff];
    const value = channels.reduce(
      (sum, { shift, bits }, index) =>
        sum + Math.round((levels[index]! / 0xff) * (2 ** bits - 1)) * 2 ** shift,
      0,
    );
    const pixel = Buffer.alloc(pixelBytes);
    pixel.writeUIntLE(value, 0, pixelBytes);
    return pixel;
  }

  private write(bytes: Buffer, position: number): void {
    try {
      writeSync(this.fd, bytes, 0, bytes.length, position);
    } catch (error) {
      throw fileError('draw on', this.path, error);
    }
  }
}
