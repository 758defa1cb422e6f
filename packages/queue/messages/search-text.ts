/*
 * What a search can find a message by. The text is in lower case, so capital letters can divide it into
 * fields, and no sender can forge one:
 *
 *   V2        the format
 *   A         only if the message has attachments
 *   Y         only if it is a reply of ours
 *   F…        the sender's addresses and name
 *   T…        the addresses and names in To and Cc
 *   D…R…      for each domain that the message belongs to: its canonical name, and its envelope addresses
 *   S…        the subject
 *   O…        the Message-ID, Reply-To and the names of files
 *   B…        the start of the body, which lua/includes/content.lua removes together with the content
 *
 * Format 1 is the subject, the Message-ID and the addresses, undivided. A search that needs fields rewrites it.
 */
import type { MailOutline } from '#mail';
import type { Address } from '#receiver';
import { splitAddress } from '#util';
import type { MessageMetadata } from './records';

/** The letter with which each field starts, and that of the field after it. */
export const FIELD_BOUNDS = {
  from: { first: 'F', next: 'T' },
  to: { first: 'T', next: 'S' },
  subject: { first: 'S', next: 'O' },
};
export const ATTACHMENT_MARK = 'A';
export const REPLY_MARK = 'Y';

const MAX_FIELD_LENGTH = 600;
/** A search takes time in proportion to the bytes of the index, so the body gets little room. */
const MAX_BODY_LENGTH = 100;
/** No field has room for more entries than this, so a huge header is not read to its end. */
const MAX_ENTRIES = 100;

type Words = (string | null | undefined)[];
type Head = Pick<MessageMetadata, 'subject' | 'from' | 'attachments' | 'answers'> & {
  envelope: Pick<MessageMetadata['envelope'], 'from' | 'to'>;
};

/** The one spelling of a stored text, and of a term that is looked for in it. */
export const searchForm = (text: string): string =>
  text
    .normalize()
    .toLowerCase()
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .toWellFormed();

const fieldOf = (words: Words): string =>
  searchForm([...new Set(words)].filter(Boolean).join(' ').slice(0, MAX_FIELD_LENGTH));

function wordsOf(addresses: Address[]): Words {
  const some = addresses.slice(0, MAX_ENTRIES);
  return [...some.map(({ address }) => address), ...some.map(({ name }) => name)];
}

function compose(head: Head, from: Words, to: Words, other: Words): string {
  const { envelope } = head;
  // A reply belongs to the domain that sends it.
  const [owners, outsiders] = head.answers ? [[envelope.from], envelope.to] : [envelope.to, []];
  const byDomain = new Map<string, string[]>();
  for (const address of owners) {
    const { domain } = splitAddress(address);
    if (byDomain.get(domain)?.push(address) === undefined) byDomain.set(domain, [address]);
  }
  return [
    `V2${head.attachments > 0 ? ATTACHMENT_MARK : ''}${head.answers ? REPLY_MARK : ''}`,
    `F${fieldOf([head.from, envelope.from, ...from])}`,
    `T${fieldOf([...outsiders, ...to])}`,
    ...[...byDomain].map(([domain, addresses]) => `D${searchForm(domain)}R${fieldOf(addresses)}`),
    `S${fieldOf([head.subject])}`,
    `O${fieldOf(other)}`,
  ].join('');
}

export function searchTextOf(head: MessageMetadata, { content, attachments }: MailOutline): string {
  const { from, to, cc, replyTo } = content.addresses;
  const files = attachments.slice(0, MAX_ENTRIES).map(({ filename }) => filename);
  const text = compose(head, wordsOf(from), wordsOf([...to, ...cc]), [
    content.smtpMessageId,
    ...wordsOf(replyTo),
    ...files,
  ]);
  return `${text}B${fieldOf([content.text.slice(0, MAX_BODY_LENGTH)])}`;
}

const NO_HEAD: Head = { subject: '', from: null, attachments: 0, envelope: { from: '', to: [] } };

/** Turns a text of format 1 into today's. What its metadata does not tell goes into the last field. */
export function upgradeSearchText(text: string, head: Head = NO_HEAD): string {
  // Envelope recipients may stand only under their domain. The old text may end in the middle of one.
  const recipients = head.envelope.to.map(searchForm);
  const words = recipients
    .reduce((rest, address) => rest.replaceAll(` ${address} `, ' '), ` ${text} `)
    .trim()
    .split(' ');
  if (recipients.some((address) => address.startsWith(words.at(-1) ?? ''))) words.pop();
  return compose(head, [], [], [words.join(' ')]);
}
