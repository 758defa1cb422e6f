import addressparser from 'nodemailer/lib/addressparser';
import type { MailOutline } from '../types';

export interface SmtpEnvelope {
  /** Empty for the null sender. */
  from: string;
  to: string[];
}

/** The envelope that a mail program would use, where `given` does not say otherwise. */
export function envelopeFromHeaders({ content }: MailOutline, given: Partial<SmtpEnvelope>): SmtpEnvelope {
  const bcc = addressparser([content.headers.bcc ?? []].flat().join(','), { flatten: true });
  const recipients = [...content.to, ...content.cc, ...bcc.map(({ address }) => address)];
  return { from: given.from ?? content.from ?? '', to: given.to ?? [...new Set(recipients.filter(Boolean))] };
}
