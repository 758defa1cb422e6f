import { createHash } from 'node:crypto';
import { Splitter, type SplitterChunk } from '@zone-eu/mailsplit';
import { parseAddressHeader, simpleParser } from 'mailparser';
import type { Address } from '#receiver';
import { collect } from './source';
import type { Attachment, ByteSource, HeaderField, ParsedMail } from './types';

export async function parseMessage(source: ByteSource): Promise<ParsedMail> {
  const raw = await collect(source.read());
  const mail = await simpleParser(raw, { skipImageLinks: true, skipTextToHtml: true });
  const blank = /\n\r?\n/.exec(raw.toString('latin1'));
  const headerSize = blank ? blank.index + blank[0].length : raw.length;
  const headers = Object.create(null) as Record<string, string | string[]>;
  for (const { name, value } of await readHeaderFields(source, { headerSize })) {
    const key = name.toLowerCase();
    headers[key] = key in headers || key === 'received' ? [headers[key] ?? [], value].flat() : value;
  }
  const list = (name: string): Address[] =>
    parseAddressHeader(headers[name], { flatten: true }).value.flatMap(({ address, name }) =>
      address ? [{ address, name }] : [],
    );
  const addresses = { from: list('from'), to: list('to'), cc: list('cc'), replyTo: list('reply-to') };
  const bare = (entries: Address[]): string[] => entries.map(({ address }) => address);
  const attachments: Attachment[] = [];
  let offset = 0;
  let open: Attachment | undefined;
  for await (const chunk of new Splitter({ ignoreEmbedded: true }).end(raw) as AsyncIterable<SplitterChunk>) {
    offset += chunk.type === 'node' ? chunk._headerlen : chunk.value.length;
    if (chunk.type === 'body' && open) open.origin.end = offset;
    if (chunk.type !== 'node') continue;
    open = undefined;
    if (!chunk.filename) continue;
    const origin = {
      start: offset,
      end: offset,
      encoding: chunk.encoding === 'base64' ? 'base64' : 'binary',
    } as const;
    open = {
      filename: chunk.filename,
      contentType: chunk.contentType || 'application/octet-stream',
      size: 0,
      sha256: '',
      contentId: null,
      inline: false,
      origin,
    };
    attachments.push(open);
  }
  for (const attachment of attachments) {
    const bytes = await collect(readAttachment(source, attachment));
    Object.assign(attachment, {
      size: bytes.length,
      sha256: createHash('sha256').update(bytes).digest('hex'),
    });
  }
  const text = mail.text ?? '';
  return {
    headerSize,
    attachments,
    content: {
      from: addresses.from[0]?.address ?? null,
      to: bare(addresses.to),
      cc: bare(addresses.cc),
      replyTo: bare(addresses.replyTo),
      addresses,
      subject: mail.subject ?? '',
      date: mail.date?.toISOString() ?? null,
      smtpMessageId: mail.messageId?.slice(1, -1) ?? null,
      inReplyTo: null,
      references: [],
      text,
      html: mail.html || null,
      reply: { text },
      kind: 'message',
      bounce: null,
      headers,
      warnings: [],
    },
  };
}

export async function* readAttachment(
  source: ByteSource,
  { origin }: Pick<Attachment, 'origin'>,
): AsyncIterable<Buffer> {
  const bytes = await collect(source.read(origin.start, origin.end));
  yield origin.encoding === 'base64' ? Buffer.from(bytes.toString('latin1'), 'base64') : bytes;
}

export async function readHeaderFields(
  source: ByteSource,
  mail: Pick<ParsedMail, 'headerSize'>,
): Promise<HeaderField[]> {
  const block = (await collect(source.read(0, mail.headerSize))).toString().trimEnd();
  return block.split(/\r?\n(?![ \t])/).map((line) => {
    const colon = line.indexOf(':');
    return {
      name: line.slice(0, colon),
      value: line
        .slice(colon + 1)
        .replace(/\r?\n/g, '')
        .trim(),
      line,
    };
  });
}

export function normalizeSavedMessage(file: Buffer): Buffer {
  return file;
}
