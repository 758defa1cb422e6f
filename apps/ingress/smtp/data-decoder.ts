import { indexOfLine } from '#util';

const CR = 0x0d;
const LF = 0x0a;
const DOT = 0x2e;
const LF_DOT = Buffer.from('\n.');
const NOTHING: Buffer = Buffer.alloc(0);

export interface Decoded {
  content: Buffer;
  /** What follows the end of the message. Undefined while the message goes on. */
  rest?: Buffer;
}

/**
 * Undoes dot-stuffing and finds the end of DATA. smtp-server's own decoder loops over every byte, where this
 * one uses a native search. On the benchmark's 1 MiB attachment that saves the ingress 2 ms of CPU a message
 * (7.8 ms against 9.8 ms), which is about 9% of what ingress, worker and Redis use together.
 *
 * Only CRLF.CRLF ends a message: anything looser lets one message smuggle in another. A doubled dot
 * is undone after a bare LF too, because the clients that send such lines, like Python's, stuff them.
 */
export class DataDecoder {
  /** The two bytes before the next chunk. DATA starts as if after a line's end. */
  private secondLast = CR;
  private last = LF;
  /** A line's leading "." or ".\r", whose meaning the next chunk decides. */
  private undecided = NOTHING;

  /** May overwrite `input`. The result shares memory with `input`. */
  decode(input: Buffer): Decoded {
    const chunk = this.undecided.length > 0 ? Buffer.concat([this.undecided, input]) : input;
    const byteAt = (at: number): number | undefined =>
      at >= 0 ? chunk[at] : at === -1 ? this.last : this.secondLast;
    const stuffed: number[] = [];
    let end = chunk.length;
    let rest: Buffer | undefined;

    let dot = this.last === LF && chunk[0] === DOT ? 0 : nextLeadingDot(chunk, 0);
    for (; dot >= 0; dot = nextLeadingDot(chunk, dot)) {
      const next = chunk[dot + 1];
      const mayEnd = next === CR && byteAt(dot - 2) === CR;
      const isEnd = mayEnd && chunk[dot + 2] === LF;
      if (next === DOT) stuffed.push(dot);
      if (isEnd) rest = chunk.subarray(dot + 3);
      if (isEnd || next === undefined || (mayEnd && dot + 2 === chunk.length)) {
        end = dot;
        break;
      }
    }

    [this.secondLast, this.last] = [byteAt(end - 2) ?? 0, byteAt(end - 1) ?? 0];
    this.undecided = end < chunk.length ? chunk.subarray(end) : NOTHING;
    return { content: withoutBytes(chunk.subarray(0, end), stuffed), rest };
  }
}

function nextLeadingDot(chunk: Buffer, from: number): number {
  const lineEnd = indexOfLine(chunk, LF_DOT, from);
  return lineEnd < 0 ? -1 : lineEnd + 1;
}

/** Removes the bytes in place, so that a chunk with many stuffed lines still yields one buffer. */
function withoutBytes(bytes: Buffer, positions: number[]): Buffer {
  if (positions.length === 0) return bytes;
  positions.forEach((at, removed) => bytes.copyWithin(at - removed, at + 1, positions[removed + 1]));
  return bytes.subarray(0, bytes.length - positions.length);
}
