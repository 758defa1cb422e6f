import { LIMITS, MailLimitError } from '../limits';

/** A header field whose strings hold one character for each byte. */
export interface RawField {
  name: string;
  /** The name in lower case. */
  key: string;
  line: string;
}

export interface HeaderBlock {
  fields: RawField[];
  /** Where the body starts. */
  size: number;
  lineCount: number;
  /** Lines amid the fields that are no fields. */
  strays: string[];
}

/** How far past a stray line to look for more fields. */
const LOOKAHEAD_BYTES = 4096;
/** `splitHeaderBlock` needs this many bytes, or all that are left. */
export const HEADER_WINDOW_BYTES = LIMITS.headerBytes + LOOKAHEAD_BYTES;

const FIELD_NAME = /^([!-9;-~]{1,200})[ \t]*:/;
const MAIL_FIELD =
  /^(?:from|to|cc|bcc|subject|date|sender|references|received|return-path|precedence|(?:x|content|list|mime|message|reply|in-reply|auto|dkim|delivered|authentication|resent)-.*)$/;
const PROVES_HEADER = /^(?:content-[\w-]+|mime-version|message-id|subject|from|to|date)[ \t]*:/i;
/** Text that quotes a message has From and Subject lines as well. */
const PROVES_MIME_HEADER = /^(?:content-type|mime-version|message-id)[ \t]*:/i;
const MBOX_LINE = /^>?From \S+(?: +\w{3},? .*\d:\d\d.*| *)$/;
const ENDS_WITH_TIME = /:\d\d (?:[+-]\d{4}|GMT)$/;

/** Splits off the fields at the start of `bytes`. Text that only stands where they should is left as body. */
export function splitHeaderBlock(bytes: Buffer, isDelimiter: (line: string) => boolean): HeaderBlock {
  const block: HeaderBlock = { fields: [], size: 0, lineCount: 0, strays: [] };
  const { fields } = block;
  // The relay's own Received field comes first. What the client sent starts after it.
  let traceEnd = 0;
  let traceCount = 0;
  let provenUpTo = 0;
  let lineBreak = '';
  while (block.size < bytes.length) {
    const newline = bytes.indexOf(10, block.size);
    const next = newline < 0 ? bytes.length : newline + 1;
    const end = newline < 0 ? next : newline - (newline > block.size && bytes[newline - 1] === 13 ? 1 : 0);
    let line = bytes.toString('latin1', block.size, Math.min(end, block.size + HEADER_WINDOW_BYTES));
    if (line === '') {
      block.size = next;
      if (fields.length === traceCount) traceEnd = next;
      break;
    }
    if (line.startsWith('--') && isDelimiter(line)) break;
    const atClientStart = fields.length === traceCount;
    if (atClientStart && line.startsWith('\xef\xbb\xbf')) line = line.slice(3);
    const previous = fields.at(-1);
    const name = FIELD_NAME.exec(line)?.[1];
    if (name) {
      fields.push({ name, key: name.toLowerCase(), line });
      if (fields.length === 1 && fields[0]?.key === 'received') traceCount = 1;
    } else if (previous && continues(line, atClientStart ? previous : undefined)) {
      previous.line += lineBreak + line;
    } else if (!(atClientStart && isMboxLine(line, bytes, next))) {
      if (next > provenUpTo) provenUpTo = findProof(bytes, next, atClientStart, isDelimiter);
      if (next > provenUpTo) break;
      block.strays.push(line);
      if (previous && !atClientStart) previous.line += lineBreak + line;
    }
    if (next > LIMITS.headerBytes) throw new MailLimitError('headerBytes');
    if (++block.lineCount > LIMITS.headerLines) throw new MailLimitError('headerLines');
    lineBreak = next - end === 2 ? '\r\n' : '\n';
    block.size = next;
    if (fields.length === traceCount) traceEnd = next;
  }
  if (block.size > LIMITS.headerBytes) throw new MailLimitError('headerBytes');
  // A bare "Error: disk full" has the form of a field.
  if (fields.some(({ key }, index) => index >= traceCount && MAIL_FIELD.test(key))) return block;
  return { ...block, fields: fields.slice(0, traceCount), size: traceEnd };
}

/** A Received field ends with its date and a comment at most, so an indented line after that is body. */
function continues(line: string, trace: RawField | undefined): boolean {
  if (line[0] !== ' ' && line[0] !== '\t') return false;
  return !trace || !ENDS_WITH_TIME.test(trace.line.slice(-10)) || line.trimStart().startsWith('(');
}

function isMboxLine(line: string, bytes: Buffer, next: number): boolean {
  if (!/^>?From /.test(line)) return false;
  return MBOX_LINE.test(line.slice(0, 300)) || PROVES_HEADER.test(bytes.toString('latin1', next, next + 40));
}

/** Where a well-known field starts before the block's end, which shows that the header goes on. Else -1. */
function findProof(
  bytes: Buffer,
  start: number,
  atClientStart: boolean,
  isDelimiter: (line: string) => boolean,
): number {
  let position = start;
  for (const line of bytes.toString('latin1', start, start + LOOKAHEAD_BYTES).split('\n')) {
    if (line === '' || line === '\r' || (line.startsWith('--') && (atClientStart || isDelimiter(line))))
      break;
    if ((atClientStart ? PROVES_MIME_HEADER : PROVES_HEADER).test(line)) return position;
    position += line.length + 1;
  }
  return -1;
}

/** The unfolded text after the colon. */
export function valueOf(line: string): string {
  const value = line.slice(line.indexOf(':') + 1);
  const unfolded = value.includes('\n')
    ? value.replace(/\r?\n([ \t])?/g, (_, blank = ' ') => `${blank}`)
    : value;
  return unfolded.trim();
}
