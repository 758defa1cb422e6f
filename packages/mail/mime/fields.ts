import { isUtf8 } from 'node:buffer';
import libmime from 'libmime';
import { LIMITS } from '../limits';

/** A header field before charset decoding: its strings hold one character for each byte. */
export interface RawField {
  /** The name in lower case. */
  key: string;
  /** The whole field, folded with CRLF. */
  line: string;
}

/** Joins each line that starts a field with the indented lines that continue it. */
export function groupFields(lines: string[]): RawField[] {
  const fields: RawField[] = [];
  for (const line of lines) {
    const previous = fields.at(-1);
    if (previous && /^[ \t]/.test(line)) previous.line += `\r\n${line}`;
    else fields.push({ key: line.slice(0, line.indexOf(':')).trim().toLowerCase(), line });
  }
  // Stray CRs at the end of the header count as part of its last line break.
  const last = fields.at(-1);
  if (last) last.line = last.line.replace(/(?<!\r)\r+$/, '');
  return fields;
}

/** The unfolded text after the colon. */
export function fieldValue(line: string): string {
  return unfoldValue(line).trim();
}

/** The value of a Content-* field, with one character for each byte. Empty when the field is absent. */
export function rawContentField(fields: RawField[], key: string): string {
  // trimEnd() would take the last byte of a UTF-8 "à" for a no-break space.
  return unfoldValue(contentLine(fields, key) ?? '')
    .trimStart()
    .replace(/[ \t]$/, '');
}

/** The value of a Content-* field, read as UTF-8 if it is valid. Undefined when the field is absent. */
export function contentField(fields: RawField[], key: string): string | undefined {
  const line = contentLine(fields, key);
  if (line === undefined) return undefined;
  const bytes = Buffer.from(line, 'latin1');
  return libmime.decodeHeader(isUtf8(bytes) ? bytes.toString() : line).value;
}

/** The first field of that name, cut short because libmime would spend seconds on an endless one. */
function contentLine(fields: RawField[], key: string): string | undefined {
  return fields.find((field) => field.key === key)?.line.slice(0, LIMITS.contentFieldBytes);
}

function unfoldValue(line: string): string {
  return line.slice(line.indexOf(':') + 1).replace(/\r?\n([ \t])?/g, (_, blank = ' ') => `${blank}`);
}
