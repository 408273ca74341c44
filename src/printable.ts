/** Keeps a user's text from sending control codes to the terminal. Tabs and line ends stay. */
export function printable(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
  return text.replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f]/g, '\ufffd');
}

/** A word for a command that the user is to copy. */
export function shellWord(word: string): string {
  return printable(/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
}

/** In lower case, with no prefix. */
export function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
