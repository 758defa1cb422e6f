import type { MailContent } from '#receiver';

/** A raw message, wherever it lies. It can be read in any range, any number of times. */
export interface ByteSource {
  readonly size: number;
  /** The bytes from `start` up to `end`, in chunks of any size. Readers must not change them. */
  read(start?: number, end?: number): AsyncIterable<Buffer>;
}

/** What the ingress reads of a message. It always has `text`, but `html` and `reply` only beside attachments. */
export interface MailOutline {
  content: Omit<MailContent, 'html' | 'reply'> & Partial<MailContent>;
  attachments: Attachment[];
  /** How many bytes the top header block takes, with the empty line that ends it. */
  headerSize: number;
}

export interface ParsedMail extends MailOutline {
  content: MailContent;
}

export const hasBodies = (mail: MailOutline): mail is ParsedMail => mail.content.reply !== undefined;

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

/** Where an attachment's encoded bytes lie. */
export type Origin = DirectOrigin | NestedOrigin;

/** A range of the raw message. */
export interface DirectOrigin extends ByteRange {
  encoding: TransferEncoding;
  /** For a file within winmail.dat: where it lies in the decoded bytes. */
  member?: ByteRange;
}

/** A range of the decoded bytes of another part, the container. */
export interface NestedOrigin extends ByteRange {
  /** A worker that predates nested origins fails on this value, and so never delivers the wrong bytes. */
  encoding: 'nested';
  container: Origin;
  /** The container is an S/MIME signature, and the range counts in the content that was signed. */
  signed: boolean;
  innerEncoding: TransferEncoding;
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
