/** Loads the parser on first use. Its libraries take a tenth of a second to load, and many processes parse nothing. */
import { Pacer } from './pacer';
import type * as parse from './parse';
import type { ByteSource, HeaderField, MailOutline, ParsedMail } from './types';

let parser: Promise<typeof parse> | undefined;

export const loadParser = (): Promise<typeof parse> => (parser ??= import('./parse'));

/**
 * Reads a raw message. It throws only a `MailLimitError` or an error of the source. After any other
 * failure the result has a warning, and the raw message as an essential attachment.
 */
export async function parseMessage(source: ByteSource): Promise<ParsedMail> {
  return (await loadParser()).readMessage(source);
}

/** Like `parseMessage`, but it leaves to a worker what the queue does not store. */
export async function parseOutline(source: ByteSource): Promise<MailOutline> {
  return (await loadParser()).readOutline(source);
}

/** The top header's fields, in order and in their original case. */
export async function readHeaderFields(
  source: ByteSource,
  { headerSize }: Pick<ParsedMail, 'headerSize'>,
): Promise<HeaderField[]> {
  return (await import('./headers/headers')).readTopFields(source, headerSize);
}

/** The words of an HTML document, as lines of plain text. */
export async function textOfHtml(html: string): Promise<string> {
  const { lines } = await (await import('./body/html/render')).renderHtml(html, new Pacer());
  return lines.join('\n');
}
