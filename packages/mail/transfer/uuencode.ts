import type { Decoder } from './decoder';

/** A length character, and four characters for each three of at most 63 bytes. */
const MAX_LINE_LENGTH = 85;
const FRAME = /^(?:begin \d+ |end\s*$)/;

export function uuencodeDecoder(): Decoder {
  let held = '';
  return (slice, last) => {
    const lines = (held + slice.toString('latin1')).split('\n');
    held = last ? '' : (lines.pop() ?? '').slice(0, MAX_LINE_LENGTH);
    return Buffer.from(lines.flatMap(decodeLine));
  };
}

function decodeLine(rawLine: string): number[] {
  const line = rawLine.trimEnd();
  if (line === '' || FRAME.test(line)) return [];
  // Zero bits are spaces, which transport trims from the end of a line.
  const bitsAt = (index: number): number => (index < line.length ? (line.charCodeAt(index) - 32) & 63 : 0);
  const bytes: number[] = [];
  for (let at = 1; bytes.length < bitsAt(0); at += 4) {
    const group = (bitsAt(at) << 18) | (bitsAt(at + 1) << 12) | (bitsAt(at + 2) << 6) | bitsAt(at + 3);
    bytes.push(group >> 16, (group >> 8) & 255, group & 255);
  }
  return bytes.slice(0, bitsAt(0));
}
