import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { compile, DeviceTree } from '../../../src/devicetree/index.js';
import { scratch } from '../../support/cli.js';
import { blobOf, hexOf, summarize } from './support.js';

afterEach(() => vi.unstubAllEnvs());

const stringsOf = (source, options = {}) => DeviceTree.parse(blobOf(source, options)).root.readStrings('p');

test.each(['', '\n#define UNUSED\n'])(
  '__TIMESTAMP__ is the local time at which its file was modified, after %j',
  (directive) => {
    vi.stubEnv('SOURCE_DATE_EPOCH', '0');
    const fileName = join(scratch({ 'main.dts': '' }), 'main.dts');
    const modified = new Date(2024, 1, 3, 4, 5, 6, 999);
    utimesSync(fileName, modified, modified);
    expect(stringsOf(`${directive}/ { p = __TIMESTAMP__; };`, { fileName })).toEqual([
      'Sat Feb  3 04:05:06 2024',
    ]);
  },
);

test('__DATE__ and __TIME__ obey SOURCE_DATE_EPOCH, in UTC', () => {
  const source = '/ { p = __DATE__, __TIME__; };';
  vi.stubEnv('SOURCE_DATE_EPOCH', '90061');
  expect(stringsOf(source)).toEqual(['Jan  2 1970', '01:01:01']);
  vi.stubEnv('SOURCE_DATE_EPOCH', 'yesterday');
  expect(summarize(`/dts-v1/; ${source}`)[0]).toContain("SOURCE_DATE_EPOCH is 'yesterday'");
  expect(hexOf('p = [01];')).toBe('01');
  vi.stubEnv('SOURCE_DATE_EPOCH', undefined);
  expect(Math.abs(Date.parse(stringsOf(source).join(' ')) - Date.now())).toBeLessThan(600_000);
});

test('__COUNTER__ counts each use, and an argument once', () => {
  const source = `
    #define GLUE2(a, b) a##b
    #define GLUE(a, b) GLUE2(a, b)
    #define TWICE(a, ...) a __VA_OPT__(a)
    / { GLUE(n, __COUNTER__) { }; };
    / { GLUE(n, __COUNTER__) { p = <TWICE(__COUNTER__, x)>; }; };`;
  expect(blobOf(source)).toEqual(blobOf('/ { n0 { }; n1 { p = <2 2>; }; };'));
});

test('an included file knows its name and depth', () => {
  const fileName = join(
    scratch({ 'sub/a.h': '__FILE_NAME__, __BASE_FILE__, <__INCLUDE_LEVEL__ __STDC__>' }),
    'm.dts',
  );
  expect(hexOf('p =\n#include "sub/a.h"\n;', { fileName })).toBe(hexOf(`p = "a.h", "${fileName}", <1 1>;`));
});

test('in source with no directive, they are still names and labels', () => {
  const { blob, diagnostics } = compile(
    '/dts-v1/; / { p = <&__LINE__>; __DATE__; __LINE__: __COUNTER__ { }; };',
  );
  const { root } = DeviceTree.parse(blob);
  expect(diagnostics[0].message).toContain('cpp would replace it');
  expect([root.hasProperty('__DATE__'), root.children[0].name]).toEqual([true, '__COUNTER__']);
});

test('#include_next goes on after the folder of its file, and ends at the built-in headers', () => {
  const header = 'dt-bindings/gpio/gpio.h';
  const folder = scratch({
    [`one/${header}`]: `[01],\n#include_next "${header}"`,
    [`two/${header}`]: `[02],\n#include_next <${header}>\n#if __has_include_next(<a.h>)\n#error\n#endif`,
    'one/a.h': '',
  });
  const includePaths = ['one', 'one/', 'two'].map((name) => join(folder, name));
  expect(hexOf(`p =\n#include <${header}>\n<GPIO_ACTIVE_LOW>;`, { includePaths })).toBe('010200000001');
});

test.each([
  ['clock/rp1', 'RP1_PLL_VIDEO_SEC RP1_CLK_GP5 RP1_CLK_MIPI1_DPI RP1_CLK_MIPI1_DSI_BYTECLOCK', '11 38 42 46'],
  ['clock/bcm2835-aux', 'BCM2835_AUX_CLOCK_SPI2', '2'],
  [
    'gpio/gpio-fsm',
    'GF_SHUTDOWN GF_IP(1) GF_OP(0) GF_SW(1 + 2) GF_IO(GF_DELAY, 1)',
    '4 0x10000 1 0x30002 0x10003',
  ],
  ['mfd/arizona', 'ARIZONA_GP_DEFAULT ARIZONA_MICD_TIME_8MS', '0xffffffff 6'],
  ['thermal/thermal', 'THERMAL_NO_LIMIT', '0xffffffff'],
  ['mux/mux', 'MUX_IDLE_DISCONNECT', '0xfffffffe'],
  ['iio/temperature/thermocouple', 'THERMOCOUPLE_TYPE_K', '3'],
  ['reset/raspberrypi,firmware-reset', 'RASPBERRYPI_FIRMWARE_RESET_ID_USB', '0'],
])('%s.h is built in', (header, names, values) => {
  const { blob, diagnostics } = compile(
    `/dts-v1/;\n#include <dt-bindings/${header}.h>\n/ { p = <${names}>; };`,
  );
  expect(blob).toEqual(blobOf(`/ { p = <${values}>; };`));
  expect(diagnostics).toEqual([]);
});

test.each([
  'i3c/i3c',
  'phy/phy',
  'mfd/rp1',
  'clock/bcm2836',
  'clock/bcm281xx',
  'interrupt-controller/irq-st',
])('no other header is offered for %s.h', (header) => {
  expect(summarize(`#include <dt-bindings/${header}.h>`)[0]).toContain('Add its folder to the include path');
});

test('a header is not offered for a name that its copy on the include path lacks', () => {
  const includePaths = [scratch({ 'dt-bindings/gpio/gpio.h': '#define GPIO_ACTIVE_LOW 1' })];
  expect(summarize('/dts-v1/; / { p = <GPIO_PULL_UP>; };', { includePaths })[0]).toContain(
    'gpio.h does not define it',
  );
});
