import { bufferSource, unpackMail, type ByteSource, type ParsedMail } from '#mail';
import { ContentMovedError, type Message, type Messages } from '#queue';
import { type Storage } from '../fallback-storage';
import type { ObjectInfo } from '../store';
import { readAll } from '#util';

/** A message's bytes, and what was read from them. */
export interface Content {
  mail: ParsedMail;
  raw: ByteSource;
}

export const contentKeys = (folder: string): Record<keyof Content, string> => ({
  raw: `${folder}raw.eml`,
  mail: `${folder}mail.json`,
});

export const rawInfo = (id: string, folder: string, size: number): ObjectInfo => ({
  key: contentKeys(folder).raw,
  size,
  contentType: 'message/rfc822',
  filename: `${id}.eml`,
});

export const isContentFile = (name: string): boolean =>
  Object.values(contentKeys('')).some((end) => name.endsWith(end));

/** Reads a message from Redis or from the store. A read continues if the message moves to the store midway. */
export class ContentReader {
  constructor(
    private readonly messages: Messages,
    private readonly storage: Storage,
  ) {}

  async open(message: Message): Promise<Content> {
    const { packed, raw } = await this.fetchFromRedis(message);
    const json = packed ?? (await readAll(this.storage.read((await this.keysInStore(message)).mail)));
    return { mail: await unpackMail(json, raw), raw };
  }

  /** `packed` is missing once the content has moved to the store. */
  async fetchFromRedis(message: Message): Promise<{ packed?: Buffer | null; raw: ByteSource }> {
    const { packed, raw } = message.content?.in === 'redis' ? await this.messages.content(message.head) : {};
    return { packed, raw: raw ? bufferSource(raw) : this.raw(message) };
  }

  raw(message: Message): ByteSource {
    const { size } = message.head;
    return { size, read: (start = 0, end = size) => this.read(message, start, Math.min(end, size)) };
  }

  private async *read(message: Message, at: number, end: number): AsyncGenerator<Buffer> {
    const inRedis = message.content?.in === 'redis' ? this.messages.raw(message.head) : undefined;
    try {
      for await (const chunk of inRedis?.read(at, end) ?? []) {
        at += chunk.length;
        yield chunk;
      }
    } catch (error) {
      if (!(error instanceof ContentMovedError)) throw error;
    }
    if (at < end) yield* this.storage.read((await this.keysInStore(message)).raw, at, end);
  }

  private async keysInStore({ head, content }: Message): Promise<Record<keyof Content, string>> {
    const place = content?.in === 'store' ? content : (await this.messages.get(head.id))?.content;
    if (place?.in !== 'store') throw new Error(`The content of ${head.id} is no longer kept`);
    return contentKeys(place.folder);
  }
}
