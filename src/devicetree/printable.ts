/** Keeps a name or a damaged file from sending control codes to the terminal, or from starting a new line. */
export function printableLine(text: string): string {
  return text.replace(/[^\P{Cc}\t]/gu, '\ufffd');
}
