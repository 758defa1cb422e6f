import { joined } from '#util';
import type { ByteRange, ByteSource } from './types';

/** A source over bytes in memory. It copies nothing. */
export function bufferSource(data: Buffer | Buffer[]): ByteSource {
  const chunks = Array.isArray(data) ? data : [data];
  const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
  return {
    size,
    // eslint-disable-next-line @typescript-eslint/require-await -- the interface is asynchronous
    async *read(start = 0, end = size) {
      let offset = 0;
      for (const chunk of chunks) {
        if (offset >= end) return;
        const wanted = chunk.subarray(Math.max(start - offset, 0), end - offset);
        offset += chunk.length;
        if (wanted.length > 0) yield wanted;
      }
    },
  };
}

/** The first `limit` bytes. Reading stops there. */
export async function readBytes(chunks: AsyncIterable<Buffer>, limit = Infinity): Promise<Buffer> {
  const kept: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    kept.push(chunk);
    size += chunk.length;
    if (size >= limit) break;
  }
  return joined(kept).subarray(0, limit);
}

/** One range of a stream. Reading stops at its end. */
export async function* sliceRange(
  chunks: AsyncIterable<Buffer>,
  { start, end }: ByteRange,
): AsyncIterable<Buffer> {
  let offset = 0;
  for await (const chunk of chunks) {
    const wanted = chunk.subarray(Math.max(start - offset, 0), end - offset);
    if (wanted.length > 0) yield wanted;
    offset += chunk.length;
    if (offset >= end) return;
  }
}

/** Reads several ranges of a stream in one pass. Each range must start at or after the end of the one before. */
export function forwardSource(chunks: AsyncIterable<Buffer>): Pick<ByteSource, 'read'> {
  const iterator = chunks[Symbol.asyncIterator]();
  let chunk: Buffer = Buffer.alloc(0);
  let offset = 0;
  return {
    async *read(start = 0, end = Infinity) {
      for (;;) {
        const wanted = chunk.subarray(Math.max(start - offset, 0), end - offset);
        if (wanted.length > 0) yield wanted;
        if (offset + chunk.length >= end) return;
        const next = await iterator.next();
        if (next.done) return;
        offset += chunk.length;
        chunk = next.value;
      }
    },
  };
}
