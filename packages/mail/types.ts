import type { MailContent } from '#receiver';

/** A raw message, wherever it lies. It can be read in any range, any number of times. */
export interface ByteSource {
  readonly size: number;
  /** The bytes from `start` up to `end`, in chunks of any size. Readers must not change them. */
  read(start?: number, end?: number): AsyncIterable<Buffer>;
}

/** Plain JSON: the ingress stores it, and workers read it. */
export interface ParsedMail {
  content: MailContent;
  attachments: Attachment[];
  /** How many bytes the top header block takes, with the empty line that ends it. */
  headerSize: number;
}

export interface Attachment {
  filename: string;
  contentType: string;
  size: number;
  sha256: string;
  contentId: string | null;
  inline: boolean;
  /** Set on what stands in for content that the payload could not hold, so it is never skipped. */
  essential?: true;
  origin: Origin;
}

/** Where an attachment's encoded bytes lie in the raw message. */
export interface Origin {
  start: number;
  end: number;
  encoding: TransferEncoding;
  /** For a file within winmail.dat: where it lies in the decoded bytes. */
  member?: ByteRange;
}

export interface ByteRange {
  start: number;
  end: number;
}

export type TransferEncoding = 'base64' | 'quoted-printable' | 'uuencode' | 'binary';

export interface HeaderField {
  /** In its original case. */
  name: string;
  /** Unfolded, as in `content.headers`. */
  value: string;
  /** The whole field as sent, folded with CRLF, without its last line break. */
  line: string;
}
