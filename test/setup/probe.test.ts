import { expect, test } from 'vitest';
import { recognize } from '../../src/setup/probe.js';

test("a chip at FocalTech's address whose registers keep changing is unknown, and no fault", () => {
  let reads = 0;
  const read = (_address, _command, into, offset, length) =>
    into.fill(0xc0 + reads++, offset, offset + length);
  expect(recognize({ name: 'bus', maxReadLength: 256, claim() {}, read }, 0x38)).toBeUndefined();
  expect(reads).toBeGreaterThan(0);
});
