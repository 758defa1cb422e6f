/** The members of mailparser and mailsplit that the mends rely on, and their own types leave out. */
import type { Readable, Transform } from 'node:stream';
import type { MimeNode } from '@zone-eu/mailsplit';
import { MailParser, type MailParserOptions } from 'mailparser';

export type SplitterNode = MimeNode & { _boundary: Buffer | false };

export interface Splitter extends Transform {
  node: SplitterNode;
  /** The multipart that the last delimiter of an ancestor belongs to. */
  delimiterOwner: SplitterNode;
  inEpilogue: boolean;
  pendingLineTruncated: boolean;
  takePendingLine(): Buffer | false;
  processLine: (line: Buffer | false, final: boolean, next: () => void) => void;
  /** 1 opens a child and 2 closes the current multipart. 3 and 4 do the same for an ancestor. */
  checkBoundary: (line: Buffer) => 1 | 2 | 3 | 4 | false;
}

export type Chunk = SplitterNode | { type: 'body' | 'data'; node: SplitterNode; value: Buffer };

/** MailParser's record of an inline text. */
export interface TextNode {
  decoder: Readable;
  contentStream: Readable;
  textContent?: string;
}

interface Internals extends MailParser {
  splitter: Splitter;
  curnode: TextNode;
  processChunk(chunk: Chunk, done: () => void): void;
  processHeaders(): Map<string, unknown>;
  getDecoder(): { decodeStream(charset: string): Transform };
  getTextContent(): { type: 'text' };
}

export const OpenMailParser = MailParser as unknown as new (
  options: MailParserOptions & { ignoreEmbedded: boolean; maxChildNodes: number },
) => Internals;
