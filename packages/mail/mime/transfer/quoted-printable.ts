import type { TransferDecoder } from './decoder';

const [TAB, LF, CR, SPACE, EQUALS] = [9, 10, 13, 32, 61];
/** More white space than a line may have is not padding, and need not wait for the line's end. */
const MAX_PENDING_BYTES = 1000;
const HEX_VALUES = Int8Array.from({ length: 256 }, (_, byte) => {
  const value = parseInt(String.fromCharCode(byte), 16);
  return Number.isNaN(value) ? -1 : value;
});

export function quotedPrintableDecoder(): TransferDecoder {
  let pending: Buffer = Buffer.alloc(0);
  return (slice, last) => {
    const bytes = pending.length > 0 ? Buffer.concat([pending, slice]) : slice;
    const end = last ? bytes.length : decodableLength(bytes);
    pending = bytes.subarray(end);
    return decode(bytes.subarray(0, end), last);
  };
}

/** Leaves out an ending that may turn out to be padding, a soft break or half an escape. */
function decodableLength(bytes: Buffer): number {
  let end = bytes.length;
  while (bytes.length - end < MAX_PENDING_BYTES && (isBlank(bytes[end - 1]) || bytes[end - 1] === CR)) end--;
  if (bytes[end - 1] === EQUALS) return end - 1;
  return end === bytes.length && bytes[end - 2] === EQUALS && bytes[end - 1] !== LF ? end - 2 : end;
}

function decode(input: Buffer, last: boolean): Buffer {
  const { length } = input;
  const output = Buffer.allocUnsafe(length);
  let size = 0;
  // Spaces before a line break are transport padding, unless they were escaped.
  let escapedUpTo = 0;
  for (let at = 0; at < length; at++) {
    let byte = input[at]!;
    // Most bytes stand for themselves, and a loop of their own copies them much faster.
    while (byte !== EQUALS && byte > CR && at + 1 < length) {
      output[size++] = byte;
      byte = input[++at]!;
    }
    if (byte === EQUALS) {
      const high = at + 2 < length ? HEX_VALUES[input[at + 1]!]! : -1;
      const low = high >= 0 ? HEX_VALUES[input[at + 2]!]! : -1;
      const softBreakEnd = low < 0 ? lineBreakEnd(input, at + 1, last) : -1;
      if (low >= 0) output[size++] = high * 16 + low;
      else if (softBreakEnd < 0) output[size++] = byte;
      at = low >= 0 ? at + 2 : Math.max(at, softBreakEnd - 1);
      escapedUpTo = size;
      continue;
    }
    if (byte === CR || byte === LF) while (size > escapedUpTo && isBlank(output[size - 1])) size--;
    output[size++] = byte;
  }
  while (last && size > escapedUpTo && isBlank(output[size - 1])) size--;
  return output.subarray(0, size);
}

/** Where the next line starts, if only padding lies before it. Otherwise -1. */
function lineBreakEnd(input: Buffer, start: number, last: boolean): number {
  let at = start;
  while (at < input.length && isBlank(input[at])) at++;
  if (at === input.length) return last ? at : -1;
  if (input[at] === CR) at++;
  return input[at] === LF ? at + 1 : -1;
}

function isBlank(byte: number | undefined): boolean {
  return byte === SPACE || byte === TAB;
}
