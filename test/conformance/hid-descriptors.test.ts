// The report descriptors of real devices, from the kernel's HID selftests.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { planFor } from '../../src/controllers/hid/plan.js';
import { HID_SELFTESTS, linuxSource } from './linux-source.js';

/** Each test class that has its descriptor in hex, and the classes that it is made of. */
function descriptorsIn(file: string) {
  const classes = readFileSync(join(linuxSource(), HID_SELFTESTS, file), 'utf8').split(/^class /m);
  return classes.flatMap((text) => {
    const hex = /"((?:[\da-f]{2} ){20,}[\da-f]{2}) ?"/i.exec(text)?.[1];
    return hex
      ? { heading: text.slice(0, text.indexOf(':')), bytes: Buffer.from(hex.replaceAll(' ', ''), 'hex') }
      : [];
  });
}

function outcomeOf(bytes: Uint8Array) {
  try {
    return planFor(bytes).touch.contacts[0].id ? 'numbered contacts' : 'one contact';
  } catch (error) {
    return error.message;
  }
}

test('every touchscreen has its contacts, and every touchpad is refused as one', () => {
  const totals = {};
  for (const { heading, bytes } of descriptorsIn('test_multitouch.py')) {
    const outcome = outcomeOf(bytes);
    totals[outcome] = (totals[outcome] ?? 0) + 1;
    expect
      .soft(outcome, heading)
      .toMatch(heading.includes('TestPTP') ? /but a touchpad$/ : /^numbered contacts$/);
  }
  console.log(totals);
  expect(totals['numbered contacts']).toBeGreaterThanOrEqual(90);
});

test('a pen is never taken for a finger', () => {
  const totals = {};
  for (const { heading, bytes } of descriptorsIn('test_tablet.py')) {
    const outcome = outcomeOf(bytes);
    totals[outcome] = (totals[outcome] ?? 0) + 1;
    expect.soft(outcome, heading).toMatch(/^numbered contacts$|has no touchscreen/);
  }
  console.log(totals);
  expect(totals['numbered contacts']).toBeGreaterThan(10);
});
