/** Like `indexOf`, for a pattern that is an LF followed by the first bytes of a line. */
export function indexOfLine(bytes: Buffer, pattern: Buffer, from: number): number {
  // A search for the whole pattern stops at every line break. Base64 has neither dots nor dashes, so a search
  // for the line's first byte skips an attachment in one step.
  const firstByte = bytes.indexOf(pattern.readUInt8(1), from + 1);
  return firstByte < 0 ? -1 : bytes.indexOf(pattern, firstByte - 1);
}
