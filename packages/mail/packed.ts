/*
 * Packing turns a message's outline into the JSON that the ingress stores beside the raw bytes.
 *
 * Without attachments, the bodies would be a second copy of the whole message. So they are left out, and
 * a worker reads them from the raw bytes. With attachments they are stored, because finding them again
 * would mean fetching and hashing every file.
 */
import { loadParser } from './lazy';
import { hasBodies, type ByteSource, type MailOutline, type ParsedMail } from './types';

export function packMail(mail: MailOutline): string {
  return JSON.stringify(hasBodies(mail) ? mail : { ...mail, content: { ...mail.content, text: undefined } });
}

export async function unpackMail(packed: Buffer, raw: ByteSource): Promise<ParsedMail> {
  const mail = JSON.parse(packed.toString()) as MailOutline;
  // What version 0.1.0 stored has its bodies, with or without attachments.
  return hasBodies(mail) ? mail : (await loadParser()).readBodies(raw, mail);
}
