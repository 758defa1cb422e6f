/** A delimiter is a line of a multipart's body that starts a part (`--boundary`) or closes it (`--boundary--`). */
import { indexOfLine } from '#util';
import type { ParseContext } from '../context';
import type { MimePart } from './part';

export interface OpenMultipart {
  part: MimePart;
  boundary: string;
}

export interface Delimiter {
  /** The index of the delimiter's multipart in the list of open ones. */
  level: number;
  closes: boolean;
  /** The byte range of the line, with its line break. */
  start: number;
  end: number;
  /** False when the message ends within the line. */
  hasLineBreak: boolean;
}

const LF = 10;
/** RFC 2046 allows blanks after the boundary. Converting line breaks twice leaves several CRs. */
const AFTER_BOUNDARY = /^(--)?[ \t]*\r*$/;
/** How much longer than its boundary a delimiter may be: four dashes, a full line of blanks, and CRLF. */
const MAX_EXTRA_BYTES = 4 + 998 + 2;
const CANDIDATE = Buffer.from('\n--');
const CANDIDATES_PER_YIELD = 4096;

/** Takes a line without its LF. Outer boundaries count too, since an inner multipart may never be closed. */
export function matchDelimiter(
  line: string,
  open: OpenMultipart[],
): Pick<Delimiter, 'level' | 'closes'> | undefined {
  for (let level = open.length - 1; level >= 0; level--) {
    const { boundary } = open[level]!;
    if (line.length >= boundary.length + MAX_EXTRA_BYTES || !line.startsWith(boundary, 2)) continue;
    const match = AFTER_BOUNDARY.exec(line.slice(2 + boundary.length));
    if (match) return { level, closes: match[1] !== undefined };
  }
  return undefined;
}

/** Finds the next delimiter from `start`, which is the start of a line. Only lines that begin with `--` are read. */
export async function findDelimiter(
  { window, pacer }: ParseContext,
  start: number,
  open: OpenMultipart[],
): Promise<Delimiter | undefined> {
  const maxLineBytes = Math.max(0, ...open.map(({ boundary }) => boundary.length)) + MAX_EXTRA_BYTES;
  // A candidate begins with the LF of the line before it.
  let position = Math.max(start - 1, 0);
  while (open.length > 0 && position + CANDIDATE.length <= window.size) {
    const bytes = await window.from(position, maxLineBytes + 1);
    const reachesEnd = position + bytes.length === window.size;
    let at = indexOfLine(bytes, CANDIDATE, 0);
    for (let tried = 0; at >= 0 && tried < CANDIDATES_PER_YIELD; tried++) {
      const newline = bytes.indexOf(LF, at + 1);
      const lineEnd = newline < 0 ? bytes.length : newline;
      const fits = lineEnd - at <= maxLineBytes;
      // The line goes on past the loaded bytes, so the next round loads from its start.
      if (fits && newline < 0 && !reachesEnd) break;
      const match = fits && matchDelimiter(bytes.toString('latin1', at + 1, lineEnd), open);
      if (match) {
        const end = Math.min(position + lineEnd + 1, window.size);
        return { ...match, start: position + at + 1, end, hasLineBreak: newline >= 0 };
      }
      at = indexOfLine(bytes, CANDIDATE, lineEnd);
    }
    // Rounds overlap by two bytes, because a candidate may lie across the end of the loaded bytes.
    position += at >= 0 ? at : bytes.length - (CANDIDATE.length - 1);
    await pacer.yieldToEventLoop();
  }
  return undefined;
}
