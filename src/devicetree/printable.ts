/** Keeps a name or a damaged file from sending control codes to the terminal, or from starting a new line. */
export function printableLine(text: string): string {
  // Not \p{Cc}, for which V8 loads Unicode's tables at every start.
  return text.replace(/[^\t -~\xa0-\uffff]/g, '\ufffd');
}
