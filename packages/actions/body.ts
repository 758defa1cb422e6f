export type Chunks = AsyncIterable<Buffer>;

/** Text, or bytes that can be streamed any number of times, and are the same each time. */
export type Piece = string | (() => Chunks);

/** A request's body. Attachments and raw messages stay streams, so its size does not bound memory. */
export interface Body {
  contentType: string;
  pieces: Piece[];
}

export const jsonBody = (value: unknown): Body => ({
  contentType: 'application/json',
  pieces: [JSON.stringify(value)],
});

export async function* chunksOf(pieces: Piece[]): AsyncGenerator<Buffer> {
  for (const piece of pieces) {
    if (typeof piece === 'string') yield Buffer.from(piece);
    else yield* piece();
  }
}
