import type { Settings } from '#config';
import type { Format } from './format';
import { inboundEmail } from './inbound-email';
import { mailgun } from './mailgun';
import { postern } from './postern';
import { postmark } from './postmark';
import { sendgrid } from './sendgrid';

export const FORMATS: Record<Settings['WEBHOOK_FORMAT'], Format> = {
  postern,
  raw: {
    needs: ['content'],
    render: ({ raw }) => ({ contentType: 'message/rfc822', pieces: [() => raw.read()] }),
  },
  'inbound-email': inboundEmail,
  postmark: postmark({ withRaw: false }),
  'postmark-raw': postmark({ withRaw: true }),
  mailgun: mailgun({ withRaw: false }),
  'mailgun-raw': mailgun({ withRaw: true }),
  sendgrid: sendgrid({ withRaw: false }),
  'sendgrid-raw': sendgrid({ withRaw: true }),
};
