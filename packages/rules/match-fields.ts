import { subjectOf, type Subject } from '#actions';
import type { Payload } from '#receiver';

export type Reader = (payload: Payload) => unknown;

const domainsOf = (read: (payload: Payload) => string[]): Reader => {
  return (payload) => read(payload).flatMap((address) => /@([^@]+)$/.exec(address)?.[1] ?? []);
};
const from = ({ addresses }: Payload): string[] => addresses.from.map(({ address }) => address);
/** For a single recipient the To header is left out, since it would make a rule match that of someone else. */
const to = (payload: Payload): string[] =>
  payload.recipient ? payload.envelope.to : [...new Set([...payload.to, ...payload.envelope.to])];
const mailFrom = ({ envelope }: Payload): string[] => [envelope.from];
const rcptTo = ({ envelope }: Payload): string[] => envelope.to;
const withoutTag = (address: string): string => address.replace(/^("?)([^+"][^+]*)\+.*@/s, '$1$2$1@');

/** The conditions that match patterns against a message's values. To add one, add it here. */
export const READERS = {
  from,
  to,
  cc: ({ cc }) => cc,
  headerTo: ({ to }) => to,
  mailFrom,
  rcptTo,
  mailbox: ({ envelope }) => envelope.to.map(withoutTag),
  fromDomain: domainsOf(from),
  toDomain: domainsOf(to),
  mailFromDomain: domainsOf(mailFrom),
  rcptToDomain: domainsOf(rcptTo),
  subject: ({ subject }) => subject,
  body: ({ text, html }) => [text, html],
  attachmentName: (payload) =>
    [...payload.attachmentInfo, ...payload.skippedAttachments].map((one) => one.filename),
  attachmentType: (payload) =>
    [...payload.attachmentInfo, ...payload.skippedAttachments].map((one) => one.contentType),
} satisfies Record<string, Reader>;

const READS_RECIPIENTS = /^(to|toDomain|rcptTo|rcptToDomain|mailbox)$|^(envelope|recipient)\b/;

/** A message as conditions see it. Each value is read once, however many rules ask for it. */
export class MatchFields {
  private readonly asWritten = new Map<string, Subject[]>();
  private readonly withSpellings = new Map<string, Subject[]>();

  /** `whole` is the same message with all its recipients. It supplies the values that do not depend on them. */
  constructor(
    readonly payload: Payload,
    private readonly whole?: MatchFields,
  ) {}

  /** With `spellings`, the other spellings of each value follow it. */
  values(name: string, read: Reader, spellings?: (value: string) => string[]): Subject[] {
    if (this.whole && !READS_RECIPIENTS.test(name)) return this.whole.values(name, read, spellings);
    const known = spellings ? this.withSpellings : this.asWritten;
    let values = known.get(name);
    if (!values) {
      const texts = leavesOf(read(this.payload));
      values = (spellings ? texts.flatMap((text) => [text, ...spellings(text)]) : texts).map(subjectOf);
      known.set(name, values);
    }
    return values;
  }
}

function leavesOf(value: unknown): string[] {
  if (value === null || value === undefined) return [];
  if (typeof value === 'object') return Object.values(value).flatMap(leavesOf);
  return [typeof value === 'string' ? value : JSON.stringify(value)];
}
