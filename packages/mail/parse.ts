import { readBody, type Body, type BodyOptions } from './body/body';
import { createContext, type ParseContext } from './context';
import { noteHeaderCharsets, readHeaderSummary, type HeaderSummary } from './headers/summary';
import { markLinkedAsInline, readAttachments } from './attachments/attachments';
import { sizeAndHash } from './attachments/size-and-hash';
import { classify } from './classify/classify';
import { MailLimitError } from './limits';
import type { MimePart } from './mime/part';
import { scanMessage } from './mime/scan';
import { openSignedParts } from './mime/signed/signed-parts';
import { readReply } from './reply/reply';
import { hasBodies, type Attachment, type ByteSource, type MailOutline, type ParsedMail } from './types';
import { SourceError } from './source-window';
import { addWinmailBody } from './winmail/body';

export async function readMessage(source: ByteSource): Promise<ParsedMail> {
  const outline = await readOutline(source);
  return hasBodies(outline) ? outline : readBodies(source, outline);
}

export async function readOutline(source: ByteSource): Promise<MailOutline> {
  const context = createContext(source);
  let summary: HeaderSummary | undefined;
  let headerSize = 0;
  try {
    const root = await scanMessage(context);
    headerSize = root.origin.start;
    summary = await readHeaderSummary(root.fields, context);
    const { body, attachments } = await readParts(root, context, { isTextEnough: true });
    const { text, html } = body;
    const bodies = attachments.length > 0 && { html, reply: await readReply(body, summary, context.pacer) };
    const verdict = await classify(root, { text, ...summary }, attachments, context);
    const content = { text, ...summary, ...bodies, ...verdict, warnings: context.warnings.list };
    return { content, attachments, headerSize };
  } catch (error) {
    return attachUnparsed(source, error, summary, headerSize);
  }
}

/** Completes an outline that has no attachments. Its own `text` is not needed. */
export async function readBodies(source: ByteSource, outline: MailOutline): Promise<ParsedMail> {
  const { content, headerSize } = outline;
  const context = createContext(source);
  context.warnings.list.push(...content.warnings);
  try {
    const root = await scanMessage(context);
    noteHeaderCharsets(content.headers, context);
    const { body, attachments } = await readParts(root, context, { isTextEnough: false });
    const reply = await readReply(body, content, context.pacer);
    const rest = { text: body.text, html: body.html, reply, warnings: context.warnings.list };
    return { content: Object.assign({}, content, rest), attachments, headerSize };
  } catch (error) {
    return attachUnparsed(source, error, content, headerSize);
  }
}

async function readParts(
  root: MimePart,
  context: ParseContext,
  options: BodyOptions,
): Promise<{ body: Body; attachments: Attachment[] }> {
  await openSignedParts(root, context);
  const mimeBody = await readBody(root, context, options);
  const { attachments, winmailBody } = await readAttachments(root, mimeBody, context);
  const body = winmailBody ? addWinmailBody(mimeBody, winmailBody, context.warnings) : mimeBody;
  markLinkedAsInline(attachments, body.html);
  return { body, attachments };
}

/** After a bug in the parser, the raw message stands in for its content. Any other error is thrown again. */
async function attachUnparsed(
  source: ByteSource,
  error: unknown,
  summary: HeaderSummary | undefined,
  headerSize: number,
): Promise<ParsedMail> {
  if (error instanceof MailLimitError) throw error;
  if (error instanceof SourceError) throw error.cause;
  const context = createContext(source);
  context.warnings.add(`The message could not be read, and is attached whole: ${String(error)}`);
  const { size, sha256 } = await sizeAndHash(source.read(), context.pacer);
  return {
    content: {
      ...(summary ?? (await readHeaderSummary([], context))),
      text: '',
      html: null,
      reply: { text: '' },
      kind: 'message',
      bounce: null,
      warnings: context.warnings.list,
    },
    attachments: [
      {
        filename: 'message.eml',
        contentType: 'message/rfc822',
        size,
        sha256,
        contentId: null,
        inline: false,
        essential: true,
        origin: { start: 0, end: size, encoding: 'binary' },
      },
    ],
    headerSize,
  };
}
