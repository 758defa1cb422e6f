import type { ByteSource } from '#mail';

/** Bounds what one Redis command copies, so that small mail is served between a large message's pieces. */
export const PIECE_SIZE = 512 * 1024;

/** The content left Redis while it was being read. Reading the message again tells where it went. */
export class ContentMovedError extends Error {
  constructor() {
    super('The content is no longer in Redis');
  }
}

/** A message that lies in pieces of one size, which `fetch` gets by their number. */
export function piecewiseSource(
  size: number,
  pieceSize: number,
  fetch: (index: number) => Promise<Buffer | null>,
): ByteSource {
  // Many small attachments lie in one piece.
  let latest: { index: number; piece: Buffer } | undefined;
  return {
    size,
    async *read(start = 0, end = size) {
      for (let at = start; at < Math.min(end, size);) {
        const index = Math.floor(at / pieceSize);
        const piece = latest?.index === index ? latest.piece : await fetch(index);
        if (!piece) throw new ContentMovedError();
        latest = { index, piece };
        yield piece.subarray(at - index * pieceSize, end - index * pieceSize);
        at = (index + 1) * pieceSize;
      }
    },
  };
}
