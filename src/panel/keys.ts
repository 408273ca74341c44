// The keys that an overlay names: those that a swipe presses, and those that are printed on the glass.
import { builtInHeader } from '../devicetree/compiler/preprocessor/headers/index.js';
import { nearestName } from '../devicetree/index.js';
import { KEY_CNT } from '../touch/codes.js';
import type { Segment } from '../touch/settings.js';
import { type PropertyRules, TOUCH_OVERLAY } from './binding.js';
import type { MergedNode, Problem } from './merged-node.js';
import { MAX_COORDINATE } from './options.js';
import { readSettings } from './properties.js';

const MAX_SWIPE_KEYS = 6;
/** From BTN_LEFT to the last of a digitizer's buttons. udev would take the panel for another kind of device. */
const POINTER_BUTTONS = { first: 0x110, last: 0x14f };

/** Each of Linux's KEY_ names. An alias comes after the name that it stands for. */
export function listKeys(): Map<string, number> {
  const keys = new Map<string, number>();
  const header = builtInHeader('dt-bindings/input/linux-event-codes.h')!;
  for (const [, name, value] of header.matchAll(/#define (KEY_\w+) (\w+)/g)) {
    if (value !== '0') keys.set(name!, keys.get(value!) ?? Number(value));
  }
  return keys;
}

/** The keys of a text such as `KEY_LEFTALT+KEY_LEFT`. `event` has none, and `off` is no swipe. */
export function readSwipeKeys(node: MergedNode, property: string, text: string): number[] | undefined {
  if (/^\s*(off|none|no|false|0)?\s*$/i.test(text)) return undefined;
  if (text.trim() === 'event') return [];
  const known = listKeys();
  const keys = text.split('+').map((word) => {
    const name = word.trim().toUpperCase();
    const nearest = known.has(name) ? name : nearestName(name.replace(/^(KEY_)?/, 'KEY_'), [...known.keys()]);
    const hint = `${nearest ? `Did you mean ${nearest}? ` : ''}Join Linux's names, as in KEY_LEFTALT+KEY_LEFT, or give event.`;
    return known.get(name) ?? node.fail(property, `there is no key named "${word.trim()}"`, hint);
  });
  if (keys.length <= MAX_SWIPE_KEYS && new Set(keys).size === keys.length) return keys;
  const hint = 'The keys are held down together, so name each once.';
  return node.fail(property, `a swipe presses up to ${MAX_SWIPE_KEYS} different keys`, hint);
}

const origin = { type: 'u32', max: MAX_COORDINATE, required: true } as const;

/** As in Linux's touchscreen.yaml. */
const segmentProperties: PropertyRules = {
  'x-origin': origin,
  'y-origin': origin,
  'x-size': { ...origin, min: 2 },
  'y-size': { ...origin, min: 2 },
  'linux,code': { type: 'u32', max: KEY_CNT - 1 },
  label: { type: 'string' },
  status: { type: 'string' },
  phandle: { type: 'u32' },
};

export function readSegments(node: MergedNode, problems: Problem[]): Segment[] | undefined {
  const segments: Segment[] = [];
  for (const child of node.children.get(TOUCH_OVERLAY)?.children.values() ?? []) {
    if (!child.isEnabled) continue;
    const { numbers } = readSettings(child, { properties: segmentProperties }, problems);
    const { 'x-origin': x = 0, 'y-origin': y = 0, 'x-size': width = 0, 'y-size': height = 0 } = numbers;
    const key = numbers['linux,code'] || undefined;
    if (key && key >= POINTER_BUTTONS.first && key <= POINTER_BUTTONS.last) {
      const message = "a pointer's or joystick's button would keep desktops from seeing a touchscreen";
      child.fail('linux,code', message, 'Give it a key, such as KEY_BACK.');
    }
    if (!key && segments.some((one) => !one.key))
      child.fail(
        undefined,
        `${child.name} is a second segment without linux,code`,
        'Only the picture has none.',
      );
    segments.push({ x, y, width, height, key });
  }
  return segments.length > 0 ? segments : undefined;
}
