// Raspberry Pi's own overlays and board trees.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inspectConfigured, resolveSettings } from '../../src/cli/configuration.js';
import { inspectOverlay } from '../../src/config/overlay.js';
import { parseSettings } from '../../src/config/settings.js';
import { applyParameter, applyPiOverlay, DeviceTree, listParameters } from '../../src/devicetree/index.js';
import { bundledOverlays } from '../../src/index.js';
import { boardFilters, boardsWithAlias, isBoardParameter } from '../../src/setup/check/boards.js';
import { entriesOf } from '../../src/setup/settings/parameters.js';
import { ParameterStore } from '../../src/setup/settings/store.js';
import { checked } from '../support/check.js';
import { publicData, scratch } from '../support/cli.js';

const folder = join(publicData, 'raspberry-pi');
const hasData = existsSync(folder);
const official = (name: string) => join(folder, 'overlays', `${name}.dtbo`);
const boards = new Map(
  (hasData ? readdirSync(join(folder, 'boards')) : []).map((name) => [
    name,
    DeviceTree.parse(readFileSync(join(folder, 'boards', name))),
  ]),
);

/** The chip, address and bus that each has without parameters. */
const supported = {
  'crystalfontz-cfa050_pi_m captouch': 'goodix,gt928 5d',
  'cutiepi-panel': 'goodix,gt9271 5d',
  'edt-ft5406': 'edt,edt-ft5506 38',
  goodix: 'goodix,gt9271 14',
  'ilitek-ts-i2c': 'ilitek,ili2130 41',
  ilitek251x: 'ilitek,ili251x 41',
  'pitft28-capacitive': 'focaltech,ft6236 38',
  'vc4-kms-dpi-hyperpixel2r': 'edt,edt-ft5406 15',
  'vc4-kms-dpi-hyperpixel4': 'goodix,gt911 14',
  'vc4-kms-dpi-hyperpixel4sq': 'edt,edt-ft5406 48',
  'vc4-kms-dsi-7inch': 'edt,edt-ft5506 38',
  'vc4-kms-dsi-ili9881-5inch': 'goodix,gt911 5d',
  'vc4-kms-dsi-ili9881-7inch': 'goodix,gt911 5d',
  'vc4-kms-dsi-waveshare-panel': 'goodix,gt911 14',
  'vc4-kms-dsi-waveshare-panel-v2': 'goodix,gt9271 5d',
};
const values = { addr: '0x22', interrupt: '22', reset: '23', 'i2c-path': 'i2c1' };

/** The overlay as the firmware has it after these lines. */
function loadedBy(lines: readonly string[], overlay: string) {
  const { tree } = inspectOverlay(overlay);
  for (const { name, value } of parseSettings(lines.join('\n')).parameters) applyParameter(tree, name, value);
  return tree;
}

function findChip(tree: DeviceTree, { compatible, address }) {
  return [...tree.nodes()].find(
    (node) => node.readStrings('compatible')?.includes(compatible) && node.readU32('reg') === address,
  );
}

describe.skipIf(!hasData)("Raspberry Pi's overlays", () => {
  test.each(Object.entries(supported))(
    '%s is read as the merged tree has it, with each parameter',
    (words, chip) => {
      const [name, ...needed] = words.split(' ');
      const file = official(name);
      const { panel: plain, parameters } = checked(file, needed);
      expect(`${plain.compatible} ${plain.address.toString(16)}`).toBe(chip);

      for (const { name: parameter, usage } of parameters) {
        const given = [
          ...needed,
          usage.includes('=') ? `${parameter}=${values[parameter] ?? 300}` : parameter,
        ];
        const text = `dtoverlay=${name}\n${given.map((one) => `dtparam=${one}`).join('\n')}`;
        const { panel, complaints, configLines } = checked(file, [], {
          configTxt: { name: 'config.txt', text },
        });
        expect([parameter, complaints]).toEqual([parameter, []]);
        if (/^disable.touch$/.test(parameter)) continue;

        const board = /^(i2c2|cm5)$/.test(parameter) ? 'bcm2712-rpi-cm5-cm5io.dtb' : 'bcm2711-rpi-cm4.dtb';
        const merged = applyPiOverlay(boards.get(board), loadedBy(configLines, file));
        const node = findChip(merged, panel);
        const { x, y, swapped } = panel.touch;
        const { label, path } = panel.bus.node;
        const pin = (node.readCells('reset-gpios') ?? node.readCells('reset-gpio'))?.[1];
        expect([parameter, x.size, y.size, x.inverted, y.inverted, swapped]).toEqual([
          parameter,
          ...['x', 'y'].map((axis) => node.readU32(`touchscreen-size-${axis}`)),
          ...['inverted-x', 'inverted-y', 'swapped-x-y'].map((flag) =>
            node.hasProperty(`touchscreen-${flag}`),
          ),
        ]);
        expect([
          panel.interrupt?.line.offset,
          panel.pins['reset-gpios']?.line.offset,
          path ?? merged.findByLabel(label).path,
        ]).toEqual([node.readCells('interrupts')?.[0], pin, node.parent.path]);
      }
    },
  );

  test("the 7-inch display's reset line is on its own microcontroller, wherever that is", () => {
    expect(checked(official('vc4-kms-dsi-7inch'), ['dsi0']).panel.pins['reset-gpios']).toMatchObject({
      line: { controller: { place: '&i2c_csi_dsi0/reg_display@45' }, offset: 1 },
      optional: true,
    });
  });

  test('the round HyperPixel can be given its true size', () => {
    const { panel } = checked(official('vc4-kms-dpi-hyperpixel2r'), ['sizex=480', 'sizey=480']);
    expect([panel.touch.x.size, panel.touch.y.size]).toEqual([480, 480]);
  });

  test.each([
    ['vc4-kms-dsi-7inch', [], /add disable_touch to its line there/],
    ['vc4-kms-dsi-ili9881-7inch', [], /supply is switched, leave the chip to the kernel/],
    ['vc4-kms-dpi-hyperpixel4', [], /disable-touch .*removes its bus too/],
    ['vc4-kms-dsi-waveshare-panel', ['13_3_inch_4lane'], /No parameter frees the chip/],
    ['pitft28-capacitive', [], /No parameter frees the chip/],
  ])('%s %j must stay in config.txt', (name, parameters, advice) => {
    const note = checked(official(name), parameters).said.find((line) =>
      line.includes('must stay in config.txt'),
    );
    expect(note).toMatch(advice);
  });

  test.each([
    ['vc4-kms-dsi-7inch', ',invx'],
    ['vc4-kms-dsi-ili9881-5inch', ',invy'],
    ['vc4-kms-dpi-hyperpixel4', ',touchscreen-swapped-x-y'],
    ['vc4-kms-dsi-waveshare-panel', ',2_8_inch'],
  ])('%s%s is calibrated through the settings, whatever its own invx does', (name, parameters) => {
    const file = join(scratch({ 'a.conf': `dtoverlay=${official(name)}${parameters} # mine\n` }), 'a.conf');
    const open = () => {
      const settings = resolveSettings(undefined, [], { settings: file });
      return [inspectConfigured(settings), settings] as const;
    };
    for (const on of [true, false, true]) {
      const axis = { min: on ? 5 : 0, size: 700, inverted: on };
      const calibration = { x: axis, y: axis, swapped: !on };
      const store = new ParameterStore(...open(), { settings: file });
      expect(store.file).toBe(file);
      writeFileSync(file, store.render(calibration));
      expect(entriesOf(open()[0].panel.touch)).toEqual(entriesOf(calibration));
    }
    expect(readFileSync(file, 'utf8')).toContain(' # mine\n');
  });
});

describe.skipIf(!hasData)("Raspberry Pi's boards", () => {
  test.each([...boards])('our facts hold for %s', (_, board) => {
    expect(listParameters(board).filter(({ name }) => !isBoardParameter(name))).toEqual([]);
    const aliases = board.root.findChild('aliases').properties.filter(({ name }) => /^(i2c|usb)/.test(name));
    expect(aliases.filter(({ name }) => !boardsWithAlias(name))).toEqual([]);
    expect(boardFilters(board.root.readString('model'))).toHaveLength(1);
  });

  test.each([
    ...bundledOverlays().flatMap((name) => (name === 'evdev' ? [] : [[name, 1]])),
    ...[undefined, 0, 10].map((number) => ['ft5406', number]),
  ])('the lines of check and calibrate put %s on bus %s of each', (name, number) => {
    const bus = number === undefined ? undefined : { kind: 'number', number };
    const parameters = ['interrupt=17', 'device-name=Till, left', 'median=3', 'fuzzx=2', 'fuzzy=2', 'invy'];
    const { panel, configLines } = checked(name, parameters, { bus });
    const settings = resolveSettings(name, parameters, { bus });
    const axis = { min: 10, size: 200, inverted: true };
    const store = new ParameterStore(inspectConfigured(settings), settings, {});
    for (const lines of [configLines, store.asLines({ x: axis, y: axis, swapped: true })]) {
      const tree = loadedBy(lines, name);
      for (const board of boards.values()) {
        const node = findChip(applyPiOverlay(board, tree), panel);
        expect([node.parent.path, node.readString('touchlay,device-name')]).toEqual([
          bus ? board.getNode('/aliases').readString(`i2c${number}`) : '/usb-i2c/i2c@0',
          'Till, left',
        ]);
      }
    }
  });
});
