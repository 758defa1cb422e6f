import { MailParser, type Headers } from 'mailparser';
import type { MailContent } from '#receiver';
import type { ParseContext } from '../context';
import { LIMITS } from '../limits';
import { decodeWords, toUtf8Word } from './encoded-words';
import { allValues, firstValue, messageIds, type HeaderMap } from './headers';

/** mailparser would change text with any of these: it trims bytes that look blank, and decodes whatever looks encoded. */
const NEEDS_ENCODING = /[^ -~]|^ | $|=\?/;

/** Repairs the subject and the message ids, and has mailparser read them. */
export async function readSubjectAndIds(
  headers: HeaderMap,
  context: ParseContext,
): Promise<Pick<MailContent, 'subject' | 'smtpMessageId' | 'inReplyTo' | 'references'>> {
  const subject = repairSubject(firstValue(headers, 'subject'), context);
  await context.pacer.yieldToEventLoop();
  const parsed = await parseWithMailParser({
    subject,
    'message-id': repairIds([firstValue(headers, 'message-id')], 1),
    'in-reply-to': repairIds([firstValue(headers, 'in-reply-to')], 1),
    references: repairIds(allValues(headers, 'references')),
  });
  const strings = (key: string): string[] => {
    const value = parsed.get(key);
    return (Array.isArray(value) ? value : [value]).filter((one) => typeof one === 'string');
  };
  const ids = (key: string): string[] => strings(key).map((id) => id.slice(1, -1));
  return {
    subject: strings('subject')[0] ?? '',
    smtpMessageId: ids('message-id')[0] ?? null,
    inReplyTo: ids('in-reply-to')[0] ?? null,
    references: ids('references'),
  };
}

/** mailparser lacks several charsets and detects none, so the encoded words are converted first. */
function repairSubject(value: string, { textReader, warnings }: ParseContext): string {
  const kept = value.slice(0, LIMITS.subjectLength).toWellFormed();
  if (kept !== value) {
    warnings.add(`The subject was cut at ${LIMITS.subjectLength} characters, and is whole in headers`);
  }
  return decodeWords(kept, textReader).replace(/[\r\n]+/g, ' ');
}

/** mailparser takes a comment for part of an id, and needs a space between two ids. */
function repairIds(values: string[], maxCount?: number): string {
  const ids = values.flatMap(messageIds).slice(0, maxCount);
  return ids.length > 0 ? `<${ids.join('> <')}>` : '';
}

/** MailParser interprets every field that it is given, so it gets a header block of only these. */
function parseWithMailParser(fields: Record<string, string>): Promise<Headers> {
  const lines = Object.entries(fields)
    .filter(([, value]) => value !== '')
    .map(([key, value]) => `${key}: ${NEEDS_ENCODING.test(value) ? toUtf8Word(value) : value}\r\n`);
  return new Promise((resolve, reject) => {
    // The scanner has enforced the limit on header size, and encoding may have made the block larger.
    const parser = new MailParser({ maxHeadSize: Infinity });
    parser.once('headers', resolve).on('error', reject);
    parser.end(`${lines.join('')}\r\n`);
  });
}
