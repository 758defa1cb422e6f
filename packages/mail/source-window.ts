import { joined } from '#util';
import type { ByteSource } from './types';

/** Stores keep a message in pieces of this size, so aligned reads fetch each piece once. */
const BLOCK_BYTES = 512 * 1024;
/** A message up to this size is fetched once for all passes. */
const WHOLE_BYTES = 4 * BLOCK_BYTES;

/** Wraps an error of the source, so that parse.ts rethrows it and does not take it for a bug in the parser. */
export class SourceError extends Error {}

/** Random access to a source, through the few blocks that are in memory. */
export class SourceWindow {
  readonly size: number;
  private start = 0;
  private bytes: Buffer = Buffer.alloc(0);

  constructor(private readonly source: ByteSource) {
    this.size = source.size;
  }

  /** The bytes from `position` on: at least `length` of them, unless the message ends first. */
  async from(position: number, length: number): Promise<Buffer> {
    const wantedEnd = Math.min(position + length, this.size);
    if (position < this.start || wantedEnd > this.start + this.bytes.length) {
      const blockEnd = Math.ceil(wantedEnd / BLOCK_BYTES) * BLOCK_BYTES;
      if (this.size <= WHOLE_BYTES) await this.load(0, this.size);
      else await this.load(position, Math.min(blockEnd, this.size));
    }
    return this.bytes.subarray(position - this.start);
  }

  async *read(start: number, end: number): AsyncIterable<Buffer> {
    for (let position = start; position < end;) {
      const bytes = (await this.from(position, 1)).subarray(0, end - position);
      position += bytes.length;
      yield bytes;
    }
  }

  private async load(start: number, end: number): Promise<void> {
    const pending = this.bytes.subarray(start < this.start ? this.bytes.length : start - this.start);
    const chunks = pending.length > 0 ? [pending] : [];
    try {
      for await (const chunk of this.source.read(start + pending.length, end)) chunks.push(chunk);
    } catch (cause) {
      throw new SourceError('The source could not be read', { cause });
    }
    this.bytes = joined(chunks);
    this.start = start;
    if (this.bytes.length < end - start) throw new Error('The message is shorter than its stated size');
  }
}
