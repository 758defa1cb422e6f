import { readAttachment, readHeaderFields } from '#mail';
import type { Address, Payload } from '#receiver';
import { base64, jsonText, streamedJson } from '../body';
import type { Format } from './format';
import { addressLine, oneLine } from './parts';

/** Postmark gives these as fields of their own, and receivers refuse one that comes twice. */
const OWN_FIELDS = /^(from|to|cc|bcc|reply-to|subject|date|return-path)$/i;

const hashOf = (address: string): string => /\+([^@]*)@/.exec(address)?.[1] ?? '';
const full = ({ address, name }: Address): object => ({
  Email: address,
  Name: oneLine(name),
  MailboxHash: hashOf(address),
});

/** Receivers take the envelope sender from a passing Received-SPF. */
function traceOf({ envelope, auth }: Payload): { name: string; value: string }[] {
  const sender = `envelope-from="${envelope.from.replace(/["\\]/g, '\\$&')}"`;
  const spf = auth?.spf ? [{ name: 'Received-SPF', value: `${auth.spf} identity=mailfrom; ${sender}` }] : [];
  return [{ name: 'Return-Path', value: `<${envelope.from}>` }, ...spf];
}

export const postmark = ({ withRaw }: { withRaw: boolean }): Format => ({
  needs: ['content'],
  async render({ payload, mail, raw }) {
    const { addresses, envelope, reply, text } = payload;
    const [from = { address: envelope.from, name: '' }] = addresses.from;
    const [recipient = ''] = envelope.to;
    const named = new Set([...payload.to, ...payload.cc].map((address) => address.toLowerCase()));
    const bcc = envelope.to
      .filter((one) => !named.has(one.toLowerCase()))
      .map((address) => ({ address, name: '' }));
    const headers = (await readHeaderFields(raw, mail)).filter(({ name }) => !OWN_FIELDS.test(name));

    return streamedJson((stream) => ({
      From: from.address,
      FromName: oneLine(from.name),
      FromFull: full(from),
      To: addressLine(addresses.to),
      ToFull: addresses.to.map(full),
      Cc: addressLine(addresses.cc),
      CcFull: addresses.cc.map(full),
      Bcc: addressLine(bcc),
      BccFull: bcc.map(full),
      ReplyTo: addressLine(addresses.replyTo),
      OriginalRecipient: recipient,
      MailboxHash: hashOf(recipient),
      Subject: oneLine(payload.subject),
      Date: (payload.date && [payload.headers.date].flat()[0]) ?? new Date(payload.receivedAt).toUTCString(),
      MessageID: payload.id,
      MessageStream: 'inbound',
      TextBody: text,
      HtmlBody: payload.html ?? '',
      StrippedTextReply: reply.text.trim() === text.trim() && !payload.inReplyTo ? '' : reply.text,
      Tag: '',
      Headers: [...traceOf(payload), ...headers].map(({ name, value }) => ({
        Name: name,
        Value: oneLine(value),
      })),
      Attachments: mail.attachments.map((attachment) => ({
        Name: attachment.filename,
        Content: stream(base64(() => readAttachment(raw, attachment))),
        ContentType: attachment.contentType,
        ContentLength: attachment.size,
        ContentID: attachment.contentId ?? '',
      })),
      RawEmail: withRaw ? stream(jsonText(() => raw.read())) : undefined,
    }));
  },
});
