/** A text file as editors on various systems save it. */
export function savedAs(text) {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'with a BOM': Buffer.from(`\ufeff${text}`),
    'with CRLF': Buffer.from(crlf),
    'as UTF-16': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'as big-endian UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'with no last newline': Buffer.from(text.trimEnd()),
  };
}
