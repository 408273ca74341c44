import { expect, test } from 'vitest';
import { parsePanel } from '../../src/index.js';
import { options } from '../../src/panel/options.js';
import { withoutEffects, withoutFilters } from '../../src/panel/without.js';
import { overlay } from '../support/panels.js';

const source = overlay('edt,edt-ft5406');
const placed = ['sizex=800', 'sizey=480', 'rotate=90', 'device-name=Left'];
const filters = ['settle=20', 'smoothing=1000', 'mask=0 0 5 5'];
const effects = ['idle=60', 'swallow', 'long-press=600', 'double-tap=300'];
const panel = (...parameters) => parsePanel(source, parameters);

test('a command that watches keeps the filters, and one that measures only what places a touch', () => {
  const full = panel(...placed, ...filters, ...effects);
  expect(withoutEffects(full).touch).toEqual(panel(...placed, ...filters).touch);
  expect(withoutFilters(full.touch)).toEqual(panel(...placed).touch);
});

test('an option of a kind has a field, by which it is turned off', () => {
  expect(options.filter(({ kind, field }) => kind && !field)).toEqual([]);
});
