import { generateKeyPairSync } from 'node:crypto';
import { actionOf, fixture, makeMail, startMailServer } from '../actions/support';
import { run } from './support/run';

const VERIFY = `
import dkim, sys
print(dkim.verify(sys.stdin.buffer.read(), dnsfunc=lambda name, **_: sys.argv[1].encode() if name == b'mail._domainkey.app.example.' else None))`;

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ed25519 = generateKeyPairSync('ed25519');
const publicOf = ({ publicKey }: typeof rsa) => publicKey.export({ type: 'spki', format: 'der' });

describe.each([
  ['rsa', rsa.privateKey, publicOf(rsa)],
  ['ed25519', ed25519.privateKey, publicOf(ed25519).subarray(-32)],
])('with an %s key', (kind, key, published) => {
  const verify = (raw: Buffer) =>
    run('/usr/bin/python3', ['-c', VERIFY, `v=DKIM1; k=${kind}; p=${published.toString('base64')}`], raw);

  test.each([
    [
      'odd line breaks and blanks',
      makeMail({ subject: 'Folded \r\n\tand\rbare', text: '.\r\na \t b \rc\nd\r\n\r\n' }),
    ],
    ['8-bit headers', fixture('header-raw-8bit.eml')],
    ['an empty body', Buffer.from('From: ann@sender.example\r\n\r\n')],
    [
      'a large attachment',
      makeMail({ attachments: [{ filename: 'a.bin', content: Buffer.alloc(1e6, 'abcde') }] }),
    ],
  ])('dkimpy passes a forwarded message with %s, until it is altered', async (_, raw) => {
    const server = await startMailServer();
    const dkim = {
      domain: 'app.example',
      selector: 'mail',
      privateKey: key.export({ type: 'pkcs8', format: 'pem' }),
    };
    await (
      await actionOf({ ...server.action, to: 'a@team.example', dkim })
    )(raw);
    const sent = server.accepted[0].raw;
    expect(await verify(sent)).toBe('True\n');
    expect(await verify(Buffer.concat([sent, Buffer.from('More\r\n')]))).toBe('False\n');
  });
});
