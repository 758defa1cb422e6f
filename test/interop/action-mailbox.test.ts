import { join } from 'node:path';
import { actionOf, Child, fixture, makeMail, tempFolder, TRICKY, until } from '../actions/support';

const PASSWORD = 'open-sesame';
const PATHS = {
  raw: 'relay/inbound_emails',
  'postmark-raw': 'postmark/inbound_emails',
  'mailgun-raw': 'mailgun/inbound_emails/mime',
  'sendgrid-raw': 'sendgrid/inbound_emails',
};

let site: Child;
let port: string;
beforeAll(async () => {
  const env = {
    PATH: process.env.PATH,
    RAILS_INBOUND_EMAIL_PASSWORD: PASSWORD,
    MAILGUN_INGRESS_SIGNING_KEY: PASSWORD,
  };
  site = new Child('/usr/bin/ruby', [join(__dirname, 'receivers/action_mailbox_site.rb'), tempFolder()], {
    env,
  });
  [, port] = await site.printed(/^port (\d+)\n/m, 80_000);
});

describe.each(Object.entries(PATHS))('as %s', (format, path) => {
  const hookOf = (secret: string) => {
    const url = `http://actionmailbox:${secret}@127.0.0.1:${port}/rails/action_mailbox/${path}`;
    return actionOf({ type: 'webhook', url, format, secret });
  };
  async function stored(raw: Buffer) {
    site.stdout = site.stderr = '';
    const { ok, summary } = await (await hookOf(PASSWORD))(raw);
    if (!ok) throw new Error(`${summary}\n${site.stderr.slice(0, 1500)}`);
    const [, base64] = await until(() => /^message (\S+)\n/m.exec(site.stdout), 'the message');
    return Buffer.from(base64, 'base64')
      .toString('latin1')
      .replace(/^X-Original-To: in@app.example\n/, '');
  }

  test.each([
    ['text', makeMail({ text: TRICKY })],
    ['an attachment', fixture('image-inline.eml')],
  ])('Action Mailbox stores a message with %s', async (_, raw) => {
    expect(await stored(raw)).toBe(raw.toString('latin1'));
  });

  test('bytes that are not UTF-8 fare as the docs say', async () => {
    const raw = Buffer.from('From: ann@sender.example\r\n\r\nGrüße\r\n', 'latin1');
    if (format === 'raw') expect(await stored(raw)).toBe(raw.toString('latin1'));
    else if (format === 'postmark-raw')
      expect(await stored(raw)).toBe(Buffer.from(raw.toString()).toString('latin1'));
    else await expect(stored(raw)).rejects.toThrow('HTTP 400');
  });

  test('Action Mailbox refuses a wrong password or signature', async () => {
    expect(await (await hookOf('wrong'))()).toMatchObject({ status: 401 });
  });
});
