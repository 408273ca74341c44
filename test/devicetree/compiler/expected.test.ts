import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CompileError, compile } from '../../../src/devicetree/index.js';
import { publicData } from '../../support/cli.js';

const table = join(publicData, 'dtc-expected.tsv');
const rows = existsSync(table) ? readFileSync(table, 'utf8').trim().split('\n').slice(1) : [];

function firedChecks(diagnostics) {
  return [...new Set(diagnostics.flatMap(({ check }) => check ?? []))].sort().join(',') || '-';
}

function outcome(fileName, symbols) {
  try {
    const { blob, diagnostics } = compile(readFileSync(fileName), { fileName, symbols });
    return ['ok', createHash('sha256').update(blob).digest('hex'), firedChecks(diagnostics)];
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    return ['error', '-', firedChecks(error.diagnostics)];
  }
}

describe("the sources of GNU's and FreeBSD's dtc test suites", () => {
  if (rows.length === 0) test.skip('need the public test data; see TOUCHLAY_TEST_DATA');

  test.each(rows.map((row) => row.split('\t')))(
    '%s with flags %s has the verdict, bytes and checks of dtc 1.8.1',
    (file, flags, ...expected) => {
      expect(outcome(join(publicData, file), flags === '-@')).toEqual(expected);
    },
  );
});
