/** Reads all of a text as C does: an optional sign, then decimal, 0x hexadecimal or 0 octal digits. */
export function parseCInteger(text: string): bigint | undefined {
  const [, sign, digits] = /^[ \t-\r]*([-+]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
  return sign === '-' ? -magnitude : magnitude;
}
