import { randomUUID } from 'node:crypto';
import { StringDecoder } from 'node:string_decoder';

export type Chunks = AsyncIterable<Buffer>;

/** Text, or bytes that can be streamed any number of times, and are the same each time. */
export type Piece = string | Buffer | (() => Chunks);

/** A request's body. Attachments and raw messages are streamed, so memory use does not grow with their size. */
export interface Body {
  contentType: string;
  pieces: Piece[];
}

export const jsonBody = (value: unknown): Body => ({
  contentType: 'application/json',
  pieces: [JSON.stringify(value)],
});

/** Neighbours that are in memory become one chunk, since each chunk costs a write to the socket. */
export async function* chunksOf(pieces: Piece[]): AsyncGenerator<Buffer> {
  const neighbours: (string | Buffer)[] = [];
  for (const piece of pieces) {
    if (typeof piece !== 'function') neighbours.push(piece);
    else {
      if (neighbours.length > 0) yield concat(neighbours.splice(0));
      yield* piece();
    }
  }
  if (neighbours.length > 0) yield concat(neighbours);
}

function concat(pieces: (string | Buffer)[]): Buffer {
  const whole = Buffer.allocUnsafe(pieces.reduce((size, piece) => size + Buffer.byteLength(piece), 0));
  let end = 0;
  for (const piece of pieces)
    end += typeof piece === 'string' ? whole.write(piece, end) : piece.copy(whole, end);
  return whole;
}

/** Converting a chunk makes garbage many times its size. Small slices keep that garbage cheap to collect. */
const SLICE_BYTES = 32 * 1024;

export async function* sliced(chunks: Chunks | Buffer[]): Chunks {
  for await (const chunk of chunks)
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) yield chunk.subarray(at, at + SLICE_BYTES);
}

/** Converts bytes to text slice by slice. The decoder holds back a character that is split between slices. */
function converted(bytes: () => Chunks, encoding: BufferEncoding, escape = (text: string) => text): Piece {
  return async function* () {
    const decoder = new StringDecoder(encoding);
    for await (const chunk of sliced(bytes())) yield Buffer.from(escape(decoder.write(chunk)));
    yield Buffer.from(escape(decoder.end()));
  };
}

export const base64 = (bytes: () => Chunks): Piece => converted(bytes, 'base64');

/** The inside of a JSON string. Invalid UTF-8 is replaced, and so is NUL, which databases refuse. */
export const jsonText = (bytes: () => Chunks): Piece =>
  converted(bytes, 'utf8', (text) => JSON.stringify(text.replaceAll('\0', '\uFFFD')).slice(1, -1));

/** JSON with streamed text. `stream(piece)` returns a marker to put in a string, which the piece replaces. */
export function streamedJson(build: (stream: (piece: Piece) => string) => unknown): Body {
  // The marker is random, so a sender cannot forge one.
  const mark = randomUUID();
  const streamed: Piece[] = [];
  const json = JSON.stringify(build((piece) => `${mark}${streamed.push(piece) - 1}${mark}`));
  const pieces = json.split(mark).map((text, i) => (i % 2 ? (streamed[Number(text)] as Piece) : text));
  return { contentType: 'application/json', pieces };
}
