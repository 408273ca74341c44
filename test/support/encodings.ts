/** A text file as editors and systems really save it. */
export function asPeopleSave(text: string): [string, string | Buffer][] {
  const utf16 = (content: string) => Buffer.from(content.replaceAll('\n', '\r\n'), 'utf16le');
  return [
    ['no change', text],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16', utf16(`\ufeff${text}`)],
    ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 with no mark', utf16(text)],
    ['a Latin-1 comment', Buffer.from(`# caf\xe9\n${text}`, 'latin1')],
    ['blank lines and stray spaces', `\n ${text.replaceAll('\n', ' \t\n\n  ')}`],
    ['no last line end', text.trimEnd()],
  ];
}
