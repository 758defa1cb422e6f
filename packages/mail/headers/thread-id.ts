/*
 * A thread's id is a digest of the Message-ID that began it, so the header alone gives it for most mail,
 * and it says nothing of what else has arrived. The Message-ID of our own reply holds the thread's id.
 */
import { hash } from 'node:crypto';
import type { MailContent } from '#receiver';

export type ThreadHeaders = Pick<MailContent, 'smtpMessageId' | 'inReplyTo' | 'references'>;

const OWN_MESSAGE_ID = /^[\da-f-]{36}\.([\da-f]{32})\.postern@/;

export const replyMessageId = (id: string, threadId: string, domain: string): string =>
  `${id}.${threadId}.postern@${domain}`;

/** The Message-IDs that a message refers to, oldest first. */
export function ancestorsOf({ smtpMessageId, inReplyTo, references }: ThreadHeaders): string[] {
  return [...new Set([...references, inReplyTo ?? ''])].filter((one) => one && one !== smtpMessageId);
}

/** The thread that a reply of ours names, if the message is one or refers to one. */
export function threadOfOwnReply(headers: ThreadHeaders): string | undefined {
  return [...ancestorsOf(headers), headers.smtpMessageId ?? '']
    .map((messageId) => OWN_MESSAGE_ID.exec(messageId)?.[1])
    .findLast(Boolean);
}

/** The thread as far as the header tells it. `id` is Postern's own, for a message with no Message-ID. */
export function threadIdOf(headers: ThreadHeaders, id: string): string {
  const first = ancestorsOf(headers)[0] ?? headers.smtpMessageId ?? id;
  return threadOfOwnReply(headers) ?? hash('sha256', first).slice(0, 32);
}
