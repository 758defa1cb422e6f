import type { Address, MailContent } from '#receiver';
import type { ParseContext } from '../context';
import type { RawField } from '../mime/fields';
import { readAddresses } from './addresses';
import { readDate } from './date';
import { labelsOfWords } from './encoded-words';
import { allValues, decodeFields, firstValue, indexHeaders, type HeaderMap } from './headers';
import { readSubjectAndIds } from './subject-and-ids';

export type HeaderSummary = Omit<MailContent, 'text' | 'html' | 'reply' | 'kind' | 'bounce' | 'warnings'>;

/** All that the top header says. */
export async function readHeaderSummary(fields: RawField[], context: ParseContext): Promise<HeaderSummary> {
  const { warnings } = context;
  const headers = indexHeaders(await decodeFields(fields, context));
  const { subject, ...ids } = await readSubjectAndIds(headers, context);
  const mailboxes = (key: string): Promise<Address[]> => readAddresses(allValues(headers, key), context);
  const addresses = {
    from: await mailboxes('from'),
    to: await mailboxes('to'),
    cc: await mailboxes('cc'),
    replyTo: await mailboxes('reply-to'),
  };
  if (Array.isArray(headers.from)) warnings.add('The message has several From headers');
  const bare = (list: Address[]): string[] => list.map(({ address }) => address);
  return {
    from: addresses.from[0]?.address ?? null,
    to: bare(addresses.to),
    cc: bare(addresses.cc),
    replyTo: bare(addresses.replyTo),
    addresses,
    subject,
    date: readDate(firstValue(headers, 'date'), warnings),
    ...ids,
    headers,
  };
}

/** A text without a label is read by the charsets that the header names, even when the header was read earlier. */
export function noteHeaderCharsets(headers: HeaderMap, { textReader }: ParseContext): void {
  const addressFields = ['from', 'to', 'cc', 'reply-to'].flatMap((key) => allValues(headers, key));
  for (const value of [firstValue(headers, 'subject'), ...addressFields])
    for (const label of labelsOfWords(value)) textReader.noteLabel(label);
}
