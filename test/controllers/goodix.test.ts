import { expect, test } from 'vitest';
import { play } from '../support/panels.js';

const record = '00 64 00 c8 00 14 00 00';
const statuses = (...list: string[]) =>
  list.map((bytes, i) => `${i * 50} registers 814e: ${bytes}\n${i * 50} interrupt`).join('\n');
const press =
  'TRACKING_ID 0, POSITION_X 100, POSITION_Y 200, TOUCH_MAJOR 20, WIDTH_MAJOR 20, BTN_TOUCH 1, X 100, Y 200';
const lift = 'TRACKING_ID -1, BTN_TOUCH 0';

test('a status that is not ready changes nothing, and a ready one is cleared', () => {
  const { lines, times, hardware } = play('gt911', statuses(`81 ${record}`, '00', '81', '80'));
  expect([lines, times]).toEqual([
    [press, lift],
    [0, 150],
  ]);
  hardware.chip.write(Uint8Array.of(0x81, 0x4e));
  expect(hardware.chip.read(1)[0]).toBe(0);
});

test('a frame that becomes ready 10 ms after its interrupt is waited for', () => {
  expect(play('gt911', `0 interrupt\n10 registers 814e: 81 ${record}`).times[0]).toBe(10);
});

test('a finger whose lift was lost in a junk frame goes up after a second', () => {
  const { lines, times } = play('gt911', `${statuses(`81 ${record}`, '8f')}\n2000 end`);
  expect([lines, times]).toEqual([
    [press, lift],
    [0, 1050],
  ]);
});

test('a finger that rests for seconds stays down', () => {
  expect(play('gt911', '0 touch 0:100,200\n5000 touch').times).toEqual([0, 5000]);
});

test('a tap made during an outage does not arrive after it', () => {
  expect(play('gt911', '0 silent 1000\n10 touch 0:100,200\n50 touch\n').lines).not.toContain(press);
});

test('keys come before contacts, and go up with their bit', () => {
  expect(play('gt911', statuses(`91 ${record} 03`, '90 02', '80')).lines).toEqual([
    `KEY_LEFTMETA 1, KEY_F1 1, ${press}`,
    `KEY_LEFTMETA 0, ${lift}`,
    'KEY_F1 0',
  ]);
});

test('a size beyond its axis is clamped', () => {
  expect(play('gt911', '0 touch 0:1,1,0,900').lines[0]).toContain('TOUCH_MAJOR 255, WIDTH_MAJOR 255');
});

test.each([0x14, 0x5d])('with both pins, the reset gives the chip address %i', (address) => {
  const { hardware, warnings, status } = play(`gt911 reset=6 addr=${address}`, '0 end', {
    chip: { address: address ^ 0x49 },
  });
  expect([hardware.chip.address, warnings, status.state]).toEqual([address, [], 'running']);
});

test('without them, a chip at its other address is found and named', () => {
  const { lines, warnings } = play('gt911 addr=0x14', '0 touch 0:100,200', { chip: { address: 0x5d } });
  expect([lines[0], warnings[0].message]).toEqual([press, 'the GT911 answers at 0x5d, not at 0x14']);
});

test('something else at the other address is not taken for it', () => {
  const { status } = play('gt911 addr=0x14', '0 end', { chip: { address: 0x5d, variant: 'ADC' } });
  expect(status.fault).toContain('no answer from address 0x14');
});

test.each([
  ['911', 911, 4],
  ['917S', 0x1001, 9],
])('the GT%s gives its product id, size and slots', (variant, product, lastSlot) => {
  const { device } = play('gt911', '0 end', { chip: { variant, width: 720, height: 1280 } });
  expect(device.id).toEqual({ bustype: 0x18, vendor: 0x416, product, version: 0x1060 });
  expect(device.axes.slice(0, 3).map(({ max }) => max)).toEqual([719, 1279, lastSlot]);
});

test("the chip's own trigger wins over the overlay's", () => {
  const { times } = play(
    'gt911',
    `start registers 804d: 00\n5 line low\n10 registers 814e: 81 ${record}\n20 line high`,
  );
  expect(times[0]).toBe(20);
});
