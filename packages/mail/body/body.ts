import type { ParseContext } from '../context';
import { renderHtml, type RenderedHtml } from './html/render';
import { LIMITS } from '../limits';
import { isBodyPart, isMultipart, leavesOf, type MimePart } from '../mime/part';
import { readBytes } from '../source';
import { findBodyParts } from './body-parts';
import { labelInMarkup } from './html/meta-charset';
import { cutBetweenCharacters, decodeLongText, unflow } from './long-text';
import { decodePart } from '../mime/transfer/decode';
import type { Attachment } from '../types';
import { extractUuencodedFiles, mayHoldUuencodedFile } from './uuencoded-files';
import { toStorableText } from '../warnings';

export interface Body {
  text: string;
  html: string | null;
  /** `html` as lines of text. Set when `text` was made from `html`, so that it is not rendered twice. */
  rendered?: RenderedHtml;
  /** The parts that were cut at the limit on a body's size. */
  truncated: Set<MimePart>;
  /** The files that were taken out of each text part. */
  uuencoded: Map<MimePart, Attachment[]>;
}

const MIME_NOTICE = /\bMIME\b|multi-?part/i;

export interface BodyOptions {
  /** Leaves `html` null where the HTML is only an alternative to a plain text, and there are no files. */
  isTextEnough: boolean;
}

export function readBody(root: MimePart, context: ParseContext, options: BodyOptions): Promise<Body> {
  return new BodyReader(context).read(root, options);
}

class BodyReader {
  private readonly remaining = { text: LIMITS.bodyBytes, html: LIMITS.bodyBytes };
  private readonly contents = new Map<MimePart, string>();
  private readonly truncated = new Set<MimePart>();
  private readonly uuencoded = new Map<MimePart, Attachment[]>();
  private remainingFiles: number = LIMITS.uuencodedFiles;
  private lastRendered: { html: string; rendered: RenderedHtml } | undefined;

  constructor(private readonly context: ParseContext) {}

  async read(root: MimePart, { isTextEnough }: BodyOptions): Promise<Body> {
    const parts = findBodyParts(root);
    for (const part of parts) if (!isHtml(part)) this.contents.set(part, await this.decode(part));
    const markup = isTextEnough && this.isTextWithAlternatives(root) ? [] : parts.filter(isHtml);
    for (const part of markup) this.contents.set(part, await this.decode(part));
    const html = markup.map((part) => this.contents.get(part)).join('\n') || null;
    const text = parts.length > 0 ? await this.textOf(root) : await this.preambleOf(root);
    const rendered = this.lastRendered?.html === html ? this.lastRendered.rendered : undefined;
    return { text, html, rendered, truncated: this.truncated, uuencoded: this.uuencoded };
  }

  /** Whether `text` needs no HTML, and no part can become an attachment, as one that is too long would. */
  private isTextWithAlternatives({ type, children }: MimePart): boolean {
    // Only uuencode can decode to more bytes than it takes.
    const isShort = ({ origin }: MimePart): boolean =>
      origin.encoding !== 'uuencode' && this.context.window.size <= LIMITS.bodyBytes;
    return (
      type === 'multipart/alternative' &&
      children.every((child) => child.children.length === 0 && isBodyPart(child) && isShort(child)) &&
      children.some(this.hasPlainText) &&
      this.uuencoded.size === 0
    );
  }

  private async textOf(part: MimePart): Promise<string> {
    const { pacer } = this.context;
    await pacer.yieldToEventLoop();
    const content = this.contents.get(part);
    if (content !== undefined) return isHtml(part) ? this.render(content, part) : content;
    const plain = part.type === 'multipart/alternative' ? part.children.filter(this.hasPlainText) : [];
    const texts: string[] = [];
    for (const child of plain.length > 0 ? plain : part.children) texts.push(await this.textOf(child));
    await pacer.yieldToEventLoop();
    return texts.filter((text) => /\S/.test(text)).join('\n');
  }

  private readonly hasPlainText = (part: MimePart): boolean =>
    leavesOf(part).some(
      (leaf) => !isHtml(leaf) && !leaf.isFooter && /\S/.test(this.contents.get(leaf) ?? ''),
    );

  private async render(html: string, part: MimePart): Promise<string> {
    const rendered = await renderHtml(html, this.context.pacer);
    this.lastRendered = { html, rendered };
    const text = rendered.lines.join('\n');
    // Quote marks and rules can make the text longer than its HTML.
    const remaining = Math.max(this.remaining.text, html.length);
    if (text.length > remaining) this.noteTruncated(part);
    this.remaining.text = Math.max(this.remaining.text - text.length, 0);
    return toStorableText(text.slice(0, remaining));
  }

  /** Scripts that build their own MIME often put the text before the first boundary. */
  private async preambleOf(root: MimePart): Promise<string> {
    const text = root.children.length > 0 ? await this.decode(root) : '';
    return MIME_NOTICE.test(text) && text.length < 500 ? '' : text.trim();
  }

  private async decode(part: MimePart): Promise<string> {
    const { textReader, pacer, warnings } = this.context;
    const kind = isHtml(part) ? 'html' : 'text';
    let bytes = await this.bytesOf(part, this.remaining[kind] + 1);
    if (bytes.length > this.remaining[kind]) {
      bytes = cutBetweenCharacters(bytes, this.remaining[kind]);
      this.noteTruncated(part);
    }
    this.remaining[kind] = this.truncated.has(part) ? 0 : this.remaining[kind] - bytes.length;
    if (isMultipart(part) && part.children.length === 0) {
      warnings.add('A multipart has no parts, and was read as text');
    }
    const label = (kind === 'html' && labelInMarkup(bytes, part.charset, warnings)) || part.charset;
    const charset = textReader.charsetOf(bytes, label, kind === 'html' ? 'The HTML' : 'The text');
    const content = await decodeLongText(bytes, charset, pacer);
    return part.flowed ? unflow(content, part.deleteSpace, pacer) : content;
  }

  /** Up to `maxBytes` of a part's decoded bytes, without the uuencoded files in them. */
  private async bytesOf(part: MimePart, maxBytes: number): Promise<Buffer> {
    const bytes = await readBytes(decodePart(part, this.context), maxBytes);
    if (isHtml(part) || !mayHoldUuencodedFile(bytes)) return bytes;
    const limits = { maxFiles: this.remainingFiles, maxTextBytes: maxBytes };
    const { text, files } = await extractUuencodedFiles(part, limits, this.context);
    this.uuencoded.set(part, files);
    this.remainingFiles -= files.length;
    return text;
  }

  private noteTruncated(part: MimePart): void {
    this.truncated.add(part);
    this.context.warnings.add(`The body was cut at ${LIMITS.bodyBytes} bytes, and is attached whole`);
  }
}

function isHtml({ type }: MimePart): boolean {
  return type === 'text/html';
}
